"""What the sections of the panel share."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import InputError, OutputError
from ..logic import RegistrationLogic
from ..model.events import Mute, Signal
from ..views.director import Views
from ..views.host import Host
from ..views.picking import Picker
from ..views.placing import Placer


class Context:
    """``notice`` is (text, whether it is an error): the one line of news that the panel shows."""

    def __init__(self, host: Host, logic: RegistrationLogic) -> None:
        self.host, self.logic, self.workspace = host, logic, logic.workspace
        self.views = Views(host, logic)
        self.placer = Placer(host, logic)
        self.picker = Picker(host, logic.workspace)
        self.refreshing = Mute()
        self.notice = ("", False)
        self.notified = Signal()
        self.when_done = ""  # the notice for when the running work succeeds

    def tell(self, text: str, *, error: bool = False) -> None:
        self.notice = (text, error)
        self.notified.send()

    def attempt(self, action: Callable[[], object]) -> bool:
        """Run ``action``, and show the user what was wrong with the input if it fails."""
        try:
            action()
        except (InputError, OutputError) as error:
            self.tell(str(error), error=True)
            return False
        return True

    def pick(self, purpose: str, action: Callable[[int, np.ndarray], object]) -> None:
        """``attempt`` an action with the row and the LPS point of the next click in a view."""
        self.picker.start(purpose, lambda side, point: self.attempt(lambda: action(side, point)))

    def stop_clicks(self) -> None:
        self.placer.stop()
        self.picker.stop()

    def on(self, signal: Any, action: Callable[[], object]) -> None:
        """Run ``action`` when the user, not a refresh, sets off a Qt signal.

        It gets no arguments, as the two bindings would pass different ones.
        """

        def slot(*_: object) -> None:
            if not self.refreshing:
                self.notice = ("", False)
                self.attempt(action)
                self.notified.send()

        signal.connect(slot)

    def act(self, signal: Any, action: Callable[[], object]) -> None:
        """``on``, for an action that ends the placing of points."""
        self.on(signal, partial(self.interrupt, action))

    def interrupt(self, action: Callable[..., object], *arguments: object) -> None:
        """End the placing of points, then act. That refreshes the widgets, so read them first."""
        self.stop_clicks()
        action(*arguments)
