"""Sliding surfaces over each other until they coincide: non-rigid iterative closest points.

A surface tells where it has gone only along its normal. One smooth displacement joins what
points with different normals tell, and so finds the motion along the surfaces as well.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..anatomy.scalp import Surface
from ..core.transforms import apply_affine, unit_vectors
from ..imaging.robust import biweight, robust_sigma
from .pairs import Pairs

# The displacement is a Gaussian process, cut to its leading modes, plus an affine part.
WIDTH_MM, SIZE_MM, MODES = 40.0, 4.0, 120
STRAIN, SHIFT_MM = 0.03, 3.0
GAP_MM = 2.0  # another sequence draws a whole surface about this much further out or in
NORMAL_MM = 5.0  # weighs normals against distance, so that no bank of a sulcus takes the other
MIN_COSINE = 0.5
REACH_RATIO, LEAST_REACH_MM = 3.0, 4.0  # beyond the usual distance, a point has no counterpart
ALIKE_POINTS = 16.0  # neighbours err alike, so this many tell as much as one
LEAST_SCATTER_MM = 0.2
CAUCHY_SIGMAS = 2.0
MIN_POINTS = 50


class Sliding:
    """A smooth map from fixed to moving points, which starts as the rigid ``matrix``.

    Args:
        nodes: (n, 3), spread over the part of the fixed scan in which the map may bend.
        shows: whether the moving scan holds each of some points (n, 3).
    """

    def __init__(
        self, nodes: np.ndarray, matrix: np.ndarray, shows: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        self._nodes, self._matrix, self._shows = nodes, matrix, shows
        self._inverse = np.linalg.inv(matrix)
        values, vectors = (part[..., -MODES:] for part in linalg.eigh(self._kernel(nodes)))
        self._modes = vectors / np.sqrt(np.maximum(values, 1e-6 * values[-1]))
        self._weights = np.zeros((len(values) + 4, 3))

    def map(self, points: np.ndarray) -> np.ndarray:
        return apply_affine(self._matrix, points + self._basis(points) @ self._weights)

    def start(self, pairs: Pairs) -> None:
        """Follow ``pairs``, each as far as its uncertainty asks."""
        hessian, gradient = self._pair_terms(pairs)
        self._weights = np.linalg.solve(hessian + np.eye(len(hessian)), gradient)

    def slide(
        self, surfaces: Sequence[tuple[Surface, Surface]], landmarks: Pairs, steps: int
    ) -> int:
        """Bring each fixed surface onto its moving one. Returns how many points found it."""
        bases = [self._basis(fixed.points).astype(np.float32) for fixed, _ in surfaces]
        targets = [self._target(moving) for _, moving in surfaces]
        size, matched = self._weights.size, 0
        for _ in range(steps):
            hessian, gradient = self._pair_terms(landmarks)
            hessian, gradient = np.kron(np.eye(3), hessian) + np.eye(size), gradient.T.ravel()
            matched = 0
            for (fixed, _), basis, target in zip(surfaces, bases, targets, strict=True):
                design, heights, roots = self._surface_terms(fixed, basis, target)
                # The surface's uniform gap is one more unknown, which is eliminated at once.
                along = design.T @ roots
                share = along / (roots @ roots + GAP_MM**-2)
                hessian += design.T @ design - np.outer(share, along)
                gradient += design.T @ heights - share * (roots @ heights)
                matched += int(np.count_nonzero(roots))
            self._weights = linalg.solve(hessian, gradient, assume_a="pos").reshape(3, -1).T
        return matched

    def _kernel(self, points: np.ndarray) -> np.ndarray:
        return SIZE_MM**2 * np.exp(-cdist(points, self._nodes, "sqeuclidean") / (2 * WIDTH_MM**2))

    def _basis(self, points: np.ndarray) -> np.ndarray:
        """(n, modes + 4), scaled so that every weight is expected to be about one."""
        arms = points - self._nodes.mean(0)
        shifts = np.full(len(points), SHIFT_MM)
        return np.column_stack([self._kernel(points) @ self._modes, STRAIN * arms, shifts])

    def _target(self, moving: Surface) -> cKDTree:
        """Positions and normals together, brought back by the rigid fit."""
        normals = NORMAL_MM * moving.normals @ self._matrix[:3, :3]
        both = np.hstack([apply_affine(self._inverse, moving.points), normals])
        return cKDTree(both, balanced_tree=False, compact_nodes=False)

    def _pair_terms(self, pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
        """The normal equations of one axis, with Cauchy weights, and their three right sides."""
        basis = self._basis(pairs.fixed)
        shifts = apply_affine(self._inverse, pairs.moving) - pairs.fixed
        misses = np.sum((shifts - basis @ self._weights) ** 2, axis=1)
        weighted = basis.T * 3 / (pairs.uncertainty_mm**2 + misses / CAUCHY_SIGMAS**2)
        return weighted @ basis, weighted @ shifts

    def _surface_terms(
        self, fixed: Surface, basis: np.ndarray, target: cKDTree
    ) -> tuple[np.ndarray, ...]:
        """Point-to-plane rows (n, k) and heights (n,), both times the roots of weight (n,)."""
        moved = fixed.points + basis @ self._weights
        shown = self._shows(apply_affine(self._matrix, moved))
        if min(shown.sum(), target.n) < MIN_POINTS:
            return np.empty((0, self._weights.size)), np.empty(0), np.empty(0)
        fixed, moved, basis = fixed.where(shown), moved[shown], basis[shown]
        distances, nearest = target.query(np.hstack([moved, NORMAL_MM * fixed.normals]), eps=0.5)
        feet, facing = target.data[nearest, :3], target.data[nearest, 3:] / NORMAL_MM
        normals = unit_vectors(fixed.normals + facing)  # their mean cancels the curvature
        residuals = np.sum((feet - moved) * normals, axis=1)
        residuals -= np.median(residuals)
        scatter = max(robust_sigma(residuals), LEAST_SCATTER_MM)
        weights = biweight(distances, max(REACH_RATIO * np.median(distances), LEAST_REACH_MM))
        weights *= np.sum(fixed.normals * facing, axis=1) > MIN_COSINE
        weights /= 1 + (residuals / (CAUCHY_SIGMAS * scatter)) ** 2
        roots = np.sqrt(weights / ALIKE_POINTS) / scatter
        design = (normals * roots[:, None]).astype(np.float32)[:, :, None] * basis[:, None]
        heights = roots * np.sum((feet - fixed.points) * normals, axis=1)
        return design.reshape(len(roots), -1), heights.astype(np.float32), roots.astype(np.float32)
