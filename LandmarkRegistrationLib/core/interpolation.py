"""Reading an array at many places.

3 times as fast as ``scipy.ndimage.map_coordinates``, and detection and the fits spend much
of their time here. Places are float32 indices, laid out (3, n) so that every loop is a long one.
Calls are few, since with two scans at work each one hands over the interpreter's lock.
"""

from itertools import product
from math import isnan

import numpy as np

CHUNK = 16_000  # places at a time: they stay in the cache, and BLAS starts no threads for them
BLOCK = (16, 32, 64)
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
    rows = max((1 if order else 4) * CHUNK // max(pattern.shape[1], 1), 1)
    for first in range(0, len(values) if values.size else 0, rows):
        indices = (frames[:, first : first + rows] @ pattern).reshape(3, -1)
        _read(array, indices, order, outside, values[first : first + rows].reshape(-1))
    return values


def on_lattice(array: np.ndarray, to_index: np.ndarray, outside: float, out: np.ndarray) -> None:
    """Fill the 3D ``out``, whose indices the 4x4 ``to_index`` maps; integers are rounded.

    Trilinear, and block by block, so that what is read stays in the cache however it is rotated.
    """
    steps = np.einsum("ab,bn->an", to_index[:3, :3], np.indices(BLOCK).reshape(3, -1))
    steps, values = steps.astype(np.float32), np.empty(BLOCK, np.float32)
    lowest, highest = -0.5 - steps.max(1), np.array(array.shape) - 0.5 - steps.min(1)
    for corner in product(*map(range, (0, 0, 0), out.shape, BLOCK)):
        part = out[tuple(map(slice, corner, np.add(corner, BLOCK)))]
        origin = to_index[:3] @ (*corner, 1)
        if (origin < lowest).any() or (origin > highest).any():
            values[:] = outside
        else:
            _read(array, steps + origin.astype(np.float32)[:, None], 1, outside, values.reshape(-1))
        if out.dtype.kind != "f":
            np.rint(values, out=values)
        part[:] = values[tuple(map(slice, part.shape))]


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
    square, flat = np.add.outer((0, voxel, row, row + voxel), cells), array.reshape(-1)
    corners = np.empty((8, len(cells)), array.dtype)
    # They are all in range, and "wrap" is the mode that spends least on checking it.
    flat.take(square, None, corners[:4], "wrap")
    flat[slab:].take(square, None, corners[4:], "wrap")
    values = corners.astype(np.float32, copy=False)
    for fraction in fractions:
        near, values = values[: len(values) // 2], values[len(values) // 2 :]
        values -= near
        values *= fraction
        np.add(values, near, out=values if len(values) > 1 else out[None])
