"""Statistics that outliers do not move."""

import numpy as np

MAD_TO_SIGMA = 1.4826  # a normal distribution's sigma over its median absolute deviation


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
