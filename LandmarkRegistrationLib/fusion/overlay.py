"""Two roughly aligned scans on one grid and at one sharpness, and the last fit between them."""

from dataclasses import dataclass

import numpy as np

from ..core.transforms import apply_affine, from_matvec
from ..core.volume import Volume
from ..imaging.filtering import smoothed
from ..imaging.morphology import dilate, erode
from ..imaging.resampling import resample
from .correlation import Correlation, normalised, scattered_in
from .cranium import Cranium
from .features import Feature

GRID_MM = 1.25
MASK_MM = 4.0
CUT_CELLS = 2
REACH_SCALES, QUIET = 4.0, 0.25  # see ``normalised``
BUSY_MM = 3.0
EDGE_MM = 2.5
BUSY_SHARE = 0.45  # of the samples; the rest lie where a scan is flat, as a CT is in the brain
MIN_SHARED_ML = 20.0
SETTLED_MM = 0.002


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

    def points(self, count: int) -> np.ndarray:
        """Up to ``count`` points (n, 3) clear of the shared part's edge, which would hold a fit."""
        inner = erode(self.shared.array, round(EDGE_MM / self.shared.spacing[0]))
        return scattered_in(self.shared.with_array(inner) if inner.any() else self.shared, count)


def lay_over(
    first: Cranium,
    second: Cranium,
    matrix: np.ndarray,
    scale_mm: float,
    grid_mm: float = GRID_MM,
    *,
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
    wanted = np.maximum(scale_mm**2, np.maximum(own, other) + 0.25)
    image = smoothed(first.image, np.sqrt(wanted - own), grid_mm)
    # What all axes need is applied before resampling, which would otherwise alias.
    common = float((wanted - other).min())
    brought = resample(smoothed(second.image, np.sqrt(common)), image, matrix)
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


def fit_feature(overlay: Overlay, feature: Feature, samples: int) -> tuple[float, np.ndarray]:
    """The continuous optimum: the correlation there, and the 4x4 from first scan to second."""
    reach_mm = REACH_SCALES * feature.scale_mm
    first, second = (
        normalised(feature.of(image, cranium.is_ct), overlay.shared.array, reach_mm, QUIET)
        for image, cranium in zip(overlay.images, overlay.crania, strict=True)
    )
    powers = [smoothed(v.with_array(v.array**2), BUSY_MM, MASK_MM) for v in (first, second)]
    points = overlay.points(samples)
    busy = Volume(powers[0].array * powers[1].array, powers[0].affine).sample(points, 0)
    fit = Correlation.between(first, second, points[busy >= np.quantile(busy, 1 - BUSY_SHARE)])
    score, correction = fit.maximise(np.eye(4), SETTLED_MM)
    return score, overlay.matrix @ correction
