"""Filters that treat each axis by itself, as products with banded matrices.

BLAS does these several times faster than ``scipy.ndimage``, and can resample in the same pass.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.parallel import BLAS_SERIAL_LIMIT, matmul

Band = tuple[slice, slice, np.ndarray]  # output rows, input rows, and the weights between them
SLAB_VOXELS = 1_000_000  # converted at a time, so that they stay in the cache
SHORT_AXIS = 48  # voxels: one product for all of it is then quickest
# Outputs of one product, per axis. More waste multiplications by zero; BLAS wants 16 along a row.
BAND_OUTPUTS = (8, 8, 16)
PADDING: dict[str, Any] = {"reflect": "symmetric", "constant": "constant"}


def filtered(
    array: np.ndarray, weights: Sequence[np.ndarray], floor: float = -np.inf
) -> np.ndarray:
    """A 3D array multiplied along each axis by that axis's float32 (outputs, inputs) weights.

    Values below ``floor`` are raised to it first.
    """
    _, rows, columns = array.shape
    counts = [len(each) for each in weights]
    first, second, third = map(_bands, weights, BAND_OUTPUTS, (counts[2], columns, counts[1]))
    # A blur across thick slices leaves the other axes as they are.
    second, third = (
        [] if _is_identity(w) else b for w, b in zip(weights[1:], (second, third), strict=True)
    )
    widest = max(part.shape[1] for _, _, part in first)
    batch = min(max(SLAB_VOXELS // (rows * columns), 1), widest)
    slab = np.empty((batch, rows, columns), np.float32)
    narrow = np.empty((batch, counts[1], columns), np.float32)

    def within_slices(slices: np.ndarray, out: np.ndarray) -> None:
        values, half = slab[: len(out)], narrow[: len(out)]
        if slices.dtype == np.float32 and slices.strides[2] == 4 and floor == -np.inf:
            values = slices
        else:
            values[:] = slices
            if floor > -np.inf:
                values.clip(np.float32(floor), np.float32(np.inf), out=values)
        if second:
            half = half if third else out
            for into, origin, band in second:
                np.matmul(band, values[:, origin], out=half[:, into])
            values = half
        for into, origin, band in third:
            np.matmul(values[..., origin], band.T, out=out[..., into])
        if not (second or third):
            out[:] = values

    # A window of finished slices slides along the first axis, so no second volume is needed.
    window, held = np.empty((widest, *counts[1:]), np.float32), slice(0, 0)
    result = np.empty(counts, np.float32)
    for into, source, band in first:
        kept = max(held.stop - source.start, 0)
        window[:kept] = window[source.start - held.start :][:kept]
        slices, ready = array[source], window[: band.shape[1]]
        for top in range(kept, len(ready), batch):
            within_slices(slices[top : top + batch], ready[top : top + batch])
        np.matmul(band, ready.transpose(1, 0, 2), out=result[into].transpose(1, 0, 2))
        held = source
    return result


def gaussian(array: np.ndarray, sigmas: Sequence[float], mode: str = "reflect") -> np.ndarray:
    """What ``scipy.ndimage.gaussian_filter`` gives for a small, finite 3D array, as float32.

    1.4 to 7 times as fast, on the maps of the vault and the bias field.
    """
    sizes = zip(array.shape, sigmas, strict=True)
    weights = [_gaussian_weights(size, sigma, mode).astype(np.float32) for size, sigma in sizes]
    return filtered(array, weights)


def gaussian_along(values: ArrayLike, sigma: float, axis: int = 0) -> np.ndarray:
    """What ``scipy.ndimage.gaussian_filter1d`` gives for a few thousand finite values."""
    lines = np.asarray(values).swapaxes(axis, 0)
    weights = _gaussian_weights(len(lines), sigma, "reflect")
    return matmul(weights, lines.reshape(len(lines), -1)).reshape(lines.shape).swapaxes(0, axis)


def softened(array: np.ndarray, shares: Sequence[float], floor: float, gain: float) -> np.ndarray:
    """A 3D array, each voxel of which gives its two neighbours along each axis a share of itself.

    For so short a kernel, shifted sums are twice as fast as ``filtered``, and 5 times as fast as
    SciPy. The outermost voxels count as their own neighbours.
    """
    slices, rows, columns = array.shape
    batch = max(SLAB_VOXELS // (3 * rows * columns), 2)
    result = np.empty(array.shape, np.float32)
    ratios = [np.float32(share / (1 - 2 * share)) for share in shares]
    gain = float(gain * np.prod(1 - 2 * np.array(shares)))
    slab, spare = np.empty((2, batch + 2, rows, columns), np.float32)
    for top in range(0, slices, batch):
        out = result[top : top + batch]
        values, other = slab[: len(out) + 2], spare[: len(out)]
        values[1:-1] = array[top : top + batch]
        values[0], values[-1] = array[max(top - 1, 0)], array[min(top + batch, slices - 1)]
        if floor > -np.inf:
            values.clip(np.float32(floor), np.float32(np.inf), out=values)
        np.add(values[:-2], values[2:], out=other)
        values = values[1:-1]
        for axis, jump in ((1, columns), (2, 1)):
            other *= ratios[axis - 1]
            values += other
            flat = values.reshape(-1)
            np.add(flat[: -2 * jump], flat[2 * jump :], out=other.reshape(-1)[jump:-jump])
            lines, sums = values.swapaxes(0, axis), other.swapaxes(0, axis)
            sums[0], sums[-1] = lines[0] + lines[1], lines[-1] + lines[-2]
        other *= ratios[2]
        values += other
        np.multiply(values, np.float32(gain), out=out)
    return result


def corner_sums(array: np.ndarray, floor: float, gain: float) -> np.ndarray:
    """The sum of the eight voxels around each inner corner: the cheapest blur there is.

    A scanner's 12-bit values are summed in 16 bits, 2.5 times as fast as ``softened``. Any others
    are raised to ``floor``, and their float32 sums are multiplied by ``gain``.
    """
    slices, rows, columns = array.shape
    is_short = array.dtype.kind in "iu" and floor == -np.inf
    if is_short and array.itemsize > 1:
        is_short = array.max() < 2**12 and (array.dtype.kind == "u" or array.min() >= -(2**12))
    kind = np.int16 if is_short else np.float32
    batch = max(SLAB_VOXELS // (2 * rows * columns), 1)
    result = np.empty((slices - 1, rows - 1, columns - 1), kind)
    slab, spare = np.empty((2, batch + 1, rows, columns), kind)
    for top in range(0, len(result), batch):
        out = result[top : top + batch]
        values, sums = slab[: len(out) + 1], spare[: len(out)]
        values[:] = array[top : top + batch + 1]
        if floor > -np.inf:
            values.clip(np.float32(floor), np.float32(np.inf), out=values)
        np.add(values[:-1], values[1:], out=sums)
        values = np.add(sums[:, :-1], sums[:, 1:], out=values[1:, 1:])
        np.add(values[..., :-1], values[..., 1:], out=out)
        if not is_short:
            np.multiply(out, np.float32(gain), out=out)
    return result


@lru_cache(maxsize=64)
def _gaussian_weights(size: int, sigma: float, mode: str) -> np.ndarray:
    reach = int(4 * sigma + 0.5)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 1e-6)) ** 2)
    # Counted from 1, so that what "constant" adds falls into a column that is dropped.
    cells = np.pad(np.arange(1, size + 1), reach, PADDING[mode])
    rows, weights = np.arange(size)[:, None], np.zeros((size, size + 1))
    np.add.at(weights, (rows, cells[rows + np.arange(len(kernel))]), kernel / kernel.sum())
    return weights[:, 1:].copy()


def _is_identity(weights: np.ndarray) -> bool:
    count, size = weights.shape
    return bool(count == size == np.count_nonzero(weights) and (weights.diagonal() == 1).all())


def _bands(weights: np.ndarray, block: int, length: int) -> list[Band]:
    """The non-zero band as dense parts of ``block`` outputs, for lines ``length`` long."""
    count, size = weights.shape
    if size <= SHORT_AXIS and weights.size * length <= BLAS_SERIAL_LIMIT:
        return [(slice(0, count), slice(0, size), weights)]
    used = weights != 0
    starts = np.minimum.accumulate(used.argmax(1)[::-1])[::-1].tolist()
    stops = np.maximum.accumulate(size - used[:, ::-1].argmax(1)).tolist()
    reach, step = stops[count // 2] - starts[count // 2], size / count
    block *= 2 if reach > 2 * block * step or step < 1 else 1
    while block > 1 and block * (reach + block * step) * length > BLAS_SERIAL_LIMIT:
        block //= 2
    bands = []
    for first in range(0, count, block):
        into = slice(first, min(first + block, count))
        source = slice(starts[first], stops[into.stop - 1])
        bands.append((into, source, weights[into, source]))
    return bands
