"""Directions, planes and robust weights."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from .parallel import matmul
from .transforms import unit_vectors

MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True, eq=False)
class Plane:
    """The points x with ``normal @ (x - point) == 0``; ``normal`` has length one."""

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
    """(count, 3) unit vectors spread evenly by the golden angle, from +z down to -z."""
    steps = np.arange(count) + 0.5
    z = 1 - 2 * steps / count
    angle = steps * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - z**2)
    directions = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), z])
    directions.flags.writeable = False
    return directions


def evenly_scattered(count: int) -> np.ndarray:
    """(count, 3) points in the unit cube, of which any leading part is spread evenly too."""
    root = 1.2207440846  # of x**4 = x + 1: the golden ratio's counterpart in three dimensions
    return (0.5 + np.arange(count)[:, None] / root ** np.arange(1, 4)) % 1


def perpendiculars(direction: np.ndarray) -> np.ndarray:
    """(2, 3): two unit vectors that make a right-handed frame with ``direction`` as the third."""
    x, y, z = direction
    crossing = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])  # np.cross is slow on one vector
    first = unit_vectors(crossing[:, np.argmin(np.abs(direction))])
    return np.array([first, crossing @ first])


def lattice(*axes: ArrayLike) -> np.ndarray:
    """Every combination of the given coordinates, shaped (*lengths, number of axes)."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def biweight(residuals: np.ndarray, limit: float | np.ndarray) -> np.ndarray:
    """Tukey's weights: near one for small residuals, zero from ``limit`` on."""
    return np.maximum(1 - (residuals / limit) ** 2, 0) ** 2


def percentiles(values: np.ndarray, *percents: float) -> list[float]:
    """As ``np.percentile`` of finite values, whose overhead is many times the work on a few."""
    ordered, last = np.sort(values, axis=None), values.size - 1
    found = []
    for percent in percents:
        below, share = divmod(percent / 100 * last, 1)
        low, high = float(ordered[int(below)]), float(ordered[min(int(below) + 1, last)])
        found.append(low + share * (high - low))
    return found


def robust_sigma(residuals: np.ndarray) -> float:
    """The standard deviation of zero-mean residuals, unmoved by outliers."""
    return MAD_TO_SIGMA * percentiles(np.abs(residuals), 50)[0] if residuals.size else np.nan


def correlation(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted Pearson correlation along the last axis; zero where either side is flat."""
    share = weights / np.maximum(weights.sum(-1, keepdims=True), 1e-9)
    a = first - (first * share).sum(-1, keepdims=True)
    b = second - (second * share).sum(-1, keepdims=True)
    spread = np.sqrt((a * a * share).sum(-1) * (b * b * share).sum(-1))
    return (a * b * share).sum(-1) / np.maximum(spread, 1e-9)


def correlations_with(rows: np.ndarray, common: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """``correlation`` of (k, n) rows with one (n,) vector, in fewer passes, for values near one."""
    powers = np.array([np.ones_like(common), common, common * common], np.float32).T
    weighted = rows * weights
    total, b, bb = matmul(weights, powers).T.astype(float)
    a, ab, _ = matmul(weighted, powers).T.astype(float)
    aa, total = np.einsum("ij,ij->i", weighted, rows), np.maximum(total, 1e-9)
    spread = np.maximum(aa - a * a / total, 1e-5 * total) * np.maximum(
        bb - b * b / total, 1e-5 * total
    )
    return (ab - a * b / total) / np.sqrt(spread)


def peak(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The maximum along the last axis: its fractional index, by a parabola, and its value."""
    top = np.minimum(np.maximum(values.argmax(-1), 1), values.shape[-1] - 2)
    before, at, after = picked(values, top, -1, 0, 1)
    bend = np.minimum(before - 2 * at + after, -1e-9)
    height = np.maximum(np.maximum(before, after), at)
    return top + (0.5 * (before - after) / bend).clip(-1, 1), height


def picked(values: np.ndarray, index: np.ndarray, *steps: int) -> np.ndarray:
    """(steps, ...): each row's value at its ``index`` plus each step, all within the row."""
    cells = np.arange(0, values.size, values.shape[-1]).reshape(index.shape) + index
    return values.take(np.add.outer(steps, cells))


def soft_peak(positions: np.ndarray, values: np.ndarray, softness: float) -> float:
    """The centre of the positions whose values come within about ``softness`` of the largest.

    On a flat or noisy top this moves smoothly where the maximum itself would jump. NaN is skipped.
    """
    weights = np.nan_to_num(np.exp((values - np.nanmax(values)) / softness))
    return float(weights @ positions / weights.sum())
