"""Connected regions of changed signal, each outlined at half its height."""

from dataclasses import dataclass, replace

import numpy as np

from ..core.progress import Progress
from ..imaging.morphology import close_ball, dilate_ball, enclosed, erode_ball
from .foci import Focus, find_foci, outline_focus
from .masks import Box, Patch, is_slender, parts, thickness_mm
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
from .screening import MIN_DIFFERENCE, Screen
from .subtraction import SIGNS, Direction, Subtraction, subtract
from .views import View

MIN_SCORE = 4.0  # standard deviations
SMALLEST_MM, SMALLEST_VOXELS = 6.0, 2.0  # diameter of the smallest region that is listed
MIN_THICKNESS_MM = 4.0
DEEP_SHARE_ENHANCING, DEEP_SHARE_PLAIN = 0.25, 0.7
MIN_SHELL_VOXELS, SHELL_MM = 0.5, 3.0  # a shell's thickness, averaged over this distance
FAINT = 1.22  # what is no brighter than this at both visits may be white matter under a bias field
LESIONS_PER_PART = 4
FOCUS_SCORE = 4.5
SMALLEST_FOCUS_MM = 2.5  # diameter of a ball; blur makes no real change look smaller
FOCUS_REACH_MM, PATCH_REACH_MM = 2, 25  # beyond a focus's own sphere, and where it has none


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


class Search:
    """The search of one pair of visits. Each voxel goes to one region at most."""

    def __init__(self, baseline: View, followup: View) -> None:
        self.views = (baseline, followup)
        self.pair: Subtraction = subtract(baseline, followup)
        self.sequence = baseline.anatomy.sequence
        self.voxel_mm = max(baseline.voxel_mm, followup.voxel_mm)
        self.screen = Screen(self.pair, self.views, self.voxel_mm)
        self.smallest = round(np.pi / 6 * max(SMALLEST_MM, SMALLEST_VOXELS * self.voxel_mm) ** 3)
        voxel_mm3 = max(view.voxel_mm3 for view in self.views)
        self.smallest_focus = round(max(np.pi / 6 * SMALLEST_FOCUS_MM**3, 2 * voxel_mm3))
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
        for way in SIGNS:
            for seed in parts(erode_ball(changed[way] & self.free, 1), self.smallest // 8):
                progress.check()
                self._plain(seed, way)
        self._foci(progress)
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
                sure = vessel or self.screen.stands_out(patch, like.direction, like.lesion)
                self.found.append(replace(like, patch=patch, is_vessel=vessel, sure=sure))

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

    def _plain(self, seed: Patch, direction: Direction) -> None:
        """Claim where the difference exceeds half of that in the seed nearby."""
        box = seed.around(6, self.free.shape)
        seeded, values = seed.within(box), SIGNS[direction] * self.pair.difference[box]
        inner = erode_ball(seeded, 1)
        inner = inner if inner.any() else seeded
        level = level_nearby(values, inner, float(np.median(values[inner])))
        mask = values > level * half_height(seed.size, self.voxel_mm)
        mask &= dilate_ball(seeded, 4) & self.allowed[box] & self.free[box]
        # Slivers along edges that moved a little hang on to a region; a ball does not enter them.
        mask &= dilate_ball(erode_ball(mask, 1) & dilate_ball(seeded, 2), 2)
        mask |= close_ball(mask, 2) & self.strong[box] & (values > 0)  # such as a sulcus within it
        patch = Patch.of(mask, box)
        if (
            patch is None
            or min(self.screen.deep_share(patch, view.brain) for view in self.views)
            < DEEP_SHARE_PLAIN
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

    def _foci(self, progress: Progress) -> None:
        """Claim the small lesions, also among what was set aside as vessels or as too small."""
        taken = np.zeros(self.free.shape, bool)
        for each in self.found:
            if not each.is_vessel:
                _mark(taken, each.lesion or each.patch)
        foci: list[Focus] = []
        for way, sign in SIGNS.items():
            progress.check()
            peaks = self.pair.score > FOCUS_SCORE if sign > 0 else self.pair.score < -FOCUS_SCORE
            foci += find_foci(self.pair, self.views, way, peaks & self.pair.inside & ~taken)
        for focus in sorted(foci, key=lambda each: -each.height):
            if not taken[focus.index] and (found := self._focus(focus, taken)):
                self.found.append(found)
                _mark(taken, found.patch)
                self.free[found.patch.box] &= ~found.patch.mask

    def _focus(self, focus: Focus, taken: np.ndarray) -> Found | None:
        if (grade := focus.grade(self.sequence)) is None:
            return None
        reach = focus.radius_mm + FOCUS_REACH_MM if focus.leak < 0.5 else PATCH_REACH_MM
        patch = outline_focus(self.pair, focus, reach)
        patch = patch and Patch.of(
            patch.mask & (~taken[patch.box] & self.allowed[patch.box]), patch.box
        )
        if patch is None or patch.size < self.smallest_focus:
            return None
        sure = grade == "sure"
        if self.sequence == "T1":
            # A lesion against a sinus is traced as part of it, so the other visit is asked.
            other = self.views[focus.direction == "decrease"]
            is_round = self.screen.is_round(patch)
            if self.screen.in_sinus(patch, [other] * other.anatomy.enhanced) or not (
                is_round or sure
            ):
                return None
            sure = sure and is_round
        whole = self.screen.is_whole(patch, focus.direction)
        lesion = patch if self.sequence == "T1" else None
        return Found(patch, focus.direction, False, lesion, sure, True, whole)


def _mark(taken: np.ndarray, patch: Patch) -> None:
    """Add the patch and its blurred fringe."""
    box = patch.around(2, taken.shape)
    taken[box] |= dilate_ball(patch.within(box), 2)
