"""Simplified surfaces as points, and Euclidean distance maps to them (Cuisenaire 2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..core.transforms import from_matvec, unit_vectors
from ..core.volume import Volume
from ..imaging.filtering import cropped

EXACT_VOXELS = 2.0  # nearer than this, distances are to the surface itself and not to its voxels


@dataclass(frozen=True, eq=False)
class Surface:
    """(n, 3) LPS points, their outward normals, and the mm² that each stands for."""

    points: np.ndarray
    normals: np.ndarray
    area: float

    def __len__(self) -> int:
        return len(self.points)

    def where(self, kept: np.ndarray) -> Surface:
        return Surface(self.points[kept], self.normals[kept], self.area)

    def thinned(self, count: int) -> Surface:
        """About ``count`` of the points, standing for the same area."""
        step = max(1, round(len(self) / count))
        return Surface(self.points[::step], self.normals[::step], self.area * step)


@dataclass(frozen=True, eq=False)
class DistanceMap:
    """Signed mm to a surface, negative inside it."""

    volume: Volume

    def __call__(self, points: np.ndarray) -> np.ndarray:
        index = self.volume.to_index(points)
        beyond = index - np.clip(index, 0, np.array(self.volume.shape) - 1)
        return self.volume.sample(points) + np.linalg.norm(beyond * self.volume.spacing, axis=-1)

    def direction(self, points: np.ndarray) -> np.ndarray:
        """The way in which the distance grows, by central differences (equation 6)."""
        steps = 0.5 * self.volume.spacing.min() * np.eye(3)
        return unit_vectors(
            np.stack([self(points + step) - self(points - step) for step in steps], -1)
        )


def surface_of(soft: Volume) -> Surface:
    """Where ``soft`` passes one half between two neighbouring voxels."""
    inside, indices = soft.array > 0.5, []
    for axis, step in enumerate(np.eye(3, dtype=int)):
        near = np.argwhere(np.diff(inside, axis=axis))
        first, second = soft.array[tuple(near.T)], soft.array[tuple((near + step).T)]
        indices.append(near + np.outer((0.5 - first) / (second - first), step))
    points = soft.to_world(np.concatenate(indices))
    steps = 0.5 * soft.spacing.min() * np.eye(3)
    normals = np.stack([soft.sample(points - s) - soft.sample(points + s) for s in steps], -1)
    # A surface of any direction crosses on average one and a half edges per voxel face.
    return Surface(points, unit_vectors(normals), float(np.prod(soft.spacing) ** (2 / 3) / 1.5))


def distance_map(soft: Volume, margin_mm: float) -> DistanceMap:
    """The map of the surface of ``soft``, out to ``margin_mm`` around it."""
    surface = surface_of(soft)
    near = cropped(soft, surface.points, margin_mm)
    lacking = np.ceil(margin_mm / soft.spacing - _room(near, surface.points)).clip(0).astype(int)
    grid = Volume(
        np.pad(near.array > 0.5, lacking.T), near.affine @ from_matvec(np.eye(3), -lacking[0])
    )
    off = np.ones(grid.shape, bool)
    off[tuple(np.rint(grid.to_index(surface.points)).astype(int).T)] = False
    distances = ndimage.distance_transform_edt(off, grid.spacing).astype(np.float32)
    distances += 0.25 * grid.spacing.min()  # the nearest marked voxel juts out of the surface
    band = distances < (EXACT_VOXELS + 0.5) * grid.spacing.max()
    points = grid.to_world(np.argwhere(band))
    length, nearest = KDTree(surface.points).query(points)
    height = np.sum((points - surface.points[nearest]) * surface.normals[nearest], axis=1)
    # Each point stands for a small disc of the surface.
    aside = np.sqrt(np.maximum(length**2 - height**2, 0)) - 0.7 * grid.spacing.max()
    distances[band] = np.hypot(height, np.maximum(aside, 0))
    return DistanceMap(grid.with_array(np.where(grid.array, -distances, distances)))


def _room(grid: Volume, points: np.ndarray) -> np.ndarray:
    """(2, 3): voxels between the points and the grid's low and high ends."""
    index = grid.to_index(points)
    return np.array([index.min(0), np.array(grid.shape) - 1 - index.max(0)])
