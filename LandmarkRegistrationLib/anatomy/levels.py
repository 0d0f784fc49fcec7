"""Which values are padding, air and tissue (Demir 3.1.1)."""

from dataclasses import dataclass

import numpy as np

from ..core.volume import Volume
from ..imaging.robust import MAD_TO_SIGMA

BINS = 128
PADDING_GAP = 0.1  # share of the scan's range by which padding lies below all else


@dataclass(frozen=True)
class IntensityLevels:
    """Typical values of air and of soft tissue, and the scatter of air."""

    air: float
    noise: float
    tissue: float


def padding_floor(volume: Volume) -> float:
    """The value to which padding (such as -1024 around an MR) is raised; -inf if there is none."""
    if volume.array.dtype.kind in "bu":
        return -np.inf
    values = (
        volume.array[::3, ::3, ::3].ravel() if volume.array.size > 1e5 else volume.array.ravel()
    )
    lowest = values.min()
    if lowest >= 0:
        return -np.inf
    rest = values[values > lowest]
    if len(rest) == 0:
        return -np.inf
    # Resampling leaves a rim of values between padding and air, hence not the very lowest.
    low, high = np.percentile(rest[:: 1 + len(rest) // 50_000], [5, 99]).tolist()
    floor = min(low, 0.0)
    return floor if floor - float(lowest) > PADDING_GAP * (high - low) else -np.inf


def find_levels(values: np.ndarray) -> IntensityLevels:
    """Split a sample of a scan's voxels into air and tissue.

    The paper's valley after the first peak is absent once air is zeroed or bone fills the
    valley, so Otsu's split of a compressed scale stands in for it.
    """
    lowest, highest = np.percentile(values, [0, 99.5]).tolist()
    if highest <= lowest:
        highest = float(values.max())
    roots = np.sqrt(np.clip((values - lowest) / max(highest - lowest, 1e-30), 0, 1))
    bright = roots > otsu(roots)
    if not bright.any() or bright.all():
        return IntensityLevels(lowest, 0.0, lowest)
    tissue = float(np.median(values[bright].astype(float)))
    dark = values[~bright]
    measured = dark[dark > lowest + 1e-3 * (tissue - lowest)]
    # Where air was zeroed, what remains of the dark class is bone and skin, not noise.
    if len(measured) > 0.25 * bright.sum():
        low, air = np.percentile(measured, [20, 40]).tolist()
        if air - low < 0.05 * (tissue - lowest):
            return IntensityLevels(air, MAD_TO_SIGMA * (air - low), tissue)
    return IntensityLevels(lowest, 0.0, tissue)


def otsu(values: np.ndarray) -> float:
    """The threshold that best separates two classes of values."""
    counts, edges = np.histogram(values, BINS)
    below = np.cumsum(counts)[:-1] / counts.sum()
    moment = np.cumsum(counts * np.arange(BINS)) / counts.sum()
    between = (moment[-1] * below - moment[:-1]) ** 2 / np.maximum(below * (1 - below), 1e-12)
    return float(edges[np.argmax(between) + 1])
