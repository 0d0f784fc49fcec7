"""A 3D image placed in the world."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from .interpolation import at_points, in_frames
from .itk import sitk
from .parallel import matmul
from .transforms import apply_affine, from_matvec


@dataclass(frozen=True, eq=False)
class Volume:
    """Voxels and where they lie.

    ``affine`` (4x4) maps an index into ``array``, in the array's own axis order, to LPS mm. No
    axis has an anatomical meaning. For SimpleITK and Slicer that order is (k, j, i).

    >>> volume = Volume(np.arange(8).reshape(2, 2, 2), from_matvec(2 * np.eye(3), (10, 0, 0)))
    >>> volume.to_world([1, 0, 0]).tolist(), volume.sample([[11, 0, 0]]).tolist()
    ([12.0, 0.0, 0.0], [2.0])
    """

    array: np.ndarray = field(repr=False)
    affine: np.ndarray

    @classmethod
    def from_sitk(cls, image: sitk.Image) -> Volume:
        axes = np.reshape(image.GetDirection(), (3, 3)) * image.GetSpacing()
        return cls(sitk.GetArrayFromImage(image), from_matvec(axes[:, ::-1], image.GetOrigin()))

    def to_sitk(self) -> sitk.Image:
        array = self.array.view(np.uint8) if self.array.dtype == bool else self.array
        image = sitk.GetImageFromArray(array)
        image.SetSpacing(self.spacing[::-1].tolist())
        image.SetDirection((self.affine[:3, :3] / self.spacing)[:, ::-1].ravel().tolist())
        image.SetOrigin(self.affine[:3, 3].tolist())
        return image

    @property
    def shape(self) -> tuple[int, ...]:
        return self.array.shape

    @property
    def jumps(self) -> np.ndarray:
        """How far one step along each axis leads in the flattened array."""
        return np.array([self.shape[1] * self.shape[2], self.shape[2], 1])

    @cached_property
    def spacing(self) -> np.ndarray:
        """Voxel size in mm along each array axis."""
        spacing = np.sqrt(np.square(self.affine[:3, :3]).sum(0))
        spacing.flags.writeable = False
        return spacing

    @property
    def voxel_ml(self) -> float:
        return abs(float(np.linalg.det(self.affine[:3, :3]))) / 1000

    @property
    def centre(self) -> np.ndarray:
        """The middle of the field of view, which need not be the middle of the head."""
        return self.to_world((np.array(self.shape) - 1) / 2)

    @property
    def corners(self) -> np.ndarray:
        """The eight corner voxels, (8, 3) LPS mm."""
        return self.to_world(list(product(*((0, size - 1) for size in self.shape))))

    @cached_property
    def _inverse(self) -> np.ndarray:
        return np.linalg.inv(self.affine)

    @cached_property
    def _packed(self) -> np.ndarray:
        return np.ascontiguousarray(self.array)

    def with_array(self, array: np.ndarray) -> Volume:
        """Other voxels on the same grid."""
        return replace(self, array=array)

    def to_world(self, indices: ArrayLike) -> np.ndarray:
        return apply_affine(self.affine, indices)

    def to_index(self, points: ArrayLike) -> np.ndarray:
        return apply_affine(self._inverse, points)

    def contains(self, points: ArrayLike, margin_mm: ArrayLike = 0.0) -> np.ndarray:
        """Whether points (..., 3) lie at least ``margin_mm`` inside the field of view."""
        indices, last = self.to_index(points), np.array(self.shape) - 1
        low = np.asarray(margin_mm) / self.spacing - 0.5
        within = (indices >= low) & (indices <= last - low)
        return within[..., 0] & within[..., 1] & within[..., 2]

    def sample(self, points: ArrayLike, order: int = 1, outside: float | None = None) -> np.ndarray:
        """Values at LPS points (..., 3) as float32: nearest voxel (order 0) or trilinear (1).

        Beyond the field of view the value is ``outside``, or by default the nearest voxel's.
        """
        points = np.asarray(points)
        values = at_points(self._packed, self._inverse, points.reshape(-1, 3), order, outside)
        return values.reshape(points.shape[:-1])

    def sample_pattern(
        self,
        origins: np.ndarray,
        axes: np.ndarray,
        pattern: np.ndarray,
        order: int = 1,
        outside: float | None = None,
    ) -> np.ndarray:
        """(n, m): ``sample(origins[:, None] + pattern @ axes)``, without building those points.

        ``origins`` are (n, 3), ``axes`` (n, k, 3) and ``pattern`` (m, k). Either of the first two
        may lack the n, and is then shared.
        """
        starts, count = self.to_index(origins).reshape(-1, 3), pattern.shape[1]
        steps = matmul(axes.reshape(-1, 3), self._inverse[:3, :3].T).reshape(-1, count, 3)
        rows = len(steps) if len(starts) == 1 else len(starts)
        frames = np.empty((3, rows, count + 1), np.float32)
        frames[..., :-1], frames[..., -1] = steps.transpose(2, 0, 1), starts.T
        coordinates = np.empty((count + 1, len(pattern)), np.float32)
        coordinates[:-1], coordinates[-1] = pattern.T, 1
        return in_frames(self._packed, frames, coordinates, order, outside)

    def sample_rays(
        self,
        starts: np.ndarray,
        directions: np.ndarray,
        distances: np.ndarray,
        order: int = 1,
        outside: float | None = None,
    ) -> np.ndarray:
        """(n, m): values at m ``distances`` along n rays, whose parts may be a shared (3,)."""
        return self.sample_pattern(
            starts, directions[..., None, :], distances[:, None], order, outside
        )


def to_sitk_transform(matrix: np.ndarray) -> sitk.AffineTransform:
    return sitk.AffineTransform(matrix[:3, :3].ravel().tolist(), matrix[:3, 3].tolist())
