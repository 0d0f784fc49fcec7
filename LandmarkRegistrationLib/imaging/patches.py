"""Small patches of one scan, compared with the other.

Each patch is brought to zero mean and unit length, which removes bias field and gain.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.geometry import lattice
from ..core.parallel import matmul
from ..core.transforms import apply_affine
from ..core.volume import Volume
from .correlation import detrending, normalised_slopes

OFFSETS = lattice(*[(-1, 0, 1)] * 3).reshape(-1, 3)
DETREND = detrending(OFFSETS)
# As a product, this takes out each patch's mean far faster than a loop over 27 values can.
DEMEAN = (np.eye(len(OFFSETS)) - 1 / len(OFFSETS)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Patches:
    """n patches of 27 voxels.

    Attributes:
        sites: for each, the index of the site that it was cut at.
        centres: (n, 3) LPS mm.
        axes: (3, 3): a patch's voxels lie at ``OFFSETS @ axes`` from its centre.
        values: (n, 27), normalised.
        slopes: (3, n, 27): how the normalised values change as the patch moves, per mm.
    """

    sites: np.ndarray
    centres: np.ndarray
    axes: np.ndarray
    values: np.ndarray
    slopes: np.ndarray

    @cached_property
    def hessians(self) -> np.ndarray:
        """(n, 3, 3): the squared change of each patch per mm of shift."""
        return np.einsum("anj,bnj->nab", self.slopes, self.slopes)

    def seen_in(
        self, other: Volume, matrix: np.ndarray, which: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """(n, 27): the normalised values of ``other`` where ``matrix`` sends the patches."""
        centres, axes = apply_affine(matrix, self.centres[which]), self.axes @ matrix[:3, :3].T
        return _normalised(other.sample_pattern(centres, axes, OFFSETS))[0]


def detail_correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(n,): the normalised cross-correlation of patches, less each one's overall slope.

    Any two brains agree in where it gets brighter. Only one agrees in the folds on top.
    """
    own, seen = (_normalised(matmul(each, DETREND))[0] for each in (first, second))
    return np.einsum("ij,ij->i", own, seen)


def cut_patches(volume: Volume, sites: np.ndarray, step_mm: float) -> Patches:
    """Patches at the voxels nearest ``sites`` (n, 3), so that none of their values is interpolated.

    Those that the edge of the volume cuts are left out.
    """
    stride = np.maximum(np.rint(step_mm / volume.spacing), 1).astype(int)
    # Sites often lie exactly between voxels, where a header's last digit must not decide.
    centres = np.floor(volume.to_index(sites) + 0.51).astype(int)
    whole = np.all((centres > stride) & (centres < np.array(volume.shape) - 1 - stride), axis=1)
    centres, jumps = centres[whole], volume.jumps
    # Counted from a slice earlier, so that one array of cells serves all six neighbours too.
    cells = (centres @ jumps - jumps[0])[:, None] + (OFFSETS * stride) @ jumps
    flat, around = volume.array.reshape(-1), np.empty((7, *cells.shape), np.float32)
    for jump, into in zip((0, *jumps, *-jumps), around, strict=True):
        flat[jumps[0] + jump :].take(cells, out=into, mode="wrap")
    values, length = _normalised(around[0])
    per_mm = (0.5 * np.linalg.inv(volume.affine[:3, :3])).astype(np.float32)
    slopes = np.einsum("ab,anj->bnj", per_mm, around[1:4] - around[4:])
    slopes = matmul(slopes.reshape(-1, len(OFFSETS)), DEMEAN).reshape(slopes.shape)
    slopes = normalised_slopes(slopes, values, length)
    axes = (volume.affine[:3, :3] * stride).T
    return Patches(np.flatnonzero(whole), volume.to_world(centres), axes, values, slopes)


def _normalised(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centred = matmul(values, DEMEAN)
    length = np.sqrt(np.einsum("ij,ij->i", centred, centred))[:, None] + np.float32(1e-4)
    centred /= length
    return centred, length
