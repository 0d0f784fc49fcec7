"""From two or more visits to what changed. Nothing here writes a file."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import SimpleITK as sitk

from ..anatomy.detection import Anatomy
from ..anatomy.studies import analyse_studies
from ..atlas import find_atlas_files
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.scan import Scan
from ..core.volume import Volume
from ..io.masks import read_mask_on
from ..io.scans import ScanSource, read_mask
from ..io.staging import PathLike
from ..rigid import RegistrationResult, register_anatomies
from .choices import with_atlas, with_targets
from .comparison import map_visits
from .lesions import Lesion, by_visit
from .linking import link_lesions
from .other_series import compare_other_series
from .result import ChangeResult
from .sizes import Point, Segment, as_point
from .tracking import Tracker
from .verdict import judge

LesionSeed = Sequence[float] | np.ndarray | ScanSource
Target = int | Sequence[float] | np.ndarray
Diameter = Sequence[Sequence[float]] | np.ndarray
Drawn = ScanSource | Sequence[ScanSource | None]
MASK_TYPES = (str, os.PathLike, sitk.Image, Volume, Scan)
SHORTEST_DIAMETER_MM = 2.0


def measure_change(
    baseline: ScanSource,
    *followups: ScanSource,
    lesions: Iterable[LesionSeed] = (),
    diameters: Iterable[Diameter] = (),
    drawn: Iterable[Drawn] = (),
    targets: Iterable[Target] = (),
    atlas: PathLike | None = None,
    days: Sequence[float] | None = None,
    series: str | Sequence[str | None] | None = None,
    all_series: bool = False,
    progress: Progress | None = None,
) -> ChangeResult:
    """Align each follow-up to the baseline, map what changed and measure lesions. Writes nothing.

    Args:
        baseline, followups: paths (an image file, or DICOM) or SimpleITK images.
        lesions: for each, a point in the baseline's LPS mm or a rough mask in the baseline's
            space. Without these, ``diameters`` and ``drawn``, the lesions are searched for.
        diameters: for each lesion, the two ends of a line across it, in the baseline's LPS mm.
        drawn: for each lesion, a mask on the baseline that is measured as it is. Or a list with
            an entry for each scan: a mask in that scan's own space, or None to have it outlined.
        targets: the target lesions, each by its label or a point in it. By default, the largest
            that are measurable at the baseline.
        atlas: a folder as for ``fit_atlas``, to name the structure in which each lesion lies.
        days: of each follow-up since the baseline. By default, from DICOM dates if there are any.
        series: the DICOM series of all scans, or of each. By default, those that match best.
        all_series: also compare the studies' other anatomical series, like with like.
        progress: receives progress, and can cancel.

    Raises:
        InputError: an input cannot be used.
        Cancelled: ``progress`` was cancelled.
    """
    _check_days(days, len(followups))
    numbers = _series_numbers(series, 1 + len(followups))
    progress = progress or Progress()
    seeds = [each if isinstance(each, MASK_TYPES) else _read_seed(each) for each in lesions]
    lines = [_read_diameter(each) for each in diameters]
    masks = [_drawn_sources(each, 1 + len(followups)) for each in drawn]
    chosen = [_read_target(each) for each in targets]
    if atlas is not None:
        find_atlas_files(atlas)  # a wrong folder is refused before the work
    progress.report(0.0, "Reading the scans")
    share = 0.4 if all_series else 1.0
    rest, progress = progress.part(share, 1.0), progress.part(0.0, share)
    share = 1.0 if atlas is None else 0.6
    naming, progress = progress.part(share, 1.0), progress.part(0.0, share)
    (first, *anatomies), passed_over = analyse_studies(
        (baseline, *followups), numbers, progress.part(0.0, 0.5)
    )
    doubts = _place_masks(seeds, masks, [each.head.scan for each in (first, *anatomies)])
    progress.report(0.5, "Aligning")
    aligned = [(a, register_anatomies(first, a, progress=progress.silent())) for a in anatomies]
    result = compare_visits(
        first,
        aligned,
        lesions=seeds,
        diameters=lines,
        drawn=masks,
        days=days,
        progress=progress.part(0.6, 1),
    )
    result = replace(result, warnings=(*passed_over, *doubts, *result.warnings))
    result = with_targets(result, chosen)
    if atlas is not None:
        result = with_atlas(result, atlas, naming)
    if not all_series:
        return result
    others = compare_other_series([first, *anatomies], compare_visits, days, rest)
    return result.with_other_series(others)


def compare_visits(
    baseline: Anatomy,
    followups: Sequence[tuple[Anatomy, RegistrationResult]],
    *,
    lesions: Iterable[LesionSeed] | None = (),
    diameters: Iterable[Diameter] = (),
    drawn: Iterable[Drawn] = (),
    days: Sequence[float] | None = None,
    progress: Progress | None = None,
) -> ChangeResult:
    """``measure_change`` for follow-ups already aligned. ``lesions=None`` gives the maps alone."""
    _check_days(days, len(followups))
    progress = progress or Progress()
    visits, views = map_visits(baseline, followups, days, progress.part(0.0, 0.8))
    verdict, reasons = judge(visits)
    warnings = by_visit([visit.warnings for visit in visits])
    found = visits, (), views, baseline.pose.matrix
    result = ChangeResult(*found, verdict=verdict, reasons=reasons, warnings=warnings)
    if lesions is not None and views[0] is not None:
        progress.report(0.8, "Measuring lesions")
        given = (
            *(measure_lesion(result, seed, progress.silent()) for seed in lesions),
            *(measure_diameter(result, ends, progress.silent()) for ends in diameters),
            *(measure_drawn(result, masks, progress.silent()) for masks in drawn),
        )
        listed = given or _tracker(result, progress).find_all()
        result = replace(result, lesions=link_lesions(listed))
    progress.report(1.0, "Compared")
    return result


def measure_lesion(
    result: ChangeResult, seed: LesionSeed, progress: Progress | None = None
) -> Lesion:
    """Outline one more lesion at every visit, from a point (baseline LPS mm) or a mask."""
    tracker, given = _tracker(result, progress), _read_seed(seed)
    return tracker.from_mask(given) if isinstance(given, Volume) else tracker.from_click(given)


def measure_diameter(
    result: ChangeResult, ends: Diameter, progress: Progress | None = None
) -> Lesion:
    """Outline one more lesion at every visit, from a line across it: (2, 3) baseline LPS mm."""
    return _tracker(result, progress).from_diameter(_read_diameter(ends))


def measure_drawn(result: ChangeResult, masks: Drawn, progress: Progress | None = None) -> Lesion:
    """Measure one more lesion as it was drawn; ``masks`` is one entry of ``drawn``."""
    return _tracker(result, progress).as_drawn(_read_drawn(masks, len(result.views)))


def _tracker(result: ChangeResult, progress: Progress | None) -> Tracker:
    if result.views[0] is None:
        raise InputError("No lesion is measured, because no follow-up could be compared.")
    changes = [None, *(visit.change for visit in result.visits)]
    return Tracker(result.views, changes, progress or Progress())


def _place_masks(
    seeds: list[LesionSeed], drawn: list[list[ScanSource | None]], scans: list[Scan]
) -> tuple[str, ...]:
    """Read the masks, each on its scan, into their places in the lists. Returns the warnings."""
    doubts: list[str] = []
    for index, seed in enumerate(seeds):
        if isinstance(seed, MASK_TYPES):
            seeds[index], own = read_mask_on(seed, scans[0], f"mask of seed {index + 1}")
            doubts += own
    for number, masks in enumerate(drawn, 1):
        for index, mask in enumerate(masks):
            if mask is not None:
                role = f"mask of drawn lesion {number} on scan {index + 1}"
                masks[index], own = read_mask_on(mask, scans[index], role)
                doubts += own
    return tuple(doubts)


def _read_seed(seed: LesionSeed) -> Point | Volume:
    if isinstance(seed, MASK_TYPES):
        return read_mask(seed)
    remedy = "Give each lesion as three numbers (L, P, S in mm) or as a mask."
    return as_point(_numbers(seed, (3,), remedy))


def _read_target(target: Target) -> int | Point:
    if isinstance(target, int | np.integer) and not isinstance(target, bool):
        return int(target)
    remedy = "Give each target as a lesion's number, or as three numbers (L, P, S in mm)."
    return as_point(_numbers(target, (3,), remedy))


def _numbers(given: object, shape: tuple[int, ...], remedy: str) -> np.ndarray:
    try:
        numbers = np.array(given, float)
    except (TypeError, ValueError):
        raise InputError(remedy) from None
    if numbers.shape != shape or not np.isfinite(numbers).all():
        raise InputError(remedy)
    return numbers


def _read_diameter(ends: Diameter) -> Segment:
    remedy = "Give each diameter as two points of three numbers (L, P, S in mm)."
    points = _numbers(ends, (2, 3), remedy)
    if np.linalg.norm(points[1] - points[0]) < SHORTEST_DIAMETER_MM:
        raise InputError(
            f"The diameter is shorter than {SHORTEST_DIAMETER_MM:g} mm; draw it from one edge of "
            "the lesion to the other."
        )
    return as_point(points[0]), as_point(points[1])


def _read_drawn(drawn: Drawn, scans: int) -> list[Volume | None]:
    return [None if each is None else read_mask(each) for each in _drawn_sources(drawn, scans)]


def _drawn_sources(drawn: Drawn, scans: int) -> list[ScanSource | None]:
    sources = drawn if isinstance(drawn, list | tuple) else [drawn, *[None] * (scans - 1)]
    if len(sources) != scans or all(each is None for each in sources):
        raise InputError(
            f"Give a drawn lesion as one mask on the baseline, or as a mask or None for each of "
            f"the {scans} scans, with at least one mask."
        )
    return list(sources)


def _series_numbers(series: str | Sequence[str | None] | None, scans: int) -> list[str | None]:
    numbers = series if isinstance(series, list | tuple) else [series]
    if len(numbers) not in (1, scans):
        raise InputError(f"Give the series (--series) once, or once for each of the {scans} scans.")
    return [None if each is None else str(each) for each in numbers] * (scans // len(numbers))


def _check_days(days: Sequence[float] | None, followups: int) -> None:
    if not followups:
        raise InputError("Give at least one follow-up.")
    if days is not None and (len(days) != followups or not np.isfinite(days).all()):
        raise InputError(f"Give one number of days for each follow-up: {followups} in all.")
    if days is not None and min(days) < 0:
        raise InputError("Days count from the baseline and cannot be negative.")
