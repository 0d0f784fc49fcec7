"""The pattern of grey matter, white matter and fluid, which guides the morph between surfaces.

The paper (section 5) suggests adding such detail to its local step, and leaves it undone.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core.geometry import evenly_scattered
from ..core.transforms import unit_vectors
from ..core.volume import Volume
from ..imaging.correlation import correlation
from ..imaging.filtering import gradient, local_mean, smoothed
from .chamfer import Mapping3D, Residuals
from .detail import Detail

TEXTURE_MM = 2.0
BLUR_MM = 1.0
NEIGHBOURHOOD_MM = 7.0
DARKEST, BRIGHTEST = 0.3, 1.35  # of typical tissue; brighter is a vessel or a tumour
MIN_SPREAD = 0.04
POINTS = 60_000
MIN_SLOPE = 0.12  # standard deviations per mm; flatter places tell nothing
TOLERANCE = 1.0  # standard deviations
AREA_PER_MM3 = 0.2  # the surface, in mm², that a mm³ of edge counts for


def texture_of(detail: Detail) -> Volume:
    """The brain in local standard deviations from the local mean, free of bias and contrast."""
    image = detail.image
    values = np.clip(image.array, DARKEST, BRIGHTEST)
    small = smoothed(image.with_array(np.where(detail.brain, values, DARKEST)), BLUR_MM, TEXTURE_MM)
    inside = smoothed(image.with_array(detail.brain), BLUR_MM, TEXTURE_MM).array
    mean = local_mean(small.with_array(inside), NEIGHBOURHOOD_MM, prior_weight=1e-3)
    centred = small.array - mean(small.array).array
    spread = np.sqrt(mean(centred**2).array + MIN_SPREAD**2)
    return small.with_array(np.clip(centred / spread, -3, 3))


@dataclass(frozen=True, eq=False)
class Edges:
    """Places in the scan where its texture changes, to be laid on the same value in the atlas.

    Attributes:
        points, slopes: (n, 3) LPS mm, and the texture's gradient there.
        values: the texture there.
        volume: the mm³ that each point stands for.
    """

    points: np.ndarray
    slopes: np.ndarray
    values: np.ndarray
    volume: float
    target: Volume

    def where(self, kept: np.ndarray) -> "Edges":
        return replace(
            self, points=self.points[kept], slopes=self.slopes[kept], values=self.values[kept]
        )

    def residuals(self, mapped: np.ndarray, linear: np.ndarray) -> Residuals:
        steps = 0.5 * TEXTURE_MM * np.eye(3)
        there = self.target.sample(mapped)
        theirs = np.stack([self.target.sample(mapped + step) - there for step in steps], -1)
        theirs /= 0.5 * TEXTURE_MM
        slopes = (self.slopes @ np.linalg.inv(linear[:3, :3]) + theirs) / 2
        misses, steepness = there - self.values, np.linalg.norm(slopes, axis=1) + 1e-6
        sure = steepness**2 / (steepness**2 + MIN_SLOPE**2 + (misses / 4) ** 2)
        weights = AREA_PER_MM3 * self.volume * sure / (1 + (misses / TOLERANCE) ** 2)
        return misses / steepness, unit_vectors(slopes), weights

    def agreement(self, scan_to_atlas: Mapping3D) -> float:
        """The correlation of the two textures; near 0 if they are unrelated."""
        there = self.target.sample(scan_to_atlas(self.points))
        return float(correlation(self.values, there, np.isfinite(there)))


def find_edges(detail: Detail, target: Volume, usable: Mapping3D, also: np.ndarray) -> Edges:
    """Among points spread evenly through the brain, and ``also`` among these (n, 3) in LPS.

    ``usable`` tells which of some LPS points lie clear of lesions and of the scan's ends.
    """
    texture = texture_of(detail)
    inner = smoothed(detail.image.with_array(detail.brain), 2.0, TEXTURE_MM)
    count = round(POINTS / max(float(inner.array.mean()), 0.1))
    points = texture.to_world(evenly_scattered(count) * (np.array(texture.shape) - 1))
    points = np.concatenate([points, also])
    points = points[(inner.sample(points) > 0.9) & usable(points)]
    points = points[detail.image.sample(points) < BRIGHTEST]
    along = np.stack([texture.with_array(each).sample(points) for each in gradient(texture)], -1)
    slopes = along @ (texture.affine[:3, :3] / texture.spacing).T
    steep = np.linalg.norm(slopes, axis=1) > MIN_SLOPE
    points, slopes = points[steep], slopes[steep]
    volume = texture.array.size * TEXTURE_MM**3 / count
    return Edges(points, slopes, texture.sample(points), volume, target)
