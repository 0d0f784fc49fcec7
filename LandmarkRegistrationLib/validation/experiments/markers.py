"""Six skin markers as the ground truth (Demir 4.3.1)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.progress import Progress
from ...core.transforms import apply_affine
from ...report.page import Html
from .. import skin_markers
from ..experiment import Experiment, paced, summary_table
from ..plots import plot
from ..subject import Subject, analyse
from ..trial import Trial

KNOWN = "known motion"


class Row(NamedTuple):
    scan: int
    method: str
    rotation_error: float | None  # Frobenius norm of the difference, as in the paper
    translation_error_mm: float | None  # at the middle of the cranium
    error_mm: float | None


def measure(subject: Subject, progress: Progress) -> Iterator[Row]:
    tilted = subject.simulated("e")
    motion = tilted.reference
    places = skin_markers.choose_places(subject.rough, tilted.volumes, motion)
    brightness = max(2.5 * subject.rough.brightest, float(subject.volume.array.max()))
    located, anatomies = [], []
    for volume, centres in paced(
        zip(tilted.volumes, (places, apply_affine(motion, places)), strict=True),
        progress.part(0, 0.5),
    ):
        marked = skin_markers.paint(volume, centres, brightness)
        located.append(skin_markers.locate(marked))
        anatomies.append(analyse(skin_markers.erase(marked, located[-1])))
    truth = skin_markers.fit_markers(located[0], located[1])
    trial = Trial(anatomies[0], anatomies[1], tilted.centre, truth)
    for method, matrix in (trial.stages() | trial.itk() | {KNOWN: motion}).items():
        if matrix is None:
            yield Row(subject.number, method, None, None, None)
            continue
        rotation = float(np.linalg.norm((matrix - truth)[:3, :3]))
        translation = float(np.linalg.norm(apply_affine(matrix - truth, trial.centre)))
        yield Row(subject.number, method, rotation, translation, trial.error(matrix))


def present(rows: Sequence[Row]) -> Iterator[Html]:
    title = "Distance from the markers' alignment"
    yield plot(rows, "scan", title)
    yield summary_table(rows, "method", "rotation_error", "Rotation error (Frobenius norm)", "")
    yield summary_table(rows, "method", "translation_error_mm", "Translation error", "mm")


EXPERIMENT = Experiment(
    order=30,
    title="Six skin markers as ground truth",
    method="Six simulated oil capsules are painted on the scalp before and after the head turns "
    "on the neck (case e). They are located from the voxels, fitted, and erased before any method "
    f"sees the scans. The row “{KNOWN}” is the markers' own error and the limit of this test.",
    tables={"markers": Row},
    measure=measure,
    present=present,
)
