"""From two sets of landmarks to a spline, and from a spline to a displacement field."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError
from ..core.geometry import evenly_scattered
from ..core.landmarks import Landmark, LandmarkSet, order_advice, paired_labels, unpaired_warnings
from ..core.volume import Volume
from ..imaging.fields import DisplacementField
from ..rigid import rigid_least_squares
from .fast import displacements_on
from .layout import check_layout
from .robust import fit_robust_spline
from .spline import Spline, fit_spline

PREVIEW_MM = 6.0
STORED_MM = (3.0, 2.0, 1.5)  # tried in turn
STORED_ERROR_MM = 0.025  # RMS among the landmarks, where a spline bends most
PROBES = 2000
MATCHED_NOTE = "Matched automatically."


@dataclass(frozen=True, eq=False)
class Pairs:
    """Corresponding points (n, 3) in LPS mm, with a label and an uncertainty for each pair."""

    labels: np.ndarray
    fixed: np.ndarray
    moving: np.ndarray
    uncertainty_mm: np.ndarray

    @classmethod
    def of(cls, fixed: LandmarkSet, moving: LandmarkSet) -> Pairs:
        """The landmarks placed in both sets; a pair's uncertainty is the RMS of its two."""
        labels = paired_labels(fixed, moving)
        sides = [[side[label] for label in labels] for side in (fixed, moving)]
        first, second = (np.reshape([each.point for each in side], (-1, 3)) for side in sides)
        variance = np.mean([[each.uncertainty_mm**2 for each in side] for side in sides], axis=0)
        return cls(np.array(labels, object), first, second, np.sqrt(variance))

    @classmethod
    def joined(cls, *parts: Pairs) -> Pairs:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.labels)

    def where(self, kept: np.ndarray) -> Pairs:
        return Pairs(*(column[kept] for column in vars(self).values()))

    def fit(self, smoothing: float | None = None) -> Spline:
        labels = list(self.labels)
        return fit_spline(self.fixed, self.moving, self.uncertainty_mm, smoothing, labels)

    def as_detected(self) -> tuple[LandmarkSet, LandmarkSet]:
        first, second = (
            LandmarkSet(
                Landmark.at(label, point, "detected", sigma, MATCHED_NOTE)
                for label, point, sigma in zip(self.labels, side, self.uncertainty_mm, strict=True)
            )
            for side in (self.fixed, self.moving)
        )
        return first, second


def numbered(name: str, count: int) -> np.ndarray:
    """The labels ``name_1`` to ``name_count``."""
    return np.array([f"{name}_{n + 1}" for n in range(count)], object)


def is_matched(landmark: Landmark) -> bool:
    """Whether a point is one of a warp's own matches, which no user has seen or moved."""
    return landmark.status == "detected" and landmark.note == MATCHED_NOTE


def fit_landmark_spline(
    fixed: LandmarkSet, moving: LandmarkSet, smoothing: float | None = None
) -> Spline:
    """The spline from fixed to moving points. Its rows follow ``paired_labels(fixed, moving)``.

    Without ``smoothing`` it is cross-validated, and a pair that the others contradict counts less.

    Raises:
        InputError: the pairs are too few, repeated or coplanar; the message names them.
    """
    pairs = Pairs.of(fixed, moving)
    try:
        check_layout(pairs.fixed, list(pairs.labels), "baseline")
        check_layout(pairs.moving, list(pairs.labels), "follow-up")
    except InputError as error:
        lone = unpaired_warnings(fixed, moving)
        raise InputError(" ".join([str(error), *lone, *order_advice(fixed, moving)])) from None
    if smoothing is None:
        return fit_robust_spline(pairs.fixed, pairs.moving, pairs.uncertainty_mm)
    return pairs.fit(smoothing)


def spline_field(
    spline: Spline, fixed: Volume, spacing_mm: float = PREVIEW_MM
) -> DisplacementField:
    """The spline over all of ``fixed``. At the default spacing it keeps up with a drag."""
    # With the rigid part taken out, the displacements stay small however far apart the scans lie.
    linear = rigid_least_squares(spline.sources, spline.map(spline.sources))
    blank = DisplacementField.covering(fixed, spacing_mm, lambda points: points)
    grid = Volume(blank.displacements[..., 0], blank.affine)
    return replace(blank, displacements=displacements_on(spline, grid, linear), linear=linear)


def faithful_field(spline: Spline, fixed: Volume) -> tuple[DisplacementField, float]:
    """The coarsest field that can stand for the spline, and its RMS distance from it in mm."""
    low, high = spline.sources.min(0), spline.sources.max(0)
    probes = low + evenly_scattered(PROBES) * (high - low)
    probes = np.vstack([probes[fixed.contains(probes)], fixed.centre])
    exact = spline.map(probes)
    for spacing in STORED_MM:
        field = spline_field(spline, fixed, spacing)
        error = float(np.sqrt(np.mean(np.sum((field.map(probes) - exact) ** 2, axis=1))))
        if error < STORED_ERROR_MM:
            break
    return field, error


def rigid_field(matrix: np.ndarray) -> DisplacementField:
    """A matrix in the form of a field."""
    return DisplacementField(np.zeros((2, 2, 2, 3), np.float32), np.eye(4), matrix)
