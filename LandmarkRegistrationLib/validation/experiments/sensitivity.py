"""Sensitivity to a misplaced landmark (Demir 4.2)."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.landmarks import Landmark, LandmarkSet, paired_labels, title_of
from ...core.progress import Progress
from ...core.result import LandmarkMethod
from ...report.page import Html, tag
from ...report.plot import NARROW
from ...rigid import Pairing, Stages, fit_landmarks
from ..experiment import Experiment, grouped, paced, summary_table
from ..plots import plot
from ..subject import Subject
from ..trial import Matrices

OFFSETS_MM = (-10.0, -7.5, -5.0, -2.5, 0.0, 2.5, 5.0, 7.5, 10.0)
REFINED_MM = (-10.0, -5.0, 0.0, 5.0, 10.0)  # the later stages take far longer
AXES = dict(zip("LPS", np.eye(3), strict=True))


class Row(NamedTuple):
    scan: int
    landmark: str
    axis: str
    offset_mm: float
    method: str
    error_mm: float | None


def measure(subject: Subject, progress: Progress) -> Iterator[Row]:
    trial = subject.simulated("a")
    fixed, moving = trial.baseline.landmarks, trial.followup.landmarks
    fit_landmarks(fixed, moving)  # says why, if there is nothing to disturb
    pairing = Pairing(trial.baseline, trial.followup)
    undisturbed = _answers(pairing, (fixed, moving), refine=True)
    for label, offset, axis in paced(
        product(paired_labels(fixed, moving), OFFSETS_MM, AXES), progress
    ):
        found = moving[label]
        point = found.point + offset * AXES[axis]
        moved = moving.replacing(Landmark.at(label, point, found.status, found.uncertainty_mm))
        answers = _answers(pairing, (fixed, moved), offset in REFINED_MM) if offset else undisturbed
        for method, matrix in answers.items():
            yield Row(subject.number, label, axis, offset, method, trial.error(matrix))


def _answers(pairing: Pairing, sets: tuple[LandmarkSet, LandmarkSet], refine: bool) -> Matrices:
    """The stages alone: the pipeline's search for another start would hide a failure."""
    start = _fit(sets, "rigid")
    answers = (
        {"landmarks": start, "surface": None, "fine": None} if refine else {"landmarks": start}
    )
    if refine and start is not None:
        stages = Stages(pairing)
        stages.start("landmarks", lambda: start)
        stages.surface(sets)
        answers["surface"] = stages.matrix
        stages.fine(Progress())
        answers["fine"] = stages.matrix
    return answers | {"landmarks, affine-polar": _fit(sets, "affine-polar")}


def _fit(sets: tuple[LandmarkSet, LandmarkSet], method: LandmarkMethod) -> np.ndarray | None:
    try:
        return fit_landmarks(*sets, method).matrix
    except InputError:
        return None


def present(rows: Sequence[Row]) -> Iterator[Html]:
    plots = (
        plot(
            group,
            "offset_mm",
            title_of(label),
            "Moved by, mm",
            lines=True,
            scale_of=rows,
            width=NARROW,
        )
        for label, group in grouped(rows, "landmark").items()
    )
    yield tag("div", *plots, css="cards")
    furthest = [row for row in rows if abs(row.offset_mm) == max(OFFSETS_MM)]
    yield summary_table(furthest, "method", "error_mm", "With one landmark 10 mm off", "mm")


EXPERIMENT = Experiment(
    order=20,
    title="Sensitivity to each landmark",
    method="In case (a), one follow-up landmark at a time is moved along each axis. Our landmark "
    "fit leaves out a point that the others contradict, so its error can fall as the point moves "
    "further; affine-polar is the paper's fit, which counts every point. Lines join medians.",
    tables={"sensitivity": Row},
    measure=measure,
    present=present,
)
