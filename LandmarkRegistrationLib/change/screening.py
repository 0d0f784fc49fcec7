"""Tests that tell a lesion from a vessel, from the skull, and from an edge that only moved."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..imaging.morphology import dilate_ball, erode_ball
from .foci import clutter
from .masks import (
    Box,
    Patch,
    is_slender,
    is_thin,
    longest_mm,
    most_overlapping,
    thickness_mm,
    with_core,
)
from .outline import ENHANCING
from .subtraction import SIGNS, Direction, Subtraction
from .views import View

MIN_DIFFERENCE = 0.15  # of the brain's level
HYPERINTENSE = 0.08  # above the tissue around
SURFACE_MM = 2  # here bone, marrow and dura show through, more so in thick slices
SHIFT_MM = 2  # what is found this near in the other scan has only moved
NEW_SHARE = 0.04
SINUS_SHARE = 0.5
LESION_MM = 50  # how far from a rim its lesion is searched for a loss
OPPOSED_SHARE = 0.4  # of the rim: a loss this large means that the lesion moved
TRUNK_MM, TRUNK_SHARE = 25, 1.3
AROUND_MM = (2, 6)  # the shell in which a region's surroundings are read
TISSUE_PERCENTILE = 65  # above the middle, as fluid and bone lie there too
TRACE = 0.3  # of a lesion's rise above the tissue around: less, and nothing of it is there
LARGE_MM3, TRACE_SHARE = 2000, 0.02  # bright voxels that even healthy tissue of this size holds
OFF_BRAIN, RESIDUAL = 0.1, 0.4  # shares of a lesion that lie deep, and of its change
ROUND_LENGTH = 1.6  # diameters of a ball of the same volume
SURE_VOXELS = 3  # across: the falx or a vein comes and goes in fewer, as the voxels fall
SURE_CONTRAST = 3.0  # standard deviations of the change around it
UNMISTAKABLE_MM = 16.0  # no artefact is this thick, and such a mass disturbs all around it


@dataclass(frozen=True, eq=False)
class Found:
    """Changed voxels.

    Attributes:
        lesion: the mass, bright on T1, that they belong to, if there is one.
        bright: whether what changed is brighter than brain at one visit.
        whole: whether the other visit shows nothing of it.
    """

    patch: Patch
    direction: Direction
    is_vessel: bool = False
    lesion: Patch | None = None
    sure: bool = True
    bright: bool = False
    whole: bool = False


@dataclass(frozen=True, eq=False)
class Screen:
    """``voxel_mm`` is that of the coarser scan."""

    pair: Subtraction
    views: tuple[View, View]
    voxel_mm: float

    @property
    def sequence(self) -> str:
        return self.views[0].anatomy.sequence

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

    def is_one_sided(self, patch: Patch, direction: Direction, strong: np.ndarray) -> bool:
        """Whether its bright lesion lost little elsewhere, as it would if it had only moved."""
        box = patch.around(LESION_MM, strong.shape)
        bright, dark = (each[box] for each in self.pair.blurred[:: -SIGNS[direction]])
        either = (np.maximum(bright, dark) > ENHANCING) & self.pair.shared[box]
        lesion = most_overlapping(either, patch.within(box))
        if lesion is None:
            return False
        return bool(np.sum(lesion & strong[box] & (dark > bright)) < OPPOSED_SHARE * patch.size)

    def is_bright(self, patch: Patch, direction: Direction) -> bool:
        """Whether it outshines both the brain and its own surroundings at one visit."""
        level, _, tissue = self._levels(patch, direction)
        return level > max(tissue + HYPERINTENSE, 1.0)

    def is_whole(self, patch: Patch, direction: Direction) -> bool:
        """Whether the other visit shows nothing bright in its place."""
        # Wide oedema takes in the bright cortex, and may be the edge of an older lesion.
        if self.sequence == "FLAIR" and patch.size > LARGE_MM3:
            near = patch.grown(AROUND_MM[0], self.pair.score.shape)
            dark = self.pair.blurred[direction == "decrease"][near.box][with_core(near.mask)]
            return bool(np.mean(dark > ENHANCING) < TRACE_SHARE)
        level, other, tissue = self._levels(patch, direction)
        return other < tissue + TRACE * (level - tissue)

    def is_sure(self, found: Found) -> bool:
        """Whether neither coarse voxels, marrow, shading nor a ghost could explain a region."""
        patch, way, lesion = found.patch, found.direction, found.lesion
        finest = max(np.linalg.norm(view.voxel_edges, axis=0).min() for view in self.views)
        if patch.size < np.pi / 6 * (SURE_VOXELS * finest) ** 3:
            return False
        if lesion and not found.whole and self._is_marrow(patch, way, lesion):
            return False
        return self._stands_out(patch, way, lesion)

    def _stands_out(self, patch: Patch, direction: Direction, lesion: Patch | None) -> bool:
        """Whether it changed far more than its surroundings, unlike shading or a ghost."""
        whole = lesion or patch
        if thickness_mm(with_core(whole.mask)) > UNMISTAKABLE_MM:
            return True
        box, around = self._surroundings(whole)
        change = SIGNS[direction] * (self.pair.blurred[1][box] - self.pair.blurred[0][box])
        height = np.percentile(change[patch.within(box)], 90)
        around &= self.pair.seen[box]
        return bool(around.any() and height > SURE_CONTRAST * clutter(change[around]))

    def _is_marrow(self, patch: Patch, direction: Direction, lesion: Patch) -> bool:
        """Whether it lies off the brain and kept its shape: fat differs so between scanners."""
        if self.deep_share(lesion, self.pair.shared) > OFF_BRAIN:
            return False
        near = lesion.grown(4, self.pair.score.shape)
        bright, dark = (each[near.box] for each in self.pair.blurred[:: -SIGNS[direction]])
        rescaled = np.polyval(np.polyfit(dark[near.mask], bright[near.mask], 1), dark)
        own = patch.within(near.box)
        return bool(
            np.median((bright - rescaled)[own]) < RESIDUAL * np.median((bright - dark)[own])
        )

    def is_round(self, patch: Patch) -> bool:
        """As a small metastasis is, and a length of vessel is not. Slices draw either out."""
        ball_mm = np.cbrt(6 * patch.size / np.pi)
        return bool(longest_mm(patch) < ROUND_LENGTH * ball_mm + self.voxel_mm / 2)

    def in_sinus(self, patch: Patch, views: Sequence[View] = ()) -> bool:
        """By the sinuses of the given ``views``, or of both."""
        box = patch.around(2, self.pair.score.shape)
        sinuses = dilate_ball(np.any([view.sinuses[box] for view in views or self.views], 0), 2)
        return bool(sinuses[patch.within(box)].mean() > SINUS_SHARE) and is_thin(patch)

    def _surroundings(self, patch: Patch) -> tuple[Box, np.ndarray]:
        near, far = (mm + int(self.voxel_mm / 2) for mm in AROUND_MM)
        box = patch.around(far, self.pair.score.shape)
        own = patch.within(box)
        return box, dilate_ball(own, far) & ~dilate_ball(own, near)

    def _levels(self, patch: Patch, direction: Direction) -> tuple[float, float, float]:
        """Its level where it is brighter, its highest at the other visit, and the tissue's."""
        box, around = self._surroundings(patch)
        bright, dark = (each[box] for each in self.pair.blurred[:: -SIGNS[direction]])
        own = patch.within(box)
        inner = erode_ball(with_core(own), 1)
        other = np.percentile(dark[inner if inner.any() else own], 90)
        tissue = np.percentile(dark[around], TISSUE_PERCENTILE)
        return float(np.median(bright[own])), float(other), float(tissue)
