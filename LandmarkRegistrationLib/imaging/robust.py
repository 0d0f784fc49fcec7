"""Statistics that outliers do not move."""

import numpy as np

MAD_TO_SIGMA = 1.4826  # a normal distribution's sigma over its median absolute deviation


def biweight(residuals: np.ndarray, limit: float | np.ndarray) -> np.ndarray:
    """Tukey's weights: near one for small residuals, zero from ``limit`` on."""
    return np.maximum(1 - (residuals / limit) ** 2, 0) ** 2


def robust_sigma(residuals: np.ndarray) -> float:
    """The standard deviation of zero-mean residuals, unmoved by outliers."""
    return MAD_TO_SIGMA * float(np.median(np.abs(residuals))) if residuals.size else np.nan
