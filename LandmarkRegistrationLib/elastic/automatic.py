"""Finding the pairs of a warp: throughout the brain, and on the surfaces where that fails."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from ..core.errors import InputError
from ..core.landmarks import LandmarkSet
from ..core.progress import Progress
from ..imaging.fields import DisplacementField
from .evidence import agreement
from .heads import Heads
from .pairs import Pairs, numbered, rigid_field
from .result import WarpStage
from .snapping import spaced_out
from .spline import Spline
from .surface_stage import SMOOTHING, match_surfaces

MIN_PAIRS = 20
MIN_CORRELATION = 0.5
LEAST_SMOOTHING = 3.0  # below it leave-one-out errors hardly differ, and chance would choose
# A pair is wrong if the others miss it by this many times their usual error, and by this far.
OUTLIER_RATIO, OUTLIER_MM = 4.0, 1.5
OUTLIER_ROUNDS = 2
MATCHED_SHARE = 0.5  # of the points: with fewer, the rigid start may have been out of reach
SCALP_APART_MM = 15.0
NOT_NEEDED = "The scalp's points alone; those in the brain matched from the rigid alignment."
NO_SURFACES = "The scans share too little of the scalp and the brain's surface."


@dataclass(frozen=True)
class Round:
    """One round of matching: on which copy, how far, how densely, and how stiff a fit after it."""

    is_coarse: bool
    reach_voxels: int
    apart_mm: float
    smoothing: float


ROUNDS = (
    Round(True, 3, 15.0, 15.0),
    Round(True, 1, 13.0, 5.0),
    Round(False, 2, 4.0, 10.0),
    Round(False, 1, 4.0, 10.0),
)


def surface_stage(
    heads: Heads,
    matrix: np.ndarray,
    given: tuple[LandmarkSet, LandmarkSet] | None,
    progress: Progress,
) -> tuple[Pairs | None, dict[str, WarpStage]]:
    """The pairs from surfaces and landmarks alone. The scores are taken afterward."""
    began = perf_counter()
    brains = heads.brain, heads.moving_brain
    pairs = match_surfaces(heads.anatomies, brains, matrix, given, progress)
    # A fault in the user's own pairs is raised, and not taken for a lack of surface.
    spline = (Pairs.fit if given else _fitted)(pairs, SMOOTHING) if pairs else None
    before = agreement(heads.under(rigid_field(matrix)), heads.held_out)
    stages = {"rigid": WarpStage(0.0, before, matrix)}
    if spline is None:
        failed = WarpStage(perf_counter() - began, kept=False, note=NO_SURFACES)
        return None, stages | {"surface": failed}
    score = agreement(heads.under(spline), heads.held_out)
    return pairs, stages | {"surface": WarpStage(perf_counter() - began, score, spline=spline)}


def find_pairs(
    heads: Heads, matrix: np.ndarray, progress: Progress
) -> tuple[Pairs, dict[str, WarpStage]]:
    """The pairs for a warp that starts from a rigid ``matrix``, and how each step fared.

    Raises:
        InputError: the scans have too little in common to give any warp.
    """
    began, start = perf_counter(), rigid_field(matrix)
    scalp = _scalp_sites(heads)
    labels = np.append(numbered("interior", len(heads.sites)), numbered("scalp", len(scalp)))
    points = np.vstack([heads.sites, scalp])
    pairs = match_points(heads, start, labels, points, progress.part(0.0, 0.6))
    if pairs is None or len(pairs) < MATCHED_SHARE * len(points):
        return _from_surfaces(heads, matrix, progress.part(0.6, 1.0))
    # Not a step on the way, but scripts read this stage's own answer.
    outer = _fitted(pairs.where(~np.isin(pairs.labels, labels[: len(heads.sites)])), SMOOTHING)
    score = agreement(heads.under(outer), heads.held_out) if outer else np.nan
    return pairs, {
        "rigid": WarpStage(0.0, agreement(heads.under(start), heads.held_out), matrix),
        "surface": WarpStage(0.0, score, spline=outer, kept=False, note=NOT_NEEDED),
        "interior": WarpStage(perf_counter() - began),
    }


def _scalp_sites(heads: Heads) -> np.ndarray:
    """Without them the warp beyond the brain would be an extrapolation."""
    scalp, pose = heads.anatomies[0].scalp, heads.anatomies[0].pose
    if scalp is None:
        return np.empty((0, 3))
    points = scalp.points[pose.base.height(scalp.points) > 0]
    return points[spaced_out(points, SCALP_APART_MM)] if len(points) else points


def _from_surfaces(
    heads: Heads, matrix: np.ndarray, progress: Progress
) -> tuple[Pairs, dict[str, WarpStage]]:
    outer, stages = surface_stage(heads, matrix, None, progress.part(0.0, 0.4))
    surface = stages["surface"]
    start: Spline | DisplacementField = rigid_field(matrix)
    if surface.spline and surface.agreement > stages["rigid"].agreement:
        start = surface.spline
    elif surface.spline:
        note = "The surfaces fit no better than the rigid alignment, so matching began from that."
        stages["surface"] = replace(surface, kept=False, note=note)

    began = perf_counter()
    labels, points = numbered("interior", len(heads.sites)), heads.sites
    if outer:  # the relief's points would only crowd the interior ones
        rim = outer.where(np.array([not label.startswith("relief") for label in outer.labels]))
        labels, points = np.append(labels, rim.labels), np.vstack([points, rim.fixed])
    pairs = match_points(heads, start, labels, points, progress.part(0.4, 1.0))
    note = "" if pairs else "Too few points inside the brain match, so only surfaces were used."
    if not (pairs := pairs or outer):
        raise InputError(
            "Too few points of the two scans match for an automatic warp. Check that they show "
            "one head in the same sequence, or give landmarks for both."
        )
    return pairs, stages | {"interior": WarpStage(perf_counter() - began, kept=not note, note=note)}


def match_points(
    heads: Heads,
    start: Spline | DisplacementField,
    labels: np.ndarray,
    points: np.ndarray,
    progress: Progress,
) -> Pairs | None:
    """Find fixed points (n, 3) in the moving scan, coarse to fine; None if too few are found."""
    warp, pairs = start, None
    for number, step in enumerate(ROUNDS):
        progress.report(number / len(ROUNDS), "Matching points in the brain")
        chosen = spaced_out(points, step.apart_mm)
        found = heads.under(warp, is_coarse=step.is_coarse).match(points[chosen], step.reach_voxels)
        trial = Pairs(labels[chosen], points[chosen], found.points, found.uncertainty_mm)
        if fit := _robust_fit(trial.where(found.correlation > MIN_CORRELATION), step.smoothing):
            pairs, warp = fit
    return pairs


def choose_smoothing(pairs: Pairs, block_mm: float) -> float:
    """Cross-validate on pairs whose blocks do not overlap.

    Neighbours share their voxels and so their errors: each would vouch for the other's noise.
    """
    apart = pairs.where(spaced_out(pairs.fixed, block_mm))
    fit = _fitted(apart, None)
    # The others add weight but little knowledge, so the smoothing grows with their number.
    return max(fit.smoothing if fit else 0, LEAST_SMOOTHING) * len(pairs) / len(apart)


def _fitted(pairs: Pairs, smoothing: float | None) -> Spline | None:
    try:
        return pairs.fit(smoothing) if len(pairs) >= MIN_PAIRS else None
    except InputError:  # all in one plane
        return None


def _robust_fit(pairs: Pairs, smoothing: float) -> tuple[Pairs, Spline] | None:
    """Fit, without the pairs that their neighbours contradict."""
    for remaining in range(OUTLIER_ROUNDS, -1, -1):
        if (spline := _fitted(pairs, smoothing)) is None:
            return None
        errors = np.nan_to_num(spline.leave_one_out)
        wrong = errors > max(OUTLIER_RATIO * np.median(errors), OUTLIER_MM)
        if not remaining or not wrong.any():
            break
        pairs = pairs.where(~wrong)
    return (pairs, spline) if spline else None
