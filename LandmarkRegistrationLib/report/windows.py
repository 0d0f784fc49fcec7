"""Display windows under which two scans of one head look alike."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.transforms import apply_affine
from ..core.volume import Volume

HEAD_REACH_MM = 100.0  # takes in the scalp, whose fat sets the top of the window
SAMPLE_STEP_MM = 6.0
FEWEST_SAMPLES = 500
TISSUE_ABOVE = 0.12  # of the window
TISSUE_GREY = 0.5
GAMMA_RANGE = (0.5, 2.0)


@dataclass(frozen=True)
class Window:
    low: float
    high: float
    gamma: float = 1.0

    @classmethod
    def of(cls, values: np.ndarray) -> "Window":
        """Spans the values but for their extremes, and shows typical tissue as middle grey."""
        low, high = map(float, np.percentile(values, [1, 99]))
        if high <= low:
            return cls(low, max(float(values.max()), low + 1))
        levels = cls(low, high).brightness(values)
        typical = np.clip(np.median(levels[levels > TISSUE_ABOVE]), 0.01, 0.99)
        return cls(low, high, float(np.clip(np.log(TISSUE_GREY) / np.log(typical), *GAMMA_RANGE)))

    def brightness(self, values: np.ndarray) -> np.ndarray:
        """From 0 to 1; NaN is black."""
        levels = np.fmax((values - self.low) / (self.high - self.low), 0)
        return np.minimum(levels, 1) ** self.gamma


def matched_windows(
    fixed: Volume, moving: Volume, matrix: np.ndarray, centre: ArrayLike
) -> tuple[Window, Window]:
    """A window for each scan, from the part of the head around ``centre`` that both show."""
    steps = np.arange(-HEAD_REACH_MM, HEAD_REACH_MM, SAMPLE_STEP_MM)
    offsets = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    points = offsets[np.linalg.norm(offsets, axis=1) < HEAD_REACH_MM] + centre
    moved = apply_affine(matrix, points)
    shared = fixed.contains(points) & moving.contains(moved)
    return _window(fixed, points[shared]), _window(moving, moved[shared])


def _window(volume: Volume, points: np.ndarray) -> Window:
    values = volume.sample(points)
    # After a failed fit the scans may share nothing, or only air.
    overall = volume.array[::3, ::3, ::3].ravel().astype(np.float32)
    if len(values) < FEWEST_SAMPLES or values.mean() < overall.mean() - overall.std() / 4:
        values = overall
    return Window.of(values)
