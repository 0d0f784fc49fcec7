"""Landmarks in tables: Slicer's .fcsv, and .csv or .tsv with named columns."""

import math
import re
from collections.abc import Iterator, Sequence

from ...core.landmarks import LandmarkSet
from ..frames import Frame
from ..refusals import Unusable
from ..tables import NO_VALUE, Row, format_rows, parse_numbers, parse_table
from .labels import ControlPoint, describe, parse_frame

TABLE_HEADER = ("label", "l", "p", "s", "defined", "description")
_FCSV_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"
_FCSV_HEADER = re.compile(r'^[ \t"]*#\s*columns\s*=[ ]*([^\r\n]*)', re.IGNORECASE | re.MULTILINE)
_FCSV_DEFINED = 2  # vtkMRMLMarkupsNode::PositionDefined
_STATED_FRAME = re.compile(r"coordinate[ _]?system\s*[=:]\s*(\w+)", re.IGNORECASE)
_AXES: dict[str, Frame | None] = {"lps": "LPS", "ras": "RAS", "xyz": None}
_LABEL_COLUMNS = ("label", "name", "landmark")
_SUM_ROUNDING_MM = 0.1
_PLACED = {
    **dict.fromkeys(("1", "true", "yes", "defined"), True),
    **dict.fromkeys(("0", "false", "no", "undefined", "preview", "missing"), False),
}


def parse_landmark_table(text: str) -> Iterator[ControlPoint]:
    table = parse_table(
        _FCSV_HEADER.sub(_full_header, text.replace("\r\n", "\n").replace("\r", "\n")),
        lambda names: bool(_axes(names) and _label_column(names)),
        "label and l,p,s or r,a,s or x,y,z",
    )
    axes, label = _axes(table.header), _label_column(table.header)
    # A comment may stand below the header too; a label may start with the same mark.
    comments = [row for row in table.rows if _is_comment(row, axes)]
    rows = [row for row in table.rows if not _is_comment(row, axes)]
    remarks = [*table.title, *(" ".join(row.cells.values()) for row in comments)]
    stated = {parse_frame(name) for name in _STATED_FRAME.findall("\n".join(remarks))}
    if len(frames := (stated | {_AXES[axes]}) - {None}) > 1:
        raise Unusable("states both LPS and RAS; correct the header")
    frame = next(iter(frames), None)
    placed = [row for row in rows if _is_placed(row, axes)]
    numbers = parse_numbers([(row.line, row.cells[axis]) for row in placed for axis in axes])
    positions = {row.line: numbers[3 * n : 3 * n + 3] for n, row in enumerate(placed)}
    if len(rows) > 1 and _is_total(rows[-1].cells[label], positions.get(rows[-1].line), numbers):
        rows.pop()
    rated = [row for row in placed if row.cells.get("uncertainty", "").lower() not in NO_VALUE]
    sigmas = parse_numbers([(row.line, row.cells["uncertainty"]) for row in rated])
    uncertainties = {row.line: sigma for row, sigma in zip(rated, sigmas, strict=True)}
    for row in rows:
        note = row.cells.get("description") or row.cells.get("desc", "")
        position, sigma = positions.get(row.line), uncertainties.get(row.line)
        yield ControlPoint(
            f"line {row.line}", row.cells[label], position, frame, note, uncertainty_mm=sigma
        )


def _full_header(match: re.Match[str]) -> str:
    """Slicer 5 writes two more cells in each row of an .fcsv than its header names."""
    opening = '"' if match[0].lstrip().startswith('"') else ""
    names = (opening + match[1]).rstrip(",;\t ")
    delimiter = max(",;\t", key=names.count)
    return delimiter.join([names, "fcsv status", "fcsv auto"])


def _axes(names: Sequence[str]) -> str:
    return next((axes for axes in _AXES if set(axes) <= set(names)), "")


def _label_column(names: Sequence[str]) -> str:
    return next((name for name in _LABEL_COLUMNS if name in names), "")


def _is_comment(row: Row, axes: str) -> bool:
    if all(row.cells[axis].strip("()[]") == "mm" for axis in axes):  # a row of units
        return True
    if all(cell.lower() in NO_VALUE for cell in row.cells.values()):
        return True
    first = next(iter(row.cells.values()))
    described = row.cells.get("defined") or any(re.search(r"\d", row.cells[axis]) for axis in axes)
    return first.startswith("#") and not described


def _is_total(label: str, position: list[float] | None, numbers: list[float]) -> bool:
    """Whether the last row is a spreadsheet's sum of the rows above."""
    if position is None or not re.match("total|sum|gesamt", label, re.IGNORECASE):
        return False
    return math.dist(position, [sum(numbers[axis:-3:3]) for axis in range(3)]) < _SUM_ROUNDING_MM


def _is_placed(row: Row, axes: str) -> bool:
    code = row.cells.get("fcsv status", "")
    if code.lower() not in NO_VALUE and parse_numbers([(row.line, code)]) != [_FCSV_DEFINED]:
        return False
    status = row.cells.get("defined") or row.cells.get("positionstatus", "")
    status = re.sub(r"[.,]0+$", "", status)  # a spreadsheet writes 1 as 1.0 or 1,00
    if status and status.lower() not in _PLACED:
        raise Unusable(f"has {status!r} on line {row.line}, where 1 (placed) or 0 is expected")
    if status:
        return _PLACED[status.lower()]
    return any(row.cells[axis].lower() not in NO_VALUE for axis in axes)


def table_rows(landmarks: LandmarkSet) -> Iterator[Sequence[object]]:
    """Rows to go under ``TABLE_HEADER``."""
    for each in landmarks.values():
        yield (each.label, *(each.position or (None,) * 3), int(each.placed), describe(each))


def format_fcsv(landmarks: LandmarkSet) -> str:
    """Placed points only, since most readers of .fcsv take every row for a placed point."""
    rows = (
        (number, *each.point.tolist(), 0, 0, 0, 1, 1, 1, 0, each.label, describe(each), "")
        for number, each in enumerate(landmarks.placed.values(), 1)
    )
    return (
        "# Markups fiducial file version = 5.0\n# CoordinateSystem = LPS\n"
        f"# columns = {_FCSV_COLUMNS}\n" + format_rows(rows).replace("\r\n", "\n")
    )
