"""Long work off the main thread."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any, TypeVar

from ...core.errors import InputError
from ...core.progress import Progress
from .events import Signal

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class _Task:
    progress: Progress
    answer: Future[Any]
    finish: Callable[[Any], None]


class Runner:
    """Runs one task at a time. ``changed`` is sent when one starts or ends."""

    def __init__(self) -> None:
        self.changed = Signal()
        self.status = (0.0, "")
        self._task: _Task | None = None
        self._threads: list[threading.Thread] = []

    @property
    def busy(self) -> bool:
        return self._task is not None

    @property
    def working(self) -> bool:
        """Also true while a cancelled task winds down."""
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        return self.busy or bool(self._threads)

    def run(
        self, work: Callable[[Progress], Answer], finish: Callable[[Answer], None], *, wait: bool
    ) -> None:
        """``work`` may touch neither MRML nor Qt; ``finish`` gets its answer on the main thread.

        Without ``wait``, call ``poll`` until the runner is no longer ``busy``.
        """
        if self.busy:
            raise InputError("Other work is still running; wait for it or cancel it.")
        if wait:
            finish(work(Progress()))
            return
        task = self._task = _Task(Progress(self._report), Future(), finish)
        self.status = (0.0, "Starting")

        def answer() -> None:
            try:
                task.answer.set_result(work(task.progress))
            except Exception as error:  # raised again by poll
                task.answer.set_exception(error)

        self._threads.append(threading.Thread(target=answer, name="landmarkreg"))
        self._threads[-1].start()
        self.changed.send()

    def poll(self) -> None:
        """Finish the task if its work is done, or raise what the work raised."""
        if (task := self._task) is not None and task.answer.done():
            self._task = None
            try:
                task.finish(task.answer.result())
            finally:
                self.changed.send()

    def cancel(self) -> None:
        """Returns at once: the work stops at its next report, and its answer is never used."""
        if (task := self._task) is not None:
            self._task = None
            task.progress.cancel()
            self.changed.send()

    def _report(self, fraction: float, message: str) -> None:
        self.status = (fraction, message)
