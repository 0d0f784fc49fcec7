"""What each view is to show, as a value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ..logic.series import SeriesPair
from ..model.layouts import BOTTOM_ROW, LEFT, ORIENTATIONS, RIGHT, TOP_ROW, Layout

Subject = Literal["pair", "series", "atlas", "chosen"]
Row = tuple[tuple[str, str], ...]  # the name and the orientation of each view

TOP, BOTTOM = (tuple(zip(row, ORIENTATIONS, strict=True)) for row in (TOP_ROW, BOTTOM_ROW))
ROWS: dict[Layout, tuple[Row, ...]] = {
    "two": (((LEFT, "Axial"),), ((RIGHT, "Axial"),)),
    "six": (TOP, BOTTOM),
    "3d": (TOP,),
}
TWO_PLANES: Row = ((LEFT, "Axial"), (RIGHT, "Coronal"))


@dataclass(frozen=True)
class Pane:
    """What one row of views shows.

    Attributes:
        caption: its lines say which scan this is.
        visit: whose scan it is; 0 is the baseline, and stands for a blend too.
        moved: whether a follow-up is shown aligned, and so in the baseline's space.
        overlays: the roles of our nodes that are drawn on it.
        over, beyond: the foreground and the label layer, both at ``opacity``.
        tile: the pixels across a tile of a checkerboard; 0 for none.
    """

    volume: Any
    caption: tuple[str, ...]
    visit: int = 0
    moved: bool = False
    overlays: tuple[str, ...] = ()
    over: Any = None
    beyond: Any = None
    opacity: float = 1.0
    added: bool = False
    tile: int = 0

    @property
    def is_native(self) -> bool:
        """Whether it shows a follow-up where that lies, in a space of its own."""
        return self.visit > 0 and not self.moved


@dataclass(frozen=True, eq=False)
class Plan:
    """``panes`` go into ``rows``, and ``frames`` give each a volume and a centre (RAS) to show.

    Attributes:
        case: equal for as long as the scans are the same.
        matrix: 4x4 RAS, from the first row's space to the second's; None leaves them unlinked.
        scans: by visit, the volume nodes that lie in its own space.
        parents: by role, the transform that a node of ours is to be shown under, or None.
        solids: the roles of our nodes in the 3D view.
        tints: by volume node, the name of its colour table.
    """

    subject: Subject
    case: object
    layout: Layout
    rows: Sequence[Row]
    panes: Sequence[Pane]
    frames: Sequence[tuple[Any, np.ndarray]]
    matrix: np.ndarray | None
    scans: Mapping[int, Sequence[Any]]
    parents: Mapping[str, Any] = field(default_factory=dict)
    solids: tuple[str, ...] = ()
    tints: Mapping[Any, str] = field(default_factory=dict)
    crosshair: bool = True

    @property
    def views(self) -> dict[str, Pane]:
        rows = zip(self.rows, self.panes, strict=True)
        return {name: pane for row, pane in rows for name, _ in row}


@dataclass(frozen=True)
class Focus:
    """What the reader is looking at just now, which no scene keeps."""

    lesion: str = ""  # the ID of the one whose diameters are drawn
    series: SeriesPair | None = None  # shown in the place of the registered scans
    landmarks: bool = False
    outlines: bool = True
    swapped: bool = False
    flicker_on_followup: bool = False
