"""Running jobs on a Dask cluster whose workers see the same files under the same paths."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from typing import Any

from ..core.errors import InputError
from .job import Job, Outcome, run_job
from .local import CRASHED

CONNECT_SECONDS = 10
POLL_SECONDS = 2  # how soon workers that join are given work


def on_cluster(
    jobs: Sequence[Job],
    address: str,
    limit: int | None = None,
    work: Callable[[Job], Outcome] = run_job,
    on_wait: Callable[[], None] = lambda: None,
) -> Generator[tuple[Job, Outcome], None, None]:
    """Yield each job with its outcome as it ends. ``on_wait`` is called while no worker is up."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'.") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}; check the address.") from None
    lost = f"The Dask scheduler at {address} was lost; run the batch again to resume."
    waiting, running = deque(jobs), dict[Any, Job]()
    # The scheduler blames every job on a worker that dies, so each is tried again by itself.
    suspects, alone = deque[Job](), False
    with client:
        while waiting or running or suspects:
            try:
                threads = sum(client.nthreads().values())
            except (OSError, RuntimeError, AttributeError):
                raise InputError(lost) from None
            if not threads:
                on_wait()
            # No more than can run at once: jobs queued on a worker share the blame for its death.
            while waiting and len(running) < max(min(threads, limit or threads), 1):
                job = waiting.popleft()
                running[client.submit(work, job, pure=False)] = job
            if not running:
                job, alone = suspects.popleft(), True
                running[client.submit(work, job, pure=False)] = job
            with suppress(TimeoutError, distributed.client.FuturesCancelledError):
                distributed.wait(list(running), POLL_SECONDS, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                if future.cancelled():
                    raise InputError(lost)
                try:
                    outcome = future.result()
                except distributed.KilledWorker:
                    if not alone:
                        suspects.append(running.pop(future))
                        continue
                    outcome = Outcome.error(CRASHED)
                except Exception as error:
                    outcome = Outcome.error(
                        f"The cluster could not run this pair ({type(error).__name__}); check "
                        "that its workers have this version of landmarkreg."
                    )
                yield running.pop(future), outcome
