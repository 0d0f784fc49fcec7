"""Between the library's LPS arrays and MRML's RAS objects."""

from typing import Any

import numpy as np
import vtk
from numpy.typing import ArrayLike
from slicer.util import arrayFromVTKMatrix, vtkMatrixFromArray
from vtk.util.numpy_support import numpy_to_vtk

from ...core.volume import Volume
from ...io.frames import RAS_TO_LPS, REVERSE_AXES

to_vtk, from_vtk = vtkMatrixFromArray, arrayFromVTKMatrix


def flip(points: ArrayLike) -> np.ndarray:
    """Points (..., 3) from LPS to RAS, or back."""
    return np.asarray(points, float) * RAS_TO_LPS.diagonal()[:3]


def flip_transform(matrix: np.ndarray) -> np.ndarray:
    """A 4x4 transform from LPS to RAS, or back."""
    return RAS_TO_LPS @ matrix @ RAS_TO_LPS


def ijk_to_ras(volume: Volume) -> Any:
    """VTK counts a voxel's indices in the opposite order."""
    return to_vtk(RAS_TO_LPS @ volume.affine @ REVERSE_AXES)


def image_of(array: np.ndarray, kind: Any = vtk.vtkImageData) -> Any:
    """A VTK image with a copy of an array (k, j, i), or of vectors (k, j, i, 3)."""
    image, values = kind(), array.reshape(-1, *array.shape[3:])
    image.SetDimensions(array.shape[2::-1])
    image.GetPointData().SetScalars(numpy_to_vtk(values, deep=True))
    return image
