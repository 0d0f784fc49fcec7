"""Asking for a point or a line, by clicks in a slice view."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.transforms import apply_affine
from ..scene.frames import flip
from ..scene.workspace import Workspace
from .clicks import CURSOR, ClickWatcher
from .director import Views
from .host import Host

Picked = Callable[[int, np.ndarray], object]
KINDS = {1: "vtkMRMLMarkupsFiducialNode", 2: "vtkMRMLMarkupsLineNode"}


class Picker:
    """``prompt`` says what the next click is for; it is empty while none is awaited."""

    def __init__(self, host: Host, workspace: Workspace, views: Views, owner: Any) -> None:
        self._workspace, self._views = workspace, views
        self._click = ClickWatcher(host, owner, self._clicked, self.stop)
        self._picked: Picked = lambda *_: None
        self._clicks = 1
        self.prompt = ""

    def start(self, prompt: str, picked: Picked, clicks: int = 1) -> None:
        """Unless the user cancels, ``picked`` gets the visit whose scan was clicked in, and the
        points (clicks, 3) in the baseline's LPS mm.
        """
        self.stop()
        self.prompt, self._picked, self._clicks = prompt, picked, clicks
        with self._workspace.muted():
            node = self._workspace.nodes.ensure(CURSOR, KINDS[clicks], "", saved=False)
        display = node.GetDisplayNode()
        display.SetPointLabelsVisibility(False)
        display.SetGlyphType(display.Cross2D)
        display.SetVisibility(True)
        self._click.start(node)
        self._workspace.changed.send()

    def stop(self) -> None:
        if self.prompt:
            self.prompt = ""
            self._click.stop()
            self._workspace.nodes.remove(CURSOR)

    def _clicked(self, view: str) -> None:
        node, pane, points = self._workspace.nodes.get(CURSOR), self._views.pane(view), None
        if self.prompt and node and node.GetNumberOfDefinedControlPoints() == self._clicks:
            points = flip([node.GetNthControlPointPositionWorld(n) for n in range(self._clicks)])
        self.stop()
        if points is not None and pane is not None:
            if pane.is_native:
                matrix = np.asarray(self._workspace.require().shown.matrix)
                points = apply_affine(np.linalg.inv(matrix), points)
            self._picked(pane.visit, points)
