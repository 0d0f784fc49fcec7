"""Painting shapes onto voxels, later tissues over earlier ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise, product

import numpy as np

from ...core.volume import Volume
from .shapes import Points, Triple, ellipsoid, ramp, rod
from .tissues import Tissue

EDGE_VOXELS = 0.9  # half the width of an edge: about the blur of a scanner


@dataclass(frozen=True, eq=False)
class Canvas:
    """Voxels to paint. Its affine and ``points`` are in the frame that the shapes are given in."""

    volume: Volume
    points: Points
    values: Mapping[Tissue, float]

    @classmethod
    def blank(
        cls, shape: tuple[int, ...], affine: np.ndarray, values: Mapping[Tissue, float]
    ) -> "Canvas":
        i, j, k = np.indices(shape, np.float32, sparse=True)
        x, y, z = (a * i + d + b * j + c * k for a, b, c, d in affine[:3].tolist())
        air = np.full(shape, values[Tissue.AIR], np.float32)
        return cls(Volume(air, affine), (x, y, z), values)

    @property
    def edge_mm(self) -> float:
        return EDGE_VOXELS * float(self.volume.spacing.mean())

    def paint(self, tissue: Tissue, *distances: np.ndarray) -> None:
        """Fill what lies inside all of the shapes."""
        distance = reduce(np.maximum, distances)
        reached, array = distance < self.edge_mm, self.volume.array
        cover, old = ramp(distance[reached], self.edge_mm, -self.edge_mm), array[reached]
        array[reached] = old + cover * (self.values[tissue] - old)

    def within(self, low: Triple, high: Triple) -> "Canvas":
        """The part that holds a box, so that a small shape costs little."""
        box = self._box(low, high)
        affine = self.volume.affine.copy()
        affine[:3, 3] = self.volume.to_world([along.start for along in box])
        x, y, z = (along[box] for along in self.points)
        return Canvas(Volume(self.volume.array[box], affine), (x, y, z), self.values)

    def blob(self, tissue: Tissue, centre: Triple, radii: Triple) -> None:
        part = self.within(np.subtract(centre, radii), np.add(centre, radii))
        part.paint(tissue, ellipsoid(part.points, centre, radii))

    def tube(self, tissue: Tissue, path: Sequence[Triple] | np.ndarray) -> None:
        """Paint along a path of rows (x, y, z, radius)."""
        path = np.asarray(path, float)
        part = self.within(*_bounds(path))
        distance = np.full(part.volume.shape, np.inf, np.float32)
        for start, end in pairwise(path):
            box = part._box(*_bounds(np.array([start, end])))
            x, y, z = (along[box] for along in part.points)
            distance[box] = np.minimum(distance[box], rod((x, y, z), start, end))
        part.paint(tissue, distance)

    def _box(self, low: Triple, high: Triple) -> tuple[slice, ...]:
        corners = self.volume.to_index(list(product(*zip(low, high, strict=True))))
        first = np.clip(np.floor(corners.min(axis=0)) - 1, 0, self.volume.shape).astype(int)
        last = np.clip(np.ceil(corners.max(axis=0)) + 2, 0, self.volume.shape).astype(int)
        return tuple(map(slice, first, last))


def _bounds(path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (path[:, :3] - path[:, 3:]).min(axis=0), (path[:, :3] + path[:, 3:]).max(axis=0)
