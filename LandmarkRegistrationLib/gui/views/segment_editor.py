"""Handing an outline over to Slicer's Segment Editor."""

from collections.abc import Sequence

import slicer

from ...core.errors import InputError
from ...core.transforms import apply_affine
from ..logic import RegistrationLogic
from ..model.layouts import BOTTOM_ROW, LEFT, TOP_ROW
from ..scene.frames import flip
from ..scene.nodes import OWNED
from ..scene.segments import KIND
from .host import Host

EDITOR_TAG = "SegmentEditor"  # of the one node that holds that module's choices


def edit_outline(
    host: Host, logic: RegistrationLogic, key: str, visit: int, place: Sequence[float] | None
) -> None:
    """Open the editor on one visit's segment, with that scan alone in the views.

    ``place`` is where to look, in the baseline's LPS mm.
    """
    node, scan = logic.change.lesions.segmentations[visit], logic.visits.scan_node(visit)
    if node is None or scan is None:
        raise InputError(f"The {logic.visits.title(visit)}'s scan or its outlines were deleted.")
    host.edit_segment(node, key, scan)
    for view in filter(
        None, map(host.application_logic.GetSliceLogicByLayoutName, (*TOP_ROW, *BOTTOM_ROW))
    ):
        layers = view.GetSliceCompositeNode()
        layers.SetBackgroundVolumeID(scan.GetID())
        layers.SetForegroundVolumeID(None)
        view.FitSliceToAll()
        if place is not None:
            point = flip(apply_affine(logic.visits.matrix(visit), place))
            view.GetSliceNode().JumpSliceByOffsetting(*point)
    with logic.workspace.muted():
        if (parent := node.GetParentTransformNode()) and parent.GetAttribute(OWNED):
            node.SetAndObserveTransformNodeID(None)
    node.SetDisplayVisibility(True)


def steer_editor(host: Host, logic: RegistrationLogic) -> None:
    """Left to itself, the editor takes the scene's first segmentation, whatever scan is on show.

    If that is ours, it is given one of the user's, or else the outlines of the scan on show.
    """
    scene, nodes = host.scene, logic.workspace.nodes.of_class(KIND)
    editor = scene.GetSingletonNode(EDITOR_TAG, "vtkMRMLSegmentEditorNode")
    if not (nodes and nodes[0].GetAttribute(OWNED)) or (editor and editor.GetSegmentationNode()):
        return
    view = host.application_logic.GetSliceLogicByLayoutName(LEFT)
    scan = view and view.GetBackgroundLayer().GetVolumeNode()
    visit = logic.sources.index(scan) if scan and scan in logic.sources else 0
    users = [node for node in nodes if not node.GetAttribute(OWNED)]
    if (wanted := users[0] if users else logic.change.lesions.segmentations[visit]) is None:
        return
    if editor is None:
        editor = slicer.vtkMRMLSegmentEditorNode()
        editor.SetSingletonTag(EDITOR_TAG)
        editor = scene.AddNode(editor)
    editor.SetAndObserveSegmentationNode(wanted)
    if not users:
        editor.SetAndObserveSourceVolumeNode(logic.sources[visit])
