"""Sees the work on other threads through, and starts what follows by itself."""

import time

from ..views.binding import timer
from .context import Context

POLL_MS = 10
# Slicer's idle event loop holds Python's lock, so a thread only runs while a slot sleeps.
YIELD_SECONDS = 0.008
CHORE_DELAY_MS = 60  # the views are drawn first


class Worker:
    def __init__(self, context: Context) -> None:
        self._context, self._runner = context, context.workspace.runner
        self._poller = timer(context.owner, self._poll, POLL_MS)
        self._chores = timer(context.owner, self.start_chores)
        self._chores.setInterval(CHORE_DELAY_MS)

    def wake(self) -> None:
        if self._runner.working and not self._poller.isActive():
            self._poller.start()
        self._chores.start()

    def stop(self) -> None:
        self._runner.cancel()
        self._poller.stop()
        self._chores.stop()

    def start_chores(self) -> None:
        context, plan = self._context, self._context.views.plan
        if context.shows_pair and context.workspace.dragged_side is None:
            if plan and plan.layout == "3d":
                context.attempt(context.logic.models.build_if_due)
            context.attempt(context.logic.change.find_if_due)
            context.attempt(context.logic.series.align_if_due)

    def _poll(self) -> None:
        runner, context = self._runner, self._context
        time.sleep(YIELD_SECONDS)
        context.progressed.send()
        if not runner.working:
            self._poller.stop()
        was_busy = runner.busy
        succeeded = context.attempt(runner.poll)
        if not runner.busy:
            then, context.when_done = context.when_done, None
            if was_busy and succeeded and then:
                context.attempt(then)
