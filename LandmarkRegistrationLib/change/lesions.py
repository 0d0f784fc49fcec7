"""One lesion followed through the visits, from a click or a mask."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.volume import Volume
from ..imaging.morphology import dilate_ball
from ..imaging.resampling import resample
from .masks import Patch, is_slender
from .outline import DURA_MM, Outline, counterpart, outline_lesion
from .sizes import Point, Size, measure_outline
from .views import View

Source = Literal["click", "mask", "found"]
CLICK_RADII_MM = (2, 6, 14, 28)  # from a click in a dark core, the wall is some way off
CLICK_SLACK_MM = 3
COMPLETED_SHARE = 0.85
COARSE_MM = 2.5


@dataclass(frozen=True, eq=False)
class Lesion:
    """``sizes`` and ``outlines`` have an entry for each scan, the baseline first.

    A size is None where nothing could be measured, and zero where nothing enhances. An outline
    is a small boolean volume in the baseline's space, or None where there is none.
    """

    source: Source
    sizes: tuple[Size | None, ...]
    outlines: tuple[Volume | None, ...]
    notes: tuple[str, ...] = ()


class Tracker:
    """Outlines lesions in ``views``: the baseline first, and None for a visit without one.

    ``brightened`` holds, for each view, its regions of increase that no outline explains.
    """

    def __init__(
        self,
        views: Sequence[View | None],
        brightened: Sequence[Sequence[Patch]],
        progress: Progress,
    ) -> None:
        self.brightened = brightened
        self.views, self.progress = views, progress
        self.present = [view for view in views if view]
        self.grid = self.present[0].image
        brains = np.logical_or.reduce([view.brain for view in self.present])
        self.allowed = dilate_ball(brains, DURA_MM)

    def from_click(self, point: Point) -> Lesion:
        if not self.grid.contains(point):
            where = ", ".join(f"{value:.1f}" for value in point)
            raise InputError(
                f"The click at LPS {where} is outside the baseline's skull; check that it was "
                "placed on the baseline and that its frame (RAS or LPS) is right."
            )
        index = np.clip(np.rint(self.grid.to_index(point)), 0, np.array(self.grid.shape) - 1)
        spot = Patch(tuple(slice(int(at), int(at) + 1) for at in index), np.ones((1, 1, 1), bool))
        near = self._grown(spot, CLICK_SLACK_MM)
        for radius in CLICK_RADII_MM:
            found = self._outlines(self._grown(spot, radius), wide=True)
            if hit := [each for each in found if near.overlap(each.patch)]:
                return self._follow("click", hit)
        return self._follow("click", [])

    def from_mask(self, mask: Volume) -> Lesion:
        seed = Patch.of((resample(mask, self.grid).array > 0.3) & self.allowed)
        if seed is None:
            raise InputError(
                "The lesion mask is empty, or lies outside the baseline's skull; draw it on the "
                "baseline."
            )
        return self._follow("mask", self._outlines(self._grown(seed, 1), wide=True))

    def from_mass(self, mass: Patch) -> Lesion:
        return self._follow("found", self._outlines(mass, wide=False))

    def _grown(self, patch: Patch, radius: int) -> Patch:
        box = patch.around(radius, self.grid.shape)
        return Patch(box, dilate_ball(patch.within(box), radius))

    def _outlines(self, seed: Patch, wide: bool) -> list[Outline]:
        found = []
        for view in self.present:
            self.progress.check()
            each = outline_lesion(view.image.array, self.allowed, seed, view.voxel_mm, wide=wide)
            if each and not is_slender(each.patch):
                found.append(each)
        return found

    def _completed(self, patch: Patch, number: int) -> Patch:
        """Where fluid or cortex begins to enhance, only the comparison shows all of it."""
        for region in self.brightened[number]:
            if region.overlap(patch) > COMPLETED_SHARE * patch.size:
                return region
        return patch

    def _follow(self, source: Source, found: list[Outline]) -> Lesion:
        """The largest outline seeds every visit, so that the click's exact place does not count."""
        if not found:
            note = "No enhancing lesion was found there at any visit; vessels are not outlined."
            return Lesion(source, (None,) * len(self.views), (None,) * len(self.views), (note,))
        largest = max(found, key=lambda each: each.patch.size)
        sizes: list[Size | None] = []
        outlines, notes = [], []
        for number, view in enumerate(self.views):
            self.progress.check()
            size, mask = None, None
            if view is not None:
                own = counterpart(view.image.array, self.allowed, largest, view.voxel_mm)
                patch = self._completed(own.patch, number) if own else None
                surroundings = self._grown(patch or largest.patch, 1)
                mask = patch.on(self.grid) if patch else None
                if view.seen[surroundings.box][surroundings.mask].all():
                    size = measure_outline(mask) if mask else Size()
                else:
                    notes.append(f"{visit_name(number)} does not show all of it: not measured.")
            sizes.append(size)
            outlines.append(mask)
        if (coarsest := max(view.voxel_mm for view in self.present)) > COARSE_MM:
            notes.append(f"With {coarsest:.2g} mm voxels, the outline and its size are rough.")
        return Lesion(source, tuple(sizes), tuple(outlines), tuple(notes))


def visit_name(number: int) -> str:
    return f"Follow-up {number}" if number else "Baseline"
