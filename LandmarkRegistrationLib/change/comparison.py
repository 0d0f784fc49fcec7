"""Each aligned follow-up beside the baseline: its view and its map, or why it has none."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ..anatomy.brain import find_brain
from ..anatomy.detection import Anatomy
from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..core.scan import days_between
from ..core.transforms import apply_affine
from ..core.volume import Volume
from ..imaging.resampling import resample
from ..rigid import Alignment, RegistrationResult
from .comparability import (
    contrast_caution,
    gap_cautions,
    not_mri,
    order_caution,
    unlike_sequences,
)
from .maps import map_change
from .result import Visit
from .views import MIN_BRAIN_ML, TooLittleBrain, View, brain_on, grid_around, make_view

TOO_LITTLE = "No change is reported, because the scans share too little brain."
FAILED = "No change is reported, because the alignment failed."
LOST_SHARE = 0.75  # no brain shrinks to this between visits: the smaller mask has lost a part


def map_visits(
    baseline: Anatomy,
    followups: Sequence[tuple[Anatomy, RegistrationResult]],
    days: Sequence[float] | None,
    progress: Progress,
) -> tuple[tuple[Visit, ...], tuple[View | None, ...]]:
    """The visits, and a view of each scan that was compared, the baseline's first."""
    when = (
        [days_between(a.baseline, a.followup) for _, a in followups] if days is None else list(days)
    )
    viewer, visits, views = _Viewer(baseline), [], []
    spans = pairwise(np.linspace(0, 1, len(followups) + 1))
    for number, ((anatomy, aligned), span) in enumerate(zip(followups, spans, strict=True), 1):
        own, view, change = progress.part(*span), None, None
        cautions = [order_caution(when, number)]
        note = not_mri(baseline, anatomy) or (FAILED if aligned.verdict == "fail" else "")
        try:
            if not note:
                own.report(0.0, "Finding the brain")
                first, later = viewer.views(anatomy, Alignment(aligned.matrix, aligned.distortion))
                change, view = map_change(first, later, own.part(0.4, 1)), later
                cautions += [contrast_caution(first, later), *gap_cautions(first, later)]
        except TooLittleBrain:
            note = TOO_LITTLE
        except _Unlike as reason:
            note = str(reason)
        visits.append(Visit(aligned, change, when[number - 1], note, tuple(filter(None, cautions))))
        views.append(view)
    return tuple(visits), (viewer.view, *views)


class _Unlike(Exception):
    """The scans are of two sequences. The message tells the user which."""


class _Viewer:
    """Makes the baseline's view once, side by side with that of the first follow-up."""

    def __init__(self, baseline: Anatomy) -> None:
        self.baseline = baseline
        self.brain: Volume | None = None
        self.view: View | None = None

    def views(self, followup: Anatomy, alignment: Alignment) -> tuple[View, View]:
        baseline, matrix = self.baseline, alignment.matrix
        self.brain, own = run_in_parallel(
            lambda: self.brain or find_brain(baseline), partial(find_brain, followup)
        )
        if min(each.array.sum() * each.voxel_ml for each in (self.brain, own)) < MIN_BRAIN_ML:
            raise TooLittleBrain
        if reason := unlike_sequences(baseline, followup, self.brain, matrix):
            raise _Unlike(reason)
        if self.view:
            grid, first = self.view.image, self.view.brain
        else:
            self.brain = _mended(self.brain, baseline, own, followup, matrix)
            grid = grid_around(self.brain, baseline)
            first = brain_on(grid, self.brain, np.eye(4))
        own = _mended(own, followup, self.brain, baseline, np.linalg.inv(matrix))
        second = brain_on(grid, own, matrix)
        self.view, view = run_in_parallel(
            lambda: self.view or make_view(baseline, Alignment(np.eye(4)), grid, first, first),
            partial(make_view, followup, alignment, grid, second, first & second),
        )
        return self.view, view


def _mended(
    brain: Volume, anatomy: Anatomy, other: Volume, other_anatomy: Anatomy, to_other: np.ndarray
) -> Volume:
    """The mask, joined with the other visit's if it lacks much that both scans show."""
    own, theirs = (each.to_world(np.argwhere(each.array)[::7]) for each in (brain, other))
    own_ml = other_anatomy.head.shows(apply_affine(to_other, own)).sum() * brain.voxel_ml
    back = apply_affine(np.linalg.inv(to_other), theirs)
    if own_ml >= LOST_SHARE * anatomy.head.shows(back).sum() * other.voxel_ml:
        return brain
    return brain.with_array(brain.array | (resample(other, brain, to_other).array > 0.5))
