"""Approximating thin-plate splines in 2D and 3D (Rohr, section 4)."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from ..core.errors import InputError
from .layout import check_layout

BLOCK_DISTANCES = 250_000  # at a time, to stay in the cache
TRIALS_PER_DECADE = 4
FULL_LEVERAGE = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class Spline:
    """Maps x to ``linear @ x + offset + sum(weights[i] * U(|x - sources[i]|))``, in mm.

    ``U(r)`` is ``-r`` in 3D and ``r² log r`` in 2D.

    Attributes:
        sources, weights: (n, d).
        smoothing: Rohr's lambda, as given or as cross-validation chose it.
        leave_one_out: (n,), how far each target is missed by the spline through all other pairs.
            NaN for a pair without which the others determine no spline.
        isolation: (n,), in proportion to the square of the miss to expect there.
    """

    sources: np.ndarray = field(repr=False)
    weights: np.ndarray = field(repr=False)
    linear: np.ndarray
    offset: np.ndarray
    smoothing: float
    leave_one_out: np.ndarray = field(repr=False)
    isolation: np.ndarray = field(repr=False)

    def map(self, points: ArrayLike) -> np.ndarray:
        """Points (..., d) through the direct sum: the reference for every faster way."""
        flat = np.asarray(points, float).reshape(-1, len(self.offset))
        mapped = flat @ self.linear.T + self.offset
        step = max(BLOCK_DISTANCES // len(self.sources), 1)
        for start in range(0, len(flat), step):
            rows = slice(start, start + step)
            mapped[rows] += _kernel(flat[rows], self.sources) @ self.weights
        return mapped.reshape(np.shape(points))


def fit_spline(
    sources: ArrayLike,
    targets: ArrayLike,
    uncertainty_mm: ArrayLike = 1.0,
    smoothing: float | None = None,
    labels: Sequence[str] | None = None,
) -> Spline:
    """The spline from ``sources`` toward ``targets``, both (n, 2) or (n, 3): Rohr's equation 7.

    Args:
        uncertainty_mm: of each pair, or one for all. A pair counts by its inverse square.
        smoothing: 0 interpolates and infinity is affine. None takes the value with the least
            leave-one-out error.
        labels: what errors call the points; by default their numbers, from 1.

    Raises:
        InputError: the points are too few, repeated or flat, or a number is out of range.
    """
    sources, targets = np.array(sources, float), np.array(targets, float)
    if sources.shape != targets.shape or sources.shape[1:] not in ((2,), (3,)):
        raise InputError("A spline needs two equally long lists of 2D or 3D points.")
    check_smoothing(smoothing)
    check_layout(sources, labels or [str(n + 1) for n in range(len(sources))], "baseline")
    sigma = np.broadcast_to(np.asarray(uncertainty_mm, float), len(sources))
    if not (np.isfinite(targets).all() and np.all((sigma > 0) & (sigma < np.inf))):
        raise InputError("Each pair needs a finite target and a finite uncertainty above zero.")

    # Dividing each row and column by its uncertainty turns equation 7 into equation 6.
    centre = sources.mean(0)
    affine_terms = np.column_stack([sources - centre, np.ones(len(sources))]) / sigma[:, None]
    basis, triangle = np.linalg.qr(affine_terms)
    kernel = _kernel(sources, sources) / np.outer(sigma, sigma)
    values = targets / sigma[:, None]
    slack = 1 - np.sum(basis**2, axis=1)
    testable = slack > 1 - FULL_LEVERAGE
    bends = values - basis @ (basis.T @ values)
    if smoothing == np.inf or not testable.any():
        smoothing = np.inf if smoothing is None else smoothing
        weights, misses, diagonal = np.zeros_like(values), bends, slack
    else:
        bending = _without_affine(kernel, basis)
        if smoothing is None:
            smoothing = _cross_validate(bending, basis, bends, testable)
        weights, diagonal = _solve(bending, basis, bends, smoothing)
        misses = weights
    affine = linalg.solve_triangular(triangle, basis.T @ (values - kernel @ weights))
    diagonal = np.where(testable, diagonal, np.nan)
    # Rippa's identity gives all n errors without n fits.
    errors = sigma * np.linalg.norm(misses / diagonal[:, None], axis=1)
    linear = affine[:-1].T
    offset = affine[-1] - linear @ centre
    weights = weights / sigma[:, None]
    return Spline(sources, weights, linear, offset, float(smoothing), errors, sigma**2 / diagonal)


def check_smoothing(smoothing: float | None) -> None:
    if smoothing is not None and not smoothing >= 0:
        raise InputError(f"The smoothing must be zero or more, not {smoothing:g}.")


def _kernel(points: np.ndarray, sources: np.ndarray) -> np.ndarray:
    distance = cdist(points, sources)
    return -distance if points.shape[1] == 3 else xlogy(distance**2, distance)


def _without_affine(kernel: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The kernel projected onto the complement of the affine maps, which ``basis`` spans.

    The projection is singular on those maps. Its mean eigenvalue is added there, which changes no
    solution and makes the matrix positive definite, as Cholesky's factorisation needs.
    """
    along = kernel @ basis
    along -= basis @ (basis.T @ along) / 2
    bending = kernel - np.hstack([along, basis]) @ np.hstack([basis, along]).T
    return bending + (np.trace(bending) / len(bending) * basis) @ basis.T


def _solve(
    bending: np.ndarray, basis: np.ndarray, bends: np.ndarray, smoothing: float
) -> tuple[np.ndarray, np.ndarray]:
    """The weights, and the diagonal of the matrix that gives them from the targets."""
    system = bending.copy()
    system.flat[:: len(system) + 1] += smoothing
    root = linalg.lapack.dtrtri(linalg.cholesky(system, lower=True, overwrite_a=True), lower=1)[0]
    root -= (root @ basis) @ basis.T
    return root.T @ (root @ bends), np.einsum("ij,ij->j", root, root)


def _cross_validate(
    bending: np.ndarray, basis: np.ndarray, bends: np.ndarray, testable: np.ndarray
) -> float:
    """The smoothing whose leave-one-out errors, in uncertainties, have the least sum of squares."""
    eigenvalues, modes = linalg.eigh(bending, driver="evd")
    modes -= basis @ (basis.T @ modes)
    # From where the spline all but interpolates to where it is all but affine.
    low, high = np.log10(
        [max(eigenvalues[0], 1e-12 * eigenvalues[-1]) / 100, eigenvalues[-1] * 100]
    )
    steps = np.arange(np.floor(low * TRIALS_PER_DECADE), high * TRIALS_PER_DECADE + 1)
    trials = 10 ** (steps / TRIALS_PER_DECADE)
    gains = 1 / (np.maximum(eigenvalues, 0)[:, None] + trials)
    rows = modes[testable]
    squares = sum((rows @ (gains * load[:, None])) ** 2 for load in bends.T @ modes)
    return float(trials[np.argmin(np.sum(squares / (rows**2 @ gains) ** 2, axis=0))])
