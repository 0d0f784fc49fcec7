"""Telling a CT from an MR by its values, which also works for files that state no modality."""

import numpy as np

from ..core.volume import Volume
from .morphology import enclosed

AIR_HU = -1000.0
SKIN_HU = -400.0
BONE_HU = 300.0
SOFT_HU = (-150.0, 100.0)
STORED_WATER = 1024.0  # where a converter dropped the rescale intercept
# Hounsfield units and their grey in a T1: air, fat, fluid, brain, blood and compact bone.
T1_GREYS = ((-950, 0), (-100, 240), (0, 105), (35, 160), (80, 160), (1000, 0))
SAMPLES = 200_000


def is_ct(volume: Volume) -> bool:
    """Whether the values are those of a body in Hounsfield units, or in those plus 1024."""
    return water_value(volume) is not None


def bone_threshold(volume: Volume) -> float:
    """The value at which to draw a CT's bone contours, in the volume's own units."""
    return (water_value(volume) or 0.0) + BONE_HU


def water_value(volume: Volume) -> float | None:
    """The value that stands for 0 HU; None if the volume is not a CT."""
    step = max(1, round((volume.array.size / SAMPLES) ** (1 / 3)))
    values = volume.array[::step, ::step, ::step].astype(np.float32)
    if _is_hounsfield(values):
        return 0.0
    shifted = values - STORED_WATER
    return STORED_WATER if _is_hounsfield(shifted) and _is_sharply_sorted(shifted) else None


def _is_hounsfield(units: np.ndarray) -> bool:
    """Air, a little bone of which some is dense, and amid the bone soft tissue.

    An MR padded with -1024 can have the same histogram, with its air for soft tissue and its
    head for bone, but then the middle is bright.
    """
    if np.count_nonzero(units < AIR_HU + 150) < 0.01 * units.size:
        return False
    bone, soft = units > BONE_HU, (units > SOFT_HU[0]) & (units < SOFT_HU[1])
    body = np.count_nonzero(units > SKIN_HU)
    if not 0.01 * body < np.count_nonzero(bone) < 0.5 * body:
        return False
    brain = enclosed(bone) & soft  # the bone's own middle may lie toward a dense couch
    if brain.sum() < 0.1 * bone.sum() or np.mean(units[bone] > 2 * BONE_HU) < 0.1:
        return False
    low, high = np.percentile(np.argwhere(brain), [25, 75], axis=0).astype(int)
    middle = soft[tuple(map(slice, low, high + 1))]
    return bool(middle.mean() > 0.35 and soft.sum() > 0.35 * body)


def _is_sharply_sorted(units: np.ndarray) -> bool:
    """Dense bone, and little between it and flesh: unlike an MR whose tissue lies near 1024."""
    soft, between, _, dense = np.histogram(units, [*SOFT_HU, BONE_HU, 800, np.inf])[0]
    return bool(between < 0.12 * soft and dense > 0.03 * soft)


def like_t1(volume: Volume, water: float) -> Volume:
    """A CT in the greys of a T1 MRI, as 8 bits: bone as dark as air, and fat the brightest."""
    lowest, highest = T1_GREYS[0][0], T1_GREYS[-1][0]
    table = np.interp(np.arange(lowest, highest + 1), *np.array(T1_GREYS).T)
    table, greys = table.round().astype(np.uint8), np.empty(volume.shape, np.uint8)
    for values, out in zip(volume.array, greys, strict=True):  # by slices, to spare memory
        table.take((values - np.float32(water + lowest - 0.5)).astype(np.int32), None, out, "clip")
    return volume.with_array(greys)
