"""Backgrounds of bright noise, as in MP2RAGE, which only their roughness tells from tissue."""

import numpy as np
import scipy

from ..core.volume import Volume
from ..imaging.filtering import nearest_lps, smoothed
from ..imaging.morphology import dilate, enclosed, erode, largest_component
from ..imaging.robust import robust_sigma
from .levels import percentiles

BRIGHT_RIM = 0.08  # of the scan's range: ordinary noise is far darker
ROUGHER = 2.5  # times the head's own roughness


def without_bright_noise(small: Volume, volume: Volume, floor: float) -> Volume:
    """``small``, the working copy of ``volume``, with such a background made dark."""
    darkest = max(floor, float(volume.array[::4, ::4, ::4].min()))
    span = percentiles(small.array[::3, ::3, ::3], 99)[0] - darkest
    if percentiles(_rim(small.array), 30)[0] - darkest < BRIGHT_RIM * span:
        return small
    # Second differences along all three axes in turn cancel edges and leave noise (Immerkær).
    noise = np.maximum(volume.array, floor, dtype=np.float32)
    for axis in range(3):
        noise = scipy.ndimage.correlate1d(noise, [1.0, -2.0, 1.0], axis)
    rough = nearest_lps(smoothed(volume.with_array(np.abs(noise)), 1.0, small.spacing[0])).array
    outside, inside = np.percentile(_rim(rough), 60), np.percentile(rough[::3, ::3, ::3], 10)
    if outside <= ROUGHER * inside:
        return small
    quiet = scipy.ndimage.gaussian_filter(rough, 0.8) < 0.55 * outside + 0.45 * inside
    level = scipy.ndimage.gaussian_filter(small.array, 0.6)
    level -= np.median(_rim(level))
    tissue = quiet | (np.abs(level) > 4 * robust_sigma(_rim(level)))
    head = enclosed(dilate(largest_component(erode(tissue, 2)), 3) & tissue)
    share = scipy.ndimage.gaussian_filter(head.astype(np.float32), 0.6)
    return small.with_array(darkest + (small.array - darkest) * share)


def _rim(values: np.ndarray) -> np.ndarray:
    """The six faces of the field of view, a voxel in."""
    return np.concatenate([np.take(values, [1, -2], axis).ravel() for axis in range(3)])
