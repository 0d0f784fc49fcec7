"""How repeatably each landmark is found, the dens and the brain stem too (Demir 3.1.6)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...anatomy.detection import Anatomy, find_optional
from ...core.landmarks import LandmarkSet
from ...core.progress import Progress
from ...core.transforms import apply_affine
from ...report.page import Html
from ..experiment import Experiment, paced, summary_table
from ..plots import plot
from ..subject import Subject

CASES = "abcd"  # those in which the whole head moves as one, and is in view
REAL = "real"


class Row(NamedTuple):
    scan: int
    case: str
    landmark: str
    distance_mm: float | None  # None if it was found in the baseline alone


def measure(subject: Subject, progress: Progress) -> Iterator[Row]:
    first = _all_landmarks(subject.anatomy)
    for case in paced([*CASES, REAL], progress):
        trial = subject.real if case == REAL else subject.simulated(case)
        if trial is None or (case == REAL and trial.result().verdict == "fail"):
            continue
        second = _all_landmarks(trial.followup)
        for label, landmark in first.placed.items():
            expected, again = apply_affine(trial.reference, landmark.point), second[label]
            distance = float(np.linalg.norm(again.point - expected)) if again.placed else None
            yield Row(subject.number, case, label, distance)


def _all_landmarks(anatomy: Anatomy) -> LandmarkSet:
    return anatomy.landmarks.replacing(*find_optional(anatomy))


def present(rows: Sequence[Row]) -> Iterator[Html]:
    title = "Distance between the two detections"
    yield plot(rows, "case", title, y="distance_mm", y_label="Distance, mm", series="landmark")
    for heading, is_real in (("Simulated follow-ups", False), ("Real follow-ups", True)):
        if group := [row for row in rows if (row.case == REAL) == is_real]:
            yield summary_table(group, "landmark", "distance_mm", heading, "mm")


EXPERIMENT = Experiment(
    order=80,
    title="Repeatability of the landmarks",
    method="Each landmark of the scan is found again in cases (a) to (d), and compared with where "
    "the known motion took it. For your own follow-up our alignment, unless it fails, stands in "
    "for the motion; the dens then also shows how the neck moved.",
    tables={"repeatability": Row},
    measure=measure,
    present=present,
)
