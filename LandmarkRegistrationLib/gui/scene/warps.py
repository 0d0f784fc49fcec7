"""A displacement field as the transform that the views resample with."""

from typing import Any

import numpy as np
import slicer
import vtk

from ...core.transforms import from_matvec
from ...imaging.fields import DisplacementField
from ...io.frames import RAS_TO_LPS
from .frames import flip, flip_transform, image_of, to_vtk
from .nodes import Nodes
from .outputs import ALIGNED, TRANSFORM, WARP


def show_warp(nodes: Nodes, field: DisplacementField | None) -> None:
    """Put the aligned follow-up under ``field``, or without one under the rigid transform."""
    aligned, node = nodes.get(ALIGNED), nodes.get(TRANSFORM)
    if field is not None:
        node = nodes.ensure(WARP, "vtkMRMLTransformNode", "Follow-up to baseline (elastic)")
        node.SetAndObserveTransformFromParent(_baseline_to_followup(field))
    aligned.SetAndObserveTransformNodeID(node.GetID())
    if field is None:
        nodes.remove(WARP)


def _baseline_to_followup(field: DisplacementField) -> Any:
    to_ras = RAS_TO_LPS @ field.affine
    spacing = np.linalg.norm(to_ras[:3, :3], axis=0)
    image = image_of(flip(field.displacements).transpose(2, 1, 0, 3))
    image.SetSpacing(*spacing)
    image.SetOrigin(*to_ras[:3, 3])
    grid = slicer.vtkOrientedGridTransform()
    grid.SetGridDirectionMatrix(to_vtk(from_matvec(to_ras[:3, :3] / spacing, np.zeros(3))))
    grid.SetDisplacementGridData(image)
    # The rotation stays apart from the grid: with a large one in it, Slicer cannot invert it.
    linear, chain = vtk.vtkTransform(), vtk.vtkGeneralTransform()
    linear.SetMatrix(to_vtk(flip_transform(field.linear)))
    chain.PostMultiply()
    chain.Concatenate(grid)
    chain.Concatenate(linear)
    return chain
