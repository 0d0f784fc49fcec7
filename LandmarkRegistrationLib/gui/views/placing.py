"""Placing landmarks by clicking in a view, one after the other."""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

from ...core.landmarks import Landmark, title_of
from ..logic import RegistrationLogic
from ..model.state import SCAN_TITLES, SCANS
from ..scene.frames import flip
from ..scene.markups import write_points
from ..scene.outputs import POINTS
from .clicks import ClickWatcher
from .director import Views
from .host import Host

ROWS = ("upper", "lower")


class Placer:
    """``waiting`` holds (side, label) for the point being placed, and for those after it."""

    def __init__(self, host: Host, logic: RegistrationLogic, views: Views, owner: Any) -> None:
        self._logic, self._workspace, self._views = logic, logic.workspace, views
        self.waiting: list[tuple[int, str]] = []
        self._click = ClickWatcher(host, owner, self._clicked, self.stop)
        self._armed = ExitStack()
        self._index = -1

    @property
    def prompt(self) -> str:
        if not self.waiting:
            return ""
        side, label = self.waiting[0]
        return f"{title_of(label)}: click it in the {SCAN_TITLES[side]} ({ROWS[side]} row)."

    def start(self, points: Iterable[tuple[int, str]]) -> None:
        self.stop()
        self._views.show_landmarks()
        self.waiting = list(points)
        self._arm()

    def stop(self) -> None:
        """A point that was being placed anew goes back to where it was."""
        if self.waiting:
            self._armed.close()
            self.waiting = []
            if self._workspace.ready:
                self._workspace.show(self._workspace.state)

    def _arm(self) -> None:
        if self.waiting:
            side, label = self.waiting[0]
            node = self._workspace.nodes.get(POINTS[side])
            shown = self._workspace.require().shown
            points = shown.landmarks[side].replacing(Landmark.missing(label))
            # Until the click, neither the lifted point nor its preview is an edit.
            self._armed.enter_context(self._workspace.placing())
            write_points(node, points, shown.doubtful)
            self._index = list(points).index(label)
            node.SetControlPointPlacementStartIndex(self._index)
            self._click.start(node)
            self._armed.callback(self._click.stop)
        self._workspace.changed.send()

    def _clicked(self, view: str) -> None:
        if not self.waiting:
            return
        side, label = self.waiting[0]
        node = self._workspace.nodes.get(POINTS[side])
        if not (
            node and node.GetNthControlPointPositionStatus(self._index) == node.PositionDefined
        ):
            self.stop()
            return
        position = flip(node.GetNthControlPointPositionWorld(self._index))
        self._armed.close()
        # A click in the other scan's row says nothing about this scan: ask again.
        if (pane := self._views.pane(view)) and pane.is_native == bool(side):
            del self.waiting[0]
            self._logic.edit.move(SCANS[side], label, position)
            self._workspace.dropped.send(label)
        self._arm()
