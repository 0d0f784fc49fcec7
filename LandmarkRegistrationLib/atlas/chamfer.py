"""The matching criterion: how far a scan's surfaces lie from the atlas's (Cuisenaire 2.2)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.transforms import unit_vectors
from .surfaces import DistanceMap, Surface

Mapping3D = Callable[[np.ndarray], np.ndarray]
# For each point: the mm by which it misses, the direction in which that grows, and its weight.
Residuals = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Match:
    """A surface in the scan, and the distance map of its counterpart in the atlas.

    ``weight`` is its say in a fit. The chamfer distance counts all surfaces alike.
    """

    surface: Surface
    target: DistanceMap
    weight: float = 1.0

    def thinned(self, count: int) -> "Match":
        return Match(self.surface.thinned(count), self.target, self.weight)


def chamfer_distance(matches: Sequence[Match], scan_to_atlas: Mapping3D) -> float:
    """The quadratic mean over the whole area, in atlas mm (equation 1); NaN without points."""
    total = sum(
        match.surface.area * np.sum(match.target(scan_to_atlas(match.surface.points)) ** 2)
        for match in matches
    )
    area = sum(match.surface.area * len(match.surface) for match in matches)
    return float(np.sqrt(total / area)) if area else np.nan


def surface_residuals(
    matches: Sequence[Match], mapped: np.ndarray, linear: np.ndarray, tolerance_mm: float
) -> Residuals:
    """For the matches' points, now at ``mapped``: distances, their gradients, and weights.

    A point weighs its area, and less from ``tolerance_mm`` on, since it may be no true surface.
    """
    ends = np.cumsum([len(match.surface) for match in matches])[:-1]
    rows = []
    for match, points in zip(matches, np.split(mapped, ends), strict=True):
        distance, direction = match.target(points), match.target.direction(points)
        normals = unit_vectors(match.surface.normals @ np.linalg.inv(linear[:3, :3]))
        # Both walls of a narrow ventricle would otherwise go to the same wall of a wider one.
        opposed = (np.sum(normals * direction, axis=1) < 0) & (distance < 0)
        direction[opposed] = normals[opposed]
        weights = match.weight * match.surface.area / np.sqrt(1 + (distance / tolerance_mm) ** 2)
        rows.append((distance, direction, weights))
    distance, direction, weights = map(np.concatenate, zip(*rows, strict=True))
    return distance, direction, weights


def all_points(matches: Sequence[Match]) -> np.ndarray:
    return np.concatenate([match.surface.points for match in matches])
