"""What the fit of patches needs of one head: a sharp copy, and the edges in it."""

from dataclasses import dataclass

import numpy as np

from ..core.geometry import lattice
from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..imaging.filtering import SHORT_SIGMA, cropped, smoothed
from ..imaging.morphology import bounding_box
from ..imaging.separable import corner_sums

BLUR_MM = 0.66  # enough for trilinear interpolation to be unbiased
USUAL_MM = (0.75, 1.25)  # voxels for which the sum of two neighbours is blur enough
CRANIUM_MM = 120.0  # from the head's centre
MARGIN_MM = 4.0
CELL = 3  # voxels of the 2 mm copy: one edge in each 6 mm cube spreads the patches evenly
WITHIN_CELL = lattice(*[np.arange(CELL)] * 3).reshape(-1, 3).T


@dataclass(frozen=True, eq=False)
class Detail:
    """It depends on no other scan, so every alignment of a head shares it.

    Attributes:
        volume: the head without its lower neck, slightly blurred, in any unit of brightness.
        edges: (n, 3) LPS mm: the strongest edge in each cell of the head.
        strengths: (n,), their squared differences.
    """

    volume: Volume
    edges: np.ndarray
    strengths: np.ndarray


def detail_spacing(spacing: np.ndarray) -> np.ndarray:
    """Finer voxels than these add time and no accuracy."""
    return np.where(spacing < USUAL_MM[0], 0.9, spacing)


def sharp_copy(
    volume: Volume, depth: Volume, centre: np.ndarray, floor: float, gain: float
) -> Volume:
    """``Detail.volume``. ``gain`` brings tissue near 1, in case the scan's values are tiny."""
    points = depth.to_world(2 * np.argwhere(depth.array[::2, ::2, ::2] > 0))
    points = np.vstack([points[np.linalg.norm(points - centre, axis=1) < CRANIUM_MM], centre])
    own = volume.spacing
    region, spacing = cropped(volume, points, MARGIN_MM + own.max()), detail_spacing(own)
    if own.min() >= USUAL_MM[0] and own.max() < USUAL_MM[1]:
        corners = region.affine @ from_matvec(np.eye(3), [0.5] * 3)
        return Volume(corner_sums(region.array, floor, gain), corners)
    # `smoothed` adds a variance of width² / 6, and is twice as fast up to `SHORT_SIGMA`.
    sigma = np.minimum(np.sqrt(np.maximum(BLUR_MM**2 - own**2 / 6, 0)), SHORT_SIGMA * spacing)
    return smoothed(region, sigma, spacing, floor, gain)


def strongest_edges(image: Volume, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``Detail.edges`` and ``strengths``, from the 2 mm copy and its mask."""
    box = bounding_box(mask, margin=CELL, step=CELL)
    strengths, places = _largest_in_cells(_squared_differences(image.array[box]))
    cells = np.flatnonzero(mask[box][tuple(slice(1, n * CELL, CELL) for n in places.shape)])
    voxels = CELL * np.array(np.unravel_index(cells, places.shape))
    voxels += WITHIN_CELL.take(places.take(cells), 1) + [[side.start] for side in box]
    return image.to_world(voxels.T), strengths.take(cells)


def _squared_differences(array: np.ndarray) -> np.ndarray:
    flat = array.clip(np.float32(-np.inf), np.float32(1.6)).reshape(-1)
    squares, slab = np.zeros(array.shape, np.float32), array[0].size
    inner = squares.reshape(-1)[slab:-slab]
    rise = np.empty_like(inner)
    for jump in (slab, array.shape[2], 1):
        np.subtract(flat[slab + jump :][: len(rise)], flat[slab - jump :][: len(rise)], out=rise)
        inner += np.square(rise, out=rise)
    squares[:, [0, -1]] = squares[..., [0, -1]] = 0
    return squares


def _largest_in_cells(squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's largest value, and its voxel as a column of ``WITHIN_CELL``."""
    # Positive floats sort as their bits do. With the voxel's place written into the lowest five,
    # a maximum finds that too, without gathering each cell for `argmax`.
    ranks = squares.view(np.int32)
    ranks &= ~31
    for axis, size in enumerate(squares.shape):
        first, second, third = (
            ranks[(slice(None),) * axis + (slice(start, size // CELL * CELL, CELL),)]
            for start in range(CELL)
        )
        jump = CELL ** (2 - axis)
        ranks = np.maximum(np.maximum(first, second + jump), third + 2 * jump)
    return ranks.view(np.float32), ranks & 31
