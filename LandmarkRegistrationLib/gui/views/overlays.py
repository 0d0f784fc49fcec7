"""Draws each outline, point and model only in the views that show the scan it belongs to."""

from functools import partial
from typing import Any

import numpy as np
import slicer
import vtk

from ..model.events import Subscriptions
from ..model.layouts import THREE_D
from ..scene.confinement import confine, free_all
from ..scene.frames import from_vtk, ijk_to_ras
from ..scene.nodes import OWNED, Nodes, is_overlay
from ..scene.volumes import grid_of
from .clicks import CURSOR, view_under_mouse
from .host import Host
from .loan import Loan
from .plan import Pane, Plan

THREE_D_ID = f"vtkMRMLViewNode{THREE_D}"
# The drags by which Slicer shifts, turns or scales a whole list of points.
WHOLE_LIST_DRAGS = (
    (vtk.vtkCommand.MiddleButtonPressEvent, vtk.vtkEvent.NoModifier),
    (vtk.vtkCommand.LeftButtonPressEvent, vtk.vtkEvent.AltModifier),
    (vtk.vtkCommand.RightButtonPressEvent, vtk.vtkEvent.AltModifier),
)


class Overlays:
    def __init__(self, host: Host, nodes: Nodes) -> None:
        self._host, self._nodes = host, nodes
        self._parents = Loan()
        self._plan: Plan | None = None
        self._confined: object = None
        self._drawn_on: dict[Any, Pane | None] = {}
        self._events = Subscriptions()

    def show(self, plan: Plan) -> None:
        if self._plan is None:
            self._refresh_slices(plan)
        self._plan, users = plan, {}
        for node in self._overlays():
            if (role := node.GetAttribute(OWNED)) is None:
                users[node] = self._views_for_users(node, plan)
            elif role != CURSOR:
                self._show_ours(node, role, plan)
        if users != self._confined:
            free_all(self._nodes)
            self._confined = users
            for node, views in users.items():
                if views is not None:
                    confine(node.GetDisplayNode(), views)

    def hide(self) -> None:
        """Ours are hidden, as the views are about to show any scan; the user's are as before."""
        self._plan, self._confined, self._drawn_on = None, None, {}
        self._events.close()
        free_all(self._nodes)
        self._parents.give_back()
        for node in self._overlays():
            if node.GetAttribute(OWNED):
                _show_in(node, [])

    def _refresh_slices(self, plan: Plan) -> None:
        """After a scene is loaded, a view may draw no segmentation until its slice changes."""
        for name in plan.views:
            if slice_node := self._nodes.scene.GetNodeByID(_slice_id(name)):
                slice_node.Modified()

    def _overlays(self) -> list[Any]:
        return [
            node
            for node in self._nodes.of_class("vtkMRMLDisplayableNode")
            if is_overlay(node) and node.GetDisplayNode()
            if node.GetAttribute(OWNED) or not node.GetHideFromEditors()  # as a slice's own model
        ]

    def _show_ours(self, node: Any, role: str, plan: Plan) -> None:
        names = [name for name, pane in plan.views.items() if role in pane.overlays]
        views = [*map(_slice_id, names), *([THREE_D_ID] if role in plan.solids else [])]
        if views and role in plan.parents:
            wanted, parent = plan.parents[role], node.GetParentTransformNode()
            if parent is None or parent.GetAttribute(OWNED):
                self._parents.set(node, TransformNodeID=wanted and wanted.GetID())
            elif wanted is not None:  # the user's own transform stays, so ours cannot apply
                views = []
        _show_in(node, views)
        if node.IsA("vtkMRMLMarkupsNode"):
            for view in filter(None, map(self._host.slice_view, names)):
                _move_points_singly(node, view)

    def _views_for_users(self, node: Any, plan: Plan) -> list[str] | None:
        """None leaves it alone."""
        parent, panes = node.GetParentTransformNode(), plan.views
        if node.IsA("vtkMRMLMarkupsNode") and not node.GetNumberOfDefinedControlPoints():
            self._await_first_point(node)
            return None
        if (drawn_on := self._drawn_on.get(node)) is not None:  # a ruler, for either scan
            space = drawn_on.visit if drawn_on.is_native else 0
            names = [
                n for n, pane in panes.items() if (pane.visit if pane.is_native else 0) == space
            ]
        elif parent is not None and parent.GetAttribute(OWNED):
            names = [name for name, pane in panes.items() if pane.moved or pane.over]
        else:
            visit = _visit_of(node, plan)
            names = [n for n, pane in panes.items() if pane.visit == visit and not pane.moved]
        in_3d = any(not panes[name].is_native for name in names)
        return [*map(_slice_id, names), *([THREE_D_ID] if in_3d else [])]

    def _await_first_point(self, node: Any) -> None:
        if node not in self._drawn_on:
            self._drawn_on[node] = None
            self._events.observe(node, node.PointPositionDefinedEvent, partial(self._placed, node))

    def _placed(self, node: Any) -> None:
        if self._plan and self._drawn_on[node] is None:
            self._drawn_on[node] = self._plan.views.get(view_under_mouse(self._nodes.scene))
            self.show(self._plan)


def _slice_id(name: str) -> str:
    return f"vtkMRMLSliceNode{name}"


def _show_in(node: Any, views: list[str]) -> None:
    display = node.GetDisplayNode()
    if node.IsA("vtkMRMLSegmentationNode"):
        if THREE_D_ID in views:
            node.CreateClosedSurfaceRepresentation()
        elif THREE_D_ID in display.GetViewNodeIDs():
            node.RemoveClosedSurfaceRepresentation()
    modifying = display.StartModify()
    display.SetVisibility(bool(views))
    if list(display.GetViewNodeIDs()) != views:
        display.SetViewNodeIDs(views)
    display.EndModify(modifying)


def _visit_of(node: Any, plan: Plan) -> int | None:
    """A segmentation names its scan, or has its grid. All else is taken for the baseline's."""
    if not node.IsA("vtkMRMLSegmentationNode"):
        return 0
    if scan := node.GetNodeReference(node.GetReferenceImageGeometryReferenceRole()):
        return next((visit for visit, scans in plan.scans.items() if scan in scans), None)
    converter, grid = slicer.vtkSegmentationConverter, vtk.vtkMatrix4x4()
    parameter = converter.GetReferenceImageGeometryParameterName()
    geometry = node.GetSegmentation().GetConversionParameter(parameter)
    if geometry and converter.DeserializeImageGeometry(geometry, grid, [0] * 6):
        for visit, scans in plan.scans.items():
            for scan in filter(None, scans):
                if np.allclose(from_vtk(grid), from_vtk(ijk_to_ras(grid_of(scan))), atol=1e-3):
                    return visit
    return 0


def _move_points_singly(node: Any, view: Any) -> None:
    """So that a pan which starts on a point pans."""
    manager = view.displayableManagerByClassName("vtkMRMLMarkupsDisplayableManager")
    if widget := manager and manager.GetWidget(node.GetDisplayNode()):
        for event, modifier in WHOLE_LIST_DRAGS:
            nothing = vtk.vtkWidgetEvent.NoEvent
            widget.SetEventTranslation(widget.WidgetStateOnWidget, event, modifier, nothing)
