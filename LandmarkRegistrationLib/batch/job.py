"""The work on one pair, wherever it runs."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from .. import change, rigid
from ..core.errors import InputError, OutputError
from ..core.result import StageName
from ..io.file_names import RECEIPT, REPORT, RESULT
from ..io.output_folder import check_writable, output_folder
from ..io.refusals import Unusable
from ..io.results import read_result_json
from ..io.staging import WORK_PREFIX
from ..io.tables import may_have_thousands, parse_numbers
from .receipts import fingerprint, is_finished, write_receipt
from .table import Pair

# Of a comparison, by their names in its result.json.
FIGURES = (
    *("increase_ml", "decrease_ml", "days", "lesion_count", "new_lesions"),
    *("lesion_volume_ml", "volume_change_ml", "volume_change_percent"),
)
UNUSABLE_DAYS = "The table's days are not a plain number from 0 upwards, and were not used."


@dataclass(frozen=True)
class Job:
    """``output`` is the batch's folder, absolute, since a worker may run elsewhere."""

    pair: Pair
    output: Path
    until: StageName = "fine"
    transform_only: bool = False
    change: bool = False
    label: str = field(default="", repr=False)


@dataclass(frozen=True)
class Outcome:
    """``verdict`` is a registration's, or ``error`` or ``pending`` where there is none."""

    verdict: str
    reasons: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    has_report: bool = False
    skipped: bool = False
    figures: dict[str, float] = field(default_factory=dict)
    series: tuple[str, str] = ("", "")  # of DICOM scans, as "5 (contrast 3D T1)"
    finding: str = ""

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
    days, warnings = _days(pair.days if job.change else "")
    # Only where they are given, so that a batch of the first release stays finished.
    later = [{"label": job.label, "days": days}] if job.label or days else []
    given = fingerprint(
        (pair.baseline, pair.followup), (*settings, job.change, *later), ignore=job.output
    )
    abandoned = list(folder.glob(f"{WORK_PREFIX}*"))
    skipped = is_finished(folder, given)
    if not skipped:
        _align(job, days, folder, given)
    for leftover in abandoned:  # of a run that was killed
        shutil.rmtree(leftover, ignore_errors=True)
    outcome = _outcome(read_result_json(folder / RESULT))
    return replace(
        outcome,
        warnings=outcome.warnings + warnings,
        has_report=(folder / REPORT).exists(),
        skipped=skipped,
    )


def _days(cell: str) -> tuple[list[float] | None, tuple[str, ...]]:
    """The interval in the table, or else a warning. A pair can be compared without one."""
    with suppress(Unusable):
        days = parse_numbers([(0, cell)])
        if days[0] >= 0 and not may_have_thousands(cell):
            return days, ()
    return None, (UNUSABLE_DAYS,) if cell else ()


def _align(job: Job, days: list[float] | None, folder: Path, given: str) -> None:
    pair = job.pair
    scans = pair.baseline, pair.followup
    names = change.file_names(followups=1) if job.change else rigid.file_names(job.transform_only)
    check_writable(folder, [*names, RECEIPT], inputs=scans)
    save: Callable[..., object]
    if job.change:
        series = pair.baseline_series, pair.followup_series
        compared = change.measure_change(*scans, days=days, series=series)
        result, save = compared.visits[0].alignment, partial(change.save_change, compared)
    else:
        result = rigid.register(
            *scans,
            until=job.until,
            baseline_series=pair.baseline_series,
            followup_series=pair.followup_series,
        )
        save = partial(rigid.save_result, result, transform_only=job.transform_only)
    inputs = [*result.baseline.files, *result.followup.files]
    with output_folder(folder, None, inputs=inputs) as staged:
        save(staged, label=job.label)
        write_receipt(staged, given)


def _outcome(result: dict[str, Any]) -> Outcome:
    visit = result["visits"][0] if "visits" in result else {}
    figures = {name: round(visit[name], 3) for name in FIGURES if visit.get(name) is not None}
    chosen = (visit or result).get("series", {})  # which the first release did not record
    first, second = (
        "{number} ({kind})".format(**each) if each.get("number") else ""
        for each in (chosen.get("baseline", {}), chosen.get("followup", {}))
    )
    sentences = tuple(result["reasons"]), tuple(result["warnings"])
    return Outcome(
        result["verdict"],
        *sentences,
        figures=figures,
        series=(first, second),
        finding=result.get("headline", ""),
    )
