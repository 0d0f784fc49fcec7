"""A label map of all that lies beyond the follow-up, for views that blend it with the baseline.

Slicer lets the baseline show through there, which would read as a perfect match.
"""

from typing import Any

import numpy as np

from ...core.transforms import from_matvec
from ...core.volume import Volume
from .frames import ijk_to_ras, image_of
from .nodes import Nodes
from .outputs import ALIGNED
from .volumes import grid_of

BEYOND, BEYOND_COLOURS = "beyond", "beyond_colours"
BEYOND_COLOUR = (0.05, 0.08, 0.2)
REACH_MM = 400.0


def beyond_followup(nodes: Nodes) -> Any:
    """Each voxel is as large as the whole scan, and only the middle one is clear."""
    aligned = nodes.get(ALIGNED)
    grid = grid_of(aligned)
    size = np.array(grid.shape)
    around = np.ceil(REACH_MM / (size * grid.spacing)).astype(int)
    affine = grid.affine @ from_matvec(np.diag(size), (size - 1) / 2 - around * size)
    node = nodes.get(BEYOND) or _new(nodes)
    if not (node.GetImageData() and np.allclose(grid_of(node).affine, affine)):
        labels = np.pad(np.zeros((1, 1, 1), np.uint8), around[:, None], constant_values=1)
        node.SetIJKToRASMatrix(ijk_to_ras(Volume(labels, affine)))
        node.SetAndObserveImageData(image_of(labels))
    node.SetAndObserveTransformNodeID(aligned.GetTransformNodeID())
    return node


def _new(nodes: Nodes) -> Any:
    name = "Beyond the follow-up"
    colours = nodes.ensure(BEYOND_COLOURS, "vtkMRMLColorTableNode", name, listed=False)
    colours.SetTypeToUser()
    colours.SetNumberOfColors(2)
    colours.SetColor(0, "Within", 0.0, 0.0, 0.0, 0.0)
    colours.SetColor(1, name, *BEYOND_COLOUR, 1.0)
    node = nodes.ensure(BEYOND, "vtkMRMLLabelMapVolumeNode", name, listed=False)
    node.GetDisplayNode().SetAndObserveColorNodeID(colours.GetID())
    return node
