"""Asking for a point, by a click in a slice view."""

from collections.abc import Callable

import numpy as np

from ..scene.frames import flip
from ..scene.workspace import Workspace
from .clicks import ClickWatcher
from .host import Host

CURSOR = "pick_cursor"


class Picker:
    """``purpose`` names what the next click is for; it is empty while none is awaited."""

    def __init__(self, host: Host, workspace: Workspace) -> None:
        self._workspace = workspace
        self._click = ClickWatcher(host, self._clicked, self.stop)
        self._picked: Callable[[int, np.ndarray], object] = lambda *_: None
        self.purpose = ""

    def start(self, purpose: str, picked: Callable[[int, np.ndarray], object]) -> None:
        """``picked`` gets the row (0 is the upper) and the point in LPS mm, unless cancelled."""
        self.stop()
        self.purpose, self._picked = purpose, picked
        with self._workspace.muted():
            node = self._workspace.nodes.ensure(CURSOR, "vtkMRMLMarkupsFiducialNode", "Click")
        for part in (node, node.GetDisplayNode()):
            part.SetSaveWithScene(False)
        node.GetDisplayNode().SetPointLabelsVisibility(False)
        node.GetDisplayNode().SetGlyphType(node.GetDisplayNode().Cross2D)
        self._click.start(node)
        self._workspace.changed.send()

    def stop(self) -> None:
        if self.purpose:
            self.purpose = ""
            self._click.stop()
            self._workspace.nodes.remove(CURSOR)

    def _clicked(self, side: int | None) -> None:
        node, point = self._workspace.nodes.get(CURSOR), None
        if self.purpose and node and node.GetNumberOfDefinedControlPoints():
            point = flip(node.GetNthControlPointPositionWorld(0))
        self.stop()
        if point is not None and side is not None:
            self._picked(side, point)
