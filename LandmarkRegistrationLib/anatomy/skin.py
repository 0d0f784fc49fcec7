"""Where a ray from outside meets the skin."""

import numpy as np

from .head import Head

ENTRY_LEVEL = 1.3  # of the level at the outline of the head mask
MAX_DEPTH_MM = 5.0  # under the outline of the head mask
STEP_MM = 1.0
LAYER_MM = 6  # skin and the fat under it
LEAD_MM = 3  # by which the edge may come before the entry
UNMEASURED = -100.0
CLEAR_MM = 4  # of measured air, without which an edge may be that of a blanked region


def skin_along(
    head: Head, starts: np.ndarray, inward: np.ndarray, length_mm: int, share: float
) -> np.ndarray:
    """Distance in mm from ``starts`` (n, 3) along ``inward`` to the skin; NaN if not seen.

    The skin is where the signal reaches ``share`` of the layer behind it, so neither a bias
    field nor dark, fat-saturated scalp moves it. Edges of the field of view and of blanked
    regions are not skin, and tissue wrapped around from the far side is passed through.
    """
    steps = np.arange(length_mm, dtype=np.int16)
    values = head.image.sample_rays(starts, inward, STEP_MM * steps, 1, UNMEASURED)
    tissue = values > ENTRY_LEVEL * head.skin_level
    entered = tissue & (steps > _first((values > UNMEASURED) & ~tissue)[:, None])
    entered &= head.mask.sample_rays(starts, inward, STEP_MM * steps, 0) > 0
    entry = _first(entered)
    seen, last = entry < length_mm, length_mm - 1
    # (steps around the entry, rays), in which the long axis is the last.
    around = (np.arange(-LEAD_MM - 1, LAYER_MM + 1)[:, None] + entry).clip(0, last)
    near = values.take(around + length_mm * np.arange(len(values)))
    level = share * near[LEAD_MM + 1 :].max(0)
    reached = np.argmax(near[1:] >= level, axis=0) + 1
    rays = np.arange(len(values))
    index, before, after = around[reached, rays], near[reached - 1, rays], near[reached, rays]
    distance = index - np.clip((after - level) / np.maximum(after - before, 1e-6), 0, 1)
    seen &= before > UNMEASURED
    # A ray that comes in through a cut meets the skull's darkness first, and then the brain.
    seen &= head.depth.sample(starts + inward * (STEP_MM * distance[:, None])) < MAX_DEPTH_MM
    if head.cuts is not None:
        beside = starts + inward * (STEP_MM * (index[:, None] - CLEAR_MM))
        seen &= head.cuts.sample(beside, 0) == 0
    return np.where(seen, STEP_MM * distance, np.nan)


def _first(flags: np.ndarray) -> np.ndarray:
    """The index of each row's first true value, or the row's length."""
    index = flags.argmax(1).astype(np.int16)
    index[(index == 0) & ~flags[:, 0]] = flags.shape[1]
    return index
