"""The work on one pair, wherever it runs."""

import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .. import change, rigid
from ..core.errors import InputError, OutputError
from ..core.result import StageName
from ..io.file_names import RECEIPT, REPORT, RESULT
from ..io.output_folder import check_writable, output_folder
from ..io.results import read_result_json
from ..io.scans import read_pair
from ..io.staging import WORK_PREFIX
from .receipts import fingerprint, is_finished, write_receipt
from .table import Pair

FIGURES = {"increase_ml": "Increase, mL", "decrease_ml": "Decrease, mL"}


@dataclass(frozen=True)
class Job:
    """``output`` is the batch's folder, absolute, since a worker may run elsewhere."""

    pair: Pair
    output: Path
    until: StageName = "fine"
    transform_only: bool = False
    change: bool = False


@dataclass(frozen=True)
class Outcome:
    """``verdict`` is a registration's, or ``error`` or ``pending`` where there is none."""

    verdict: str
    reasons: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    has_report: bool = False
    skipped: bool = False
    figures: dict[str, float] = field(default_factory=dict)

    @classmethod
    def error(cls, reason: str) -> "Outcome":
        return cls("error", (reason,))


def run_job(job: Job) -> Outcome:
    """Register the pair, unless its folder holds the result already. Never raises."""
    try:
        return _run(job)
    except (InputError, OutputError) as error:
        roles = {str(job.pair.followup): "The follow-up", str(job.pair.baseline): "The baseline"}
        roles[str(job.output / job.pair.folder)] = "The pair's folder"
        return Outcome.error(error.cause(roles))
    except MemoryError:
        return Outcome.error("Memory ran out; try fewer jobs at once.")
    except Exception as error:  # its message may hold a path, and so a patient's name
        return Outcome.error(
            f"An unexpected {type(error).__name__} stopped this pair; run it alone to see why."
        )


def _run(job: Job) -> Outcome:
    pair, folder = job.pair, job.output / job.pair.folder
    settings = (pair.baseline_series, pair.followup_series, job.until, job.transform_only)
    given = fingerprint((pair.baseline, pair.followup), (*settings, job.change), ignore=job.output)
    abandoned = list(folder.glob(f"{WORK_PREFIX}*"))
    skipped = is_finished(folder, given)
    if not skipped:
        _align(job, folder, given)
    for leftover in abandoned:  # of a run that was killed
        shutil.rmtree(leftover, ignore_errors=True)
    outcome = _outcome(read_result_json(folder / RESULT))
    return replace(outcome, has_report=(folder / REPORT).exists(), skipped=skipped)


def _align(job: Job, folder: Path, given: str) -> None:
    pair = job.pair
    scans = read_pair((pair.baseline, pair.followup), (pair.baseline_series, pair.followup_series))
    inputs = [*scans[0].files, *scans[1].files]
    names = rigid.file_names(job.transform_only)
    if job.change:
        names = change.file_names(followups=1)
    check_writable(folder, [*names, RECEIPT], inputs=inputs)
    with output_folder(folder, None, inputs=inputs) as staged:
        if job.change:
            change.save_change(change.measure_change(*scans), staged)
        else:
            result = rigid.register(*scans, until=job.until)
            rigid.save_result(result, staged, transform_only=job.transform_only)
        write_receipt(staged, given)


def _outcome(result: dict[str, Any]) -> Outcome:
    visit = result["visits"][0] if "visits" in result else {}
    figures = {name: visit[name] for name in FIGURES if visit.get(name) is not None}
    return Outcome(
        result["verdict"], tuple(result["reasons"]), tuple(result["warnings"]), figures=figures
    )
