"""Lesions followed through the visits: from a click, a mask or a diameter, or unprompted."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.progress import Progress
from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..imaging.morphology import dilate_ball
from ..imaging.resampling import resample
from .edges import END_SLACK_MM, line_through, outline_across
from .family import Family
from .lesions import Lesion, Source, visit_name
from .maps import ChangeMap
from .masks import Patch, union
from .matching import WITHIN, Track, with_lineage
from .measuring import measured, unproven_absences, with_drawn
from .outline import DURA_MM, FAINTEST
from .outliner import Outliner
from .search import search
from .sizes import Point, Segment
from .views import View

CLICK_MM, CLICK_SLACK_MM = 2, 3
WALL_RADII_MM = (6, 14, 28)  # from a click in a dark core, the wall is some way off
OUTSIDE_CLICK_MM = 8  # around a click that the brain mask missed
LINE_SHARE, OVERRUN_MM = 0.7, 3.0  # an outline that fits a diameter holds it and ends with it
NOTHING = (
    "No enhancing lesion was found there at any visit; vessels are not outlined. If there is "
    "one, draw its diameter."
)
NO_EDGE = "No edge was found around that diameter at any visit; draw the lesion as a mask."
BY_EDGE = "Outlined along the strongest edge around the diameter: check it at each visit."


class Tracker:
    """``views`` and ``changes`` have an entry for each scan; the baseline's change is None."""

    def __init__(
        self,
        views: Sequence[View | None],
        changes: Sequence[ChangeMap | None],
        progress: Progress,
    ) -> None:
        self.views, self.changes, self.progress = views, changes, progress
        self.present = {visit: view for visit, view in enumerate(views) if view}
        self.grid = self.present[0].image
        brains = np.logical_or.reduce([view.brain for view in self.present.values()])
        self.allowed = dilate_ball(brains, DURA_MM)

    def find_all(self) -> list[Lesion]:
        """Those of each visit and those that the maps show: the sure first, and then by size."""
        tracks, sure = search(self._family(), self.changes, self.progress)
        lesions = [
            replace(
                self._measured("found", track, tracks),
                sure=any((own := track[visit]) and own.overlap(patch) for visit, patch in sure),
            )
            for track in tracks
        ]
        # A doubt that cannot even be compared with another visit tells the reader nothing.
        lesions = [each for each in lesions if each.sure or not self._is_alone(each)]
        return sorted(lesions, key=lambda each: (not each.sure, -_largest(each)))

    def from_click(self, point: Point) -> Lesion:
        (index,) = self._indices([point], "click")
        spot, shape = Patch.at(np.rint(index)), self.grid.shape
        if not spot.share_in(self.allowed):
            around = spot.grown(OUTSIDE_CLICK_MM, shape)
            self.allowed[around.box] |= around.mask
        near = spot.grown(CLICK_SLACK_MM, shape)
        tracks = self._tracks(spot.grown(CLICK_MM, shape), near)
        # The click may lie in a dark core, or on a focus that only the subtraction shows.
        if not tracks:
            listed, _ = search(self._family(), self.changes, self.progress)
            tracks = listed if _under(listed, near) else []
        for radius in WALL_RADII_MM:
            tracks = tracks or self._tracks(spot.grown(radius, shape), near)
        return self._one("click", tracks, spot)

    def from_mask(self, mask: Volume) -> Lesion:
        seed = Patch.of((resample(mask, self.grid).array > 0.3) & self.allowed)
        if seed is None:
            raise InputError(
                "The lesion mask is empty, or lies outside the baseline's skull; draw it on the "
                "baseline."
            )
        near = seed.grown(1, self.grid.shape)
        return self._one("mask", self._tracks(near, near), seed)

    def from_diameter(self, ends: Segment) -> Lesion:
        indices = self._indices(ends, "diameter's end")
        line = Patch.through(line_through(indices, END_SLACK_MM))
        seed = line.grown(1, self.grid.shape)
        lesion = self._one("diameter", self._tracks(seed, seed), line)
        if any(_spans(outline, np.array(ends)) for outline in lesion.outlines if outline):
            return lesion
        found = outline_across([view.image.array for view in self.present.values()], indices)
        if not any(found):
            return self._nothing("diameter", NO_EDGE)
        by_visit = dict(zip(self.present, found, strict=True))
        patches = [by_visit.get(visit) for visit in range(len(self.views))]
        return measured(self.views, "diameter", patches, [BY_EDGE])

    def as_drawn(self, masks: Sequence[Volume | None]) -> Lesion:
        """``masks`` lie in each scan's own space. A visit without one is outlined."""
        drawn = {
            visit: _in_baseline(mask, view)
            for visit, view in self.present.items()
            if (mask := masks[visit]) is not None
        }
        seed = union(Patch.on_grid(mask, self.grid) for mask in drawn.values())
        if seed is None:
            raise InputError(
                "The drawn mask is empty, lies outside the skull, or is of a visit that could not "
                "be compared."
            )
        found: Track = [None] * len(self.views)
        if len(drawn) < len(self.present):  # one mask may hold several foci
            under = _under(self._tracks(seed, seed, every_focus=True), seed)
            found = [union(each[visit] for each in under) for visit in range(len(self.views))]
        return with_drawn(self.views, found, drawn)

    def _is_alone(self, lesion: Lesion) -> bool:
        return sum(size is not None for size in lesion.sizes) < min(len(self.present), 2)

    def _family(self) -> Family:
        outliners = [Outliner(view, self.allowed) if view else None for view in self.views]
        brightened = [change.brightened if change else () for change in self.changes]
        return Family(outliners, brightened, self.progress)

    def _tracks(self, seed: Patch, near: Patch, *, every_focus: bool = False) -> list[Track]:
        """The lesions under ``seed`` that reach ``near``, and those that they touch or become."""
        family, hits = self._family(), {}
        for visit in family.visits:
            outliner = family.outliner(visit)
            found = outliner.bright(seed, wide=True)
            if seed.size <= near.size and not (found and near.overlap(found.patch)):
                found = outliner.faint(seed) or outliner.spot(near)
            if found and near.overlap(found.patch):
                hits[visit] = found
        for visit in sorted(hits, key=lambda each: -hits[each].patch.size):
            if family.held(visit, hits[visit].patch) < WITHIN:
                # Outlined again from itself, so that the seed's exact place does not count.
                outliner = family.outliner(visit)
                again = outliner.bright(hits[visit].patch, FAINTEST)
                family.add(visit, outliner.whole(again or hits[visit]))
                family.follow()
            while every_focus and (rest := family.rest(visit, near)):
                if (more := family.outliner(visit).bright(rest)) is None:
                    break
                family.add(visit, more)
        return family.tracks()

    def _one(self, source: Source, tracks: list[Track], seed: Patch) -> Lesion:
        """The lesion that holds most of the seed, at the baseline if any does; else the nearest."""
        if not tracks:
            return self._nothing(source, NOTHING)

        def rank(track: Track) -> tuple[float, ...]:
            held = [patch.overlap(seed) if patch else 0 for patch in track]
            apart = (np.linalg.norm(p.indices - seed.centre, axis=1).min() for p in track if p)
            return held[0], max(held), -min(apart)

        patches, merges = with_lineage(max(tracks, key=rank), tracks)
        notes = [
            f"{visit_name(visit)}: it has run together with another lesion, and the mass is "
            "measured whole."
            for visit in merges
        ]
        return self._measured(source, patches, tracks, notes)

    def _measured(
        self, source: Source, track: Track, tracks: list[Track], notes: Iterable[str] = ()
    ) -> Lesion:
        unknown = unproven_absences(self.views, track, tracks)
        return measured(self.views, source, track, notes, unknown)

    def _nothing(self, source: Source, note: str) -> Lesion:
        return Lesion(source, (None,) * len(self.views), (None,) * len(self.views), (note,))

    def _indices(self, points: Sequence[Point], name: str) -> np.ndarray:
        for point in points:
            if not self.grid.contains(point):
                where = ", ".join(f"{value:.1f}" for value in point)
                raise InputError(
                    f"The {name} at LPS {where} is outside the baseline's skull; check that it was "
                    "placed on the baseline and that its frame (RAS or LPS) is right."
                )
        return np.clip(self.grid.to_index(points), 0, np.array(self.grid.shape) - 1)


def _under(tracks: list[Track], patch: Patch) -> list[Track]:
    return [track for track in tracks if any(own and own.overlap(patch) for own in track)]


def _in_baseline(mask: Volume, view: View) -> Volume:
    """Moved rigidly, so that it keeps its size, and by the scanner's distortion where it lies."""
    moved = Volume(mask.array != 0, np.linalg.inv(view.matrix) @ mask.affine)
    if not moved.array.any():
        return moved
    middle = np.argwhere(moved.array).mean(axis=0)[None]
    shift = view.alignment.backward(mask.to_world(middle)) - moved.to_world(middle)
    return Volume(moved.array, from_matvec(np.eye(3), shift[0]) @ moved.affine)


def _spans(outline: Volume, ends: np.ndarray) -> bool:
    """Whether the line between two LPS points runs from one edge of the outline to the other."""
    overrun = OVERRUN_MM * (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
    points = np.vstack([np.linspace(ends[0], ends[1], 20), ends + np.outer([-1, 1], overrun)])
    inside = outline.sample(points, 0, outside=0.0) > 0
    return bool(inside[:-2].mean() >= LINE_SHARE and not inside[-2:].any())


def _largest(lesion: Lesion) -> int:
    return max(int(outline.array.sum()) for outline in lesion.outlines if outline)
