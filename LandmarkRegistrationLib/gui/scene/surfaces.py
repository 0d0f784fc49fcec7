"""The anatomy that was found, as surfaces in RAS mm for the 3D view."""

from typing import Any

import numpy as np
import vtk
from scipy import ndimage
from scipy.spatial import cKDTree
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

from ...anatomy.detection import Anatomy, base_plane
from ...core.landmarks import LandmarkSet
from ...core.transforms import from_matvec
from ...core.volume import Volume
from .frames import flip, image_of

PARTS = ("scalp", "eyes", "sinuses")
SCALP_REACH_MM = 7.0  # of the mask's surface, only what is this near to true scalp is drawn
SINUS_VOXEL_MM = 1.5
PLANE_RADIUS_MM = 115.0


def anatomy_surfaces(anatomy: Anatomy) -> dict[str, Any]:
    """Polydata by part, for the parts that the scan shows."""
    surfaces = {}
    if anatomy.scalp is not None:
        surfaces["scalp"] = _scalp(anatomy.head.mask, anatomy.scalp.points)
    if anatomy.eyes:
        globes = vtk.vtkAppendPolyData()
        for eye in anatomy.eyes.values():
            globe = vtk.vtkSphereSource()
            globe.SetCenter(*flip(eye.centre))
            globe.SetRadius(eye.radius)
            globe.SetThetaResolution(24)
            globe.SetPhiResolution(16)
            globes.AddInputData(_output(globe))
        surfaces["eyes"] = _output(globes)
    if len(anatomy.sinus_points):
        surfaces["sinuses"] = _shaded(_boundary(_voxels_of(anatomy.sinus_points), level=0.3))
    return {part: each for part, each in surfaces.items() if each.GetNumberOfPoints()}


def plane_surface(landmarks: LandmarkSet) -> Any:
    """A disc in the eyes-confluence plane; None without those three points."""
    if (plane := base_plane(landmarks)) is None:
        return None
    eyes = (landmarks["eye_left"].point + landmarks["eye_right"].point) / 2
    disc = vtk.vtkRegularPolygonSource()
    disc.SetCenter(*flip((eyes + landmarks["sinus_confluence"].point) / 2))
    disc.SetNormal(*flip(plane.normal))
    disc.SetRadius(PLANE_RADIUS_MM)
    disc.SetNumberOfSides(48)
    return _output(disc)


def _scalp(mask: Volume, scalp_points: np.ndarray) -> Any:
    surface = _boundary(mask, level=0.5)
    points = flip(vtk_to_numpy(surface.GetPoints().GetData()))
    distances, _ = cKDTree(scalp_points).query(points, distance_upper_bound=2 * SCALP_REACH_MM)
    surface.GetPointData().SetScalars(
        numpy_to_vtk(distances.clip(0, 2 * SCALP_REACH_MM), deep=True)
    )
    clip = vtk.vtkClipPolyData()
    clip.SetValue(SCALP_REACH_MM)
    clip.InsideOutOn()
    clipped = _output(clip, surface)
    clipped.GetPointData().Initialize()
    return _shaded(clipped)


def _voxels_of(points: np.ndarray) -> Volume:
    origin = points.min(axis=0) - 3 * SINUS_VOXEL_MM
    indices = np.rint((points - origin) / SINUS_VOXEL_MM).astype(int)
    array = np.zeros(indices.max(axis=0) + 4, bool)
    array[tuple(indices.T)] = True
    return Volume(ndimage.binary_closing(array), from_matvec(SINUS_VOXEL_MM * np.eye(3), origin))


def _boundary(mask: Volume, level: float) -> Any:
    smooth = ndimage.gaussian_filter(mask.array.astype(np.float32), 1.0)
    contour = vtk.vtkFlyingEdges3D()
    contour.SetValue(0, level)
    contour.ComputeNormalsOff()
    contour.ComputeScalarsOff()
    surface = _output(contour, image_of(smooth))
    if surface.GetNumberOfPoints():
        points = vtk_to_numpy(surface.GetPoints().GetData())
        points[:] = flip(mask.to_world(points[:, ::-1]))
        surface.GetPoints().Modified()
    return surface


def _shaded(surface: Any) -> Any:
    normals = vtk.vtkPolyDataNormals()
    normals.SplittingOff()
    return _output(normals, surface)


def _output(algorithm: Any, source: Any = None) -> Any:
    if source is not None:
        algorithm.SetInputData(source)
    algorithm.Update()
    output = vtk.vtkPolyData()
    output.ShallowCopy(algorithm.GetOutput())
    return output
