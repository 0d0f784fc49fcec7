"""Consistency under known motion (Demir 4.1)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...core.progress import Progress
from ...report.page import Html, bullets
from ..experiment import Experiment, paced, summary_table
from ..plots import plot
from ..simulate import CASES
from ..subject import Subject


class Row(NamedTuple):
    scan: int
    case: str
    method: str
    error_mm: float | None


def measure(subject: Subject, progress: Progress) -> Iterator[Row]:
    for case in paced(CASES, progress):
        trial = subject.simulated(case)
        for method, matrix in (trial.stages() | trial.itk()).items():
            yield Row(subject.number, case, method, trial.error(matrix))


def present(rows: Sequence[Row]) -> Iterator[Html]:
    title = "Error in each simulated case"
    yield plot(rows, "case", title)
    yield bullets(f"({case}) {description}" for case, description in CASES.items())
    yield summary_table(rows, "method", "error_mm", "Method", "mm")


EXPERIMENT = Experiment(
    order=10,
    title="Consistency under known motion",
    method="Each scan is moved by a known amount, altered, and registered back: by our three "
    "stages, each starting from the one before, and by three intensity-based methods of ITK.",
    tables={"consistency": Row},
    measure=measure,
    present=present,
)
