"""Whatever lies at a seed in one visit: bright, faint, tiny or partly outside the brain."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage

from ..imaging.morphology import dilate, dilate_ball, erode_ball, largest_component
from .body import SINUS_NECK
from .masks import (
    Patch,
    is_slender,
    is_thin,
    longest_mm,
    most_overlapping,
    parts,
    thickness_mm,
    whole_box,
)
from .outline import (
    BLUR_MM,
    ENHANCING,
    FAINT_CONTRAST,
    FAINTEST,
    Outline,
    blur,
    outline_lesion,
)
from .views import View

OUTSIDE_MM = 20  # how far beyond the brain mask a lesion that ends there is followed
CUT_SHARE = 0.03  # of an outline's surface that lies at the limit of the search, if it was cut off
CANAL_MM, CANAL_SHARE = 15, 0.3  # the longest part in a canal, and its most beside the rest
RUNS_ON_MM, ROOT_MM = 8, 4  # how far a vessel leads away, and where its width is taken
CURVE_SHARE, STUB_SHARE = 0.35, 0.3  # a lesion's curve, by its thickness; the most that is cut off
BONE = 0.6  # of white matter: bone and fluid are darker, and any brain brighter
SPOT_MM, SPOT_VOXEL_MM = 7, 2.0  # in coarser voxels a vessel breaks up into spots
SPOT_FOOT, SPOT_ELONGATION = 0.35, 1.7


@dataclass(frozen=True, eq=False)
class Outliner:
    """``allowed`` is where a lesion is looked for, and ``taken`` what others hold already."""

    view: View
    allowed: np.ndarray
    taken: tuple[Patch, ...] = ()

    def beside(self, patches: list[Patch]) -> "Outliner":
        return replace(self, taken=tuple(patches))

    def bright(self, seed: Patch, least: float = ENHANCING, wide: bool = False) -> Outline | None:
        """A mass brighter than ``least``; never a vessel."""
        image, free = self.view.image.array, self._free(self.allowed)
        outline = partial(outline_lesion, image, free, seed, self.view.voxel_mm, least, wide)
        found = outline()
        # What is too thick for a vessel but runs on like one is a mass on a sinus.
        if found and is_slender(found.patch) and not is_thin(found.patch):
            found = outline(SINUS_NECK)
        return found if found and not is_slender(found.patch) else None

    def faint(self, seed: Patch, least: float = FAINTEST) -> Outline | None:
        """A mass that may be no brighter than white matter, but lies in darker tissue."""
        found = self.bright(seed, least)
        return found if found and found.contrast > FAINT_CONTRAST else None

    def spot(self, seed: Patch) -> Outline | None:
        """A round focus that peaks within the seed, and is too small to have an inside."""
        image = self.view.image.array
        if self.view.voxel_mm > SPOT_VOXEL_MM:
            return None
        box = seed.around(SPOT_MM, image.shape)
        values, free = blur(image[box], BLUR_MM), self._free(self.allowed)[box]
        inside = np.where(seed.within(box) & free, values, 0)
        peak = Patch.at(np.array(np.unravel_index(np.argmax(inside), inside.shape)))
        around = peak.grown(SPOT_MM, values.shape)
        level, brain = float(inside.max()), float(np.median(values[around.box][around.mask]))
        if level < ENHANCING or level - brain < FAINT_CONTRAST:
            return None
        at = peak.within(whole_box(values.shape))
        foot, half = (
            most_overlapping(values > brain + share * (level - brain), at)
            for share in (SPOT_FOOT, 0.5)
        )
        assert foot is not None
        assert half is not None
        patch, wider = Patch.of(half & free, box), Patch.of(foot)
        if patch is None or wider is None or values[half].max() > level:
            return None
        is_round = longest_mm(wider) < min(SPOT_MM + 1, SPOT_ELONGATION * wider.ball_mm)
        return Outline(patch, level, brain) if is_round else None

    def whole(self, outline: Outline) -> Outline:
        """Without vessels' stubs, and with its parts outside the brain if they end there."""
        shape, patch = self.allowed.shape, outline.patch
        box = patch.around(1, shape)
        skin = dilate(patch.within(box)) & ~patch.within(box)
        if (~self.allowed[box][skin]).mean() > CUT_SHARE:
            reach, wider = patch.grown(OUTSIDE_MM, shape), self.allowed.copy()
            wider[reach.box] |= reach.mask
            found = replace(self, allowed=wider).bright(patch, outline.least)
            if found and (grown := found.patch.grown(2, shape)).share_in(wider) == 1:
                outline = found if grown.overlap(patch) > 0.9 * patch.size else outline
        outline = replace(outline, patch=self._without_stubs(outline))
        return replace(outline, patch=self._with_canals(outline))

    def _without_stubs(self, outline: Outline) -> Patch:
        """Where a vessel, a sinus or the dura runs on from it, the lesion keeps its own curve."""
        patch, image = outline.patch, self.view.image.array
        box = patch.around(RUNS_ON_MM + 1, image.shape)
        body = patch.within(box)
        others = (image[box] > max(outline.half, ENHANCING)) & ~dilate_ball(body, 1)
        labels, _ = ndimage.label(others)
        touching, far = dilate_ball(body, 2), ~dilate_ball(body, RUNS_ON_MM)
        running = np.isin(labels, np.intersect1d(labels[others & touching], labels[others & far]))
        roots = np.zeros_like(body)
        for root in parts(running & dilate_ball(body, ROOT_MM), least=5):
            grown = root.grown(round(thickness_mm(root.mask)) + 2, body.shape)
            roots[grown.box] |= grown.mask
        if not (roots & body).any():
            return patch
        radius = round(CURVE_SHARE * thickness_mm(patch.mask))
        kept = body & (~roots | dilate_ball(erode_ball(body, radius), radius + 1))
        if kept.sum() < (1 - STUB_SHARE) * patch.size:
            return patch
        return Patch.of(largest_component(kept), box) or patch

    def _with_canals(self, outline: Outline) -> Patch:
        """Such as a schwannoma's part in the auditory canal, which is as thin as a vessel."""
        patch, image = outline.patch, self.view.image.array
        box = patch.around(CANAL_MM + 1, image.shape)
        values, body = image[box], patch.within(box)
        near, beyond = dilate_ball(body, 1), ~dilate_ball(body, CANAL_MM)
        others = ~self._free(np.ones_like(self.allowed))[box]
        for part in parts((values > outline.foot) & ~near & ~others, least=5):
            own = part.around(3, body.shape)
            limb = part.within(own)
            if not (dilate(limb) & near[own]).any() or beyond[own][limb].any():
                continue
            walls = dilate_ball(limb, 3) & ~dilate_ball(limb, 1) & ~near[own]
            in_bone = (values[own][walls] < BONE).mean() > 2 / 3
            leaves_brain = not erode_ball(self.view.brain[box][own], 1)[limb].all()
            if in_bone and leaves_brain and part.size < CANAL_SHARE * patch.size:
                body[own] |= dilate_ball(limb, 1) & (values[own] > outline.level / 2)
        return Patch.of(body, box) or patch

    def _free(self, allowed: np.ndarray) -> np.ndarray:
        free = allowed.copy() if self.taken else allowed
        for patch in self.taken:
            free[patch.box] &= ~patch.mask
        return free
