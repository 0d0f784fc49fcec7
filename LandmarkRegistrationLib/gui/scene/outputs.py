"""The nodes that show a registration: working copies, transform, points and models."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.landmarks import LandmarkSet
from ...core.volume import Volume
from ..model.layouts import BOTTOM_ROW, THREE_D, TOP_ROW
from ..model.state import SCAN_TITLES, SCANS, Settings, State
from .frames import flip_transform, to_vtk
from .markups import write_points
from .nodes import Nodes
from .surfaces import PARTS, plane_surface
from .volumes import fill

# The views tint and move these copies, never the user's volumes.
COPIES = ("baseline_copy", "followup_copy")
ALIGNED = "followup_aligned"
POINTS = ("baseline_points", "followup_points")
TRANSFORM, WARP = "transform", "warp"
BONE, SUBTRACTION = "bone", "subtraction"
LESIONS = ("baseline_lesions", "followup_lesions")
ATLAS, ATLAS_SOURCE = "atlas", "atlas_source"

SCAN_COLOURS = ((0.35, 0.9, 0.4), (1.0, 0.4, 0.35))
SET_COLOURS = {"automatic": (0.3, 0.9, 1.0), "manual": (1.0, 0.5, 1.0)}
DOUBT_COLOUR, PLANE_COLOUR = (1.0, 0.65, 0.0), (1.0, 0.95, 0.6)
OPACITIES = {"scalp": 0.22, "eyes": 1.0, "sinuses": 1.0, "plane": 0.3}
VIEW_IDS = (
    [*(f"vtkMRMLSliceNode{name}" for name in TOP_ROW), f"vtkMRMLViewNode{THREE_D}"],
    [f"vtkMRMLSliceNode{name}" for name in BOTTOM_ROW],
)


def add_scans(nodes: Nodes, volumes: Sequence[Volume], surfaces: Sequence[dict[str, Any]]) -> None:
    """Make, or fill afresh, the nodes that only a new run changes."""
    kind = "vtkMRMLScalarVolumeNode"
    for side, scan in enumerate(SCANS):
        title = SCAN_TITLES[side].capitalize()
        copy = nodes.ensure(COPIES[side], kind, f"{title} (working copy)")
        copy.SetAndObserveTransformNodeID(None)
        fill(copy, volumes[side])
        for part in PARTS:
            if part in surfaces[side]:
                model = _model(nodes, f"{scan}_{part}", f"{title} {part}", SCAN_COLOURS[side])
                model.SetAndObservePolyData(surfaces[side][part])
            else:
                nodes.remove(f"{scan}_{part}")
    fill(nodes.ensure(ALIGNED, kind, "Follow-up (aligned)"), volumes[1], copy.GetImageData())
    _attach_followup(nodes)


def show_transform(nodes: Nodes, matrix: np.ndarray | None) -> None:
    node = nodes.get(TRANSFORM) or _attach_followup(nodes)
    to_baseline = np.eye(4) if matrix is None else np.linalg.inv(flip_transform(matrix))
    node.SetMatrixTransformToParent(to_vtk(to_baseline))
    aligned, copy = nodes.get(ALIGNED), nodes.get(COPIES[1])
    # Once hardened it must not be moved twice; under a warp its voxels were resampled too.
    if aligned.GetParentTransformNode() not in (node, nodes.get(WARP) or node):
        aligned.SetAndObserveImageData(copy.GetImageData())
        aligned.CopyOrientation(copy)
        aligned.SetAndObserveTransformNodeID(node.GetID())


def show_points(nodes: Nodes, state: State, settings: Settings, *, frozen: bool) -> None:
    """The set in use, and beside a manual set the detected points, unless it is placed blind."""
    shown = state.shown
    for side, scan in enumerate(SCANS):
        title = SCAN_TITLES[side].capitalize()
        node = _markups(nodes, POINTS[side], f"{title} landmarks", side)
        write_points(node, shown.landmarks[side], shown.doubtful)
        node.SetLocked(settings.locked or frozen)
        node.GetDisplayNode().SetSelectedColor(SET_COLOURS[state.active])

        detected = _markups(nodes, f"{scan}_detected", f"{title} landmarks (as detected)", side)
        write_points(detected, state.detected.landmarks[side])
        detected.SetLocked(True)
        display = detected.GetDisplayNode()
        display.SetPointLabelsVisibility(False)
        display.SetGlyphType(display.Cross2D)
        display.SetSelectedColor(SET_COLOURS["automatic"])
        display.SetVisibility(state.active == "manual" and not settings.blind)


def show_models(nodes: Nodes, baseline: LandmarkSet, settings: Settings) -> None:
    if (disc := plane_surface(baseline)) is None:
        nodes.remove("plane")
    else:
        _model(nodes, "plane", "Eyes-confluence plane", PLANE_COLOUR).SetAndObservePolyData(disc)
    for part, opacity in OPACITIES.items():
        unblinds = settings.blind and part in ("eyes", "sinuses")
        for role in [part] if part == "plane" else [f"{scan}_{part}" for scan in SCANS]:
            if (model := nodes.get(role)) is not None:
                model.GetDisplayNode().SetOpacity(opacity)
                model.GetDisplayNode().SetVisibility(getattr(settings, part) and not unblinds)


def _attach_followup(nodes: Nodes) -> Any:
    transform = nodes.ensure(TRANSFORM, "vtkMRMLLinearTransformNode", "Follow-up to baseline")
    for model in filter(None, (nodes.get(f"followup_{part}") for part in PARTS)):
        model.SetAndObserveTransformNodeID(transform.GetID())
    return transform


def _model(nodes: Nodes, role: str, name: str, colour: tuple[float, float, float]) -> Any:
    if (model := nodes.get(role)) is None:
        model = nodes.ensure(role, "vtkMRMLModelNode", name)
        model.GetDisplayNode().SetColor(colour)
        model.GetDisplayNode().SetAmbient(0.25)
        model.SetSelectable(False)  # a point dragged in 3D must not stick to it
    return model


def _markups(nodes: Nodes, role: str, name: str, side: int) -> Any:
    if (node := nodes.get(role)) is None:
        node = nodes.ensure(role, "vtkMRMLMarkupsFiducialNode", name)
        node.SetControlPointLabelFormat("Point %d")
        display = node.GetDisplayNode()
        display.SetColor(DOUBT_COLOUR)
        display.SetGlyphScale(2.5)
        display.SetTextScale(2.6)
        display.SetOccludedVisibility(True)
        display.SetSnapMode(display.SnapModeUnconstrained)
    # Each scan's points stay in that scan's own space, and so in its own row of views. Under the
    # transform that they drive, they would run away from the mouse.
    for view in VIEW_IDS[side]:
        node.GetDisplayNode().AddViewNodeID(view)
    return node
