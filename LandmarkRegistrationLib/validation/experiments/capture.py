"""Capture range: how far the head may have moved."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ...core.progress import Progress
from ...report.page import Html, table
from ..experiment import Experiment, grouped, paced
from ..plots import plot
from ..subject import TURN_REPEATS, TURN_SHIFT_MM, TURNS_DEGREES, Subject

CAPTURED_MM = 1.0


class Row(NamedTuple):
    scan: int
    degrees: int
    repeat: int
    method: str
    error_mm: float | None


def measure(subject: Subject, progress: Progress) -> Iterator[Row]:
    for degrees, repeat in paced(product(TURNS_DEGREES, range(TURN_REPEATS)), progress):
        trial = subject.turned(degrees, repeat)
        for method, matrix in (trial.stages() | trial.itk("mutual_information")).items():
            yield Row(subject.number, degrees, repeat + 1, method, trial.error(matrix))


def present(rows: Sequence[Row]) -> Iterator[Html]:
    yield plot(rows, "degrees", "Error by rotation", "Rotation, degrees", lines=True)
    lines = (
        [method, *map(_captured, grouped(group, "degrees").values())]
        for method, group in grouped(rows, "method").items()
    )
    angles = (f"{degrees}°" for degrees in grouped(rows, "degrees"))
    yield table([f"Within {CAPTURED_MM:g} mm", *angles], lines)


def _captured(rows: Sequence[Row]) -> str:
    count = sum(row.error_mm is not None and row.error_mm <= CAPTURED_MM for row in rows)
    return f"{count} of {len(rows)}"


EXPERIMENT = Experiment(
    order=60,
    title="Capture range",
    method="The follow-up of case (a) is turned about a random axis and moved by "
    f"{TURN_SHIFT_MM:g} mm, by altering its header, and analysed afresh.",
    tables={"capture": Row},
    measure=measure,
    present=present,
)
