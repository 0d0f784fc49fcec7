"""Slicer's markups JSON (.mrk.json)."""

import json
from collections.abc import Iterator
from typing import Any
from unicodedata import normalize

from ...core.landmarks import Landmark, LandmarkSet
from ..frames import Frame
from ..refusals import Unusable
from ..text import parse_json
from .labels import ControlPoint, describe, parse_frame

# An identifier that Slicer matches; it is never fetched.
SCHEMA = (
    "https://raw.githubusercontent.com/slicer/slicer/master/Modules/Loadable/Markups/"
    "Resources/Schema/markups-schema-v1.0.3.json#"
)
_MM_PER_UNIT = {"mm": 1.0, "um": 0.001, "cm": 10.0, "m": 1000.0}
_STATUSES = ("", "defined", "undefined", "preview", "missing")
_FIGURES = ("line", "angle", "curve", "closedcurve", "plane", "roi")
_NOT_MARKUPS = "is JSON but not a Slicer markups file"


def parse_markups(text: str) -> Iterator[ControlPoint]:
    document = parse_json(text)
    if not isinstance(document, dict) or "markups" not in document:
        raise Unusable(_NOT_MARKUPS)
    number = 0
    usual: Frame | None = "LPS" if "markups-schema" in _text(document.get("@schema")) else None
    for index, markup in enumerate(_objects(document["markups"])):
        figure = index if _text(markup.get("type")).strip().lower() in _FIGURES else None
        frame, scale = parse_frame(markup.get("coordinateSystem")), _scale(markup)
        for point in _objects(markup.get("controlPoints")):
            number += 1
            where = f"point {number}"
            label, description = _text(point.get("label")), _text(point.get("description"))
            status = normalize("NFKC", _text(point.get("positionStatus"))).strip(" .\t\n").lower()
            placed = status == "defined" if status else bool(point.get("position"))
            position = _position(point.get("position"), scale, where) if placed else None
            if status not in _STATUSES:
                description = f"its status in the file is {status!r}, not 'defined'"
            yield ControlPoint(where, label, position, frame, description, figure, usual)


def _objects(value: Any) -> list[dict[str, Any]]:
    if value is None or (isinstance(value, list) and all(isinstance(each, dict) for each in value)):
        return value or []
    raise Unusable(_NOT_MARKUPS)


def _text(value: Any) -> str:
    return "" if value is None else str(value)


def _scale(markup: dict[str, Any]) -> float:
    units = markup.get("coordinateUnits") or "mm"
    name = str(units[0] if isinstance(units, list) else units).strip()  # a list is a UCUM code
    if name.lower() not in _MM_PER_UNIT:
        raise Unusable(f"has coordinates in the unknown unit {name!r}; use mm")
    return _MM_PER_UNIT[name.lower()]


def _position(position: Any, scale: float, where: str) -> list[float]:
    try:
        if isinstance(position, list) and not any(isinstance(each, bool) for each in position):
            x, y, z = (float(each) * scale for each in position)
            return [x, y, z]
    except (TypeError, ValueError, OverflowError):
        pass
    raise Unusable(f"needs three numbers as the position of {where}")


def format_markups(landmarks: LandmarkSet) -> str:
    markup = {
        "type": "Fiducial",
        "coordinateSystem": "LPS",
        "coordinateUnits": "mm",
        "controlPoints": [_entry(n, each) for n, each in enumerate(landmarks.values(), 1)],
    }
    return json.dumps({"@schema": SCHEMA, "markups": [markup]}, indent=2, allow_nan=False) + "\n"


def _entry(number: int, landmark: Landmark) -> dict[str, Any]:
    entry = {"id": str(number), "label": landmark.label, "description": describe(landmark)}
    if landmark.position is None:
        return {**entry, "positionStatus": "undefined"}  # Slicer offers such a point for placing
    return {**entry, "position": landmark.position, "positionStatus": "defined"}
