"""Transforms of first and second degree, fitted to surfaces (Cuisenaire 3)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.transforms import HEAD_RADIUS_MM, from_matvec
from .chamfer import Match, all_points, surface_residuals

POINTS = 3000  # of each surface
TOLERANCE_MM = 3.0
MAX_STEPS = 40
SETTLED_MM = 0.01
# A rounded surface can slide within itself unpunished. This share of the criterion holds it.
RESTRAINT = {1: 0.001, 2: 0.01}


@dataclass(frozen=True, eq=False)
class Polynomial:
    """Scan points to atlas points: (4, 3) coefficients for first degree, (10, 3) for second."""

    centre: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray, centre: np.ndarray) -> Polynomial:
        rows = [matrix[:3, :3] @ centre + matrix[:3, 3], *(HEAD_RADIUS_MM * matrix[:3, :3].T)]
        return cls(centre, np.array(rows))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return _basis(points, self.centre, len(self.coefficients)) @ self.coefficients

    @property
    def matrix(self) -> np.ndarray:
        """The part of first degree, 4x4."""
        linear = self.coefficients[1:4].T / HEAD_RADIUS_MM
        return from_matvec(linear, self.coefficients[0] - linear @ self.centre)


def fit_polynomial(matches: Sequence[Match], start: Polynomial, degree: int) -> Polynomial:
    """Minimise the chamfer distance over 12 coefficients, or 30 for degree 2.

    The basis is made orthonormal over the points, as in the paper, so a coefficient's change is
    a motion in mm. Gauss-Newton steps take the place of its gradient descent.
    """
    matches = [match.thinned(POINTS) for match in matches]
    points = all_points(matches)
    raw = _basis(points, start.centre, 4 if degree == 1 else 10) / np.sqrt(len(points))
    basis, triangle = np.linalg.qr(raw)
    basis *= np.sqrt(len(points))
    first = basis.T @ start(points) / len(points)
    current, restraint = first.copy(), RESTRAINT[degree]
    for _ in range(MAX_STEPS):
        mapped = basis @ current
        miss, direction, weights = surface_residuals(matches, mapped, start.matrix, TOLERANCE_MM)
        jacobian = (basis[:, :, None] * direction[:, None]).reshape(len(points), -1)
        weighted = jacobian.T * weights / weights.sum()
        step = np.linalg.solve(
            weighted @ jacobian + (restraint + 0.005) * np.eye(current.size),
            weighted @ miss + restraint * (current - first).ravel(),
        )
        current -= step.reshape(current.shape)
        if np.linalg.norm(step) < SETTLED_MM:
            break
    return Polynomial(start.centre, np.linalg.lstsq(triangle, current)[0])


def _basis(points: np.ndarray, centre: np.ndarray, count: int) -> np.ndarray:
    x, y, z = np.moveaxis((points - centre) / HEAD_RADIUS_MM, -1, 0)
    terms = [np.ones_like(x), x, y, z]
    if count > 4:
        terms += [x * x, y * y, z * z, x * y, x * z, y * z]
    return np.stack(terms, axis=-1)
