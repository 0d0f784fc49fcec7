"""Which peaks of the map are small lesions, and how surely."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.progress import Progress
from .foci import Focus, find_foci, outline_focus
from .masks import Patch, with_core
from .outline import ENHANCING
from .screening import HYPERINTENSE, Found, Screen
from .subtraction import SIGNS
from .views import View

Grade = Literal["sure", "doubtful"]
LEAST_SCORE = 5.0  # standard deviations
SMALLEST_MM, SMALLEST_VOXELS = 2.5, 2  # as a ball, and in the coarser scan's own voxels
REDRAWN_MM3 = 270  # a new lesion under 8 mm is outlined better on the map, which has no vessels
OPEN_LEAK = 0.5  # from here on, no sphere encloses a focus
REACH_MM, OPEN_REACH_MM = 2, 25  # of its outline: beyond its sphere, and without one
# Levels, as shares of the brain's.
LEAST_T1, SURE_T1 = 0.88, 1.05  # in cortex or oedema, a small lesion stays darker than white matter
LEAST_T1_HEIGHT, DOSE_HEIGHT = 0.11, 0.3  # dose and timing alter what enhanced already
CONFLUENT_RISE, CONFLUENT_SCORE = 0.25, 10.0
THIN_MM = 2.0
ISLAND = 0.5  # prominence
NOT_FLUID = 0.75  # of the tissue around
ON_BRAIN, IN_BRAIN, DEEP_IN_BRAIN = 0.2, 0.8, 0.95  # shares of the surroundings


@dataclass(frozen=True)
class Limits:
    """The least strength, the greatest leak and the least novelty of one grade."""

    strength: float
    leak: float
    novelty: float

    def admit(self, focus: Focus, island: bool = False) -> bool:
        novel = island or focus.novelty > self.novelty
        return novel and focus.strength > self.strength and focus.leak < self.leak


# On a T1 most false peaks are vessels, and strong. Elsewhere they are noise, which lifts one of a
# brain's 40,000 independent spots above 4.2, or somewhat higher with real tails.
T1_SURE, T1_DOUBTFUL = Limits(10.0, 0.3, 0.3), Limits(7.0, 0.35, 0.3)
T2_SURE, T2_DOUBTFUL = Limits(8.0, 0.35, 0.5), Limits(5.3, 0.4, 0.4)


def smallest_lesion(views: tuple[View, View]) -> int:
    """The mm³ below which a peak is not listed."""
    voxel = max(view.voxel_mm3 for view in views)
    return round(max(np.pi / 6 * SMALLEST_MM**3, SMALLEST_VOXELS * voxel))


def with_small_lesions(
    found: list[Found], screen: Screen, allowed: np.ndarray, progress: Progress
) -> list[Found]:
    """The larger regions, and the small lesions beside them or among those taken for vessels."""
    pair, found = screen.pair, list(found)
    rough = [e for e in found if e.lesion and e.whole and e.lesion.size < REDRAWN_MM3]
    free, foci = allowed.copy(), []
    for each in found:
        if not (each.is_vessel or each in rough):
            _take(free, each.lesion or each.patch)
    for way, sign in SIGNS.items():
        progress.check()
        high = pair.score > LEAST_SCORE if sign > 0 else pair.score < -LEAST_SCORE
        foci += find_foci(pair, screen.views, way, high & pair.inside & free)
    for focus in sorted(foci, key=lambda each: -each.height):
        if free[focus.index] and (lesion := _lesion_at(focus, screen, free)):
            same = [each for each in rough if each.patch.overlap(lesion.patch)]
            if lesion.sure or not same:
                found = [*(each for each in found if each not in same), lesion]
                _take(free, lesion.patch)
    return found


def grade_on_t1(focus: Focus, voxel_mm: float) -> Grade | None:
    """None for a peak that is no lesion, or too weak to tell from the rest."""
    enhanced = focus.sharp_dark > ENHANCING and focus.dark > focus.tissue + HYPERINTENSE
    # In thin slices, a lesion that the map's blur levels with the brain still shows in the scan.
    tiny = (
        voxel_mm <= THIN_MM
        and focus.sharp_bright > ENHANCING
        and focus.sharp_novelty > T1_DOUBTFUL.novelty
    )
    if (
        focus.height < (DOSE_HEIGHT if enhanced else LEAST_T1_HEIGHT)
        or not (tiny or focus.bright > max(LEAST_T1, focus.tissue + HYPERINTENSE))
        or focus.in_brain < ON_BRAIN
    ):
        return None
    # A lesion that grew by a millimetre is not novel, but unlike a vessel it is an island.
    island = focus.prominence > ISLAND
    if T1_SURE.admit(focus, island) and focus.bright > SURE_T1:
        return "sure"
    return "doubtful" if T1_DOUBTFUL.admit(focus, island or tiny) else None


def grade_on_t2(focus: Focus, bright_fluid: bool) -> Grade | None:
    """For FLAIR too. A lesion lies within the brain: fluid that brightens there is flow."""
    if (
        focus.bright < focus.tissue + HYPERINTENSE
        or focus.dark < NOT_FLUID * focus.tissue
        or focus.in_brain < IN_BRAIN
    ):
        return None
    confluent = (  # plainly a lesion, though part of a change too long to enclose
        focus.score > CONFLUENT_SCORE
        and focus.novelty > T2_SURE.novelty
        and focus.bright > focus.tissue + CONFLUENT_RISE
        and focus.in_brain > DEEP_IN_BRAIN
    )
    if T2_SURE.admit(focus) or (confluent and not bright_fluid):
        return "sure"
    # What was bright already is then mostly a sulcus, which the two scans' slices cut differently.
    if bright_fluid and focus.dark > focus.tissue + HYPERINTENSE:
        return None
    return "doubtful" if T2_DOUBTFUL.admit(focus) or confluent else None


def _lesion_at(focus: Focus, screen: Screen, free: np.ndarray) -> Found | None:
    way, is_t1 = focus.direction, screen.sequence == "T1"
    grade = (
        grade_on_t1(focus, screen.voxel_mm)
        if is_t1
        else grade_on_t2(focus, screen.sequence == "T2")
    )
    if grade is None:
        return None
    reach = focus.radius_mm + REACH_MM if focus.leak < OPEN_LEAK else OPEN_REACH_MM
    patch = outline_focus(screen.pair, focus, reach, free)
    if patch is None or patch.size < smallest_lesion(screen.views):
        return None
    whole = screen.is_whole(patch, way)
    if not is_t1:
        return Found(patch, way, sure=grade == "sure", bright=True, whole=whole)
    # A lesion against a sinus is traced as part of it, so the other visit's sinuses are asked.
    other = screen.views[way == "decrease"]
    in_sinus = screen.in_sinus(patch, [other] if other.anatomy.enhanced else [])
    lesion = Patch(patch.box, with_core(patch.mask))
    doubts = (grade == "doubtful") + in_sinus + (not screen.is_round(lesion))
    if doubts > 1:
        return None
    sure = not doubts
    return Found(lesion if whole else patch, way, False, lesion, sure, bright=True, whole=whole)


def _take(free: np.ndarray, patch: Patch) -> None:
    """The patch and its blurred fringe are no longer free."""
    fringe = patch.grown(2, free.shape)
    free[fringe.box] &= ~fringe.mask
