"""Two roughly aligned scans on one grid and at one sharpness, and the last fit between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.transforms import apply_affine, from_matvec
from ..core.volume import Volume
from ..imaging.filtering import smoothed
from ..imaging.morphology import dilate, erode
from ..imaging.resampling import resample
from .correlation import Correlation, normalised, scattered_in
from .cranium import Cranium
from .features import FEATURES, Feature
from .optimum import settle

GRID_MM = 1.25
MASK_MM = 4.0
CUT_CELLS = 2
REACH_SCALES, QUIET = 4.0, 0.25  # see ``normalised``
EDGE_MM = 2.5
SAMPLES = 15_000
MIN_SHARED_ML = 20.0
SETTLED_MM = 0.05


@dataclass(frozen=True, eq=False)
class Overlay:
    """Both scans in the first one's space.

    Attributes:
        images: blurred alike, so that a thick slice shifts the edges of both in the same way.
        shared: on the same grid, where both count.
        matrix: the 4x4 from the first scan to the second by which the second was brought here.
    """

    crania: tuple[Cranium, Cranium]
    images: tuple[Volume, Volume]
    shared: Volume
    matrix: np.ndarray

    @property
    def shared_ml(self) -> float:
        return float(np.count_nonzero(self.shared.array) * self.shared.voxel_ml)

    @cached_property
    def inner(self) -> Volume:
        """The shared part clear of its edge, which would hold a fit in place."""
        inner = erode(self.shared.array, max(round(EDGE_MM / self.shared.spacing[0]), 2))
        return self.shared.with_array(inner) if inner.any() else self.shared


def lay_over(
    first: Cranium,
    second: Cranium,
    matrix: np.ndarray,
    scale_mm: float,
    grid_mm: float = GRID_MM,
    *,
    feature: Feature = FEATURES["gradient"],
    skip_cuts: bool = False,
) -> Overlay:
    """Blur both to ``scale_mm``, or along each axis to what the coarser of them resolves.

    ``skip_cuts`` leaves out the places where one head ends and the other goes on. Where the air
    was zeroed, only that tells the end of a resampled scan from its skin.
    """
    axes = first.image.affine[:3, :3] / first.image.spacing
    own, other = (
        np.diag(frame.T @ cranium.blur @ frame)
        for cranium, frame in ((first, axes), (second, matrix[:3, :3] @ axes))
    )
    wanted = np.maximum(scale_mm**2, feature.least_variance(np.maximum(own, other)))
    image = smoothed(first.image, np.sqrt(wanted - own), grid_mm)
    # What all axes need is applied before resampling, which would otherwise alias.
    common = float((wanted - other).min())
    air = float(second.image.array.min())
    brought = resample(smoothed(second.image, np.sqrt(common)), image, matrix, outside=air)
    images = image, smoothed(brought, np.sqrt(wanted - other - common))

    step = round(MASK_MM / grid_mm)
    cells = np.moveaxis(np.indices(-(-np.array(image.shape) // step)), 0, -1)
    points = apply_affine(image.affine @ from_matvec(step * np.eye(3), (step - 1) / 2), cells)
    moved = apply_affine(matrix, points)
    margin = scale_mm + float(np.sqrt(wanted.max())) + grid_mm
    shared = first.counts(points, margin) & second.counts(moved, margin)
    if skip_cuts:
        heads = first.inside.sample(points, 0) > 0, second.inside.sample(moved, 0) > 0
        lost = (erode(heads[0]) & ~heads[1]) | (erode(heads[1]) & ~heads[0])
        shared &= ~dilate(lost, CUT_CELLS)
    for axis, size in enumerate(image.shape):
        shared = shared.take(np.arange(size) // step, axis)
    return Overlay((first, second), images, image.with_array(shared), matrix)


def fit_feature(overlay: Overlay, feature: Feature, scale_mm: float) -> tuple[float, np.ndarray]:
    """The correlation at the nearest peak, and there the rigid 4x4 from first scan to second."""
    first, second = (
        normalised(feature.of(image, c.is_ct), overlay.shared.array, REACH_SCALES * scale_mm, QUIET)
        for image, c in zip(overlay.images, overlay.crania, strict=True)
    )
    fit = Correlation.between(first, second, scattered_in(overlay.inner, SAMPLES))
    score, correction = fit.maximise(np.eye(4), SETTLED_MM, free_size=True)
    weight = smoothed(overlay.inner, 0.5 * overlay.inner.spacing).array
    correction = settle(first, second, weight, correction)
    return score, without_size(overlay.matrix @ correction, *overlay.crania)


def without_size(matrix: np.ndarray, first: Cranium, second: Cranium) -> np.ndarray:
    """The rigid matrix that puts the middle of the cranium where a scaling one does.

    CT and MR put the skull's edges and its ridge at slightly different depths. Around a whole
    head those gaps cancel, but a dome would close them by sliding up and tilting. So size is
    fitted too, and then left out.
    """
    centre = first.centre
    if second.region.array.sum() > first.region.array.sum():
        centre = apply_affine(np.linalg.inv(matrix), second.centre)
    rotation = matrix[:3, :3] / np.cbrt(abs(np.linalg.det(matrix[:3, :3])))
    return from_matvec(rotation, apply_affine(matrix, centre) - rotation @ centre)
