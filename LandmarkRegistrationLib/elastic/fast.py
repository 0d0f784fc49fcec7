"""A 3D spline on a whole grid, at a cost that hardly depends on its landmarks (Shah 2.2).

The weights are anterpolated onto a coarse grid, summed from node to node, and interpolated to
the voxels. Between grids the sum is a convolution, so it is done by FFT. The kernel has a cusp
at each landmark that no polynomial follows; there the exact term is put back.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..core.geometry import lattice
from ..core.transforms import apply_affine, from_matvec
from ..core.volume import Volume
from .spline import Spline

COARSE_MM = 4.0
MOST_CELLS = 80  # along an axis; a larger field of view gets larger cells
ORDER = 4  # nodes of the centred Lagrange polynomial: cubic
NEAR_CELLS = 2.0  # around a landmark, where its term is exact
MARGIN_CELLS = ORDER // 2


@dataclass(frozen=True, eq=False)
class _Axis:
    """One axis of both grids. ``stride`` voxels make a cell; voxel 0 is node ``MARGIN_CELLS``."""

    voxels: int
    spacing: float
    stride: int

    @property
    def nodes(self) -> int:
        return (self.voxels - 1) // self.stride + 2 * MARGIN_CELLS + 1

    def stencil(self, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For voxel positions (...), the nodes and their Lagrange weights, each (..., ORDER)."""
        at = indices / self.stride + MARGIN_CELLS
        nodes = np.floor(at).astype(int)[..., None] + np.arange(ORDER) + 1 - ORDER // 2
        gaps = at[..., None] - nodes
        weights = np.ones(nodes.shape)
        for own in range(ORDER):
            for other in set(range(ORDER)) - {own}:
                weights[..., own] *= gaps[..., other] / (own - other)
        return nodes, weights

    def interpolation(self) -> np.ndarray:
        """(voxels, nodes)."""
        matrix = np.zeros((self.voxels, self.nodes), np.float32)
        np.put_along_axis(matrix, *self.stencil(np.arange(self.voxels)), axis=1)
        return matrix


def displacements_on(spline: Spline, grid: Volume, linear: np.ndarray | None = None) -> np.ndarray:
    """``d`` at every voxel x of ``grid``, such that ``spline.map(x) == linear(x + d)``.

    Returns (*grid.shape, 3) float32, LPS mm. The grid's axes must be orthogonal.
    """
    back = np.eye(4) if linear is None else np.linalg.inv(linear)
    cell = max(COARSE_MM, float(np.max(grid.spacing * grid.shape)) / MOST_CELLS)
    axes = [
        _Axis(size, spacing, max(round(cell / spacing), 1))
        for size, spacing in zip(grid.shape, grid.spacing, strict=True)
    ]
    indices = grid.to_index(spline.sources)
    weights = spline.weights @ back[:3, :3].T
    inside = np.all((indices >= 0) & (indices <= np.array(grid.shape) - 1), axis=1)

    # Landmarks beyond the grid have no nodes to go to, and are summed directly.
    affine = back @ from_matvec(spline.linear, spline.offset) - np.eye(4)
    nodes = grid.to_world(lattice(*((np.arange(a.nodes) - MARGIN_CELLS) * a.stride for a in axes)))
    coarse = apply_affine(affine, nodes)
    for source, weight in zip(spline.sources[~inside], weights[~inside], strict=True):
        coarse -= np.linalg.norm(nodes - source, axis=-1, keepdims=True) * weight
    coarse += _node_sums(_anterpolate(indices[inside], weights[inside], axes), axes)
    field = _interpolate(coarse.astype(np.float32), axes)
    _restore_cusps(field, indices[inside], weights[inside], axes)
    return field


def _anterpolate(indices: np.ndarray, weights: np.ndarray, axes: list[_Axis]) -> np.ndarray:
    """Share each landmark's weight among the nodes around it: (3, *nodes)."""
    (i, a), (j, b), (k, c) = (axis.stencil(at) for axis, at in zip(axes, indices.T, strict=True))
    loads = np.zeros((3, *(axis.nodes for axis in axes)), np.float32)
    where = (i[:, :, None, None], j[:, None, :, None], k[:, None, None, :])
    for load, weight in zip(loads, weights.T, strict=True):
        np.add.at(load, where, np.einsum("n,ni,nj,nk->nijk", weight, a, b, c))
    return loads


def _kernel(*offsets_mm: np.ndarray) -> np.ndarray:
    """The spline's kernel at every combination of offsets along the three axes."""
    a, b, c = (np.square(along, dtype=np.float32) for along in offsets_mm)
    return -np.sqrt(a[:, None, None] + b[:, None] + c)


def _node_sums(loads: np.ndarray, axes: list[_Axis]) -> np.ndarray:
    """The loads convolved with the kernel: (*nodes, 3)."""
    halves = [fft.next_fast_len(axis.nodes - 1, real=True) for axis in axes]
    # The kernel is even, so the cosine transform of one octant is its whole spectrum.
    steps = [np.arange(h + 1) * a.stride * a.spacing for h, a in zip(halves, axes, strict=True)]
    spectrum = fft.dctn(_kernel(*steps).astype(float), type=1).astype(np.float32)
    mirrored = [np.r_[: half + 1, half - 1 : 0 : -1] for half in halves]
    spectrum = spectrum[mirrored[0]][:, mirrored[1]]
    sums = []
    for load in loads:
        # Axis by axis, so that no transform runs over the padding's zeros.
        waves = fft.fft(fft.rfft(load, 2 * halves[2], 2), 2 * halves[1], 1)
        waves = fft.fft(waves, 2 * halves[0], 0)
        waves *= spectrum
        waves = fft.ifft(waves, axis=0, overwrite_x=True)[: axes[0].nodes]
        waves = fft.ifft(waves, axis=1, overwrite_x=True)[:, : axes[1].nodes]
        sums.append(fft.irfft(waves, 2 * halves[2], 2)[..., : axes[2].nodes])
    return np.stack(sums, axis=-1)


def _interpolate(coarse: np.ndarray, axes: list[_Axis]) -> np.ndarray:
    first, second, third = (axis.interpolation() for axis in axes)
    planes = (second @ (third @ coarse).reshape(*coarse.shape[:2], -1)).reshape(len(coarse), -1)
    field = np.empty((len(first), planes.shape[1]), np.float32)
    stride = axes[0].stride
    for cell, start in enumerate(range(0, len(first), stride)):
        rows, used = slice(start, start + stride), slice(cell + 1, cell + 1 + ORDER)
        np.matmul(first[rows, used], planes[used], out=field[rows])
    return field.reshape(*(axis.voxels for axis in axes), 3)


def _restore_cusps(
    field: np.ndarray, indices: np.ndarray, weights: np.ndarray, axes: list[_Axis]
) -> None:
    """Near each landmark, replace its twice interpolated term by the exact one."""
    windows = [_near(axis, at) for axis, at in zip(axes, indices.T, strict=True)]
    starts, offsets, mixes, steps = zip(*windows, strict=True)
    table = _kernel(*steps)
    for n, weight in enumerate(weights.astype(np.float32)):
        rough = (mixes[0][n] @ table.reshape(len(table), -1)).reshape(-1, *table.shape[1:])
        missing = _kernel(*(along[n] for along in offsets)) - mixes[1][n] @ rough @ mixes[2][n].T
        box = tuple(slice(a[n], a[n] + size) for a, size in zip(starts, missing.shape, strict=True))
        field[box] += (missing.reshape(-1, 1) @ weight[None]).reshape(*missing.shape, 3)


def _near(axis: _Axis, at: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The w voxels near each of n landmarks along one axis.

    Returns the first voxel (n,), their offsets in mm (n, w), the share (n, w, m) that each gets
    of the kernel m whole cells away, and those m steps in mm.
    """
    width = min(2 * round(NEAR_CELLS * axis.stride) + 1, axis.voxels)
    starts = np.clip(np.rint(at).astype(int) - width // 2, 0, axis.voxels - width)
    voxels = starts[:, None] + np.arange(width)
    (to_nodes, to_weights), (from_nodes, from_weights) = axis.stencil(voxels), axis.stencil(at)
    apart = to_nodes[..., None] - from_nodes[:, None, None]
    reach = int(np.abs(apart).max(initial=0))
    mixes = np.zeros((len(at), width, 2 * reach + 1), np.float32)
    landmark, voxel = np.indices(voxels.shape)[..., None]
    for node in range(ORDER):
        shares = to_weights * from_weights[:, node, None, None]
        mixes[landmark, voxel, apart[..., node] + reach] += shares
    steps = np.arange(-reach, reach + 1) * axis.stride * axis.spacing
    return starts, (voxels - at[:, None]) * axis.spacing, mixes, steps
