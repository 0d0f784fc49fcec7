"""Masks and label volumes as segmentation nodes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import slicer
import vtk
from scipy import ndimage

from ...core.transforms import from_matvec
from ...core.volume import Volume
from ...imaging.filtering import trimmed
from .frames import ijk_to_ras, image_of
from .nodes import OWNED, Nodes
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


def add_masks(node: Any, masks: Mapping[Segment, Volume | None]) -> None:
    """Masks on one lattice share a label volume, as a view reslices each one at every drawing."""
    waiting = {segment: mask for segment, mask in masks.items() if mask}
    while waiting:
        labels, packed = _packed(waiting)
        add_segments(node, labels, (replace(s, label=n) for n, s in enumerate(packed, 1)))
        waiting = {segment: mask for segment, mask in waiting.items() if segment not in packed}
    for segment in (segment for segment, mask in masks.items() if mask is None):
        node.GetSegmentation().AddEmptySegment(segment.key, segment.name, segment.colour)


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
    if not _has_labelmap(source):  # stored as surfaces
        node = slicer.vtkMRMLSegmentationNode()
        node.GetSegmentation().DeepCopy(source.GetSegmentation())
        node.CreateBinaryLabelmapRepresentation()
    image = slicer.vtkOrientedImageData()
    if not node.GetBinaryLabelmapRepresentation(key, image) or image.IsEmpty():
        return None
    volume = _volume(image, source)
    return tight(volume.with_array(volume.array != 0))


def masks_of(node: Any) -> dict[str, Volume | None]:
    """``mask_of`` for every segment, reading each label volume that they share once."""
    keys = segment_names(node)
    parent = node.GetParentTransformNode() if keys else None
    if not keys or (parent and not parent.GetAttribute(OWNED)) or not _has_labelmap(node):
        return {key: mask_of(node, key) for key in keys}
    masks: dict[str, Volume | None] = dict.fromkeys(keys)
    layers: dict[Any, tuple[Volume, list[Any]]] = {}
    for key in keys:
        segment = node.GetSegmentation().GetSegment(key)
        if (image := segment.GetRepresentation(LABELMAP)) is None or image.IsEmpty():
            continue
        if image not in layers:
            labels = _volume(image, node)
            layers[image] = labels, ndimage.find_objects(labels.array.astype(np.int16, copy=False))
        (labels, boxes), value = layers[image], segment.GetLabelValue()
        if value <= len(boxes) and (box := boxes[value - 1]):
            corner = from_matvec(np.eye(3), [side.start for side in box])
            masks[key] = tight(Volume(labels.array[box] == value, labels.affine @ corner))
    return masks


def tight(labels: Volume) -> Volume | None:
    """The box around all that is not zero, with a border of one voxel; None if all is zero."""
    return trimmed(labels, 1) if labels.array.any() else None


def _has_labelmap(node: Any) -> bool:
    return node.GetSegmentation().ContainsRepresentation(LABELMAP)


def _volume(image: Any, node: Any) -> Volume:
    to_ras, plain = vtk.vtkMatrix4x4(), vtk.vtkImageData()
    image.GetImageToWorldMatrix(to_ras)
    plain.SetExtent(image.GetExtent())
    plain.GetPointData().SetScalars(image.GetPointData().GetScalars())
    return in_world(plain, to_ras, node)


def _packed(masks: Mapping[Segment, Volume]) -> tuple[Volume, list[Segment]]:
    """The first mask and all that lie on its lattice without overlap, labelled from 1."""
    first = next(iter(masks.values()))
    starts = {}
    for segment, mask in masks.items():
        relative = np.linalg.inv(first.affine) @ mask.affine
        if np.allclose(relative, from_matvec(np.eye(3), np.rint(relative[:3, 3])), atol=1e-3):
            starts[segment] = np.rint(relative[:3, 3]).astype(int)
    low = np.min(list(starts.values()), axis=0)
    high = np.max([start + masks[segment].shape for segment, start in starts.items()], axis=0)
    labels, packed = np.zeros(high - low, np.uint8), []
    for segment, start in list(starts.items())[: np.iinfo(labels.dtype).max]:
        inside = masks[segment].array != 0
        box = labels[tuple(map(slice, start - low, start - low + inside.shape))]
        if not box[inside].any():
            packed.append(segment)
            box[inside] = len(packed)
    return Volume(labels, first.affine @ from_matvec(np.eye(3), low)), packed


def _image(volume: Volume) -> Any:
    array = volume.array.astype(np.uint8) if volume.array.dtype == bool else volume.array
    image = image_of(array, slicer.vtkOrientedImageData)
    image.SetImageToWorldMatrix(ijk_to_ras(volume))
    return image
