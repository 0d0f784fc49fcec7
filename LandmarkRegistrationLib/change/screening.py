"""Tests that tell a lesion from a vessel, from the skull, and from an edge that only moved."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..imaging.morphology import dilate_ball, erode_ball
from .masks import Patch, is_slender, is_thin, most_overlapping
from .outline import ENHANCING
from .subtraction import SIGNS, Direction, Subtraction
from .views import View

MIN_DIFFERENCE = 0.15  # of the brain's level
SURFACE_MM = 2  # here bone, marrow and dura show through, more so in thick slices
SHIFT_MM = 2  # what is found this near in the other scan has only moved
NEW_SHARE = 0.04
SINUS_SHARE = 0.5
TRUNK_MM, TRUNK_SHARE = 25, 1.3


@dataclass(frozen=True, eq=False)
class Screen:
    """``voxel_mm`` is that of the coarser scan."""

    pair: Subtraction
    views: tuple[View, View]
    voxel_mm: float

    def is_widening(self, patch: Patch, bright: np.ndarray, changed: np.ndarray) -> bool:
        """Whether it is only the widest part of a long trunk that changed as a whole: a sinus."""
        if not is_thin(patch):
            return False
        box = patch.around(TRUNK_MM, bright.shape)
        solid = erode_ball(changed[box] & (bright[box] > ENHANCING), 2)
        trunk = most_overlapping(solid, patch.within(box))
        whole = None if trunk is None else Patch.of(dilate_ball(trunk, 2))
        return whole is not None and whole.size > TRUNK_SHARE * patch.size and is_slender(whole)

    def deep_share(self, patch: Patch, brain: np.ndarray) -> float:
        depth = SURFACE_MM + int(self.voxel_mm / 2)
        box = patch.around(depth, brain.shape)
        return float(erode_ball(brain[box], depth)[patch.within(box)].mean())

    def is_added(self, seed: Patch, bright: np.ndarray, changed: np.ndarray) -> bool:
        """Whether anatomy shows through, so that the difference is more even than the image."""
        box = seed.around(2, changed.shape)
        inner = erode_ball(changed[box], 3)  # a thin wall has no inside to judge by
        if np.count_nonzero(inner) < 20:
            return False
        return bool(self.pair.difference[box][inner].std() < 0.8 * bright[box][inner].std())

    def is_new(self, patch: Patch, direction: Direction) -> bool:
        """Whether part of it is brighter, or darker, than anything near it in the other scan."""
        shift = max(SHIFT_MM, round(0.6 * self.voxel_mm))
        box = patch.around(shift, self.pair.score.shape)
        first = self.pair.first[box]
        bright, dark = (first + self.pair.difference[box], first)[:: SIGNS[direction]]
        bright, dark = (ndimage.uniform_filter(each, 3) for each in (bright, dark))
        beyond = np.maximum(
            bright - ndimage.maximum_filter(dark, 2 * shift + 1),
            ndimage.minimum_filter(bright, 2 * shift + 1) - dark,
        )
        return bool(np.mean(beyond[patch.within(box)] > MIN_DIFFERENCE) > NEW_SHARE)

    def in_sinus(self, patch: Patch) -> bool:
        box = patch.around(2, self.pair.score.shape)
        sinuses = dilate_ball(self.views[0].sinuses[box] | self.views[1].sinuses[box], 2)
        return bool(sinuses[patch.within(box)].mean() > SINUS_SHARE) and is_thin(patch)
