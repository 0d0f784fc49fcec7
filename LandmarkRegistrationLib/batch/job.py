"""The work on one pair, wherever it runs."""

import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..change.outputs import change_names, save_change
from ..change.pipeline import measure_change
from ..core.errors import InputError, OutputError
from ..core.parallel import run_in_parallel
from ..core.result import StageName
from ..io.results import read_result_json
from ..io.scans import read_scan
from ..io.staging import WORK_PREFIX, output_folder
from ..rigid.outputs import REPORT, RESULT, save_result
from ..rigid.pipeline import register
from .receipts import RECEIPT, fingerprint, is_finished, write_receipt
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
        scans = run_in_parallel(
            lambda: read_scan(pair.baseline, series=pair.baseline_series, role="baseline"),
            lambda: read_scan(pair.followup, series=pair.followup_series, role="follow-up"),
        )
        inputs = [*scans[0].files, *scans[1].files]
        with output_folder(
            folder, inputs=inputs, replaces=(*change_names(folder), RECEIPT)
        ) as staged:
            if job.change:
                save_change(measure_change(*scans), staged)
            else:
                result = register(*scans, until=job.until)
                save_result(result, staged, transform_only=job.transform_only)
            write_receipt(staged, given)
    for leftover in abandoned:  # of a run that was killed
        shutil.rmtree(leftover, ignore_errors=True)
    outcome = _outcome(read_result_json(folder / RESULT))
    return replace(outcome, has_report=(folder / REPORT).exists(), skipped=skipped)


def _outcome(result: dict[str, Any]) -> Outcome:
    visit = result["visits"][0] if "visits" in result else {}
    figures = {name: visit[name] for name in FIGURES if visit.get(name) is not None}
    return Outcome(
        result["verdict"], tuple(result["reasons"]), tuple(result["warnings"]), figures=figures
    )
