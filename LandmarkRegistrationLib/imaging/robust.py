"""Statistics that outliers do not move."""

from collections.abc import Iterable

import numpy as np

MAD_TO_SIGMA = 1.4826  # a normal distribution's sigma over its median absolute deviation


def biweight(residuals: np.ndarray, limit: float | np.ndarray) -> np.ndarray:
    """Tukey's weights: near one for small residuals, zero from ``limit`` on."""
    return np.maximum(1 - (residuals / limit) ** 2, 0) ** 2


def robust_sigma(residuals: np.ndarray) -> float:
    """The standard deviation of zero-mean residuals, unmoved by outliers."""
    return MAD_TO_SIGMA * float(np.median(np.abs(residuals))) if residuals.size else np.nan


def weighted_fit(
    design: np.ndarray, values: np.ndarray, weights: np.ndarray, ridge: float = 0.0
) -> np.ndarray:
    """The least-squares coefficients (k,) of ``design`` (n, k); ``ridge`` is per unit of weight."""
    weighted = design.T * weights
    normal = weighted @ design + ridge * (weights.sum() + 1) * np.eye(design.shape[1])
    return np.linalg.lstsq(normal, weighted @ values, rcond=1e-12)[0]


def robust_fit(
    steps: Iterable[tuple[np.ndarray, float]], values: np.ndarray, ridge: float = 0, power: int = 1
) -> np.ndarray:
    """Iteratively reweighted least squares, starting from the median.

    Each step is a design and the limit of its ``biweight``, which is raised to ``power``.
    """
    residuals = values - np.median(values)
    for design, limit in steps:
        fitted = weighted_fit(design, values, biweight(residuals, limit) ** power, ridge)
        residuals = values - design @ fitted
    return fitted
