"""Placing landmarks by clicking in a view, one after the other."""

from collections.abc import Iterable
from contextlib import ExitStack

from ...core.landmarks import Landmark
from ..logic import RegistrationLogic
from ..model.events import Subscriptions
from ..model.layouts import BOTTOM_ROW, TOP_ROW
from ..model.state import SCANS
from ..scene.frames import flip
from ..scene.markups import write_points
from ..scene.outputs import POINTS
from .binding import qt
from .host import Host
from .picking import await_click, view_under_mouse


class Placer:
    """``waiting`` holds (side, label) for the point being placed, and for those after it."""

    def __init__(self, host: Host, logic: RegistrationLogic) -> None:
        self._host, self._logic, self._workspace = host, logic, logic.workspace
        self.waiting: list[tuple[int, str]] = []
        self._events = Subscriptions()
        self._armed = ExitStack()
        self._index = -1
        self._clicked_in = ""

    def start(self, points: Iterable[tuple[int, str]]) -> None:
        self.stop()
        if self._workspace.settings.mode != "warp":
            self._workspace.configure(mode="side_by_side")
        self.waiting = list(points)
        self._arm()

    def stop(self) -> None:
        """A point that was being placed anew goes back to where it was."""
        if self.waiting:
            self._disarm()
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
            self._armed.enter_context(self._workspace.unheeded())
            write_points(node, points, shown.doubtful)
            self._index = list(points).index(label)
            node.SetControlPointPlacementStartIndex(self._index)
            await_click(self._host, node, self._events, self._mode_changed, self.stop)
        self._workspace.changed.send()

    def _disarm(self) -> None:
        self._events.clear()
        self._host.application_logic.GetInteractionNode().SwitchToViewTransformMode()
        self._armed.close()

    def _mode_changed(self) -> None:
        self._events.clear()
        self._clicked_in = view_under_mouse(self._host)
        qt.QTimer.singleShot(0, self._clicked)  # once the markups widget has finished

    def _clicked(self, *_: object) -> None:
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
        self._disarm()
        # A click in the other scan's row says nothing about this scan: ask again.
        if self._clicked_in in (TOP_ROW, BOTTOM_ROW)[side]:
            del self.waiting[0]
            self._logic.edit.move(SCANS[side], label, position)
            self._workspace.dropped.send(label)
        self._arm()
