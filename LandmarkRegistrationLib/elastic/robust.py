"""The default fit of a user's landmarks: cross-validated, and robust to a misplaced pair.

One smoothing for all pairs flattens true bends as much as it flattens a slip. So a pair that the
others contradict gets the larger uncertainty that explains its miss, in Rohr's equation 7.
"""

import numpy as np

from .layout import is_flat
from .spline import Spline, fit_spline

MIN_INLIERS = 9  # fewer pairs cannot outvote one
OUTLIER_MM = 5.0  # no pair is blamed for less
MIN_STUDENTISED = 2.0  # times the others' RMS; by chance, under 1% of pairs reach it
MAX_OUTLIERS = 3


def fit_robust_spline(
    sources: np.ndarray, targets: np.ndarray, uncertainty_mm: np.ndarray
) -> Spline:
    """As ``fit_spline`` by cross-validation, for (n, 3) points that ``check_layout`` accepts."""
    inliers, excess = np.arange(len(sources)), np.zeros(len(sources))
    spline = fit_spline(sources, targets, uncertainty_mm)
    for _ in range(MAX_OUTLIERS):
        if len(inliers) <= MIN_INLIERS:
            break
        # Studentised residuals, squared: a pair far from all others is expected to miss by more.
        squares = np.nan_to_num(spline.leave_one_out**2 / spline.isolation)
        worst = int(np.argmax(squares * (spline.leave_one_out > OUTLIER_MM)))
        rest = np.delete(inliers, worst)
        if not spline.leave_one_out[worst] > OUTLIER_MM or is_flat(sources[rest]):
            break
        # Judged against the others fitted without it, since it spoils its neighbours' errors.
        without = fit_spline(sources[rest], targets[rest], uncertainty_mm[rest], spline.smoothing)
        usual = max(float(np.nanmean(without.leave_one_out**2 / without.isolation)), 1e-9)
        if squares[worst] < MIN_STUDENTISED**2 * usual:
            break
        excess[inliers[worst]] = (squares[worst] / usual - 1) * spline.isolation[worst]
        inliers, spline = rest, fit_spline(sources[rest], targets[rest], uncertainty_mm[rest])
    if not excess.any():
        return spline
    widened = np.sqrt(uncertainty_mm**2 + np.minimum(excess / spline.smoothing, 1e8))
    return fit_spline(sources, targets, widened, spline.smoothing)
