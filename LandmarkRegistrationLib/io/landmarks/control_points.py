"""Points as a landmark file states them, before frames and labels are settled."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..frames import Frame
from ..refusals import Unusable

_FRAMES: dict[str, Frame] = {"0": "RAS", "RAS": "RAS", "1": "LPS", "LPS": "LPS"}


@dataclass(frozen=True)
class ControlPoint:
    """``where`` locates it in the file for an error: "line 4". Unplaced, it has no position."""

    where: str
    label: str
    position: Sequence[float] | None
    frame: Frame | None
    description: str


def parse_frame(stated: object) -> Frame | None:
    """The frame that a file names, in words or by Slicer's number."""
    name = "" if stated is None else str(stated).strip().upper()
    if name and name not in _FRAMES:
        raise Unusable(f"has the coordinate system {stated!r}; only LPS and RAS can be read")
    return _FRAMES.get(name)
