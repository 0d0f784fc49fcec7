"""Connected regions of changed signal, each outlined at half its height."""

from dataclasses import replace

import numpy as np

from ..core.progress import Progress
from ..imaging.morphology import close_ball, dilate_ball, enclosed, erode_ball
from .masks import Box, Patch, is_slender, most_overlapping, parts, thickness_mm
from .outline import (
    DURA_MM,
    ENHANCING,
    Outline,
    blur,
    counterpart,
    half_height,
    level_nearby,
    outline_lesion,
)
from .screening import MIN_DIFFERENCE, Found, Screen
from .small_lesions import with_small_lesions
from .subtraction import SIGNS, Direction, Subtraction, subtract
from .views import View

MIN_SCORE = 4.0  # standard deviations
SMALLEST_MM, SMALLEST_VOXELS = 6.0, 2.0  # diameter of the smallest region that is listed
MIN_THICKNESS_MM = 4.0
DEEP_SHARE_ENHANCING, DEEP_SHARE_PLAIN = 0.25, 0.7
MIN_SHELL_VOXELS, SHELL_MM = 0.5, 3.0  # a shell's thickness, averaged over this distance
FAINT = 1.22  # what is no brighter than this at both visits may be white matter under a bias field
LESIONS_PER_PART = 4
RIM_LEVEL, RIM_TISSUE = 1.05, 0.7  # a FLAIR lesion outshines cortex, and grows into tissue
SMALLEST_RIM_MM3 = 300
SPECK_SHARE = 0.4  # of its neighbourhood: what fills less is noise that hangs on to a rim


class Search:
    """The search of one pair of visits. Each voxel goes to one region at most."""

    def __init__(self, baseline: View, followup: View) -> None:
        self.views = (baseline, followup)
        self.pair: Subtraction = subtract(baseline, followup)
        self.sequence = baseline.anatomy.sequence
        self.voxel_mm = max(baseline.voxel_mm, followup.voxel_mm)
        self.screen = Screen(self.pair, self.views, self.voxel_mm)
        self.smallest = round(np.pi / 6 * max(SMALLEST_MM, SMALLEST_VOXELS * self.voxel_mm) ** 3)
        self.allowed = dilate_ball(baseline.brain | followup.brain, DURA_MM) & self.pair.seen
        self.strong = self.pair.inside & (np.abs(self.pair.score) > MIN_SCORE)
        self.strong &= np.abs(self.pair.difference) > MIN_DIFFERENCE
        self.free = np.ones(self.allowed.shape, bool)
        self.outlined = np.zeros(self.allowed.shape, bool)
        self.found: list[Found] = []

    def run(self, progress: Progress) -> list[Found]:
        changed = {way: self.strong & (sign * self.pair.score > 0) for way, sign in SIGNS.items()}
        # Enhancing lesions go first: the brain that they push aside changes too, right beside them.
        for way in SIGNS if self.sequence == "T1" else ():
            bright = self._bright_first(way)[0] > ENHANCING
            for part in parts(changed[way] & bright & ~self.outlined, self.smallest // 2):
                progress.check()
                for _ in range(LESIONS_PER_PART):
                    seed = Patch.of(part.mask & ~self.outlined[part.box], part.box)
                    if seed is None or seed.size < self.smallest // 2:
                        break
                    if not self._enhancing(seed, way, changed[way]):
                        break
        for way, sign in SIGNS.items() if self.sequence == "FLAIR" else ():
            bright, dark = self.pair.blurred[::-sign]
            in_tissue = changed[way] & (dark > RIM_TISSUE)
            for seed in parts(in_tissue, max(self.smallest, SMALLEST_RIM_MM3)):
                progress.check()
                if np.percentile(bright[seed.box][seed.mask], 75) > RIM_LEVEL:
                    self._hyperintense(seed, way)
        for way in SIGNS:
            for seed in parts(erode_ball(changed[way] & self.free, 1), self.smallest // 8):
                progress.check()
                self._plain(seed, way)
        self.found = with_small_lesions(self.found, self.screen, self.allowed, progress)
        for each in self.found:
            self.free[each.patch.box] &= ~each.patch.mask
        return self.found

    def _bright_first(self, direction: Direction) -> tuple[np.ndarray, ...]:
        return (self.pair.second, self.pair.first)[:: SIGNS[direction]]

    def _claim(self, mask: np.ndarray, box: Box, like: Found) -> None:
        """List each part of ``mask`` that is large enough, as ``like`` in all but its voxels."""
        own, whole = mask & self.free[box], tuple(slice(0, size) for size in mask.shape)
        self.free[box] &= ~dilate_ball(own, 2)
        for part in parts(dilate_ball(own, 1), self.smallest):  # a thin shell has gaps of a voxel
            patch = Patch.of(own & part.within(whole), box)
            if patch and patch.size >= self.smallest:
                vessel = like.is_vessel or self.screen.in_sinus(like.lesion or patch)
                found = replace(like, patch=patch, is_vessel=vessel)
                self.found.append(replace(found, sure=not vessel and self.screen.is_sure(found)))

    def _enhancing(self, seed: Patch, direction: Direction, changed: np.ndarray) -> bool:
        """Claim what a lesion's outline gained and lost: the difference would add pushed brain."""
        bright, other = self._bright_first(direction)
        without = self.views[direction == "decrease"]
        if self.screen.deep_share(seed, without.brain) < DEEP_SHARE_ENHANCING:
            return False
        if self.screen.is_added(seed, bright, changed):
            return False
        if (own := outline_lesion(bright, self.allowed, seed, self.voxel_mm)) is None:
            return False
        box = own.patch.around(3, bright.shape)
        if is_slender(own.patch) or self.screen.is_widening(own.patch, bright, changed):
            vessel = Found(own.patch, direction, is_vessel=True)
            self._claim(own.patch.within(box) & changed[box], box, vessel)
            self.outlined[box] |= dilate_ball(own.patch.within(box), 2)
            return True
        twin = counterpart(other, self.allowed, own, self.voxel_mm)
        if twin is None:
            enhancing = own.patch.within(box) & (bright[box] > own.least)
            is_changed = changed[box][enhancing].sum() >= enhancing.sum() / 2
            if not (is_changed and self.screen.is_new(own.patch, direction)):
                return False
        elif own.level < FAINT:
            return False
        self._gained(own, twin, direction)
        if twin is not None:
            self._gained(twin, own, "decrease" if direction == "increase" else "increase")
        return True

    def _gained(self, lesion: Outline, twin: Outline | None, direction: Direction) -> None:
        """Claim the part of ``lesion`` beyond ``twin``, as far as the map bears it out."""
        box = lesion.patch.around(3, self.free.shape)
        whole = lesion.patch.within(box)
        self.outlined[box] |= dilate_ball(whole, 2)
        gained = whole & ~twin.patch.within(box) if twin else whole.copy()
        significant = self.strong[box] & (SIGNS[direction] * self.pair.score[box] > 0)
        near = dilate_ball(significant & gained, 2)
        if twin is not None and near.any():
            # A thin shell is significant only in patches, but noise does not make an even one.
            skin = whole & ~erode_ball(whole, 1)
            near |= blur(gained, SHELL_MM) > MIN_SHELL_VOXELS * self.voxel_mm * blur(skin, SHELL_MM)
        # Within the outline only what was as bright before is unchanged; a dark core is not.
        was_bright = self._bright_first(direction)[1][box] > lesion.least
        gained &= near | (enclosed(near) & ~dilate_ball(erode_ball(was_bright, 1), 2))
        found = Found(lesion.patch, direction, lesion=lesion.patch, bright=True, whole=not twin)
        self._claim(gained, box, found)

    def _half_height(self, seed: Patch, direction: Direction) -> tuple[Box, np.ndarray]:
        """Where the difference exceeds half of that in the seed nearby."""
        box = seed.around(6, self.free.shape)
        seeded, values = seed.within(box), SIGNS[direction] * self.pair.difference[box]
        inner = erode_ball(seeded, 1)
        inner = inner if inner.any() else seeded
        level = level_nearby(values, inner, float(np.median(values[inner])))
        mask = values > level * half_height(seed.size, self.voxel_mm)
        return box, mask & dilate_ball(seeded, 4) & self.allowed[box] & self.free[box]

    def _is_deep(self, patch: Patch) -> bool:
        return all(self.screen.deep_share(patch, v.brain) >= DEEP_SHARE_PLAIN for v in self.views)

    def _hyperintense(self, seed: Patch, direction: Direction) -> None:
        """Claim what a FLAIR lesion gained or lost: a slow glioma grows by a thin, even rim."""
        if not (self._is_deep(seed) and self.screen.is_one_sided(seed, direction, self.strong)):
            return
        box, mask = self._half_height(seed, direction)
        mask &= blur(mask, 1.0) > SPECK_SHARE
        own = most_overlapping(mask, seed.within(box))
        if own is not None and (patch := Patch.of(own, box)):
            whole = self.screen.is_whole(patch, direction)
            self._claim(own, box, Found(patch, direction, bright=True, whole=whole))

    def _plain(self, seed: Patch, direction: Direction) -> None:
        """Claim any other change of signal that is thick, and more than an edge that moved."""
        box, mask = self._half_height(seed, direction)
        seeded, values = seed.within(box), SIGNS[direction] * self.pair.difference[box]
        # Slivers along edges that moved a little hang on to a region; a ball does not enter them.
        mask &= dilate_ball(erode_ball(mask, 1) & dilate_ball(seeded, 2), 2)
        mask |= close_ball(mask, 2) & self.strong[box] & (values > 0)  # such as a sulcus within it
        patch = Patch.of(mask, box)
        if (
            patch is None
            or not self._is_deep(patch)
            or thickness_mm(patch.mask) < MIN_THICKNESS_MM
            or not self.screen.is_new(patch, direction)
        ):
            return
        bright, slender = self.screen.is_bright(patch, direction), is_slender(patch)
        if slender and not bright:
            return
        # Oedema reaches along the white matter in fingers, and no vessel is bright but on a T1.
        vessel, whole = slender and self.sequence == "T1", self.screen.is_whole(patch, direction)
        self._claim(mask, box, Found(patch, direction, vessel, bright=bright, whole=whole))
