"""Running jobs in local processes, so that one that crashes takes no other with it."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import connection

from .job import Job, Outcome, run_job

ATTEMPTS = 2  # a process may have been killed for want of memory that another held
CRASHED = "The worker crashed on this pair each time; it may have run out of memory."


def in_processes(
    jobs: Sequence[Job], count: int, work: Callable[[Job], Outcome] = run_job
) -> Generator[tuple[Job, Outcome], None, None]:
    """Yield each job with its outcome as it ends. Closing the generator ends the workers."""
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    waiting = deque((job, 1) for job in jobs)
    idle: list[ProcessPoolExecutor] = []
    running: dict[Future[Outcome], tuple[Job, int, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < count:
                # A pool for each worker: a shared pool loses all its jobs when one process dies.
                pool = idle.pop() if idle else ProcessPoolExecutor(1, context, _start, (lifeline,))
                try:
                    future = pool.submit(work, waiting[0][0])
                except BrokenProcessPool:  # it died while idle
                    pool.shutdown()
                    continue
                running[future] = (*waiting.popleft(), pool)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, attempt, pool = running.pop(future)
                if not isinstance(future.exception(), BrokenProcessPool):
                    idle.append(pool)
                    yield job, future.result()
                    continue
                pool.shutdown()
                if attempt < ATTEMPTS:
                    waiting.append((job, attempt + 1))
                else:
                    yield job, Outcome.error(CRASHED)
    finally:
        for pool in idle:
            pool.shutdown()
        held.close()
        for *_, pool in running.values():
            pool.shutdown()
        lifeline.close()


def _start(lifeline: connection.Connection) -> None:
    """End with the batch, however that ends: an orphan would race the rerun for its folder."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        connection.wait([lifeline])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
