"""Control points as a file states them, and what their labels and descriptions mean to us."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

from ...core.landmarks import OPTIONAL_TITLES, TITLES, Landmark, Status
from ..frames import Frame
from ..refusals import Unusable

_FRAMES: dict[str, Frame] = {"0": "RAS", "RAS": "RAS", "1": "LPS", "LPS": "LPS"}
_OTHER_SPELLINGS = {
    "eye_left": ("l eye", "eye l", "lt eye"),
    "eye_right": ("r eye", "eye r", "rt eye"),
    "sinus_confluence": ("confluence", "confluence of the sinuses", "torcula", "confluens sinuum"),
    "sinus_apex": ("apex of superior sagittal sinus", "superior sagittal sinus apex", "sss apex"),
}
_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)"
_RECORD = re.compile(
    rf"\[(?:missing|(detected|estimated|manual) \+/-{_NUMBER} mm "
    rf"at LPS {_NUMBER} {_NUMBER} {_NUMBER})\] ?(.*)",
    re.DOTALL,
)
_MOVED_MM = 0.02  # just above the rounding of the recorded position


@dataclass(frozen=True)
class ControlPoint:
    """``where`` locates it in the file for an error: "line 4". Unplaced, it has no position.

    The points of one ruler, curve or angle share a ``figure``. ``usual_frame`` is the default of
    the file's format, for when neither the file nor the user names one.
    """

    where: str
    label: str
    position: Sequence[float] | None
    frame: Frame | None
    description: str
    figure: int | None = None
    usual_frame: Frame | None = None
    uncertainty_mm: float | None = None  # a table's own column, which overrules the description


def parse_frame(stated: object) -> Frame | None:
    """The frame that a file names, in words or by Slicer's number."""
    name = "" if stated is None else str(stated).strip().upper()
    if name and name not in _FRAMES:
        raise Unusable(f"has the coordinate system {stated!r}; only LPS and RAS can be read")
    return _FRAMES.get(name)


def _letters(text: str) -> str:
    return re.sub(r"[\s_.,-]", "", unicodedata.normalize("NFKC", text).casefold())


_LABEL_OF = {
    _letters(spelling): label
    for label, title in (TITLES | OPTIONAL_TITLES).items()
    for spelling in (
        label,
        "".join(label.split("_")[::-1]),
        title,
        *_OTHER_SPELLINGS.get(label, ()),
    )
}


def normalise_label(label: str) -> str:
    """Our label for any spelling of it, such as ``Left Eye``; any other label as typed."""
    return _LABEL_OF.get(_letters(label), unicodedata.normalize("NFC", label.strip()))


def describe(landmark: Landmark) -> str:
    """Status, uncertainty and note as a description, the one free field that Slicer keeps."""
    record = "missing"
    if landmark.position is not None:
        place = " ".join(f"{value:.2f}" for value in landmark.position)
        record = f"{landmark.status} +/-{float(landmark.uncertainty_mm)!r} mm at LPS {place}"
    return f"[{record}] {landmark.note}" if landmark.note else f"[{record}]"


def from_description(label: str, position: Sequence[float] | None, description: str) -> Landmark:
    """The landmark at ``position`` (LPS mm, None if unplaced) that ``describe`` recorded.

    A point that has been moved or placed since is ``manual``, and its old note no longer holds.
    A description of the user's own becomes the note.
    """
    record = _RECORD.fullmatch(description)
    note = "" if record else description
    if position is None:
        return Landmark.missing(label, record[6] if record and not record[1] else note)
    x, y, z = position
    if record and record[1] and math.dist(position, map(float, record.group(3, 4, 5))) < _MOVED_MM:
        return Landmark(label, (x, y, z), cast(Status, record[1]), float(record[2]), record[6])
    return Landmark(label, (x, y, z), note=note)
