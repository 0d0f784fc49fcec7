"""A whole batch: hand out the jobs, and keep the summary up to date."""

import os
from contextlib import closing
from pathlib import Path
from time import monotonic

from ..core.errors import InputError, OutputError
from ..core.progress import Progress
from ..core.result import StageName
from .cluster import on_cluster
from .job import Job, Outcome
from .local import in_processes
from .summary import check_summary, write_summary
from .table import Pair, read_pairs

SUMMARY_SECONDS = 15.0
MAX_DEFAULT_JOBS = 8  # each takes up to about 1 GB


def run_batch(
    table: Path,
    output: Path,
    *,
    until: StageName = "fine",
    transform_only: bool = False,
    change: bool = False,
    label: str = "",
    at_once: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> tuple[dict[Pair, Outcome], list[OutputError]]:
    """Each row's outcome, and why any file of the summary could not be brought up to date.

    ``label`` heads the summary, and the report of each pair that has no label in the table.
    An interrupted run still leaves a summary, with ``pending`` rows.
    """
    if change and (transform_only or until != "fine"):
        raise InputError("--change needs the whole alignment: drop --transform-only and --until.")
    progress = progress or Progress()
    jobs = [
        Job(p, output.absolute(), until, transform_only, change, p.label or label)
        for p in read_pairs(table)
    ]
    check_summary(output, table)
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
                    write_summary(outcomes, output, label)
                    written = monotonic()
    finally:
        # A run that never began leaves the last summary alone.
        errors = write_summary(outcomes, output, label) if done or not sound else []
    return outcomes, errors


def _default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_DEFAULT_JOBS)
