"""The selected lesion's diameters, as markups lines that can be dragged."""

from functools import partial
from typing import Any

import numpy as np

from ...core.transforms import apply_affine
from ..logic import RegistrationLogic
from ..model.events import Subscriptions
from ..scene.frames import flip
from ..scene.outputs import SCAN_COLOURS

LINES = [(f"{when}_long", f"{when}_short") for when in ("earlier", "later")]  # their roles
GESTURE = "diameter"
FADING_MM = (0.5, 1.5)  # a line is not drawn on a slice that it was not measured on


class Diameters:
    def __init__(self, logic: RegistrationLogic) -> None:
        self._logic, self._workspace = logic, logic.workspace
        self._events = Subscriptions()
        self._watched: set[Any] = set()
        self._shown: dict[int, tuple[str, int, np.ndarray]] = {}
        self._dragged: int | None = None

    def draw(self, slot: int, key: str, visit: int, to_view: np.ndarray) -> tuple[str, ...]:
        """Put the earlier (0) or the later (1) pair of lines on a lesion, and return their roles.

        ``to_view`` (4x4, LPS mm) leads from the baseline's space to that of their view.
        """
        lesion = self._logic.change.lesions.measure().get(key)
        size = lesion.sizes[visit] if lesion else None
        if not (size and size.long_axis and size.short_axis):
            return ()
        self._shown[slot] = key, visit, to_view
        if slot != self._dragged:  # the markups widget is in the middle of using those
            for role, ends in zip(LINES[slot], (size.long_axis, size.short_axis), strict=True):
                self._put(self._line(slot, role), flip(apply_affine(to_view, ends)))
        return LINES[slot]

    def close(self) -> None:
        self._events.close()
        self._watched, self._dragged = set(), None

    def _line(self, slot: int, role: str) -> Any:
        node = self._workspace.nodes.ensure(role, "vtkMRMLMarkupsLineNode", "Diameter", saved=False)
        if node not in self._watched:
            self._watched.add(node)
            display = node.GetDisplayNode()
            display.SetSelectedColor(SCAN_COLOURS[slot])
            display.SetPropertiesLabelVisibility(False)  # it would cover a small lesion
            display.SetGlyphScale(1.2)
            display.SetLineThickness(0.4)
            display.SetLineColorFadingStart(FADING_MM[0])
            display.SetLineColorFadingEnd(FADING_MM[1])
            observe = partial(self._events.observe, node)
            observe(node.PointStartInteractionEvent, partial(self._drag, slot))
            observe(node.PointModifiedEvent, partial(self._moved, slot))
            observe(node.PointEndInteractionEvent, partial(self._drag, None))
        return node

    def _put(self, node: Any, ends: np.ndarray) -> None:
        for index, end in enumerate(ends):
            if index == node.GetNumberOfControlPoints():
                node.AddControlPoint(end.tolist())
            elif not np.allclose(node.GetNthControlPointPositionWorld(index), end):
                node.SetNthControlPointPositionWorld(index, *end)
        node.SetFixedNumberOfControlPoints(True)

    def _drag(self, slot: int | None) -> None:
        self._dragged = slot
        self._workspace.history.end_gesture()

    def _moved(self, slot: int) -> None:
        nodes = list(map(self._workspace.nodes.get, LINES[slot]))
        if self._workspace.quiet or self._logic.change.problem or not all(nodes):
            return
        key, visit, to_view = self._shown[slot]
        ends = flip([[node.GetNthControlPointPositionWorld(n) for n in (0, 1)] for node in nodes])
        ends = apply_affine(np.linalg.inv(to_view), ends)
        size = self._logic.change.lesions.measure()[key].sizes[visit]
        if size and not np.allclose(ends, np.array([size.long_axis, size.short_axis]), atol=1e-4):
            self._logic.change.lesions.set_diameters(key, visit, ends, GESTURE)
