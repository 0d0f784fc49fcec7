"""Reading and writing landmark files: .mrk.json, .fcsv, .csv and .tsv."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError, OutputError
from ...core.landmarks import Landmark, LandmarkSet
from ..frames import Frame
from ..refusals import MAX_LANDMARKS, Unusable, reading
from ..staging import PathLike, write_text
from ..tables import write_table
from ..text import read_text
from .labels import ControlPoint, describe, from_description, normalise_label, parse_frame
from .markups_json import format_markups, parse_markups
from .tables import TABLE_HEADER, format_fcsv, parse_landmark_table, table_rows

__all__ = ["describe", "from_description", "normalise_label", "read_landmarks", "write_landmarks"]
SUFFIXES = (".json", ".fcsv", ".csv", ".tsv")


def read_landmarks(path: PathLike, frame: Frame | None = None) -> LandmarkSet:
    """The points of a file in LPS mm, unplaced ones as ``missing``.

    ``frame`` applies only to a file that states none; without it such a file is refused, unless it
    cites Slicer's markups schema, whose default is LPS.
    """
    with reading(path):
        points = _control_points(Path(path))
        _check_labels(points)
        return LandmarkSet(_landmark(point, parse_frame(frame)) for point in points)


def read_together(
    paths: Sequence[PathLike], frame: Frame | None, by_order: bool
) -> list[LandmarkSet]:
    """Files whose points are to be paired. ``by_order`` gives them all the first one's labels."""
    sets = [read_landmarks(path, frame) for path in paths]
    if not by_order:
        return sets
    if len(sets) < 2:
        raise InputError("Pairing by order needs a landmark file for each of the two scans.")
    for path, own in zip(paths, sets, strict=True):
        if len(own) != len(sets[0]):
            raise InputError(
                f"{paths[0]} has {len(sets[0])} points and {path} has {len(own)}; "
                "pairing by order needs as many in each."
            )
    pairs = (zip(sets[0], own.values(), strict=True) for own in sets)
    return [LandmarkSet(replace(point, label=label) for label, point in own) for own in pairs]


def read_landmark_pair(
    first: PathLike | None, second: PathLike | None, frame: Frame | None, by_order: bool
) -> tuple[LandmarkSet | None, LandmarkSet | None]:
    """``read_together`` for two scans, of which either may have no file."""
    sets = read_together([path for path in (first, second) if path is not None], frame, by_order)
    return None if first is None else sets[0], None if second is None else sets[-1]


def read_seeds(path: PathLike, frame: Frame | None = None) -> list[list[float]]:
    """A place in LPS mm for each placed point, and one in the middle of each ruler or curve."""
    with reading(path):
        return [np.mean(points, axis=0).tolist() for points in _marks(Path(path), frame)]


def read_rulers(path: PathLike, frame: Frame | None = None) -> list[list[list[float]]]:
    """The two ends, in LPS mm, of each ruler. A file of just two points is one ruler."""
    with reading(path):
        marks = _marks(Path(path), frame)
        if [len(points) for points in marks] == [1, 1]:
            marks = [marks[0] + marks[1]]
        if any(len(points) != 2 for points in marks):
            raise Unusable("holds other marks than rulers; save lines with both ends placed")
        return np.array(marks).tolist()


def write_landmarks(
    landmarks: LandmarkSet, path: PathLike, *, inputs: Iterable[PathLike] = ()
) -> None:
    """Write in LPS mm, in the format of the extension. A missing point gets no coordinates."""
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_text(path, format_markups(landmarks), inputs=inputs)
    elif suffix == ".fcsv":
        write_text(path, format_fcsv(landmarks), inputs=inputs)
    elif suffix in (".csv", ".tsv"):
        write_table(path, TABLE_HEADER, table_rows(landmarks), inputs=inputs)
    else:
        raise OutputError(f"{path} must end in .mrk.json, .fcsv, .csv or .tsv.")


def _marks(path: Path, frame: Frame | None) -> list[list[np.ndarray]]:
    """The placed points: those of a ruler or curve together, and any other by itself."""
    marks: dict[object, list[np.ndarray]] = {}
    for point in _control_points(path):
        if (landmark := _landmark(point, parse_frame(frame))).placed:
            key = point.where if point.figure is None else point.figure
            marks.setdefault(key, []).append(landmark.point)
    if not marks:
        raise Unusable("holds no placed point")
    return list(marks.values())


def _control_points(path: Path) -> list[ControlPoint]:
    text = read_text(path)
    # By content, as Slicer can save JSON under an .fcsv name.
    is_json = text.lstrip().startswith("{") or path.suffix.lower() == ".json"
    points = list(parse_markups(text) if is_json else parse_landmark_table(text))
    if not points:
        raise Unusable("holds no landmarks")
    if len(points) > MAX_LANDMARKS:
        raise Unusable(f"holds {len(points):,} landmarks; the limit is {MAX_LANDMARKS:,}")
    return points


def _check_labels(points: list[ControlPoint]) -> None:
    seen: dict[str, ControlPoint] = {}
    for point in points:
        if not (label := normalise_label(point.label)):
            raise Unusable(f"has no label at {point.where}; points are paired by their labels")
        if (first := seen.setdefault(label, point)) is not point:
            raise Unusable(
                f"repeats the label {label!r} ({first.where} and {point.where}); use each once"
            )


def _landmark(point: ControlPoint, assumed: Frame | None) -> Landmark:
    position = point.position
    if position is not None:
        if (frame := point.frame or assumed or point.usual_frame) is None:
            raise Unusable(
                "does not state its coordinate frame; give the frame (--frame LPS or --frame RAS)"
            )
        if frame == "RAS":
            position = (0 - position[0], 0 - position[1], position[2])  # never a negative zero
    try:
        landmark = from_description(normalise_label(point.label), position, point.description)
        if point.uncertainty_mm is None:
            return landmark
        return replace(landmark, uncertainty_mm=point.uncertainty_mm)
    except InputError as error:
        raise Unusable(f"is unusable at {point.where}: {str(error).rstrip('.')}") from None
