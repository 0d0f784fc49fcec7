"""Small patches of one scan, compared with the other.

Each patch is brought to zero mean and unit length, which removes bias field and gain.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from ..core.geometry import lattice
from ..core.parallel import BLAS_SERIAL_LIMIT, matmul
from ..core.transforms import unit_vectors
from ..core.volume import Volume
from .correlation import detrending, normalised_slopes

OFFSETS = lattice(*[(-1, 0, 1)] * 3).reshape(-1, 3)
DETREND = detrending(OFFSETS)
# As a product, this takes out each patch's mean far faster than a loop over 27 values can.
DEMEAN = (np.eye(len(OFFSETS)) - 1 / len(OFFSETS)).astype(np.float32)
BATCH = BLAS_SERIAL_LIMIT // DEMEAN.size  # patches cut at a time, which also stay in the cache


@dataclass(frozen=True, eq=False)
class Patches:
    """n patches of 27 voxels.

    Attributes:
        centres: (n, 3) LPS mm.
        axes: (3, 3): a patch's voxels lie at ``OFFSETS @ axes`` from its centre.
        values: (n, 27), normalised.
        slopes: (3, n, 27): how the normalised values change as the patch moves, per mm.
    """

    centres: np.ndarray
    axes: np.ndarray
    values: np.ndarray
    slopes: np.ndarray

    @cached_property
    def hessians(self) -> np.ndarray:
        """(n, 3, 3): the squared change of each patch per mm of shift."""
        hessians = np.empty((len(self.values), 3, 3), np.float32)
        for a, b in combinations_with_replacement(range(3), 2):
            hessians[:, a, b] = hessians[:, b, a] = np.einsum(
                "nj,nj->n", self.slopes[a], self.slopes[b]
            )
        return hessians

    def seen_in(self, other: Volume, centres: np.ndarray, linear: np.ndarray) -> np.ndarray:
        """(m, 27): normalised patches of ``other`` at ``centres``, their axes mapped by a 3x3."""
        return _normalised(other.sample_pattern(centres, self.axes @ linear.T, OFFSETS))[0]


def detail_correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(n,): the normalised cross-correlation of patches, less each one's overall slope.

    Any two brains agree in where it gets brighter. Only one agrees in the folds on top.
    """
    own, seen = (_normalised(matmul(each, DETREND))[0] for each in (first, second))
    return np.einsum("ij,ij->i", own, seen)


def shape_correlation(patches: Patches, seen: np.ndarray) -> np.ndarray:
    """(n,): ``detail_correlation``, less all that a flat wall across the patch would explain.

    Any two skulls agree in their walls. Only one agrees in their grooves and corners.
    """
    normals = np.linalg.eigh(patches.hessians)[1][..., 2]
    depths = unit_vectors(normals @ (OFFSETS @ patches.axes).T).astype(np.float32)
    own, other = (matmul(each, DETREND) for each in (patches.values, seen))
    for profile in (depths**2, depths**3):  # one even and one odd, so they are orthogonal
        profile = _normalised(matmul(profile, DETREND))[0]
        own, other = (
            v - profile * np.einsum("ij,ij->i", v, profile)[:, None] for v in (own, other)
        )
    return detail_correlation(own, other)


def patch_stride(volume: Volume, step_mm: float) -> np.ndarray:
    """Voxels between a patch's values along each axis."""
    return np.maximum(np.rint(step_mm / volume.spacing), 1).astype(int)


def nearest_voxels(
    volume: Volume, sites: np.ndarray, stride: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The voxels (n, 3) nearest LPS ``sites``, and whether a whole patch fits around each."""
    # Sites often lie exactly between voxels, where a header's last digit must not decide.
    voxels = np.floor(volume.to_index(sites) + 0.51).astype(int)
    within = (voxels > stride) & (voxels < np.array(volume.shape) - 1 - stride)
    return voxels, within[:, 0] & within[:, 1] & within[:, 2]


def cut_patches(volume: Volume, centres: np.ndarray, stride: np.ndarray) -> Patches:
    """Patches around voxels (n, 3), so that none of their values is interpolated."""
    jumps, flat = volume.jumps, volume.array.reshape(-1)
    # Each voxel of a patch, and its six neighbours.
    pattern = np.add.outer((0, *jumps, *-jumps), (OFFSETS * stride) @ jumps)[:, None]
    cells = (centres @ jumps)[:, None]
    per_mm = (0.5 * np.linalg.inv(volume.affine[:3, :3]).T).astype(np.float32)
    values = np.empty((len(centres), len(OFFSETS)), np.float32)
    slopes = np.empty((3, *values.shape), np.float32)
    for first in range(0, len(centres), BATCH):
        part = slice(first, first + BATCH)
        around = flat.take(cells[part] + pattern, mode="wrap").astype(np.float32, copy=False)
        values[part], length = _normalised(around[0])
        rises = (per_mm @ (around[1:4] - around[4:]).reshape(3, -1)).reshape(3, -1, len(OFFSETS))
        slopes[:, part] = normalised_slopes(rises @ DEMEAN, values[part], length)
    axes = (volume.affine[:3, :3] * stride).T
    return Patches(volume.to_world(centres), axes, values, slopes)


def _normalised(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centred = matmul(values, DEMEAN)
    length = np.sqrt(np.einsum("ij,ij->i", centred, centred))[:, None] + np.float32(1e-4)
    centred /= length
    return centred, length
