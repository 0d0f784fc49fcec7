"""From whole studies to the series that match best, by their headers and by their voxels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from ..core.errors import InputError
from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..core.scan import Candidate, Scan
from ..core.series import Series
from ..io.choice import WHOLE_BRAIN_MM, Study, best_matches
from ..io.scans import ScanSource, find_series
from .detection import Anatomy, Turns

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Companion:
    """Another series of a visit, such as its FLAIR. Without ``anatomy``, ``note`` says why."""

    visit: str
    series: Series
    anatomy: Anatomy | None
    note: str = ""


def analyse_studies(
    sources: Sequence[ScanSource], series: Sequence[str | None], progress: Progress
) -> tuple[list[Anatomy], tuple[str, ...]]:
    """One scan of each source, the baseline's first, and warnings about series passed over.

    The headers name the favourites. Others are analysed only where their voxels could change the
    choice, so a study with a contrast 3D T1 costs no more than that series alone.

    Raises:
        InputError: a source has no usable series, or several that are equally good.
    """
    roles = ["baseline", *["follow-up"] * (len(sources) - 1)]
    early: dict[Candidate, Anatomy | InputError] = {}
    turns = Turns()

    def opened(place: int) -> Study:
        study = find_series(sources[place], series=series[place], role=roles[place])
        if len(study.candidates) == 1:  # with no choice to make, it need not wait for the others
            (only,) = study.candidates
            early[only] = _outcome(only, progress.silent() if place else progress, turns)
        return study

    studies = _in_two_threads([partial(opened, place) for place in range(len(sources))])
    progress = progress.silent() if studies[0].candidates[0] in early else progress
    pools = [list(study.candidates) for study in studies]
    seen: dict[Candidate, Anatomy] = {}
    faults: dict[Study, InputError] = {}
    warnings = []
    while True:
        kinds = {c: series_of(seen[c]) if c in seen else c.series for p in pools for c in p}
        places = best_matches([[kinds[each] for each in pool] for pool in pools])
        best = [[pool[place] for place in own] for pool, own in zip(pools, places, strict=True)]
        favourites = [each for own in best for each in own]
        pending = [each for each in favourites if each not in seen]
        if not pending and not all(_cannot_be_bettered(kinds[each]) for each in favourites):
            pending = [each for each in kinds if each not in seen and _is_open(each.series)]
        if not pending:
            break
        fresh = [each for each in pending if each not in early]
        found = dict(zip(fresh, _analyse(fresh, progress), strict=True))
        found |= {each: early[each] for each in pending if each in early}
        progress = progress.silent()  # later rounds would set the bar back
        for study, pool, role in zip(studies, pools, roles, strict=True):
            for candidate in [each for each in pool if each in found]:
                if isinstance(outcome := found[candidate], Anatomy):
                    seen[candidate] = outcome
                    continue
                pool.remove(candidate)
                favourites_fault = faults.setdefault(study, outcome)
                if not pool:
                    raise favourites_fault
                cause = outcome.cause({study.name: f"The {role}'s {candidate.series}"})
                warnings.append(f"{cause} It was passed over.")
    for study, own in zip(studies, best, strict=True):
        if len(own) > 1:
            raise study.toss_up()
    return [seen[own[0]] for own in best], tuple(warnings)


def analyse_others(scan: Scan, visit: str, progress: Progress) -> list[Companion]:
    """The anatomical series that were made with ``scan``; ``visit`` names it: "Follow-up"."""
    progress.report(0.0, "Reading the other series")
    return [
        Companion(visit, series_of(found), found)
        if isinstance(found, Anatomy)
        else Companion(visit, other.series, None, found.cause({scan.name: "The series"}))
        for other, found in zip(scan.others, _analyse(scan.others, progress.silent()), strict=True)
    ]


def series_of(anatomy: Anatomy) -> Series:
    """What the headers say of a scan, completed by what its voxels show."""
    scan = anatomy.head.scan
    series, seen = scan.series or Series.of(scan.volume), anatomy.sequence
    # Without timing the sequence rests on a description, which bright fluid or bone overrules.
    plain = seen in ("T2", "CT") or (series.sequence, seen) == ("T2", "FLAIR")
    if not series.sequence or (plain and series.is_anatomical and not all(series.timing_ms)):
        series = replace(series, sequence=seen)
    # In the thick slices of a spin echo, flowing blood stays dark even after contrast.
    if series.contrast is None and (anatomy.enhanced or series.is_3d):
        series = replace(series, contrast=anatomy.enhanced)
    return replace(series, enhancing=anatomy.enhanced)


def _cannot_be_bettered(series: Series) -> bool:
    is_whole = series.extent_mm >= WHOLE_BRAIN_MM
    return series.weighting == "contrast T1" and series.enhancing and series.is_3d and is_whole


def _is_open(series: Series) -> bool:
    return not series.sequence or (series.sequence == "T1" and series.contrast is None)


def _analyse(candidates: Sequence[Candidate], progress: Progress) -> list[Anatomy | InputError]:
    turns = Turns()
    return _in_two_threads(
        [
            partial(_outcome, candidate, progress.silent() if place else progress, turns)
            for place, candidate in enumerate(candidates)
        ]
    )


def _outcome(candidate: Candidate, progress: Progress, turns: Turns) -> Anatomy | InputError:
    progress.check()
    try:
        return turns.find_anatomy(candidate.read(), progress)
    except InputError as error:
        return error


def _in_two_threads(calls: Sequence[Callable[[], Value]]) -> list[Value]:
    halves = calls[: (len(calls) + 1) // 2], calls[(len(calls) + 1) // 2 :]
    first, second = run_in_parallel(
        lambda: [call() for call in halves[0]], lambda: [call() for call in halves[1]]
    )
    return first + second
