"""Masks and label volumes as segmentation nodes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import slicer
import vtk

from ...core.volume import Volume
from ...imaging.filtering import trimmed
from .frames import ijk_to_ras, image_of
from .nodes import Nodes
from .volumes import in_world

KIND = "vtkMRMLSegmentationNode"
LABELMAP = "Binary labelmap"
EDITS = (
    slicer.vtkSegmentation.SourceRepresentationModified,
    slicer.vtkSegmentation.SegmentAdded,
    slicer.vtkSegmentation.SegmentRemoved,
    slicer.vtkSegmentation.SegmentModified,
)
Colour = tuple[float, float, float]


@dataclass(frozen=True)
class Segment:
    """``key`` is its ID in the node, and ``label`` its value in the label volume."""

    key: str
    name: str
    colour: Colour
    label: int = 1


def new_segmentation(nodes: Nodes, role: str, name: str, grid: Volume, fill: float = 0.0) -> Any:
    """An empty one in the place of the role's last. The Segment Editor draws on ``grid``."""
    nodes.remove(role)
    node = nodes.ensure(role, KIND, name)
    converter = slicer.vtkSegmentationConverter
    extent = [end for length in grid.shape[::-1] for end in (0, length - 1)]
    geometry = converter.SerializeImageGeometry(ijk_to_ras(grid), extent)
    parameter = converter.GetReferenceImageGeometryParameterName()
    node.GetSegmentation().SetConversionParameter(parameter, geometry)
    display = node.GetDisplayNode()
    display.SetVisibility2DFill(fill > 0)
    display.SetOpacity2DFill(fill)
    return node


def add_segments(node: Any, labels: Volume, segments: Iterable[Segment]) -> None:
    """The segments share one copy of ``labels``."""
    image, modifying = _image(labels), node.StartModify()
    for each in segments:
        segment = slicer.vtkSegment()
        segment.SetName(each.name)
        segment.SetColor(*each.colour)
        segment.SetLabelValue(each.label)
        segment.AddRepresentation(LABELMAP, image)
        node.GetSegmentation().AddSegment(segment, each.key)
    node.EndModify(modifying)


def merge_into(node: Any, key: str, mask: Volume) -> None:
    """Make ``mask``, in the node's own space, the voxels of one segment."""
    slicer.vtkSlicerSegmentationsModuleLogic.SetBinaryLabelmapToSegment(_image(mask), node, key)


def segment_names(node: Any) -> dict[str, str]:
    """By ID, in the node's order; none for no node."""
    if node is None:
        return {}
    segmentation = node.GetSegmentation()
    keys = map(segmentation.GetNthSegmentID, range(segmentation.GetNumberOfSegments()))
    return {key: segmentation.GetSegment(key).GetName() for key in keys}


def mask_of(node: Any, key: str) -> Volume | None:
    """One segment where it lies in the world, cut to its size; None if it is empty."""
    source = node
    if not source.GetSegmentation().ContainsRepresentation(LABELMAP):  # stored as surfaces
        node = slicer.vtkMRMLSegmentationNode()
        node.GetSegmentation().DeepCopy(source.GetSegmentation())
        node.CreateBinaryLabelmapRepresentation()
    image, to_ras = slicer.vtkOrientedImageData(), vtk.vtkMatrix4x4()
    if not node.GetBinaryLabelmapRepresentation(key, image) or image.IsEmpty():
        return None
    image.GetImageToWorldMatrix(to_ras)
    plain = vtk.vtkImageData()
    plain.SetExtent(image.GetExtent())
    plain.GetPointData().SetScalars(image.GetPointData().GetScalars())
    volume = in_world(plain, to_ras, source)
    return tight(volume.with_array(volume.array != 0))


def tight(labels: Volume) -> Volume | None:
    """The box around all that is not zero, with a border of one voxel; None if all is zero."""
    return trimmed(labels, 1) if labels.array.any() else None


def show_in(node: Any, views: Sequence[str], parent: Any = None) -> None:
    """Show a node, if there is one, under ``parent`` in these views; with none, hide it."""
    if node is None or (display := node.GetDisplayNode()) is None:
        return
    node.SetAndObserveTransformNodeID(parent.GetID() if parent else None)
    now = [display.GetNthViewNodeID(index) for index in range(display.GetNumberOfViewNodeIDs())]
    if views and now != list(views):
        display.SetViewNodeIDs(list(views))
    display.SetVisibility(bool(views))


def _image(volume: Volume) -> Any:
    array = volume.array.astype(np.uint8) if volume.array.dtype == bool else volume.array
    image = image_of(array, slicer.vtkOrientedImageData)
    image.SetImageToWorldMatrix(ijk_to_ras(volume))
    return image
