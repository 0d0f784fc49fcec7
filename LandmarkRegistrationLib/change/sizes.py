"""The volume and the axial diameters of an outline."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist, squareform

from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..imaging.filtering import cropped
from ..imaging.resampling import resample
from .masks import EDGE_MM, extremes
from .uncertainty import diameter_uncertainty_mm, volume_uncertainty_ml

Point = tuple[float, float, float]
Segment = tuple[Point, Point]


@dataclass(frozen=True)
class Size:
    """A lesion at one visit, in the baseline's LPS mm; all zero where there is none.

    ``long_mm`` and ``short_mm`` are the longest diameter and the longest at right angles to it,
    on the axial slice where their product is largest. The two segments show where they lie.
    The uncertainties are the half-widths of 95% intervals for one measurement.
    """

    volume_ml: float = 0.0
    long_mm: float = 0.0
    short_mm: float = 0.0
    centre: Point | None = None
    long_axis: Segment | None = None
    short_axis: Segment | None = None
    volume_uncertainty_ml: float = 0.0
    diameter_uncertainty_mm: float = 0.0


def measure_outline(mask: Volume, voxel_edges: np.ndarray | None = None) -> Size:
    """The size of a mask on any grid, such as an outline that the user has edited.

    ``voxel_edges`` (3x3, columns in LPS mm) are those of the scan that was outlined, and set the
    uncertainty. By default they are the mask's own.
    """
    indices = np.argwhere(mask.array)
    if not len(indices):
        return Size()
    points = mask.to_world(indices)
    volume_ml = len(points) * mask.voxel_ml
    upright = _upright(mask.with_array(mask.array != 0), points)
    edges = mask.affine[:3, :3] if voxel_edges is None else voxel_edges
    spread = volume_uncertainty_ml(upright.array, edges), diameter_uncertainty_mm(edges)
    centre = as_point(points.mean(axis=0))
    levels = np.flatnonzero(upright.array.any(axis=(0, 1)))
    if not len(levels):  # smaller than 1 mm
        return Size(volume_ml, 0.0, 0.0, centre, None, None, *spread)
    crosses = [_cross(upright, int(level)) for level in levels]
    lengths = [np.linalg.norm(cross[:, 1] - cross[:, 0], axis=-1) for cross in crosses]
    best = int(np.argmax(np.prod(lengths, axis=1)))
    long_axis, short_axis = ((as_point(start), as_point(end)) for start, end in crosses[best])
    long_mm, short_mm = map(float, lengths[best])
    return Size(volume_ml, long_mm, short_mm, centre, long_axis, short_axis, *spread)


def percent_change(before: float, after: float) -> float | None:
    """None for a lesion that is new."""
    return 100 * (after / before - 1) if before else None


def as_point(values: np.ndarray) -> Point:
    return float(values[0]), float(values[1]), float(values[2])


def _upright(mask: Volume, points: np.ndarray) -> Volume:
    if np.allclose(mask.affine[:3, :3], np.eye(3)):
        return mask
    margin = np.ceil(mask.spacing.max())
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    grid = Volume(np.empty((high - low).astype(int) + 1, bool), from_matvec(np.eye(3), low))
    return grid.with_array(resample(cropped(mask, points, margin), grid).array > 0.5)


def _cross(upright: Volume, level: int) -> np.ndarray:
    """The ends of the two diameters of one slice: (2, 2, 3)."""
    section = upright.array[:, :, level]
    corners, pixels = extremes(section), np.argwhere(section)
    apart = squareform(pdist(corners))
    start, end = corners[list(np.unravel_index(np.argmax(apart), apart.shape))]
    along = (end - start) / apart.max() if apart.max() else np.array([1.0, 0.0])
    across = np.array([-along[1], along[0]])
    steps, offsets = np.rint((pixels - start) @ along).astype(int), (pixels - start) @ across
    lows, highs = np.full((2, steps.max() + 1), [[np.inf], [-np.inf]])
    np.minimum.at(lows, steps, offsets)
    np.maximum.at(highs, steps, offsets)
    step = int(np.argmax(highs - lows))
    low, high = lows[step], highs[step]
    foot, half = start + step * along, EDGE_MM / 2
    ends = [
        (start - half * along, end + half * along),
        (foot + (low - half) * across, foot + (high + half) * across),
    ]
    return upright.to_world(np.concatenate([ends, np.full((2, 2, 1), level)], axis=-1))
