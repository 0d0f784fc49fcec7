"""Long work off the main thread."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

from ...core.errors import InputError
from ...core.progress import Progress
from .events import Signal

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Chore:
    """Work that nobody asked for. It gives way to any other, and is done once for a ``case``."""

    name: str
    case: object


@dataclass(frozen=True)
class _Task:
    progress: Progress
    answer: Future[Any]
    finish: Callable[[Any], None]
    needed: Sequence[Any]
    chore: Chore | None


class Runner:
    """Runs one task at a time, and finishes it within ``finishing``.

    ``changed`` is sent when one starts or ends.
    """

    def __init__(self, finishing: Callable[[], AbstractContextManager[Any]] = nullcontext) -> None:
        self.changed = Signal()
        self.status = (0.0, "")
        self._finishing = finishing
        self._task: _Task | None = None
        self._unfinished: list[Future[Any]] = []
        self._ended: dict[str, Chore] = {}

    @property
    def chore(self) -> str:
        """The name of the chore under way; empty if there is none."""
        return self._task.chore.name if self._task and self._task.chore else ""

    @property
    def busy(self) -> bool:
        """Whether work that the user asked for is under way."""
        return self._task is not None and not self.chore

    @property
    def working(self) -> bool:
        """Also true during a chore, and while a cancelled task winds down."""
        self._unfinished = [answer for answer in self._unfinished if not answer.done()]
        return self._task is not None or bool(self._unfinished)

    def is_due(self, chore: Chore) -> bool:
        return self._task is None and self._ended.get(chore.name) != chore

    def run(
        self,
        work: Callable[[Progress], Answer],
        finish: Callable[[Answer], None] = lambda _: None,
        needed: Sequence[Any] = (),
        *,
        wait: bool,
        chore: Chore | None = None,
    ) -> None:
        """``work`` may touch neither MRML nor Qt; ``finish`` gets its answer on the main thread.

        Without ``wait``, call ``poll`` until the runner is no longer ``busy``. ``needed`` are
        the nodes without which the work is to be cancelled.
        """
        if self.busy:
            raise InputError("Other work is still running; wait for it or cancel it.")
        self.cancel()
        if wait:
            answer = work(Progress())
            with self._finishing():
                finish(answer)
            return
        self.status, progress = (0.0, "Starting"), Progress(self._report)
        pool = ThreadPoolExecutor(1, "landmarkreg")  # a cancelled task may still hold the last one
        self._task = _Task(progress, pool.submit(work, progress), finish, needed, chore)
        self._unfinished.append(self._task.answer)
        pool.shutdown(wait=False)
        self.changed.send()

    def poll(self) -> None:
        """Finish the task if its work is done, or raise what the work raised."""
        if (task := self._task) is not None and task.answer.done():
            self._task = None
            if task.chore:
                self._ended[task.chore.name] = task.chore
            with self._finishing():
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

    def cancel_chore(self) -> None:
        if self.chore:
            self.cancel()

    def cancel_unless(self, is_present: Callable[[Any], bool]) -> None:
        if self._task is not None and not all(map(is_present, self._task.needed)):
            self.cancel()

    def forget_chores(self) -> None:
        self._ended.clear()

    def _report(self, fraction: float, message: str) -> None:
        self.status = (fraction, message)
