"""Telling a label map from a scan by its values, since no common format says which it is."""

import numpy as np

from ..core.volume import Volume

FEW_VALUES = 32  # an 8-bit scan has several times as many
UNIFORM_SHARE = 0.15  # real scans stay below 0.05; an atlas of 102 labels at 4 mm has 0.2
SLICES = 24  # of the volume's occupied ones, spread evenly


def is_label_map(volume: Volume) -> bool:
    """Whether it has only a few values, or whole numbers that each fill regions."""
    values = np.unique(volume.array)
    if len(values) <= FEW_VALUES:
        return True
    return np.array_equal(values, np.rint(values)) and _uniform_share(volume) > UNIFORM_SHARE


def _uniform_share(volume: Volume) -> float:
    """The share of a typical value's voxels that begin a uniform run of three.

    Each value has one vote, so that air and padding do not make a scan uniform. A scan that was
    enlarged by doubling its voxels has runs of two only.
    """
    array = np.moveaxis(volume.array, np.argsort(-volume.spacing, kind="stable"), (0, 1, 2))
    occupied = array[(array != array.flat[0]).any(axis=(1, 2))]
    slices = occupied[:: max(1, len(occupied) // SLICES)]
    first = slices[..., :-2]
    if not first.size:
        return 0.0
    uniform = (first == slices[..., 1:-1]) & (first == slices[..., 2:])
    _, which, counts = np.unique(first.ravel(), return_inverse=True, return_counts=True)
    return float(np.median(np.bincount(which, uniform.ravel()) / counts))
