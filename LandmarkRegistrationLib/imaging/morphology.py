"""Binary morphology. ``dilate`` and ``erode`` step to face neighbours; ``*_ball`` use a ball."""

from collections.abc import Iterable

import numpy as np
import scipy

from .bits import Bits

FLOODS, FLOODED_VOXELS = 8, 500_000  # beyond these, labelling all parts is quicker


def dilate(mask: np.ndarray, steps: int = 1) -> np.ndarray:
    """Add the six neighbours, or the four in a slice, ``steps`` times."""
    return Bits.of(mask).dilated(steps).mask()


def erode(mask: np.ndarray, steps: int = 1) -> np.ndarray:
    """The edge of the array does not erode: the head goes on beyond it."""
    return Bits.of(mask).eroded(steps).mask()


def flooded(seeds: np.ndarray, mask: np.ndarray, diagonal: bool = False) -> np.ndarray:
    """The parts of a 3D mask that hold a seed. For small masks: each step takes a pass."""
    allowed = Bits.of(mask)
    reached = Bits.of(seeds) & allowed
    while True:
        grown = reached.widened(0).widened(1).widened(2) if diagonal else reached.dilated()
        grown &= allowed
        if np.array_equal(grown.words, reached.words):
            return reached.mask()
        reached = grown


def largest_component(mask: np.ndarray) -> np.ndarray:
    # A head is soon flooded, and then SciPy's ndimage, which is slow to load, is not needed.
    largest, rest = np.zeros_like(mask), mask.copy()
    for _ in range(FLOODS if mask.ndim == 3 and mask.size < FLOODED_VOXELS else 0):
        cells, seeds = np.flatnonzero(rest), np.zeros_like(mask)
        if len(cells) <= np.count_nonzero(largest):
            return largest
        seeds.flat[cells[len(cells) // 2]] = True
        part = flooded(seeds, rest)
        largest = max(largest, part, key=np.count_nonzero)
        rest &= ~part
    labels, count = scipy.ndimage.label(mask)
    if count < 2:
        return mask
    return labels == 1 + np.argmax(np.bincount(labels[mask])[1:])


def enclosed(mask: np.ndarray) -> np.ndarray:
    """The mask, and all that lies between parts of it along at least two axes.

    Unlike flooding from outside, this does not leak in through the nose, the ears or a cut.
    """
    first, second, third = map(Bits.of(mask).spanned, range(3))
    return (first & second | third & (first | second)).mask()


def dilate_ball(mask: np.ndarray, voxels: int) -> np.ndarray:
    """Dilate by nearly a ball: steps to 6 neighbours alone would make a diamond."""
    bits = Bits.of(mask)
    for step in range(voxels):
        bits = bits.widened(0).widened(1).widened(2) if step % 3 == 1 else bits.dilated()
    return bits.mask()


def erode_ball(mask: np.ndarray, voxels: int) -> np.ndarray:
    return ~dilate_ball(~mask, voxels)


def close_ball(mask: np.ndarray, voxels: int) -> np.ndarray:
    """Fill the grooves that a ball of this radius cannot enter."""
    margin = voxels + 1
    closed = erode_ball(dilate_ball(np.pad(mask, margin), voxels), voxels)
    return closed[(slice(margin, -margin),) * 3]


def fill_holes(mask: np.ndarray) -> np.ndarray:
    """The mask with the holes that are closed on every side."""
    labels, _ = scipy.ndimage.label(np.pad(~mask, 1, constant_values=True))
    return labels[1:-1, 1:-1, 1:-1] != labels[0, 0, 0]


def fill_cavities(mask: np.ndarray) -> np.ndarray:
    """The mask with its cavities, also those that the edge of the scan cuts open."""
    return ~largest_component(~mask) if mask.any() else mask


def watershed(
    levels: Iterable[np.ndarray], wanted: np.ndarray, other: np.ndarray, steps: int
) -> np.ndarray:
    """Two markers spread through ever wider masks, ``steps`` voxels in each.

    Fronts of unlimited speed would pour through a single bridge of dura or marrow.
    """
    ours, theirs = Bits.of(wanted), Bits.of(other)
    for allowed in map(Bits.of, levels):
        for _ in range(steps):
            theirs |= theirs.dilated() & allowed & ~ours
            ours |= ours.dilated() & allowed & ~theirs
    return ours.mask()


def bounding_box(mask: np.ndarray, margin: int = 0, step: int = 1) -> tuple[slice, ...]:
    """The box around a 3D mask that is not empty; 60 times as fast as ``find_objects``.

    It starts at a multiple of ``step``, so that cells of that size lie as in the whole array.
    """
    across = np.asarray(mask.any(0))
    lines = mask.reshape(len(mask), -1).any(1), across.any(1), across.any(0)
    ends = (np.flatnonzero(line)[[0, -1]].tolist() for line in lines)
    return tuple(
        slice(max(first - margin, 0) // step * step, last + 1 + margin) for first, last in ends
    )


def distance_transform(mask: np.ndarray, limit: int) -> np.ndarray:
    """Each voxel's Euclidean distance to the nearest one outside the mask, at most ``limit``.

    In voxels, as float32. ``limit`` is under 128, so that sums of squares fit 16 bits.
    5 times as fast as ``ndimage.distance_transform_edt`` on a head at 4 mm.
    """
    squares = mask * np.int16(limit**2)
    for _ in range(3):  # each pass does the first axis, and moves it to the back
        nearest, lifted = squares.copy(), np.empty_like(squares)
        for step in range(1, min(limit, len(squares))):
            if step % 4 == 0 and step**2 >= nearest.max():
                break
            np.add(squares, np.int16(step**2), out=lifted)
            np.minimum(nearest[step:], lifted[:-step], out=nearest[step:])
            np.minimum(nearest[:-step], lifted[step:], out=nearest[:-step])
        squares = np.ascontiguousarray(nearest.transpose(1, 2, 0))
    return np.sqrt(squares, dtype=np.float32)
