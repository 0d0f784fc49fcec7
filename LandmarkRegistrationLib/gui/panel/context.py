"""What the sections of the panel share."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...core.errors import InputError, OutputError
from ..logic import RegistrationLogic
from ..model.events import Mute, Signal, Subscriptions
from ..views.binding import qt
from ..views.director import Views
from ..views.host import Host
from ..views.picking import Picked, Picker
from ..views.placing import Placer

FINDINGS, LANDMARKS, MORE = PAGES = ("Findings", "Landmarks", "More")


class Context:
    """``owner`` is the panel's widget, with which timers and keys end.

    Attributes:
        notice: (text, whether it is an error): the one piece of news that the panel shows.
        lasting: what is listened to for as long as the panel exists.
        when_done: is called if the running work succeeds.
        actions: by name, what has a key or a place in a menu.
    """

    def __init__(self, host: Host, logic: RegistrationLogic, owner: Any) -> None:
        self.host, self.logic, self.workspace, self.owner = host, logic, logic.workspace, owner
        self.views = Views(host, logic, owner)
        self.placer = Placer(host, logic, self.views, owner)
        self.picker = Picker(host, logic.workspace, self.views, owner)
        self.refreshing, self.lasting = Mute(), Subscriptions()
        self.page = FINDINGS
        self.notice = ("", False)
        self.notified, self.progressed, self.new_patient = Signal(), Signal(), Signal()
        self.when_done: Callable[[], object] | None = None
        self.actions: dict[str, Any] = {}

    @property
    def shows_pair(self) -> bool:
        """Whether the views show the registered scans, without which no result is shown."""
        return self.views.subject == "pair" and self.workspace.ready

    @property
    def awaits_click(self) -> bool:
        return bool(self.placer.waiting or self.picker.prompt)

    def tell(self, text: str, *, error: bool = False) -> None:
        self.notice = (text, error)
        self.notified.send()

    def open(self, page: str) -> None:
        """The landmarks need all six views, and a reading two large ones."""
        left, self.page = self.page, page
        if page != MORE:
            self.views.return_to_pair()
        if page == LANDMARKS and self.workspace.ready:
            self.views.show_landmarks()
        elif page == FINDINGS and self.views.focus.landmarks:
            self.views.attend(landmarks=False)
            if not self.workspace.warping:
                self.workspace.configure(layout="two")
        if page != left:
            self.notified.send()

    def attempt(self, action: Callable[[], object]) -> bool:
        """Run ``action``, and show the user what was wrong with the input if it fails."""
        try:
            action()
        except (InputError, OutputError) as error:
            self.tell(str(error), error=True)
            return False
        return True

    def pick(self, prompt: str, action: Picked, clicks: int = 1) -> None:
        """``attempt`` an action with what ``Picker`` makes of the next clicks in a view."""
        self.picker.start(prompt, lambda *given: self.attempt(partial(action, *given)), clicks)

    def stop_clicks(self) -> None:
        self.placer.stop()
        self.picker.stop()

    def action(self, name: str, title: str, keys: str, act: Callable[[], object]) -> Any:
        """An item for a menu. Its ``keys`` work anywhere in the window, while the panel is open."""
        self.actions[name] = item = qt.QAction(title, self.owner)
        if keys:
            item.setShortcut(qt.QKeySequence(keys))
            self.owner.addAction(item)
        self.on(item.triggered, act)
        return item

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
