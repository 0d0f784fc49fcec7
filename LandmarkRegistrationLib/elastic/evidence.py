"""Measuring a warp at points of the brain that no fit has used."""

from dataclasses import dataclass

import numpy as np

from ..core.geometry import Plane, evenly_scattered
from ..core.volume import Volume
from ..imaging.correlation import correlation, detrending
from ..imaging.fields import DisplacementField
from ..rigid import RigidEvidence
from .matching import MIN_SHOWN, OFFSETS, Comparison

CORE = np.all(np.abs(OFFSETS) <= 2, axis=1)  # 10 mm: larger blocks are alike in any two brains
DETREND = detrending(OFFSETS[CORE])
MIDLINE_MM = 10.0
REGION_POINTS = 12  # neighbours that make a part of the brain, about 35 mm across
NMI_SAMPLES, NMI_BINS = 200_000, 64


@dataclass(frozen=True, kw_only=True)
class ImageEvidence:
    """What the images say of a warp.

    Attributes:
        points: how many held-out points both scans show.
        overlap: their share of all the held-out points.
        match: the median correlation of the blocks around them (1 is identical).
        chance_match: the same against the opposite hemisphere.
        error_mm: the median distance from where the warp puts them to where they match best.
        worst_error_mm: that median in the part of the brain where it is largest.
    """

    points: int = 0
    overlap: float = 0.0
    match: float = 0.0
    chance_match: float = 0.0
    error_mm: float = np.inf
    worst_error_mm: float = np.inf

    @property
    def identity(self) -> float:
        """From 0, no more alike than the two halves of a brain, to 1, the same image."""
        return RigidEvidence(match=self.match, chance_match=self.chance_match).same_subject_score


def agreement(comparison: Comparison, points: np.ndarray) -> float:
    """The mean correlation of the blocks around held-out points: which of two warps is better."""
    own, other = comparison.blocks(points)
    shown = np.isfinite(own + other)
    scores = correlation(own, other, shown)
    scores = scores[shown.mean(1) >= MIN_SHOWN]
    return float(scores.mean()) if len(scores) else 0.0


def examine(
    comparison: Comparison, points: np.ndarray, midline: Plane, *, any_sign: bool = False
) -> ImageEvidence:
    """With ``any_sign``, for two sequences, a block may match its counterpart's negative."""
    own, other = (blocks[:, CORE] for blocks in comparison.blocks(points))
    shown = np.isfinite(own + other).all(1)
    if shown.sum() < REGION_POINTS:
        return ImageEvidence(points=int(shown.sum()))
    points, own, other = points[shown], own[shown], other[shown]
    grid = comparison.fixed
    voxels = grid.to_world(np.rint(grid.to_index(points))[:, None] + OFFSETS[CORE])
    opposite = comparison.warped.sample(midline.mirror(voxels), outside=np.nan)
    aside = (np.abs(midline.height(points)) > MIDLINE_MM) & np.isfinite(opposite).all(1)
    errors = comparison.match(points, 2).shift_mm
    apart = np.linalg.norm(points[:, None] - points, axis=-1)
    regions = errors[np.argsort(apart, axis=1)[:, :REGION_POINTS]]
    return ImageEvidence(
        points=len(points),
        overlap=float(shown.mean()),
        match=_detail_correlation(own, other, any_sign),
        chance_match=_detail_correlation(own[aside], opposite[aside], any_sign),
        error_mm=float(np.median(errors)),
        worst_error_mm=float(np.median(regions, axis=1).max()),
    )


def normalised_mutual_information(
    fixed: Volume, moving: Volume, field: DisplacementField, head: Volume | None = None
) -> float:
    """Studholme's (H(A) + H(B)) / H(A, B), from 1 to 2, where the scans overlap within ``head``."""
    points = fixed.to_world(np.floor(evenly_scattered(NMI_SAMPLES) * fixed.shape))
    if head is not None:
        points = points[head.sample(points, 0, 0) > 0]
    values = np.array([fixed.sample(points, 0), moving.sample(field.map(points), outside=np.nan)])
    values = values[:, np.isfinite(values[1])]
    if values.shape[1] < NMI_BINS:
        return np.nan
    low, high = np.percentile(values, [0.5, 99.5], axis=1, keepdims=True)
    first, second = np.clip(values, low, high)
    joint = np.histogram2d(first, second, NMI_BINS)[0]
    together = _entropy(joint)
    return (_entropy(joint.sum(0)) + _entropy(joint.sum(1))) / together if together else np.nan


def _entropy(counts: np.ndarray) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-shares @ np.log(shares))


def _detail_correlation(first: np.ndarray, second: np.ndarray, any_sign: bool) -> float:
    """The median correlation once each block's overall slope, which all brains share, is out."""
    scores = correlation(first @ DETREND, second @ DETREND, np.isfinite(first))
    return float(np.median(np.abs(scores) if any_sign else scores)) if len(scores) else 0.0
