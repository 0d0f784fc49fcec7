"""How far two readings of the same landmarks, and the transforms that they give, lie apart."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.landmarks import LandmarkSet, order_advice, paired_labels
from ..core.transforms import angle_between, rms_difference
from ..io.frames import Frame
from ..io.landmarks.files import read_together
from ..io.staging import PathLike
from ..io.tables import write_table
from .landmark_fit import fit_landmarks

SCANS = ("baseline", "followup")
TABLE_HEADER = ("scan", "landmark", "first", "second", "distance_mm", "angle_degrees")


@dataclass(frozen=True)
class PointDifference:
    """One label in one scan: its status in each reading, and no distance unless both placed it."""

    scan: str
    label: str
    first: str
    second: str
    distance_mm: float | None


@dataclass(frozen=True)
class TransformDifference:
    """``mm`` is the RMS distance over an 80 mm ball in the head; ``degrees`` the angle between."""

    mm: float
    degrees: float

    def __str__(self) -> str:
        return f"{self.mm:.2f} mm and {self.degrees:.2f} degrees"


@dataclass(frozen=True)
class Comparison:
    """``note`` says why two readings of a pair of scans have no ``transforms`` to compare."""

    points: tuple[PointDifference, ...]
    transforms: TransformDifference | None = None
    note: str = ""

    @property
    def distances(self) -> list[float]:
        return [point.distance_mm for point in self.points if point.distance_mm is not None]


def compare_points(
    first: LandmarkSet, second: LandmarkSet, scan: str = SCANS[0]
) -> tuple[PointDifference, ...]:
    """Every label of either reading of one scan, in the order of the first."""
    paired = set(paired_labels(first, second))

    def difference(label: str) -> PointDifference:
        one, other = (s[label].status if label in s else "missing" for s in (first, second))
        if label not in paired:
            return PointDifference(scan, label, one, other, None)
        distance = np.linalg.norm(first[label].point - second[label].point)
        return PointDifference(scan, label, one, other, float(distance))

    return tuple(map(difference, dict.fromkeys([*first, *second])))


def compare_transforms(
    first: np.ndarray, second: np.ndarray, baseline: LandmarkSet
) -> TransformDifference:
    """Two rigid 4x4 matrices, measured around the mean of the placed ``baseline`` landmarks."""
    centre = np.mean([landmark.point for landmark in baseline.placed.values()], axis=0)
    return TransformDifference(rms_difference(first, second, centre), angle_between(first, second))


def compare_readings(
    first: tuple[LandmarkSet, LandmarkSet], second: tuple[LandmarkSet, LandmarkSet]
) -> Comparison:
    """Two readings, each of (baseline, follow-up): their points and their landmark fits."""
    points = sum(map(compare_points, first, second, SCANS), ())
    matrices = []
    for name, reading in (("first", first), ("second", second)):
        try:
            matrices.append(fit_landmarks(*reading).matrix)
        except InputError as error:
            return Comparison(points, note=f"The {name} set gives no transform. {error}")
    return Comparison(points, compare_transforms(matrices[0], matrices[1], first[0]))


def compare_files(
    paths: Sequence[PathLike], frame: Frame | None = None, by_order: bool = False
) -> Comparison:
    """Two readings of one scan; with the follow-up's two after them, their landmark fits too."""
    first, second, *followup = read_together(paths, frame, by_order)
    if followup:
        comparison = compare_readings((first, followup[0]), (second, followup[1]))
    else:
        comparison = Comparison(compare_points(first, second, scan=""))
    if not comparison.distances:
        fault = f"{paths[0]} and {paths[1]} place no landmark under the same label."
        raise InputError(" ".join([fault, *order_advice(first, second)]))
    return comparison


def write_comparison(
    comparison: Comparison, path: PathLike, *, inputs: Iterable[PathLike] = ()
) -> None:
    """A row for each point, then one for the transforms, as CSV or (``.tsv``) tab-separated."""
    rows: list[tuple[object, ...]] = [
        (p.scan, p.label, p.first, p.second, _rounded(p.distance_mm), None)
        for p in comparison.points
    ]
    if both := comparison.transforms:
        rows.append(("transform", None, None, None, _rounded(both.mm), _rounded(both.degrees)))
    write_table(path, TABLE_HEADER, rows, inputs=inputs)


def _rounded(number: float | None) -> float | None:
    return None if number is None else round(number, 3)
