"""Planes, directions and evenly spread points."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from .transforms import unit_vectors


@dataclass(frozen=True, eq=False)
class Plane:
    """The points x with ``normal @ (x - point) == 0``; ``normal`` has length one.

    >>> Plane(point=np.ones(3), normal=np.array([1.0, 0, 0])).mirror([4, 5, 6])
    array([-2.,  5.,  6.])
    """

    point: np.ndarray
    normal: np.ndarray

    def height(self, points: ArrayLike) -> np.ndarray:
        """Signed distance of points (..., 3), positive on the normal's side."""
        return (np.asarray(points) - self.point) @ self.normal

    def project(self, points: ArrayLike) -> np.ndarray:
        return np.asarray(points) - self.height(points)[..., None] * self.normal

    def mirror(self, points: ArrayLike) -> np.ndarray:
        return 2 * self.project(points) - np.asarray(points)


@cache
def sphere_directions(count: int) -> np.ndarray:
    """(count, 3) unit vectors spread evenly by the golden angle, from +z down to -z.

    >>> sphere_directions(4)[:, 2].tolist()
    [0.75, 0.25, -0.25, -0.75]
    """
    steps = np.arange(count) + 0.5
    z = 1 - 2 * steps / count
    angle = steps * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - z**2)
    directions = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])
    directions.flags.writeable = False
    return directions


def evenly_scattered(count: int) -> np.ndarray:
    """(count, 3) points in the unit cube, of which any leading part is spread evenly too.

    >>> evenly_scattered(1000)[:500].mean(axis=0).round(1)
    array([0.5, 0.5, 0.5])
    """
    root = 1.2207440846  # of x**4 = x + 1: the golden ratio's counterpart in three dimensions
    return (0.5 + np.arange(count)[:, None] / root ** np.arange(1, 4)) % 1


def perpendiculars(direction: np.ndarray) -> np.ndarray:
    """(2, 3): two unit vectors that make a right-handed frame with ``direction`` as the third.

    >>> perpendiculars(np.array([0, 0, 1])).astype(int).tolist()
    [[0, 1, 0], [-1, 0, 0]]
    """
    first = unit_vectors(np.cross(direction, np.eye(3)[np.argmin(np.abs(direction))]))
    return np.array([first, np.cross(direction, first)])


def lattice(*axes: ArrayLike) -> np.ndarray:
    """Every combination of the given coordinates, shaped (*lengths, number of axes).

    >>> lattice([1, 2], [7]).tolist()
    [[[1, 7]], [[2, 7]]]
    """
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
