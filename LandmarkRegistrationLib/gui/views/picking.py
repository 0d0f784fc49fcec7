"""Asking for clicks in the slice views."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..model.events import Subscriptions
from ..model.layouts import BOTTOM_ROW, TOP_ROW
from ..scene.frames import flip
from ..scene.workspace import Workspace
from .binding import qt
from .host import Host

CURSOR = "pick_cursor"


class Picker:
    """``purpose`` names what the next click is for; it is empty while none is awaited."""

    def __init__(self, host: Host, workspace: Workspace) -> None:
        self._host, self._workspace = host, workspace
        self._events = Subscriptions()
        self._picked: Callable[[int, np.ndarray], object] = lambda *_: None
        self.purpose = self._clicked_in = ""

    def start(self, purpose: str, picked: Callable[[int, np.ndarray], object]) -> None:
        """``picked`` gets the row (0 is the upper) and the point in LPS mm, unless given up."""
        self.stop()
        self.purpose, self._picked = purpose, picked
        with self._workspace.muted():
            node = self._workspace.nodes.ensure(CURSOR, "vtkMRMLMarkupsFiducialNode", "Click")
        for part in (node, node.GetDisplayNode()):
            part.SetSaveWithScene(False)
        node.GetDisplayNode().SetPointLabelsVisibility(False)
        node.GetDisplayNode().SetGlyphType(node.GetDisplayNode().Cross2D)
        await_click(self._host, node, self._events, self._mode_changed, self.stop)
        self._workspace.changed.send()

    def stop(self) -> None:
        if self.purpose:
            self.purpose = ""
            self._events.clear()
            self._host.application_logic.GetInteractionNode().SwitchToViewTransformMode()
            self._workspace.nodes.remove(CURSOR)

    def _mode_changed(self) -> None:
        self._events.clear()
        self._clicked_in = view_under_mouse(self._host)
        qt.QTimer.singleShot(0, self._clicked)  # once the markups widget has finished

    def _clicked(self, *_: object) -> None:
        node, point = self._workspace.nodes.get(CURSOR), None
        if self.purpose and node and node.GetNumberOfDefinedControlPoints():
            point = flip(node.GetNthControlPointPositionWorld(0))
        self.stop()
        if point is not None and self._clicked_in in (*TOP_ROW, *BOTTOM_ROW):
            self._picked(int(self._clicked_in in BOTTOM_ROW), point)


def await_click(
    host: Host,
    node: Any,
    events: Subscriptions,
    ended: Callable[[], None],
    closing: Callable[[], None],
) -> None:
    """Have the next click place a point of ``node``. ``ended`` is also called on giving up."""
    selection = host.application_logic.GetSelectionNode()
    selection.SetReferenceActivePlaceNodeClassName(node.GetClassName())
    selection.SetActivePlaceNodeID(node.GetID())
    mouse = host.application_logic.GetInteractionNode()
    mouse.SetPlaceModePersistence(False)
    mouse.SetCurrentInteractionMode(mouse.Place)
    events.observe(mouse, mouse.InteractionModeChangedEvent, ended)
    events.observe(host.scene, host.scene.StartCloseEvent, closing)


def view_under_mouse(host: Host) -> str:
    view = host.scene.GetFirstNodeByClass("vtkMRMLCrosshairNode").GetCursorPositionXYZ([0.0] * 3)
    return view.GetLayoutName() if view else ""
