"""Volumes out of the scene and into it."""

from itertools import product
from typing import Any

import numpy as np
import slicer
import vtk
from numpy.typing import ArrayLike
from vtk.util.numpy_support import vtk_to_numpy

from ...core.errors import InputError
from ...core.volume import Volume
from ...imaging.ct import water_value
from ...io.frames import RAS_TO_LPS, REVERSE_AXES
from .frames import from_vtk, ijk_to_ras, image_of, to_vtk
from .nodes import OWNED

MOVED_MM = 0.01
TISSUE_PERCENTILE, TISSUE_GREY = 60, 0.5
HEAD_WINDOW_HU = (-40.0, 120.0)


def volume_of(node: Any, role: str) -> Volume:
    """A copy of the voxels where they lie in the world, as if the parents were hardened."""
    if node is None:
        raise InputError(f"Choose the {role} scan.")
    image = node.GetImageData()
    if image is None or image.GetPointData().GetScalars() is None:
        raise InputError(f"The {role} volume is empty; load the scan again.")
    if image.GetNumberOfScalarComponents() != 1:
        raise InputError(f"The {role} volume has several values a voxel; give a grey-value scan.")
    return in_world(image, to_vtk(_ijk_to_ras(node)), node)


def in_world(image: Any, to_ras: Any, node: Any) -> Volume:
    """A copy of ``image``, moved by the parents of ``node``."""
    loose = slicer.vtkMRMLScalarVolumeNode()  # outside the scene, so that nobody sees it
    loose.SetIJKToRASMatrix(to_ras)
    copy = vtk.vtkImageData()
    copy.DeepCopy(image)
    loose.SetAndObserveImageData(copy)
    to_world, linear = _to_world(node), vtk.vtkTransform()
    if slicer.vtkMRMLTransformNode.IsGeneralTransformLinear(to_world, linear):
        loose.ApplyTransformMatrix(linear.GetMatrix())
    else:
        scratch = slicer.vtkMRMLScene()  # hardening takes the new extent from a parent node
        parent = scratch.AddNewNodeByClass("vtkMRMLTransformNode")
        parent.SetAndObserveTransformToParent(to_world)
        scratch.AddNode(loose).SetAndObserveTransformNodeID(parent.GetID())
        loose.HardenTransform()
    image = loose.GetImageData()
    array = vtk_to_numpy(image.GetPointData().GetScalars()).reshape(image.GetDimensions()[::-1])
    affine = RAS_TO_LPS @ _ijk_to_ras(loose)
    affine[:3, 3] += affine[:3, :3] @ image.GetExtent()[::2]
    return Volume(array, affine @ REVERSE_AXES)


def voxels_of(image: Any) -> np.ndarray | None:
    """A view of an image's voxels; None unless it has one value in each."""
    scalars = image.GetPointData().GetScalars() if image else None
    if scalars is None or scalars.GetNumberOfComponents() != 1 or not scalars.GetNumberOfTuples():
        return None
    return vtk_to_numpy(scalars).reshape(image.GetDimensions()[::-1])


def grid_of(copy: Any) -> Volume:
    """The grid of a volume node, without its voxels and whatever its parents."""
    shape = copy.GetImageData().GetDimensions()[::-1]
    return Volume(np.broadcast_to(False, shape), RAS_TO_LPS @ _ijk_to_ras(copy) @ REVERSE_AXES)


def has_moved(node: Any, corners: ArrayLike) -> bool:
    return bool(np.abs(corners_of(node) - corners).max() > MOVED_MM)


def corners_of(node: Any) -> np.ndarray:
    """The corner voxels in the world, (8, 3) RAS mm."""
    size = node.GetImageData().GetDimensions() if node.GetImageData() else (0, 0, 0)
    to_ras, to_world = _ijk_to_ras(node), _to_world(node)
    corners = product(*((0, length - 1) for length in size))
    return np.array([to_world.TransformPoint((to_ras @ (*ijk, 1))[:3]) for ijk in corners])


def fill(
    node: Any, volume: Volume, image: Any = None, window: tuple[float, float] | None = None
) -> None:
    """Give ``node`` the volume's grid, and a copy of its voxels unless ``image`` holds them."""
    node.SetIJKToRASMatrix(ijk_to_ras(volume))
    node.GetDisplayNode().AutoWindowLevelOff()  # first, or Slicer makes a histogram of the voxels
    node.SetAndObserveImageData(image or image_of(volume.array))
    node.GetDisplayNode().SetWindowLevelMinMax(*(window or default_window(volume.array)))


def add_volume(scene: Any, volume: Volume, name: str) -> Any:
    scene.StartState(scene.BatchProcessState)  # so that nobody hears of it while it is empty
    try:
        node = scene.AddNewNodeByClass("vtkMRMLScalarVolumeNode", scene.GetUniqueNameByString(name))
        node.CreateDefaultDisplayNodes()
        fill(node, volume)
    finally:
        scene.EndState(scene.BatchProcessState)
    return node


def default_window(voxels: np.ndarray) -> tuple[float, float]:
    """Typical tissue at one grey in every MR scan, so that two of them look alike."""
    if (water := water_value(Volume(voxels, np.eye(4)))) is not None:
        return water + HEAD_WINDOW_HU[0], water + HEAD_WINDOW_HU[1]
    values = voxels[::3, ::3, ::3].astype(np.float32)
    low, tissue = float(np.percentile(values, 2)), values[values > values.mean()]
    typical = float(np.percentile(tissue, TISSUE_PERCENTILE)) if len(tissue) else low + 1
    return low, low + (typical - low) / TISSUE_GREY


def _ijk_to_ras(node: Any) -> np.ndarray:
    matrix = vtk.vtkMatrix4x4()
    node.GetIJKToRASMatrix(matrix)
    return from_vtk(matrix)


def _to_world(node: Any) -> Any:
    """Through the node's parents, short of our own result: a second run must not undo the first."""
    transform, parent = vtk.vtkGeneralTransform(), node.GetParentTransformNode()
    transform.PostMultiply()
    while parent is not None and not parent.GetAttribute(OWNED):
        transform.Concatenate(parent.GetTransformToParent())
        parent = parent.GetParentTransformNode()
    return transform
