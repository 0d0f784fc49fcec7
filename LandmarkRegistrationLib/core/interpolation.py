"""Reading an array at many places.

3 times as fast as ``scipy.ndimage.map_coordinates``, and detection and the fits spend much
of their time here. Places are float32 indices, laid out (3, n) so that every loop is a long one.
"""

from math import isnan

import numpy as np

CHUNK = 24_000  # places at a time: they stay in the cache, and BLAS starts no threads for them
EXACT_IN_FLOAT32 = 1 << 24


def at_points(
    array: np.ndarray, to_index: np.ndarray, points: np.ndarray, order: int, outside: float | None
) -> np.ndarray:
    """float32 values at ``points`` (n, 3), which the 4x4 ``to_index`` turns into indices.

    ``order`` 0 takes the nearest voxel, and 1 is trilinear. More than half a voxel beyond the
    array the value is ``outside``, or with None that of its edge.
    """
    values = np.empty(len(points), np.float32)
    for first in range(0, len(points), CHUNK):
        indices = to_index[:3, :3] @ points[first : first + CHUNK].T
        indices += to_index[:3, 3:]
        _read(array, indices.astype(np.float32), order, outside, values[first : first + CHUNK])
    return values


def in_frames(
    array: np.ndarray, frames: np.ndarray, pattern: np.ndarray, order: int, outside: float | None
) -> np.ndarray:
    """(n, m) values at the indices ``frames @ pattern``, for float32 (3, n, k) and (k, m)."""
    values = np.empty((frames.shape[1], pattern.shape[1]), np.float32)
    rows = max(2 * CHUNK // max(pattern.shape[1], 1), 1)
    for first in range(0, len(values) if values.size else 0, rows):
        indices = (frames[:, first : first + rows] @ pattern).reshape(3, -1)
        _read(array, indices, order, outside, values[first : first + rows].reshape(-1))
    return values


def _read(
    array: np.ndarray, indices: np.ndarray, order: int, outside: float | None, out: np.ndarray
) -> None:
    """Fill ``out`` from a C-ordered array. ``indices`` are used up."""
    lowest, highest = indices.min(1).tolist(), indices.max(1).tolist()
    beyond, on_edge = None, []
    for axis, size in enumerate(array.shape):
        if lowest[axis] >= 0 and highest[axis] < size - 1:
            continue
        row = indices[axis]
        on_edge.append(axis)
        if outside is not None:
            off_axis = (row < -0.5) | (row > size - 0.5)
            beyond = off_axis if beyond is None else beyond | off_axis
        if isnan(lowest[axis]):
            row[np.isnan(row)] = 0
        row.clip(np.float32(0), np.float32(size - 1), out=row)
    if order == 0:
        out[:] = array.reshape(-1).take(_cells(array, np.rint(indices, out=indices)), mode="wrap")
    else:
        low = np.floor(indices)
        for axis in on_edge:
            low[axis].clip(np.float32(0), np.float32(max(array.shape[axis] - 2, 0)), out=low[axis])
        indices -= low
        _trilinear(array, _cells(array, low), indices, out)
    if beyond is not None and outside is not None:
        np.putmask(out, beyond, outside)


def _cells(array: np.ndarray, whole: np.ndarray) -> np.ndarray:
    exact = np.float32 if array.size <= EXACT_IN_FLOAT32 else np.float64
    jumps: np.ndarray = np.array([array.shape[1] * array.shape[2], array.shape[2], 1], exact)
    return np.einsum("i,ij->j", jumps, whole).astype(np.intp)


def _trilinear(
    array: np.ndarray, cells: np.ndarray, fractions: np.ndarray, out: np.ndarray
) -> None:
    slabs, rows, voxels = array.shape
    slab, row, voxel = rows * voxels * (slabs > 1), voxels * (rows > 1), int(voxels > 1)
    flat, values = array.reshape(-1), np.empty((8, len(cells)), array.dtype)
    square = (0, voxel, row, row + voxel)
    for corner, into in zip((*square, *(slab + step for step in square)), values, strict=True):
        # The cells are all in range, and "wrap" is the mode that spends least on checking it.
        flat[corner:].take(cells, out=into, mode="wrap")
    values = values.astype(np.float32, copy=False)
    for fraction in fractions:
        near, values = values[: len(values) // 2], values[len(values) // 2 :]
        values -= near
        values *= fraction
        np.add(values, near, out=values if len(values) > 1 else out[None])
