"""Measuring an alignment with patches that no fit has used."""

from dataclasses import dataclass

import numpy as np

from ..core.geometry import Plane
from ..core.transforms import HEAD_RADIUS_MM, rms_difference
from ..imaging.patches import detail_correlation
from .fine_fit import MIN_PATCHES, PatchTerms, fit_patches, patch_terms
from .pairing import Pairing, Scale, View

GROUP_MM = 40.0  # errors of patches this close are taken to be shared
GRID_BIAS = (
    0.02  # voxels: two thick stacks pull toward each other's slices, in every region matches
)
MAX_CHANCE = 0.6  # only a template is more symmetric than this
MIDLINE_MM = 8.0  # a patch nearer the midline than this overlaps its own mirror image
MIN_REGION_PATCHES = 25
REGION_SHARE = 0.15  # of the patches: a side, a pole, the top or the base


@dataclass(frozen=True, kw_only=True)
class RigidEvidence:
    """What the verdict rests on.

    Attributes:
        overlap: the share of the smaller head's brain that the other scan covers.
        patches: how many patches of brain were compared.
        match: their median correlation (1 is identical), where the second fit puts them.
        chance_match: the same against the opposite hemisphere: what a brain of this look and
            sharpness scores without being the same one.
        offset_mm: RMS distance to a second fit, made from the held-out patches alone.
        precision_mm: the RMS error to expect from the voxels and from how much regions disagree.
        weakest_match: the median correlation in the worst-matching part of the head.
    """

    overlap: float = 0.0
    patches: int = 0
    match: float = 0.0
    chance_match: float = 0.0
    offset_mm: float = np.inf
    precision_mm: float = np.inf
    weakest_match: float = 0.0

    @property
    def error_mm(self) -> float:
        """A cautious estimate of how far off the alignment is."""
        return self.offset_mm + 2 * self.precision_mm

    @property
    def same_subject_score(self) -> float:
        """From 0, no more alike than two strangers' brains, to 1, the same brain."""
        chance = float(np.clip(self.chance_match, 0, MAX_CHANCE))
        return (self.match - chance) / (1 - chance)


def agreement(pairing: Pairing, matrix: np.ndarray, scale: Scale) -> float:
    """The mean correlation of the held-out patches: which of two alignments is the better."""
    views = pairing.views(scale, matrix, held_out=True)
    if sum(len(view.in_brain) for view in views) < MIN_PATCHES:
        return 0.0
    return float(np.mean(_correlations(views, matrix)))


def improvement(pairing: Pairing, before: np.ndarray, after: np.ndarray, scale: Scale) -> float:
    """By how much the same held-out patches correlate better under ``after``: their median gain."""
    views = pairing.views(scale, after, held_out=True)
    if sum(len(view.in_brain) for view in views) < MIN_PATCHES:
        return -1.0
    old, new = (_correlations(views, matrix) for matrix in (before, after))
    return float(np.median(new - old))


def _correlations(views: list[View], matrix: np.ndarray) -> np.ndarray:
    return np.concatenate([view.correlation(matrix) for view in views])


def gather_evidence(pairing: Pairing, matrix: np.ndarray, *, is_fine: bool) -> RigidEvidence:
    scales: tuple[Scale, ...] = ("full",) if is_fine else ("coarse", "middle", "full")
    refit = fit_patches(pairing, matrix, scales, held_out=True, settled_mm=0.02)
    views = pairing.views("full", matrix, held_out=True)
    in_brain = np.concatenate([view.in_brain for view in views])
    if refit is None or in_brain.sum() < MIN_PATCHES:
        return RigidEvidence(patches=int(in_brain.sum()))
    refitted = patch_terms(views, refit)
    matches = np.concatenate(
        [detail_correlation(view.patches.values, view.seen(refit)) for view in views]
    )
    grid_bias_mm = GRID_BIAS * min(head.voxel_mm for head in pairing.heads)
    return RigidEvidence(
        overlap=pairing.overlap(matrix),
        patches=int(in_brain.sum()),
        match=float(np.median(matches[in_brain])),
        chance_match=_chance_match(pairing, views, refit),
        offset_mm=rms_difference(matrix, refit, pairing.centre),
        precision_mm=float(np.hypot(_precision(refitted, pairing.centre), grid_bias_mm)),
        weakest_match=_weakest_match(pairing, refitted.centres, matches),
    )


def _chance_match(pairing: Pairing, views: list[View], matrix: np.ndarray) -> float:
    correlations = []
    for view in views:
        frame = pairing.anatomies[0 if view.forward else 1].pose.matrix
        midline, patches = Plane(frame[:3, 3], frame[:3, 0]), view.patches
        mirror = frame @ np.diag([-1, 1, 1, 1]) @ np.linalg.inv(frame)
        aside = view.in_brain & (np.abs(midline.height(patches.centres)) > MIDLINE_MM)
        opposite = patches.seen_in(view.other, view.onto_other(matrix) @ mirror, aside)
        correlations.append(detail_correlation(patches.values[aside], opposite))
    joined = np.concatenate(correlations)
    return float(np.median(joined)) if len(joined) else 0.0


def _precision(terms: PatchTerms, centre: np.ndarray) -> float:
    """The sandwich estimate of the fit's error, over groups of neighbouring patches."""
    cubes = np.floor((terms.centres - centre) / GROUP_MM).astype(int).T
    cubes -= cubes.min(1, keepdims=True)
    groups = np.ravel_multi_index(tuple(cubes), tuple(cubes.max(1) + 1))
    sums = [np.bincount(groups, part) for part in terms.gradients(centre).T]
    errors = np.linalg.solve(terms.normal_equations(centre)[0], sums)
    return float(
        np.sqrt(0.4 * HEAD_RADIUS_MM**2 * np.sum(errors[:3] ** 2) + np.sum(errors[3:] ** 2))
    )


def _weakest_match(pairing: Pairing, centres: np.ndarray, matches: np.ndarray) -> float:
    count = max(round(REGION_SHARE * len(centres)), MIN_REGION_PATCHES)
    order = np.argsort(pairing.anatomies[0].pose.to_head(centres), axis=0).T
    ends = np.concatenate([order[:, :count], order[:, -count:]])
    return float(np.median(matches[ends], axis=1).min())
