"""Notifications that need no Qt."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


class Signal:
    def __init__(self) -> None:
        self._listeners: list[Callable[..., object]] = []

    def listen(self, listener: Callable[..., object]) -> Callable[[], None]:
        """Returns the call that stops listening."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    def send(self, *arguments: object) -> None:
        for listener in list(self._listeners):
            listener(*arguments)


class Subscriptions(ExitStack):
    """Observers of VTK objects and of signals, which ``close`` drops together."""

    def observe(
        self, subject: Any, events: Any, callback: Callable[[], None], priority: float = 0.0
    ) -> None:
        """``events`` is one event or a tuple of them."""
        for event in events if isinstance(events, tuple) else (events,):
            tag = subject.AddObserver(event, lambda *_: callback(), priority)
            self.callback(subject.RemoveObserver, tag)

    def listen(self, signal: Signal, listener: Callable[..., None]) -> None:
        self.callback(signal.listen(listener))


class Mute:
    """True while our own changes are under way, so that their echoes can be ignored."""

    def __init__(self) -> None:
        self._depth = 0

    def __bool__(self) -> bool:
        return self._depth > 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
