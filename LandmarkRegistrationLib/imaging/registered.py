"""The moving scan as it is saved: padded with air, and in its own voxel type."""

import numpy as np

from ..core.volume import Volume
from .ct import AIR_HU, water_value
from .resampling import resample


def on_grid(moving: Volume, grid: Volume, matrix: np.ndarray) -> Volume:
    """``moving`` by trilinear interpolation, with air beyond its field of view.

    Voxels of 8 or 16 bits keep their type; all others become float32.
    """
    return typed_like(resample(moving, grid, matrix, outside=air_value(moving)), moving)


def air_value(volume: Volume) -> float:
    """That of air in a CT; otherwise 0, or the background's value if that is negative."""
    if (water := water_value(volume)) is not None:
        return water + AIR_HU
    return min(0.0, float(np.percentile(volume.array[::4, ::4, ::4], 10)))


def typed_like(resampled: Volume, source: Volume) -> Volume:
    """Rounded to the source's voxel type, if that has 8 or 16 bits."""
    dtype = source.array.dtype
    if dtype.kind in "iu" and dtype.itemsize <= 2:
        return resampled.with_array(np.rint(resampled.array).astype(dtype))
    return resampled
