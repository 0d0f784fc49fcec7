"""Undo and redo."""

from collections import deque
from typing import Generic, TypeVar

Value = TypeVar("Value")
STEPS = 500


class History(Generic[Value]):
    def __init__(self) -> None:
        self.past: deque[Value] = deque(maxlen=STEPS)
        self.future: deque[Value] = deque()
        self._gesture: str | None = None

    def record(self, before: Value, gesture: str | None = None) -> None:
        """Changes in a row that name the same ``gesture`` are one step."""
        if gesture is None or gesture != self._gesture:
            self.past.append(before)
        self.future.clear()
        self._gesture = gesture

    def end_gesture(self) -> None:
        self._gesture = None

    def undo(self, now: Value) -> Value:
        self.end_gesture()
        self.future.append(now)
        return self.past.pop()

    def redo(self, now: Value) -> Value:
        self.end_gesture()
        self.past.append(now)
        return self.future.pop()
