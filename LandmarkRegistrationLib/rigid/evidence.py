"""Measuring an alignment with patches that no fit has used."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.transforms import HEAD_RADIUS_MM, apply_affine, rms_difference
from ..imaging.patches import detail_correlation, shape_correlation
from .distortion import MONOMIALS, RIGID, Alignment, Distortion
from .fine_fit import MIN_PATCHES, fit_patches
from .pairing import Counterparts, Pairing, Scale, View
from .patch_terms import PatchTerms, patch_terms

SETTLED_MM = 0.03
GRID_BIAS = 0.02  # voxels: two thick stacks pull toward each other's slices, in every region alike
DISTORTION_BIAS = 0.15  # of the distortion: loops of real scans close about this well
SKULL_BIAS_MM = 0.2  # fluid beside bone is as dark as the bone in MRI, but not in CT
MAX_CHANCE = 0.6  # only a template is more symmetric than this
USUAL_CHANCE = 0.3  # where the opposite hemisphere is not in the scan
MIDLINE_MM = 8.0  # a patch nearer the midline than this overlaps its own mirror image
MIN_REGION_PATCHES = 25
REGION_SHARE = 0.15  # of the patches: a side, a pole, the top or the base


@dataclass(frozen=True, kw_only=True)
class RigidEvidence:
    """What the verdict rests on.

    Attributes:
        overlap: the share of the smaller head's brain that the other scan covers.
        by_skull: whether the skull was compared in place of the brain, as with a CT.
        patches: how many patches of brain, or of skull, were compared.
        match: their median correlation (1 is identical).
        chance_match: the same against the opposite hemisphere: what a brain of this look and
            sharpness scores without being the same one.
        inverted: the share of the patches whose contrast is inverted, as between T1 and T2.
        offset_mm: RMS distance to a second fit, made from the held-out patches alone.
        precision_mm: the RMS error to expect from the voxels, from the distortion and from how
            much regions disagree.
        error_mm: a cautious estimate of how far off the alignment is.
        weakest_match: the median correlation in the worst-matching part of the head.
        distortion_mm: the RMS shift in the brain that no rigid alignment removes.
        scale_percent: by how much the follow-up is larger, in the direction that differs most.
        mirrored_score: ``same_subject_score`` of a fit with one scan mirrored, if one was tried.
    """

    overlap: float = 0.0
    by_skull: bool = False
    patches: int = 0
    match: float = 0.0
    chance_match: float = 0.0
    inverted: float = np.nan
    offset_mm: float = np.inf
    precision_mm: float = np.inf
    error_mm: float = np.inf
    weakest_match: float = 0.0
    distortion_mm: float = np.nan
    scale_percent: float = np.nan
    mirrored_score: float = np.nan

    @property
    def same_subject_score(self) -> float:
        """From 0, no more alike than two strangers' brains, to 1, the same brain."""
        chance = float(np.clip(self.chance_match, 0, MAX_CHANCE))
        return (self.match - chance) / (1 - chance)


def improvement(pairing: Pairing, before: Alignment, after: Alignment) -> float:
    """By how much the same held-out patches correlate better under ``after``: their median gain."""
    views = pairing.views("full", after, held_out=True)
    if sum(len(view.in_brain) for view in views) < MIN_PATCHES:
        return -1.0
    old, new = (np.hstack([view.seen(a).correlation for view in views]) for a in (before, after))
    return float(np.median(new - old))


def gather_evidence(pairing: Pairing, alignment: Alignment, *, is_fine: bool) -> RigidEvidence:
    """An early stop has used no patches, so a fit of them stands in, and is then thrown away."""
    scales: tuple[Scale, ...] = ("full",) if is_fine else ("coarse", "middle", "full")
    first = fit_patches(pairing, alignment, scales, rigid_only=is_fine, settled_mm=SETTLED_MM)
    fitted = alignment if is_fine else first or alignment
    views = pairing.views("full", fitted, held_out=True)
    telling = np.concatenate([view.in_brain != pairing.by_skull for view in views])
    if first is None or telling.sum() < MIN_PATCHES:
        return RigidEvidence(by_skull=pairing.by_skull, patches=int(telling.sum()))
    terms, seen = patch_terms(views, fitted), [view.seen(fitted) for view in views]
    matches = np.concatenate([_matches(pairing, *each) for each in zip(views, seen, strict=True)])
    second = fit_patches(
        pairing, fitted, ("full",), held_out=True, rigid_only=True, settled_mm=SETTLED_MM
    )
    offsets = [
        rms_difference(alignment.matrix, fit.matrix, pairing.centre) if fit else np.inf
        for fit in (first, second)
    ]
    distortion = fitted.distortion or Distortion(pairing.centre, np.zeros((MONOMIALS, 3)))
    grid_bias_mm = GRID_BIAS * min(head.voxel_mm for head in pairing.heads)
    # The truth lies about midway between two independent fits, and is known better than either.
    scatter_mm = _precision(terms, pairing.midway(fitted.matrix)) / np.sqrt(2)
    biases_mm = grid_bias_mm, DISTORTION_BIAS * distortion.rms_mm, SKULL_BIAS_MM * pairing.by_skull
    precision_mm = math.hypot(scatter_mm, *biases_mm)
    return RigidEvidence(
        overlap=pairing.overlap(alignment.matrix),
        by_skull=pairing.by_skull,
        patches=int(telling.sum()),
        match=float(np.median(matches[telling])),
        chance_match=_chance_match(pairing, views, fitted),
        inverted=float(np.concatenate([each.inverted for each in seen]).mean()),
        offset_mm=offsets[1],
        precision_mm=precision_mm,
        error_mm=sum(offsets) / 2 + 2 * precision_mm,
        weakest_match=_weakest_match(pairing, terms.centres[telling], matches[telling]),
        distortion_mm=distortion.rms_mm,
        scale_percent=100 * distortion.scale,
    )


def _matches(pairing: Pairing, view: View, seen: Counterparts) -> np.ndarray:
    if pairing.by_skull:
        return shape_correlation(view.patches, seen.values)
    return detail_correlation(view.patches.values, seen.values)


def _chance_match(pairing: Pairing, views: list[View], alignment: Alignment) -> float:
    correlations = []
    for view, anatomy in zip(views, pairing.anatomies, strict=True):
        mirror, centres = anatomy.pose.mirror, view.patches.centres
        opposite = view.compared(alignment, apply_affine(mirror, centres), mirror[:3, :3])
        counts = np.abs(anatomy.pose.to_head(centres)[:, 0]) > MIDLINE_MM
        counts &= (view.in_brain != pairing.by_skull) & view.other.contains(opposite.centres, 2.0)
        correlations.append(_matches(pairing, view, opposite)[counts])
    joined = np.concatenate(correlations)
    return float(np.median(joined)) if len(joined) >= MIN_PATCHES else USUAL_CHANCE


def _precision(terms: PatchTerms, frame: np.ndarray) -> float:
    """The sandwich estimate of the fit's error, over groups of neighbouring patches."""
    centre = frame[:3, 3]
    gradients = np.hstack([np.cross(terms.centres - centre, terms.descent), terms.descent])
    sums = terms.grouped(gradients, frame)
    errors = np.linalg.solve(terms.normal_equations(centre, RIGID.stop)[0], sums)
    return float(
        np.sqrt(0.4 * HEAD_RADIUS_MM**2 * np.sum(errors[:3] ** 2) + np.sum(errors[3:] ** 2))
    )


def _weakest_match(pairing: Pairing, centres: np.ndarray, matches: np.ndarray) -> float:
    count = max(round(REGION_SHARE * len(centres)), MIN_REGION_PATCHES)
    order = np.argsort(pairing.anatomies[0].pose.to_head(centres), axis=0).T
    ends = np.concatenate([order[:, :count], order[:, -count:]])
    return float(np.median(matches[ends], axis=1).min())
