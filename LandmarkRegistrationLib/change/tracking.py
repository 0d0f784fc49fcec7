"""One lesion followed through the visits, from a click or a mask."""

from collections.abc import Sequence

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.volume import Volume
from ..imaging.morphology import dilate_ball
from ..imaging.resampling import resample
from .lesions import Lesion, Source
from .masks import Patch, is_slender, union
from .measuring import measured
from .outline import DURA_MM, Outline, counterpart, outline_lesion
from .sizes import Point, Segment
from .views import View

CLICK_RADII_MM = (2, 6, 14, 28)  # from a click in a dark core, the wall is some way off
CLICK_SLACK_MM = 3
COMPLETED_SHARE = 0.85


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

    def from_diameter(self, ends: Segment) -> Lesion:
        middle, radius = np.mean(ends, axis=0), np.linalg.norm(np.subtract(*ends)) / 2
        if not self.grid.contains(ends).all():
            raise InputError("The diameter is outside the baseline's skull.")
        seed = self._grown(Patch.at(np.rint(self.grid.to_index(middle))), round(radius))
        return self._follow("diameter", self._outlines(seed, wide=False))

    def as_drawn(self, masks: Sequence[Volume | None]) -> Lesion:
        drawn = [
            Patch.on_grid(Volume(mask.array, np.linalg.inv(view.matrix) @ mask.affine), self.grid)
            if mask and view
            else None
            for mask, view in zip(masks, self.views, strict=True)
        ]
        if (seed := union(drawn)) is None:
            raise InputError("The lesion mask is empty, or lies outside the skull.")
        found = self._outlines(seed, wide=True)
        others = self._counterparts(found[0]) if found else drawn
        triples = zip(masks, drawn, others, strict=True)
        return measured(
            self.views, "drawn", [own if mask else other for mask, own, other in triples]
        )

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
        return measured(self.views, source, self._counterparts(largest))

    def _counterparts(self, lesion: Outline) -> list[Patch | None]:
        patches = []
        for number, view in enumerate(self.views):
            self.progress.check()
            own = view and counterpart(view.image.array, self.allowed, lesion, view.voxel_mm)
            patches.append(self._completed(own.patch, number) if own else None)
        return patches
