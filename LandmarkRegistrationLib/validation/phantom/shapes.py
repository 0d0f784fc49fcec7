"""Shapes as signed distances in mm, negative inside, at points given as three arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.transforms import unit_vectors

Points = tuple[np.ndarray, np.ndarray, np.ndarray]
Triple = Sequence[float] | np.ndarray


def ellipsoid(points: Points, centre: Triple, radii: Triple) -> np.ndarray:
    """Exact for a sphere; otherwise right to first order near the surface."""
    squares = [
        ((along - float(middle)) / float(radius)) ** 2 + 1e-12
        for along, middle, radius in zip(points, centre, radii, strict=True)
    ]
    level = np.sqrt(sum(squares))
    slope = np.sqrt(sum(s / float(r) ** 2 for s, r in zip(squares, radii, strict=True)))
    return level * (level - 1) / slope


def rod(points: Points, start: Triple, end: Triple) -> np.ndarray:
    """A rod with round ends, each given as (x, y, z, radius)."""
    *step, widening = (float(b - a) for a, b in zip(start, end, strict=True))
    offsets = [along - float(a) for along, a in zip(points, start[:3], strict=True)]
    along = sum(o * s for o, s in zip(offsets, step, strict=True)) / sum(s * s for s in step)
    part = np.clip(along, 0, 1)
    distance = np.sqrt(sum((o - part * s) ** 2 for o, s in zip(offsets, step, strict=True)))
    return distance - float(start[3]) - part * widening


def join(first: np.ndarray, second: np.ndarray, blend_mm: float) -> np.ndarray:
    """The union of two shapes, with the crease between them filled."""
    overlap = np.maximum(blend_mm - np.abs(first - second), 0)
    return np.minimum(first, second) - overlap**2 / (4 * blend_mm)


def carve(shape: np.ndarray, hollow: np.ndarray, blend_mm: float) -> np.ndarray:
    """``shape`` without ``hollow``, with the edge rounded."""
    return -join(-shape, hollow, blend_mm)


def mirrored(points: Points) -> Points:
    """Points at which a shape on the left appears on both sides."""
    return np.abs(points[0]), points[1], points[2]


def ramp(values: np.ndarray, start: float, end: float) -> np.ndarray:
    """Goes smoothly from 0 at ``start`` to 1 at ``end``."""
    part = np.clip((values - start) / (end - start), 0, 1)
    return part * part * (3 - 2 * part)


@dataclass(frozen=True, eq=False)
class Waves:
    """A smooth random field of unit variance: a sum of plane waves."""

    terms: list[list[float]]  # radians per mm along x, y and z, and the phase

    @classmethod
    def random(cls, random: np.random.Generator, wavelength_mm: float, count: int) -> "Waves":
        lengths = wavelength_mm * random.uniform(0.75, 1.3, (count, 1))
        vectors = unit_vectors(random.normal(size=(count, 3))) * 2 * np.pi / lengths
        return cls(np.column_stack([vectors, random.uniform(0, 2 * np.pi, count)]).tolist())

    def __call__(self, points: Points) -> np.ndarray:
        x, y, z = points
        total = np.zeros_like(x)
        for a, b, c, phase in self.terms:
            total += np.sin(a * x + b * y + c * z + phase)
        return total * (2 / len(self.terms)) ** 0.5
