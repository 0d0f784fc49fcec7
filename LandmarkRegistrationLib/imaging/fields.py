"""Non-linear transforms: displacements on a coarse grid, then a matrix."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..core.geometry import lattice
from ..core.itk import sitk
from ..core.transforms import apply_affine, from_matvec
from ..core.volume import Volume, to_sitk_transform
from .filtering import nearest_lps
from .resampling import resample

INVERSE_TOLERANCE_MM = 1e-3
INVERSE_STEPS = 30
RESTARTS = 8
SAME_ANSWER_MM = 0.5  # restarts that end further apart have found the layers of a fold


@dataclass(frozen=True, eq=False)
class DisplacementField:
    """Maps a fixed point x to the moving point ``linear(x + d(x))``, all in LPS mm.

    ``d`` is trilinear between the nodes. The grid should cover the whole fixed scan: beyond it
    ``d`` is the nearest node's here and in Slicer, but zero in ITK.

    Attributes:
        displacements: ``d`` at the nodes, (a, b, c, 3).
        affine: 4x4, a node's index to its fixed point. Its axes are orthogonal.
        linear: 4x4, applied after the displacement.
    """

    displacements: np.ndarray = field(repr=False)
    affine: np.ndarray
    linear: np.ndarray = field(default_factory=lambda: np.eye(4))

    @classmethod
    def covering(
        cls,
        fixed: Volume,
        spacing_mm: float,
        fixed_to_moving: Callable[[np.ndarray], np.ndarray],
        linear: np.ndarray | None = None,
    ) -> DisplacementField:
        """Tabulate a mapping of (n, 3) points, which includes ``linear``, over a whole scan."""
        linear = np.eye(4) if linear is None else linear
        step = spacing_mm / fixed.spacing
        counts = np.ceil(fixed.shape / step - 1e-6).astype(int) + 3
        start = (np.array(fixed.shape) - 1 - (counts - 1) * step) / 2
        grid = nearest_lps(
            Volume(np.empty(counts, bool), fixed.affine @ from_matvec(np.diag(step), start))
        )
        nodes = grid.to_world(lattice(*map(np.arange, grid.shape)))
        mapped = apply_affine(np.linalg.inv(linear), fixed_to_moving(nodes.reshape(-1, 3)))
        return cls(mapped.reshape(nodes.shape) - nodes, grid.affine, linear)

    @property
    def nodes(self) -> np.ndarray:
        """The fixed points at which ``displacements`` hold, (a, b, c, 3)."""
        return apply_affine(self.affine, lattice(*map(np.arange, self.displacements.shape[:3])))

    def map(self, points: ArrayLike) -> np.ndarray:
        """Fixed points (..., 3) to moving points."""
        return apply_affine(self.linear, np.asarray(points) + self._shift(points))

    def unmap(self, points: ArrayLike) -> np.ndarray:
        """Moving points (..., 3) to fixed points, by Newton's method; NaN where it fails."""
        target = apply_affine(np.linalg.inv(self.linear), points).reshape(-1, 3)
        found = self._newton(target, target)
        lost = np.flatnonzero(np.isnan(found[:, 0]) & np.isfinite(target).all(1))
        if len(lost):
            # From afar the steps can stall at a squeezed cell. These starts lie in the right one.
            starts = self._nearest_starts(target[lost])
            tries = self._newton(target[lost].repeat(RESTARTS, 0), starts.reshape(-1, 3))
            tries = tries.reshape(starts.shape)
            first = tries[np.arange(len(lost)), np.isfinite(tries[..., 0]).argmax(1)]
            rivals = np.linalg.norm(tries - first[:, None], axis=-1) > SAME_ANSWER_MM
            found[lost] = np.where(rivals.any(1, keepdims=True), np.nan, first)
        return found.reshape(np.shape(points))

    def inverted(self, moving: Volume) -> tuple[DisplacementField, bool]:
        """``unmap`` tabulated over a moving scan, and whether it failed anywhere.

        Where it did, as in a fold, the nearest node that has an answer lends its displacement.
        """
        spacing = float(Volume(self.displacements[..., 0], self.affine).spacing.min())
        inverse = self.covering(moving, spacing, self.unmap, np.linalg.inv(self.linear))
        failed = np.isnan(inverse.displacements).any(axis=-1)
        if not failed.any():
            return inverse, False
        nearest = scipy.ndimage.distance_transform_edt(
            failed, return_distances=False, return_indices=True
        )
        return replace(inverse, displacements=inverse.displacements[tuple(nearest)]), True

    def resample(
        self, moving: Volume, grid: Volume, order: int = 1, outside: float = 0.0
    ) -> Volume:
        """``moving`` on the voxels of ``grid``: nearest voxel (order 0, same type) or trilinear."""
        return resample(moving, grid, self.linear, order, outside, self._displacement())

    def jacobian_determinant(self) -> Volume:
        """Moving volume per fixed volume in each cell between nodes; zero or less is a fold.

        A cell's value is the least at its eight corners, so that no fold is averaged away.
        """
        mapped = np.moveaxis(self.nodes + self.displacements, -1, 0).astype(np.float32)
        edges = [np.diff(mapped, axis=axis) for axis in (1, 2, 3)]
        scale = np.linalg.det(self.linear[:3, :3]) / np.linalg.det(self.affine[:3, :3])
        least = np.full(np.array(mapped.shape[1:]) - 1, np.inf, np.float32)
        ends = (slice(None, -1), slice(1, None))
        for a, b, c in ((a, b, c) for a in ends for b in ends for c in ends):
            normal = np.cross(edges[1][:, a, :, c], edges[2][:, a, b, :], axis=0)
            np.minimum(least, scale * np.sum(edges[0][:, :, b, c] * normal, axis=0), out=least)
        return Volume(least, self.affine @ from_matvec(np.eye(3), [0.5] * 3))

    def to_sitk(self) -> sitk.CompositeTransform:
        # ITK applies the last transform first.
        return sitk.CompositeTransform([to_sitk_transform(self.linear), self._displacement()])

    def _newton(self, target: np.ndarray, start: np.ndarray) -> np.ndarray:
        """The (n, 3) points x with ``x + d(x) == target``; NaN where the steps do not settle."""
        found, pending = start.copy(), np.arange(len(target))
        size, last = np.ones(len(target)), np.full(len(target), np.inf)
        for _ in range(INVERSE_STEPS):
            at = found[pending]
            shift = self._shift(at)
            miss = target[pending] - at - shift
            length = np.linalg.norm(miss, axis=1)
            # Full steps can hop to and fro across the kink between two cells.
            size[pending] *= np.where(length < last[pending], 1.0, 0.5)
            last[pending] = length
            far = ~(length < INVERSE_TOLERANCE_MM)
            pending, at, shift, miss = pending[far], at[far], shift[far], miss[far]
            if not len(pending):
                break
            slopes = [(self._shift(at + 0.1 * axis) - shift) / 0.1 + axis for axis in np.eye(3)]
            jacobian = np.stack(slopes, axis=-1)
            jacobian[~(np.linalg.det(jacobian) > 1e-3)] = np.eye(3)
            step = np.linalg.solve(jacobian, miss[..., None])[..., 0]
            found[pending] += size[pending, None] * step
        found[pending] = np.nan
        return found

    def _nearest_starts(self, target: np.ndarray) -> np.ndarray:
        """(n, RESTARTS, 3): the centres of the cells that are displaced nearest to each target."""
        counts = np.maximum(np.array(self.displacements.shape[:3]) - 1, 2)
        centres = apply_affine(self.affine, lattice(*map(np.arange, counts)).reshape(-1, 3) + 0.5)
        tree = scipy.spatial.KDTree(centres + self._shift(centres), balanced_tree=False)
        return centres[tree.query(target, RESTARTS)[1]]

    def _displacement(self) -> sitk.DisplacementFieldTransform:
        grid = Volume(self.displacements[..., 0], self.affine)
        image = sitk.GetImageFromArray(np.asarray(self.displacements, float), isVector=True)
        image.CopyInformation(grid.to_sitk())
        return sitk.DisplacementFieldTransform(image)

    def _shift(self, points: ArrayLike) -> np.ndarray:
        parts = (Volume(self.displacements[..., axis], self.affine) for axis in range(3))
        return np.stack([part.sample(points) for part in parts], axis=-1).astype(float)
