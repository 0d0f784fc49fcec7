"""A whole batch: hand out the jobs, and keep the summary up to date."""

import os
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from time import monotonic

from ..core.progress import Progress
from .cluster import on_cluster
from .job import Job, Outcome
from .local import in_processes
from .summary import write_summary
from .table import Pair

SUMMARY_SECONDS = 15.0
MAX_DEFAULT_JOBS = 8  # each takes up to about 1 GB


def run_batch(
    jobs: Sequence[Job],
    output: Path,
    *,
    at_once: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> dict[Pair, Outcome]:
    """Run every sound row. An interrupted run still leaves a summary, with ``pending`` rows."""
    progress = progress or Progress()
    outcomes = {
        job.pair: Outcome.error(job.pair.fault) if job.pair.fault else Outcome("pending")
        for job in jobs
    }
    sound = [job for job in jobs if not job.pair.fault]
    done, written = 0, monotonic()

    def report(message: str = "") -> None:
        progress.report(done / max(len(sound), 1), message or f"{done} of {len(sound)} pairs done")

    if scheduler is None:
        finished = in_processes(sound, at_once or _default_jobs())
    else:
        finished = on_cluster(
            sound, scheduler, at_once, on_wait=lambda: report("Waiting for the cluster's workers")
        )
    report()
    try:
        with closing(finished):
            for job, outcome in finished:
                outcomes[job.pair] = outcome
                done += 1
                report()
                if monotonic() > written + SUMMARY_SECONDS:
                    write_summary(outcomes, output)
                    written = monotonic()
    finally:
        if done or not sound:  # a run that never began leaves the last summary alone
            write_summary(outcomes, output)
    return outcomes


def _default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_DEFAULT_JOBS)
