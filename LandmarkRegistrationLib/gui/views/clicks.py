"""Waiting for a click in a slice view."""

from collections.abc import Callable
from typing import Any

from ..model.events import Subscriptions
from ..model.layouts import BOTTOM_ROW, TOP_ROW
from .binding import qt
from .host import Host

SIDES = {name: side for side, row in enumerate((TOP_ROW, BOTTOM_ROW)) for name in row}


class ClickWatcher:
    """``ended`` gets the row under the mouse, if any, after a click or after the user cancels."""

    def __init__(
        self, host: Host, ended: Callable[[int | None], None], closing: Callable[[], None]
    ) -> None:
        self._host, self._ended, self._closing = host, ended, closing
        self._events = Subscriptions()

    def start(self, node: Any) -> None:
        """Have the next click place a point of a markups node."""
        scene, logic = self._host.scene, self._host.application_logic
        selection, mouse = logic.GetSelectionNode(), logic.GetInteractionNode()
        selection.SetReferenceActivePlaceNodeClassName(node.GetClassName())
        selection.SetActivePlaceNodeID(node.GetID())
        mouse.SetPlaceModePersistence(False)
        mouse.SetCurrentInteractionMode(mouse.Place)
        self._events.observe(mouse, mouse.InteractionModeChangedEvent, self._mode_changed)
        self._events.observe(scene, scene.StartCloseEvent, self._closing)

    def stop(self) -> None:
        self._events.close()
        self._host.application_logic.GetInteractionNode().SwitchToViewTransformMode()

    def _mode_changed(self) -> None:
        self._events.close()
        crosshair = self._host.scene.GetFirstNodeByClass("vtkMRMLCrosshairNode")
        view = crosshair.GetCursorPositionXYZ([0.0] * 3)
        side = SIDES.get(view.GetLayoutName()) if view else None
        qt.QTimer.singleShot(0, lambda *_: self._ended(side))  # once the markups widget is done
