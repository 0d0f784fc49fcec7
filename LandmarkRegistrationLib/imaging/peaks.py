"""The maximum of a profile, placed between its samples."""

import numpy as np


def peak(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The maximum along the last axis: its fractional index, by a parabola, and its value."""
    top = np.minimum(np.maximum(values.argmax(-1), 1), values.shape[-1] - 2)
    before, at, after = picked(values, top, -1, 0, 1)
    bend = np.minimum(before - 2 * at + after, -1e-9)
    height = np.maximum(np.maximum(before, after), at)
    return top + (0.5 * (before - after) / bend).clip(-1, 1), height


def picked(values: np.ndarray, index: np.ndarray, *steps: int) -> np.ndarray:
    """(steps, ...): each row's value at its ``index`` plus each step, all within the row."""
    starts = np.arange(index.size).reshape(index.shape) * values.shape[-1]
    return values.take(np.add.outer(steps, starts + index))


def soft_peak(positions: np.ndarray, values: np.ndarray, softness: float) -> float:
    """The centre of the positions whose values come within about ``softness`` of the largest.

    On a flat or noisy top this moves smoothly where the maximum itself would jump. NaN is skipped.
    """
    weights = np.nan_to_num(np.exp((values - np.nanmax(values)) / softness))
    return float(weights @ positions / weights.sum())
