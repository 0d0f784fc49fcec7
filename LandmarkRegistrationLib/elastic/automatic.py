"""Finding the pairs of a warp: on the surfaces first, then throughout the brain."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..imaging.fields import DisplacementField
from .evidence import agreement
from .heads import Heads
from .matching import Comparison
from .pairs import Pairs, rigid_field
from .result import WarpStage
from .snapping import spaced_out
from .spline import Spline
from .surfaces import surface_pairs

MIN_PAIRS = 20
MIN_CORRELATION = 0.5
ANCHOR_CORRELATION, ANCHOR_REACH_VOXELS = 0.7, 5
CORTEX_DEPTH_MM, CORTEX_APART_MM = 28.0, 30.0  # beneath the skin, and from each other
SURFACE_SMOOTHING = 10.0
LEAST_SMOOTHING = 3.0  # below it leave-one-out errors hardly differ, and chance would choose
# A pair is wrong if the others miss it by this many times their usual error, and by this far.
OUTLIER_RATIO, OUTLIER_MM = 4.0, 1.5
OUTLIER_ROUNDS = 2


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


def find_pairs(
    heads: Heads, matrix: np.ndarray, progress: Progress
) -> tuple[Pairs, dict[str, WarpStage]]:
    """The pairs for a warp that starts from a rigid ``matrix``, and how each step fared.

    Raises:
        InputError: the scans have too little in common to give any warp.
    """
    progress.report(0.0, "Matching the surfaces of scalp and brain")
    began = perf_counter()
    start: Spline | DisplacementField = rigid_field(matrix)
    rigid = heads.under(start)
    before = agreement(rigid, heads.held_out)
    anchors = matched_anchors(Pairs.of(*(each.landmarks for each in heads.anatomies)), rigid)
    anchors = Pairs.joined(anchors, cortical_anchors(heads, rigid))
    brains = heads.brain, heads.moving_brain
    outer = Pairs.joined(anchors, surface_pairs(heads.anatomies, brains, matrix, anchors))
    outer = outer.where(spaced_out(outer.fixed, 2.0))
    score, note = np.nan, "The scans share too little of the scalp and the brain's surface."
    if fit := _robust_fit(outer, SURFACE_SMOOTHING):
        score = agreement(heads.under(fit[1]), heads.held_out)
        note = "The surfaces fit no better than the rigid alignment, so matching began from that."
        if score > before:
            start, note = fit[1], ""
    surface = WarpStage(
        perf_counter() - began, score, None, fit[1] if fit else None, not note, note
    )

    began = perf_counter()
    labels = np.array([f"interior_{n + 1}" for n in range(len(heads.sites))], object)
    labels, points = np.append(labels, outer.labels), np.vstack([heads.sites, outer.fixed])
    pairs = match_points(heads, start, labels, points, progress.part(0.3, 1.0))
    note = "" if pairs else "Too few points inside the brain match, so only surfaces were used."
    if not (pairs := pairs or (fit[0] if fit else None)):
        raise InputError(
            "Too few points of the two scans match for an automatic warp. Check that they show "
            "one head in the same sequence, or give landmarks for both."
        )
    return pairs, {
        "rigid": WarpStage(0.0, before, matrix),
        "surface": surface,
        "interior": WarpStage(perf_counter() - began, kept=not note, note=note),
    }


def matched_anchors(detected: Pairs, rigid: Comparison) -> Pairs:
    """The anatomical landmarks, each moving one put where its surroundings match the fixed one's.

    Two separate detections differ by more than a match does.
    """
    found = rigid.match(detected.fixed, ANCHOR_REACH_VOXELS)
    better = found.correlation > ANCHOR_CORRELATION
    return replace(
        detected,
        moving=np.where(better[:, None], found.points, detected.moving),
        uncertainty_mm=np.where(better, found.uncertainty_mm, 2 * detected.uncertainty_mm),
    )


def cortical_anchors(heads: Heads, rigid: Comparison) -> Pairs:
    """Some well-defined points of the cortex, matched.

    The five landmarks lie near the midline and the base, and leave the sides free to slide.
    """
    points = heads.sites[heads.anatomies[0].head.depth.sample(heads.sites) < CORTEX_DEPTH_MM]
    points = points[spaced_out(points, CORTEX_APART_MM)]
    found = rigid.match(points, ANCHOR_REACH_VOXELS)
    labels = np.array([f"cortex_{n + 1}" for n in range(len(points))], object)
    pairs = Pairs(labels, points, found.points, found.uncertainty_mm)
    return pairs.where(found.correlation > ANCHOR_CORRELATION)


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
