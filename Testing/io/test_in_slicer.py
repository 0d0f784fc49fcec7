"""Our files in Slicer's own readers and writers."""

import numpy as np
import pytest
import SimpleITK as sitk
import slicer
import vtk

from LandmarkRegistrationLib.core.landmarks import Landmark, LandmarkSet
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.imaging.resampling import resample
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.landmarks.files import read_landmarks, write_landmarks
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.io.transform_files import read_transform, write_transform

from .samples import OBLIQUE, block, nifti, saved

TO_RAS = np.array([-1, -1, 1])
LANDMARKS = LandmarkSet(
    [
        Landmark("nose", (1.23456, -90.5, 3), "detected", 0.7),
        Landmark.missing("eye_left", "outside the scan"),
        Landmark("sinus_apex", (-4, 20, 80), "estimated", 6.25, "no contrast, see Prüfung"),
    ]
)


@pytest.fixture
def load():
    scene = slicer.vtkMRMLScene()
    scene.RegisterNodeClass(slicer.vtkMRMLMarkupsJsonStorageNode())

    def read(path, kind, storage_kind):
        node, storage = map(scene.AddNewNodeByClass, (f"vtkMRML{kind}Node", storage_kind))
        storage.SetFileName(str(path))
        assert storage.ReadData(node)
        return node

    return read


def points_in(load, path):
    kind = "Json" if path.suffix == ".json" else "Fiducial"
    return load(path, "MarkupsFiducial", f"vtkMRMLMarkups{kind}StorageNode")


def store(node, path):
    if path.suffix == ".csv":
        assert slicer.vtkSlicerMarkupsLogic.ExportControlPointsToCSV(node, str(path))
        return path
    kind = "Json" if path.suffix == ".json" else "Fiducial"
    storage = node.GetScene().AddNewNodeByClass(f"vtkMRMLMarkups{kind}StorageNode")
    storage.SetFileName(str(path))
    assert storage.WriteData(node)
    return path


@pytest.mark.parametrize("name", ["points.mrk.json", "points.fcsv"])
def test_slicer_places_our_points_and_no_missing_one(tmp_path, load, name):
    write_landmarks(LANDMARKS, tmp_path / name)
    node = points_in(load, tmp_path / name)
    assert node.GetNumberOfDefinedControlPoints() == 2
    for label, landmark in LANDMARKS.placed.items():
        position = node.GetNthControlPointPosition(node.GetControlPointIndexByLabel(label))
        np.testing.assert_allclose(position, landmark.point * TO_RAS)


@pytest.mark.parametrize("name", ["again.mrk.json", "again.fcsv", "again.csv"])
def test_status_uncertainty_and_note_survive_saving_in_slicer(tmp_path, load, name):
    write_landmarks(LANDMARKS, tmp_path / "points.mrk.json")
    node = points_in(load, tmp_path / "points.mrk.json")
    assert read_landmarks(store(node, tmp_path / name)) == LANDMARKS
    node.SetNthControlPointPosition(2, 4, -22, 80)
    corrected = LANDMARKS.replacing(Landmark("sinus_apex", (-4, 22, 80)))
    assert read_landmarks(store(node, tmp_path / name)) == corrected


@pytest.mark.parametrize("code", [1, 2])
def test_slicer_chooses_between_qform_and_sform_as_we_do(tmp_path, load, code):
    image = nifti(block())
    image.set_qform(image.affine, 1)
    image.set_sform(rigid_matrix([0, 0, 0], [10, 0, 0]) @ image.affine, code)
    path = saved(image, tmp_path / "head.nii")
    load(path, "ScalarVolume", "vtkMRMLVolumeArchetypeStorageNode").GetRASBounds(bounds := [0] * 6)
    middle = np.reshape(bounds, (3, 2)).mean(axis=1)
    np.testing.assert_allclose(read_scan(path).volume.centre * TO_RAS, middle, atol=1e-3)


def test_a_bright_voxel_and_its_landmark_coincide_through_the_saved_transform(tmp_path, load):
    baseline = Volume(np.zeros((12, 20, 24), np.float32), OBLIQUE)
    baseline.array[4, 13, 7] = 1000
    matrix = rigid_matrix([0.4, 0.1, -0.7], [30, -12, 8])
    followup = Volume(baseline.array, matrix @ OBLIQUE)
    spot = baseline.to_world([4, 13, 7])
    write_transform(matrix, tmp_path / "t.tfm")
    write_landmarks(
        LandmarkSet([Landmark("spot", apply_affine(matrix, spot))]), tmp_path / "f.mrk.json"
    )
    write_volume(resample(followup, baseline, matrix), tmp_path / "registered.nii.gz")

    registered = sitk.ReadImage(tmp_path / "registered.nii.gz")
    again = sitk.Resample(followup.to_sitk(), registered, sitk.ReadTransform(tmp_path / "t.tfm"))
    np.testing.assert_allclose(*map(sitk.GetArrayFromImage, (again, registered)), atol=0.1)
    assert registered[registered.TransformPhysicalPointToIndex(spot)] == pytest.approx(1000)

    transform = load(tmp_path / "t.tfm", "Transform", "vtkMRMLTransformStorageNode")
    points = points_in(load, tmp_path / "f.mrk.json")
    points.SetAndObserveTransformNodeID(transform.GetID())
    volume = load(
        tmp_path / "registered.nii.gz", "ScalarVolume", "vtkMRMLVolumeArchetypeStorageNode"
    )
    volume.GetRASToIJKMatrix(to_index := vtk.vtkMatrix4x4())
    index = to_index.MultiplyPoint([*points.GetNthControlPointPositionWorld(0), 1])[:3]
    np.testing.assert_allclose(index, np.rint(index), atol=1e-3)
    value = volume.GetImageData().GetScalarComponentAsDouble(*map(round, index), 0)
    assert value == pytest.approx(1000)

    storage = transform.CreateDefaultStorageNode()
    storage.UnRegister(None)
    storage.SetFileName(str(tmp_path / "again.h5"))
    assert storage.WriteData(transform)
    np.testing.assert_allclose(read_transform(tmp_path / "again.h5"), matrix, atol=1e-9)
