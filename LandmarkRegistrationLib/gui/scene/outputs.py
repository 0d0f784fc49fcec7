"""The nodes that hold a registration: working copies, transform and points."""

from typing import Any

import numpy as np
from slicer.util import arrayFromTransformMatrix

from ...core.volume import Volume
from ..model.state import SCAN_TITLES, SCANS, Settings, State
from .frames import flip_transform, to_vtk
from .markups import write_points
from .nodes import Nodes
from .volumes import fill

# The views tint and move these copies, never the user's volumes.
COPIES = ("baseline_copy", "followup_copy")
ALIGNED = "followup_aligned"
POINTS = ("baseline_points", "followup_points")
DETECTED = ("baseline_detected", "followup_detected")
PREVIOUS, PREVIOUS_TRANSFORM = "previous_aligned", "previous_transform"
SERIES = ("baseline_series", "followup_series")
TRANSFORM, WARP = "transform", "warp"
BONE, SUBTRACTION, REGIONS = "bone", "subtraction", "change_regions"
ATLAS, ATLAS_SOURCE, ATLAS_LESION = "atlas", "atlas_source", "atlas_lesion"

# Sky blue, orange and yellow of Okabe and Ito's palette, which colour-blind readers can tell apart.
SCAN_COLOURS = ((0.34, 0.71, 0.91), (0.9, 0.62, 0.0))
DOUBT_COLOUR = (0.94, 0.89, 0.26)
SET_COLOURS = {"automatic": (0.3, 0.9, 1.0), "manual": (1.0, 0.4, 0.7)}
VOLUME = "vtkMRMLScalarVolumeNode"


def add_baseline(nodes: Nodes, volume: Volume) -> None:
    """Make its working copy, or fill that afresh."""
    _add_copy(nodes, 0, volume)


def add_followup(nodes: Nodes, volume: Volume) -> None:
    """Its two copies, one where it lies and one aligned, share their voxels."""
    voxels = _add_copy(nodes, 1, volume).GetImageData()
    fill(nodes.ensure(ALIGNED, VOLUME, "Follow-up"), volume, voxels)


def linear_transform(nodes: Nodes, role: str, name: str, matrix: np.ndarray | None) -> Any:
    """The node that moves a visit onto the baseline; ``matrix`` (LPS mm) leads the other way."""
    node = nodes.ensure(role, "vtkMRMLLinearTransformNode", name)
    to_baseline = np.eye(4) if matrix is None else np.linalg.inv(flip_transform(matrix))
    if not (node.IsLinear() and np.array_equal(arrayFromTransformMatrix(node), to_baseline)):
        node.SetMatrixTransformToParent(to_vtk(to_baseline))
    return node


def show_transform(nodes: Nodes, matrix: np.ndarray | None) -> None:
    node = linear_transform(nodes, TRANSFORM, "Follow-up to baseline", matrix)
    aligned, copy = nodes.get(ALIGNED), nodes.get(COPIES[1])
    # Once hardened it must not be moved twice; under a warp its voxels were resampled too.
    if aligned.GetParentTransformNode() not in (node, nodes.get(WARP) or node):
        aligned.SetAndObserveImageData(copy.GetImageData())
        aligned.CopyOrientation(copy)
        aligned.SetAndObserveTransformNodeID(node.GetID())


def show_points(nodes: Nodes, state: State, settings: Settings, *, frozen: bool) -> None:
    """The set in use, and beside a manual set the detected points."""
    shown = state.shown
    for side in range(len(SCANS)):
        title = SCAN_TITLES[side].capitalize()
        node = _markups(nodes, POINTS[side], f"{title} landmarks")
        write_points(node, shown.landmarks[side], shown.doubtful)
        node.SetLocked(settings.locked or frozen)
        node.GetDisplayNode().SetColor(DOUBT_COLOUR)
        node.GetDisplayNode().SetSelectedColor(SET_COLOURS[state.active])
        if state.active == "manual":
            detected = _markups(nodes, DETECTED[side], f"{title} landmarks (as detected)")
            write_points(detected, state.detected.landmarks[side])
            detected.SetLocked(True)
            display = detected.GetDisplayNode()
            display.SetPointLabelsVisibility(False)
            display.SetGlyphType(display.Cross2D)
            display.SetSelectedColor(SET_COLOURS["automatic"])


def _add_copy(nodes: Nodes, side: int, volume: Volume) -> Any:
    copy = nodes.ensure(COPIES[side], VOLUME, f"{SCAN_TITLES[side].capitalize()} (working copy)")
    copy.SetAndObserveTransformNodeID(None)
    fill(copy, volume)
    return copy


def _markups(nodes: Nodes, role: str, name: str) -> Any:
    if (node := nodes.get(role)) is None:
        node = nodes.ensure(role, "vtkMRMLMarkupsFiducialNode", name)
        node.SetControlPointLabelFormat("Point %d")
        display = node.GetDisplayNode()
        display.SetGlyphScale(2.5)
        display.SetTextScale(2.6)
        display.SetOccludedVisibility(True)
        display.SetSnapMode(display.SnapModeUnconstrained)
    return node
