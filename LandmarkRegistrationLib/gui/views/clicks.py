"""Waiting for a click in a slice view."""

from collections.abc import Callable
from typing import Any

from ..model.events import Subscriptions
from .binding import timer
from .host import Host

CURSOR = "pick_cursor"  # the role of the markups that follow the mouse until the click


def view_under_mouse(scene: Any) -> str:
    """The name of a slice view; empty if the mouse is in none."""
    view = scene.GetFirstNodeByClass("vtkMRMLCrosshairNode").GetCursorPositionXYZ([0.0] * 3)
    return view.GetLayoutName() if view else ""


class ClickWatcher:
    """``ended`` gets the view under the mouse, after the last click or after the user cancels."""

    def __init__(
        self, host: Host, owner: Any, ended: Callable[[str], None], closing: Callable[[], None]
    ) -> None:
        self._host, self._closing, self._view = host, closing, ""
        self._events = Subscriptions()
        self._end = timer(owner, lambda: ended(self._view))  # once the markups widget is done

    def start(self, node: Any) -> None:
        """Have the next click place a point of a markups node, or the next two a line."""
        scene, logic = self._host.scene, self._host.application_logic
        selection, mouse = logic.GetSelectionNode(), logic.GetInteractionNode()
        selection.SetReferenceActivePlaceNodeClassName(node.GetClassName())
        selection.SetActivePlaceNodeID(node.GetID())
        mouse.SetPlaceModePersistence(False)
        mouse.SetCurrentInteractionMode(mouse.Place)
        self._events.observe(mouse, mouse.InteractionModeChangedEvent, self._mode_changed)
        self._events.observe(scene, (scene.StartCloseEvent, scene.StartImportEvent), self._closing)

    def stop(self) -> None:
        self._events.close()
        self._end.stop()
        logic = self._host.application_logic
        logic.GetInteractionNode().SwitchToViewTransformMode()
        logic.GetSelectionNode().SetActivePlaceNodeID(None)  # or Slicer's toolbar would add to it

    def _mode_changed(self) -> None:
        self._events.close()
        self._view = view_under_mouse(self._host.scene)
        self._end.start()
