"""Which values are padding, air and tissue (Demir 3.1.1)."""

from dataclasses import dataclass

import numpy as np

from ..core.volume import Volume
from ..imaging.robust import MAD_TO_SIGMA

BINS = 128
PADDING_GAP = 0.1  # share of the scan's range by which padding lies below all else
MAX_AIR_SPREAD = 0.55  # of its level; Rayleigh noise has 0.34, and less once smoothed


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
    lowest, highest = percentiles(values, 0, 99.5)
    if highest <= lowest:
        highest = float(values.max())
    roots = np.sqrt(np.clip((values - lowest) / max(highest - lowest, 1e-30), 0, 1))
    bright = roots > otsu(roots)
    if not bright.any() or bright.all():
        return IntensityLevels(lowest, 0.0, lowest)
    (tissue,) = percentiles(values[bright], 50)
    dark = values[~bright]
    measured = dark[dark > lowest + 1e-3 * (tissue - lowest)]
    # Where air was zeroed, what remains of the dark class is bone and skin, not noise.
    if len(measured) > 0.25 * bright.sum():
        low, air = percentiles(measured, 20, 40)
        # Noise forms a peak. Values spread evenly up from zero are a blurred, faint scalp.
        if air - low < min(0.05 * (tissue - lowest), MAX_AIR_SPREAD * (air - lowest)):
            return IntensityLevels(air, MAD_TO_SIGMA * (air - low), tissue)
    return IntensityLevels(lowest, 0.0, tissue)


def otsu(values: np.ndarray) -> float:
    """The threshold that best separates two classes of values."""
    counts, edges = np.histogram(values, BINS)
    below = np.cumsum(counts)[:-1] / counts.sum()
    moment = np.cumsum(counts * np.arange(BINS)) / counts.sum()
    between = (moment[-1] * below - moment[:-1]) ** 2 / np.maximum(below * (1 - below), 1e-12)
    return float(edges[np.argmax(between) + 1])


def percentiles(values: np.ndarray, *percents: float) -> list[float]:
    """What ``np.percentile`` gives for finite values; on a few hundred, ten times as fast."""
    ordered = np.sort(values, axis=None)
    last, found = len(ordered) - 1, []
    for percent in percents:
        index, share = divmod(percent * last / 100, 1)
        low, high = ordered.item(int(index)), ordered.item(min(int(index) + 1, last))
        found.append(low + share * (high - low))
    return found
