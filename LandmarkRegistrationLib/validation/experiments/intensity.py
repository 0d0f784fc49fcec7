"""The normalised squared intensity difference in chosen regions (Demir 4.3.2, eq. 4.1)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...core.errors import InputError
from ...core.geometry import lattice
from ...core.landmarks import LandmarkSet
from ...core.progress import Progress
from ...core.transforms import apply_affine
from ...core.volume import Volume
from ...report.page import Html
from ..experiment import Experiment, grouped, paced, summary_table
from ..plots import plot
from ..subject import Subject
from ..trial import Trial, levelled

# The paper's 30 x 30 x 5 mm, lying in the axial plane, at every mm.
BOX_MM = lattice(np.arange(30) - 14.5, np.arange(30) - 14.5, np.arange(5) - 2.0).reshape(-1, 3)
REGIONS = 4
BRAIN_DEPTH_MM = 22.0
CLEAR_OF_MASS_MM = 55.0  # from its centre: its radius, a box's, and the brain that it pushes
MAX_POINTS = 200_000
MIN_SEEN = 0.5


class Row(NamedTuple):
    scan: int
    followup: str
    region: str
    method: str
    ssid: float | None


def ssid(fixed: Volume, moving: Volume, matrix: np.ndarray, points: np.ndarray) -> float | None:
    """Eq. 4.1 as a mean over fixed ``points`` (n, 3); None if most are outside either scan."""
    first = fixed.sample(points, outside=np.nan)
    second = moving.sample(apply_affine(matrix, points), outside=np.nan)
    seen = np.isfinite(first + second)
    if seen.mean() < MIN_SEEN:
        return None
    return float(np.mean(((first - second) / np.maximum(first + second, 1e-6))[seen] ** 2))


def measure(subject: Subject, progress: Progress) -> Iterator[Row]:
    trial = subject.real or subject.simulated("b")
    kind = "real" if trial.truth is None else "simulated"
    methods = {"unaligned": np.eye(4)} | trial.stages() | trial.itk()
    if trial.truth is not None:
        methods["known motion"] = trial.truth
    fixed, moving = levelled(trial.baseline.head), levelled(trial.followup.head)
    for region, points in paced(_regions(subject, trial).items(), progress):
        for method, matrix in methods.items():
            value = None if matrix is None else ssid(fixed, moving, matrix, points)
            yield Row(subject.number, kind, region, method, value)


def _regions(subject: Subject, trial: Trial) -> dict[str, np.ndarray]:
    """The points (n, 3) of each region, by name."""
    given = subject.regions
    if isinstance(given, LandmarkSet):
        return {label: centre.point + BOX_MM for label, centre in given.placed.items()}
    if isinstance(given, Volume):
        labels, _ = ndimage.label(given.array, np.ones((3, 3, 3)))
        parts = ndimage.value_indices(labels, ignore_value=0)
        return {
            f"part {number}": given.to_world(np.transpose(at)[:: 1 + len(at[0]) // MAX_POINTS])
            for number, at in parts.items()
        }
    centres = _fluid_edges(subject, trial)
    return {f"box {number}": centre + BOX_MM for number, centre in enumerate(centres, 1)}


def _fluid_edges(subject: Subject, trial: Trial) -> list[np.ndarray]:
    """Centres of the boxes in the brain with most contrast, clear of each other and of a mass."""
    steps = np.arange(-50.0, 51.0, 10.0)
    centres = subject.rough.centre + lattice(steps, steps, np.arange(0, 41, 8)).reshape(-1, 3)
    boxes = centres[:, None] + BOX_MM[::23]
    usable = (subject.rough.depth.sample(boxes, outside=0) > BRAIN_DEPTH_MM).all(1)
    usable &= trial.volumes[1].contains(apply_affine(trial.reference, boxes)).all(1)
    if trial.lesion is not None and trial.lesion.array.any():
        mass = trial.lesion.to_world(ndimage.center_of_mass(trial.lesion.array))
        usable &= np.linalg.norm(centres - mass, axis=1) > CLEAR_OF_MASS_MM
    contrast = np.minimum(trial.baseline.head.image.sample(boxes), 1.2).std(1)
    chosen: list[np.ndarray] = []
    while usable.any() and len(chosen) < REGIONS:
        chosen.append(centres[np.argmax(np.where(usable, contrast, -1))])
        usable &= np.any(np.abs(centres - chosen[-1]) >= (30, 30, 15), axis=1)
    if not chosen:
        raise InputError.shareable(
            "No box fits in the brain of both scans; give regions with --regions."
        )
    return chosen


def present(rows: Sequence[Row]) -> Iterator[Html]:
    for kind, group in grouped(rows, "followup").items():
        title = f"Each region, with a {kind} follow-up"
        yield plot(group, "scan", title, y="ssid", y_label="SSID")
        yield summary_table(group, "method", "ssid", "SSID", "")


EXPERIMENT = Experiment(
    order=40,
    title="Intensity difference in regions",
    method="SSID is the mean of ((I − I′) / (I + I′))² after alignment, with each scan scaled so "
    "that air is 0 and tissue 1. It needs no known motion, but noise and changed contrast keep it "
    "above zero. The follow-up is yours, or else case (b). The regions are yours, or else four "
    "boxes of 30 × 30 × 5 mm on the brain's strongest edges.",
    tables={"intensity": Row},
    measure=measure,
    present=present,
)
