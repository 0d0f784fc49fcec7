"""Undo and redo, for the landmarks and the outlines alike."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

STEPS = 500


@dataclass(frozen=True)
class Step:
    """A value ``kept`` to go back to. ``exchange`` restores it, and returns the one it ends."""

    kept: Any
    exchange: Callable[[Any], Any]


class History:
    """``unsaved`` turns true at every step, and is for whoever saves the work to turn false."""

    def __init__(self) -> None:
        self.past: deque[Step] = deque(maxlen=STEPS)
        self.future: deque[Step] = deque()
        self.unsaved = False
        self._gesture: str | None = None

    def record(self, before: Step, gesture: str | None = None) -> None:
        """Changes in a row that name the same ``gesture`` are one step."""
        if gesture is None or gesture != self._gesture:
            self.past.append(before)
        self.future.clear()
        self._gesture, self.unsaved = gesture, True

    def end_gesture(self) -> None:
        self._gesture = None

    def undo(self) -> None:
        self._take(self.past, self.future)

    def redo(self) -> None:
        self._take(self.future, self.past)

    def _take(self, source: deque[Step], target: deque[Step]) -> None:
        self._gesture, self.unsaved = None, True
        step = source.pop()
        target.append(replace(step, kept=step.exchange(step.kept)))
