"""A triangle mesh of a dome, and its low-stretch map onto a disc (Shah 2.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import cKDTree

from ..core.transforms import unit_vectors

STRETCH_ROUNDS = 4
STRETCH_POWER = 0.5  # Yoshizawa's exponent; a full step overshoots on slender triangles
NEARBY_TRIANGLES = 24


@dataclass(frozen=True, eq=False)
class Mesh:
    """``vertices`` (n, 3) and ``triangles`` (m, 3). The first ``rim`` vertices are its border."""

    vertices: np.ndarray
    triangles: np.ndarray
    rim: int

    @classmethod
    def tiling(cls, contours: np.ndarray) -> Mesh:
        """Join closed contours (rows, points, 3), and close the last with one more vertex."""
        rows, count = contours.shape[:2]
        own = np.arange(rows * count).reshape(rows, count)
        beside = np.roll(own, -1, axis=1)
        strips = (
            (own[:-1], beside[:-1], beside[1:]),
            (own[:-1], beside[1:], own[1:]),
            (own[-1], beside[-1], np.full(count, own.size)),
        )
        triangles = np.vstack([np.stack(strip, axis=-1).reshape(-1, 3) for strip in strips])
        return cls(np.vstack([contours.reshape(-1, 3), contours[-1].mean(0)]), triangles, count)

    def filled(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        """One value a vertex, those not ``known`` being the mean of their neighbours'."""
        links = self._links(np.ones(self.triangles.shape))
        return _relaxed(links + links.T, values, known)

    def flatten(self, rounds: int = STRETCH_ROUNDS) -> np.ndarray:
        """(n, 2): each vertex in the unit disc, no triangle turned over.

        It starts from Floater's mean-value map, then weights stretched vertices less for as
        long as that lowers the stretch (Yoshizawa et al. 2004).
        """
        border = self.vertices[: self.rim]
        lengths = np.linalg.norm(np.roll(border, -1, axis=0) - border, axis=1)
        angles = 2 * np.pi * (np.cumsum(lengths) - lengths) / lengths.sum()
        flat = np.zeros((len(self.vertices), 2))
        flat[: self.rim] = np.column_stack([np.cos(angles), np.sin(angles)])
        pinned = np.arange(len(flat)) < self.rim
        weights = self._mean_value_weights()
        flat = _relaxed(weights, flat, pinned)
        for _ in range(rounds):
            weights = weights @ sparse.diags_array(self._vertex_stretch(flat) ** -STRETCH_POWER)
            trial = _relaxed(weights, flat, pinned)
            if self.stretch(trial) >= self.stretch(flat):
                break
            flat = trial
        return flat

    def stretch(self, flat: np.ndarray) -> float:
        """Sander's L2 stretch of a map to the plane: 1 if it keeps all lengths in proportion."""
        squares, area, flat_area = self._stretches(flat)
        return float(np.sqrt(squares @ area * flat_area.sum()) / area.sum())

    def interpolate(self, flat: np.ndarray, at: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The vertices' ``values`` (n, k) at points (p, 2) of the disc."""
        corners = flat[self.triangles]
        near = cKDTree(corners.mean(1)).query(at, NEARBY_TRIANGLES)[1]
        arms = corners[near] - at[:, None, None]
        shares = _cross(np.roll(arms, -1, axis=2), np.roll(arms, -2, axis=2))
        shares /= shares.sum(-1, keepdims=True)
        best = np.arange(len(at)), shares.min(-1).argmax(1)
        return np.einsum("pc,pck->pk", shares[best], values[self.triangles[near[best]]])

    def locate(self, flat: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(p, 2): where in the disc the feet of points (p, 3) near the surface lie."""
        corners = self.vertices[self.triangles]
        near = cKDTree(corners.mean(1)).query(points)[1]
        sides = corners[near, 1:] - corners[near, :1]
        shares = (points - corners[near, 0])[:, None] @ np.linalg.pinv(sides)
        images = flat[self.triangles[near]]
        return images[:, 0] + (shares @ (images[:, 1:] - images[:, :1]))[:, 0]

    def _links(self, weights: np.ndarray, step: int = 1) -> sparse.csr_array:
        """Weights (m, 3) on the edges from each corner to the one ``step`` further round."""
        ends = self.triangles.ravel(), np.roll(self.triangles, -step, axis=1).ravel()
        return sparse.csr_array((weights.ravel(), ends), shape=(len(self.vertices),) * 2)

    def _mean_value_weights(self) -> sparse.csr_array:
        corners = self.vertices[self.triangles]
        ahead, behind = (np.roll(corners, -step, axis=1) - corners for step in (1, 2))
        cosine = np.clip(
            np.sum(unit_vectors(ahead) * unit_vectors(behind), axis=-1), -0.9999, 0.9999
        )
        tangent = np.sqrt((1 - cosine) / (1 + cosine))
        first, second = (tangent / np.linalg.norm(side, axis=-1) for side in (ahead, behind))
        return self._links(first, 1) + self._links(second, 2)

    def _stretches(self, flat: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each triangle's squared stretch from the plane to the surface, and its area in both."""
        sides, images = (
            p[self.triangles[:, 1:]] - p[self.triangles[:, :1]] for p in (self.vertices, flat)
        )
        squares = np.sum(np.linalg.solve(images, sides) ** 2, axis=(1, 2)) / 2
        area = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
        return squares, area, np.abs(_cross(images[:, 0], images[:, 1])) / 2

    def _vertex_stretch(self, flat: np.ndarray) -> np.ndarray:
        squares, area, _ = self._stretches(flat)
        total, weight = (
            np.bincount(self.triangles.ravel(), np.repeat(each, 3))
            for each in (squares * area, area)
        )
        return np.sqrt(total / weight)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _relaxed(weights: sparse.csr_array, values: np.ndarray, pinned: np.ndarray) -> np.ndarray:
    """``values``, with each that is not pinned at the weighted mean of its neighbours."""
    free, result = np.flatnonzero(~pinned), values.copy()
    if len(free):
        rows = sparse.csr_array(sparse.diags_array(weights.sum(axis=1)) - weights)[free]
        known = -rows[:, np.flatnonzero(pinned)] @ values[pinned]
        result[free] = spsolve(rows[:, free].tocsc(), known)
    return result
