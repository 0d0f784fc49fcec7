"""Manual against automatic landmarks (Demir 4.1 and 4.3.3)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.landmarks import Landmark, LandmarkSet, paired_labels
from ...core.progress import Progress
from ...core.transforms import apply_affine
from ...report.page import Html
from ...rigid import fit_landmarks
from ..experiment import Experiment, grouped, paced, summary_table
from ..plots import plot
from ..subject import Subject
from ..trial import Trial

PLACEMENT_SIGMAS_MM = (1.0, 2.0, 3.0)  # along each axis; assumed, not measured on people
DRAWS = 20
KNOWN, FINISHED = "known motion", "our fine stage"


class Row(NamedTuple):
    scan: int
    method: str
    reference: str
    error_mm: float | None


class Distance(NamedTuple):
    scan: int
    visit: str
    landmark: str
    distance_mm: float


def measure(subject: Subject, progress: Progress) -> Iterator[Row | Distance]:
    given, later, real = subject.landmarks, subject.followup_landmarks, subject.real
    if given is not None:
        yield from _distances(subject.number, "baseline", given, subject.anatomy.landmarks)
    if given is not None and later is not None and real is not None:
        yield from _distances(subject.number, "follow-up", later, real.followup.landmarks)
        manual = fit_landmarks(given, later).matrix
        yield Row(subject.number, "manual, from your files", FINISHED, real.error(manual))
        for name in ("landmarks", "surface"):
            error = real.error(real.stages()[name])
            yield Row(subject.number, f"automatic {name}", FINISHED, error)
        return
    trial = subject.simulated("a")
    for name, matrix in trial.stages().items():
        yield Row(subject.number, f"automatic {name}", KNOWN, trial.error(matrix))
    random = np.random.default_rng(subject.number)
    points = subject.anatomy.landmarks if given is None else given
    for sigma in paced(PLACEMENT_SIGMAS_MM, progress):
        for _ in range(DRAWS):
            error = _simulated_error(trial, points, sigma, random)
            yield Row(subject.number, f"simulated manual, SD {sigma:g} mm", KNOWN, error)


def _distances(scan: int, visit: str, given: LandmarkSet, found: LandmarkSet) -> Iterator[Distance]:
    for label in paired_labels(found, given):
        distance = float(np.linalg.norm(given[label].point - found[label].point))
        yield Distance(scan, visit, label, distance)


def _simulated_error(
    trial: Trial, points: LandmarkSet, sigma: float, random: np.random.Generator
) -> float | None:
    first, second = (
        LandmarkSet(
            Landmark(label, tuple(apply_affine(matrix, true.point) + random.normal(0, sigma, 3)))
            for label, true in points.placed.items()
        )
        for matrix in (np.eye(4), trial.reference)
    )
    try:
        return trial.error(fit_landmarks(first, second).matrix)
    except InputError:
        return None


def present(rows: Sequence[Row | Distance]) -> Iterator[Html]:
    errors = [row for row in rows if isinstance(row, Row)]
    for reference, group in grouped(errors, "reference").items():
        title = f"Error against {reference}"
        yield plot(group, "scan", title)
        yield summary_table(group, "method", "error_mm", title, "mm")
    if distances := [row for row in rows if isinstance(row, Distance)]:
        yield summary_table(distances, "landmark", "distance_mm", "From your point to ours", "mm")


EXPERIMENT = Experiment(
    order=50,
    title="Manual against automatic landmarks",
    method="With your points on both a scan and its real follow-up, their fit is compared with "
    "our finished alignment, there being no truth. Otherwise no person is measured: placement is "
    "simulated, by adding Gaussian error to each point in both scans of case (a).",
    tables={"manual": Row, "manual_distances": Distance},
    measure=measure,
    present=present,
)
