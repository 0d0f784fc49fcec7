"""Displacement fields, and their files in SimpleITK and in Slicer."""

import numpy as np
import pytest
import SimpleITK as sitk
import slicer

from LandmarkRegistrationLib.core.errors import OutputError
from LandmarkRegistrationLib.core.geometry import evenly_scattered, lattice
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.imaging.fields import DisplacementField
from LandmarkRegistrationLib.io.transform_files import write_displacement_field

LINEAR = rigid_matrix([0.3, -0.2, 0.5], [12, -30, 7]) @ np.diag([1.1, 0.9, 1.05, 1])
TO_RAS = np.array([-1, -1, 1])


def bend(points):
    return apply_affine(LINEAR, points + 4 * np.sin(points[..., [1, 2, 0]] / 25))


@pytest.fixture(params=[1, -1], ids=["right-handed", "left-handed"])
def fixed(request):
    affine = rigid_matrix([0.4, 0.7, -0.2], [-20, 5, 30]) @ np.diag(
        [3.0, 2.0 * request.param, 1.5, 1]
    )
    return Volume(np.zeros((20, 36, 44), np.float32), affine)


@pytest.fixture
def field(fixed):
    return DisplacementField.covering(fixed, 3.0, bend, LINEAR)


@pytest.fixture
def points(fixed):
    inner = fixed.to_world(evenly_scattered(200) * fixed.shape - 0.5)
    return np.vstack([inner, fixed.corners])


def test_a_field_follows_the_mapping_it_was_made_from_and_inverts(field, points):
    np.testing.assert_allclose(field.map(points), bend(points), atol=0.02)
    np.testing.assert_allclose(field.unmap(field.map(points)), points, atol=0.005)


def test_resampling_reads_the_moving_volume_at_the_mapped_points(field, fixed):
    moving = Volume(
        np.zeros((60, 60, 60)), rigid_matrix([0, 0, 0], [-200] * 3) @ np.diag([7, 7, 7, 1])
    )
    slope = np.array([1.0, -2.0, 0.5])
    moving = moving.with_array(moving.to_world(lattice(*[range(60)] * 3)) @ slope)
    expected = field.map(fixed.to_world(lattice(*map(range, fixed.shape)))) @ slope
    np.testing.assert_allclose(field.resample(moving, fixed).array, expected, atol=1e-3)
    assert (
        field.resample(moving.with_array(moving.array.astype("i2")), fixed, 0).array.dtype == "i2"
    )


def test_the_jacobian_is_the_change_in_volume(fixed):
    field = DisplacementField.covering(fixed, 5.0, lambda x: apply_affine(LINEAR, 1.2 * x), LINEAR)
    expected = 1.2**3 * np.linalg.det(LINEAR)
    np.testing.assert_allclose(field.jacobian_determinant().array, expected, rtol=1e-3)


def test_one_node_that_overtakes_its_neighbour_is_a_fold(field):
    assert field.jacobian_determinant().array.min() > 0.9
    field.displacements[5, 5, 5] += 1.2 * field.affine[:3, 0]
    assert field.jacobian_determinant().array.min() < 0


def test_simpleitk_and_slicer_read_the_same_mapping(tmp_path, field, points):
    path = tmp_path / "Prüfung 頭" / "transform.h5"
    write_displacement_field(field, path)
    read = sitk.ReadTransform(str(path))
    in_itk = [read.TransformPoint(point) for point in points.tolist()]
    np.testing.assert_allclose(in_itk, field.map(points), atol=1e-4)

    scene = slicer.vtkMRMLScene()
    node = scene.AddNewNodeByClass("vtkMRMLTransformNode")
    storage = scene.AddNewNodeByClass("vtkMRMLTransformStorageNode")
    storage.SetFileName(str(path))
    assert storage.ReadData(node)
    in_slicer = [node.GetTransformFromParent().TransformPoint(p) for p in points * TO_RAS]
    np.testing.assert_allclose(in_slicer * TO_RAS, field.map(points), atol=0.02)
    back = [node.GetTransformToParent().TransformPoint(p) for p in in_slicer]
    np.testing.assert_allclose(back * TO_RAS, points, atol=0.02)


def test_a_refused_or_broken_write_keeps_the_earlier_file(tmp_path, field, monkeypatch):
    path = tmp_path / "transform.h5"
    write_displacement_field(field, path)
    earlier = path.read_bytes()
    with pytest.raises(OutputError, match=r"must end in \.h5"):
        write_displacement_field(field, tmp_path / "transform.tfm")
    with pytest.raises(OutputError, match="not finite"):
        write_displacement_field(DisplacementField(field.displacements * np.nan, np.eye(4)), path)
    monkeypatch.setattr(sitk, "WriteTransform", lambda _, name: type(path)(name).write_bytes(b"0"))
    with pytest.raises(OutputError, match="disk"):
        write_displacement_field(field, path)
    assert path.read_bytes() == earlier
    assert list(tmp_path.iterdir()) == [path]
