"""Bringing a volume onto another grid, and padding and typing it as a saved scan."""

from __future__ import annotations

import numpy as np

from ..core.interpolation import on_lattice
from ..core.itk import sitk
from ..core.parallel import run_in_parallel
from ..core.transforms import from_matvec
from ..core.volume import Volume, to_sitk_transform
from .ct import AIR_HU, water_value
from .separable import filtered

PARALLEL_VOXELS = 16_000_000  # with fewer, a second thread only hinders that of the report
_FLIP = np.eye(4)[[2, 1, 0, 3]]  # between array order and ITK's


def resample(
    moving: Volume,
    grid: Volume,
    grid_to_moving: np.ndarray | None = None,
    order: int = 1,
    outside: float = 0.0,
    displacement: sitk.Transform | None = None,
) -> Volume:
    """``moving`` on the voxels of ``grid``: nearest voxel (order 0, same type) or trilinear.

    The grid's LPS points go through ``displacement``, then through the 4x4 ``grid_to_moving``.
    Without either, the two volumes lie in one space.
    """
    # ITK works between index spaces here, so neither grid need have orthogonal axes.
    to_index = _FLIP @ np.linalg.inv(moving.affine)
    if grid_to_moving is not None:
        to_index = to_index @ grid_to_moving
    transform: sitk.Transform = to_sitk_transform(to_index @ grid.affine @ _FLIP)
    if displacement is not None:
        transform = sitk.CompositeTransform(  # applied from the last to the first
            [to_sitk_transform(to_index), displacement, to_sitk_transform(grid.affine @ _FLIP)]
        )
    source = Volume(moving.array, _FLIP).to_sitk()
    image = sitk.Resample(
        source,
        size=grid.shape[::-1],
        transform=transform,
        interpolator=sitk.sitkLinear if order else sitk.sitkNearestNeighbor,
        defaultPixelValue=outside,
        outputPixelType=sitk.sitkFloat32 if order else source.GetPixelID(),
    )
    return grid.with_array(sitk.GetArrayFromImage(image))


def upsampling(coarse: Volume, fine: Volume) -> list[np.ndarray]:
    """The ``linear_weights`` of each axis, from one grid to another with parallel axes."""
    to_coarse = np.linalg.inv(coarse.affine) @ fine.affine
    places = (to_coarse[a, a] * np.arange(fine.shape[a]) + to_coarse[a, 3] for a in range(3))
    return list(map(linear_weights, places, coarse.shape))


def upsampled(coarse: Volume, fine: Volume) -> np.ndarray:
    """Trilinear values on a grid with parallel axes, one axis at a time."""
    return filtered(coarse.array, upsampling(coarse, fine))


def linear_weights(places: np.ndarray, size: int) -> np.ndarray:
    """(places, size) float32: linear interpolation along one axis, as a matrix."""
    apart = places.clip(0, size - 1)[:, None] - np.arange(size)
    return np.maximum(1 - np.abs(apart), 0, dtype=np.float32)


def on_grid(moving: Volume, grid: Volume, matrix: np.ndarray) -> Volume:
    """``moving`` by trilinear interpolation, with air beyond its field of view.

    Voxels of 8 or 16 bits keep their type; all others become float32. ``resample`` takes 1.2 to
    2 times as long, and several float copies of the scan.
    """
    array, air = np.ascontiguousarray(moving.array), air_value(moving)
    result = np.empty(grid.shape, _saved_type(moving))
    to_index = np.linalg.inv(moving.affine) @ matrix @ grid.affine
    if result.size < PARALLEL_VOXELS:
        on_lattice(array, to_index, air, result)
    else:
        half = len(result) // 2
        further = to_index @ from_matvec(np.eye(3), (half, 0, 0))
        run_in_parallel(
            lambda: on_lattice(array, to_index, air, result[:half]),
            lambda: on_lattice(array, further, air, result[half:]),
        )
    return grid.with_array(result)


def air_value(volume: Volume) -> float:
    """That of air in a CT; otherwise 0, or the background's value if that is negative."""
    if (water := water_value(volume)) is not None:
        return water + AIR_HU
    return min(0.0, float(np.percentile(volume.array[::4, ::4, ::4], 10)))


def typed_like(resampled: Volume, source: Volume) -> Volume:
    """Rounded to the source's voxel type, if that has 8 or 16 bits."""
    dtype = _saved_type(source)
    if dtype.kind == "f" or resampled.array.dtype == dtype:
        return resampled
    return resampled.with_array(np.rint(resampled.array).astype(dtype))


def _saved_type(source: Volume) -> np.dtype:
    dtype = source.array.dtype
    return dtype if dtype.kind in "iu" and dtype.itemsize <= 2 else np.dtype(np.float32)
