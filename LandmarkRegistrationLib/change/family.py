"""The masses at each visit that belong with some first ones, found by looking under one another."""

from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from ..core.progress import Progress
from ..imaging.morphology import dilate_ball, erode_ball
from .masks import Patch, thickness_mm, union
from .matching import WITHIN, Track, is_same_lesion, match_masses
from .outline import FAINTEST, Outline, with_outshone
from .outliner import Outliner

COMPLETED_SHARE = 0.85
THINNEST_FRAGMENT_MM = 4.0
SMALL_MM, SHIFT_MM = 12.0, 3  # a lesion this small can move off its own place


class Family:
    """``outliners`` has an entry for each scan: None for a visit that was not compared.

    ``brightened`` holds, for each, its regions of increase that no outline explains.
    """

    def __init__(
        self,
        outliners: Sequence[Outliner | None],
        brightened: Sequence[Sequence[Patch]],
        progress: Progress,
    ) -> None:
        self._outliners = {visit: each for visit, each in enumerate(outliners) if each}
        self._brightened, self._progress = brightened, progress
        self._masses: dict[int, list[Patch]] = {visit: [] for visit in self._outliners}
        self._unfollowed: list[tuple[int, Outline]] = []

    @property
    def visits(self) -> list[int]:
        return list(self._outliners)

    def outliner(self, visit: int) -> Outliner:
        """For what is not outlined yet."""
        self._progress.check()
        return self._outliners[visit].beside(self._masses[visit])

    def held(self, visit: int, patch: Patch) -> float:
        """The share of a patch that lies in or just beside a mass of that visit."""
        return 1 - np.count_nonzero(self._rest(visit, patch)) / patch.size

    def rest(self, visit: int, patch: Patch) -> Patch | None:
        """What the masses of that visit leave of a patch, without slivers."""
        thick = erode_ball(np.pad(self._rest(visit, patch), 1), 1)
        return Patch.of(thick[1:-1, 1:-1, 1:-1], patch.box)

    def add(self, visit: int, outline: Outline) -> None:
        patch = outline.patch
        # Where fluid or cortex begins to enhance, only the comparison shows all of it.
        for region in self._brightened[visit]:
            is_free = not any(region.overlap(mass) for mass in self._masses[visit])
            if is_free and region.overlap(patch) > COMPLETED_SHARE * patch.size:
                patch = region
        self._masses[visit].append(patch)
        self._unfollowed.append((visit, Outline(patch, outline.level, outline.brain)))

    def follow(self) -> None:
        """Add what lies at the other visits under each mass, and under those in turn."""
        while self._unfollowed:
            own, mass = self._unfollowed.pop(0)
            for visit in self.visits:
                while visit != own and (found := self._under(mass, visit)):
                    self.add(visit, self.outliner(visit).whole(found))

    def tracks(self) -> list[Track]:
        self.follow()
        tracks = match_masses([self._masses.get(visit) for visit in range(len(self._brightened))])
        for track, visits in product(tracks, pairwise(self.visits)):
            earlier, later = (track[visit] for visit in visits)
            others = (other[visits[1]] for other in tracks if other is not track)
            if earlier and later and not any(each and each.overlap(earlier) for each in others):
                images = [self._outliners[visit].view.image.array for visit in visits]
                track[visits[1]] = with_outshone(images, earlier, later)
        return tracks

    def _under(self, mass: Outline, visit: int) -> Outline | None:
        outliner, patch = self.outliner(visit), mass.patch
        if any(patch.overlap(other) and is_same_lesion(patch, other) for other in outliner.taken):
            rest = self.rest(visit, patch)
            found = outliner.bright(rest, mass.least) if rest else None
            if found is None or thickness_mm(found.patch.mask) < THINNEST_FRAGMENT_MM:
                return None
            return found if found.patch.overlap(patch) > WITHIN * found.patch.size else None
        shape = outliner.allowed.shape
        seed = patch.grown(SHIFT_MM, shape) if patch.ball_mm < SMALL_MM else patch
        if (found := outliner.bright(seed, mass.least)) and is_same_lesion(found.patch, patch):
            return found
        # What is faint or tiny could be anything, unless it lies just where the lesion does.
        middle = Patch.at(np.rint(patch.centre)).grown(round(patch.ball_mm / 4 + 0.5), shape)
        found = outliner.faint(patch, min(FAINTEST, mass.foot)) or outliner.spot(middle)
        smaller = min(found.patch.size, patch.size) if found else 0
        return found if found and found.patch.overlap(patch) > WITHIN * smaller else None

    def _rest(self, visit: int, patch: Patch) -> np.ndarray:
        """The patch's own mask, without the masses of that visit and their blurred edges."""
        box = patch.around(2, self._outliners[visit].allowed.shape)
        near = union(Patch.of(mass.within(box), box) for mass in self._masses[visit])
        if near is None:
            return patch.mask
        return patch.mask & ~Patch(box, dilate_ball(near.within(box), 2)).within(patch.box)
