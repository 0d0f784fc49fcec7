"""Transforms, sampling and filters against slow, obvious versions."""

import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage
from scipy.spatial.transform import Rotation

from LandmarkRegistrationLib.core.geometry import lattice, perpendiculars
from LandmarkRegistrationLib.core.parallel import inner, matmul
from LandmarkRegistrationLib.core.quaternions import quaternion_of, rotation_of
from LandmarkRegistrationLib.core.transforms import (
    angle_between,
    apply_affine,
    from_matvec,
    rigid_matrix,
    rms_difference,
    unit_vectors,
)
from LandmarkRegistrationLib.core.volume import Volume, to_sitk_transform
from LandmarkRegistrationLib.imaging import resampling
from LandmarkRegistrationLib.imaging.filtering import cropped, nearest_lps, smoothed
from LandmarkRegistrationLib.imaging.peaks import peak
from LandmarkRegistrationLib.imaging.resampling import on_grid, resample

SEEDS = pytest.mark.parametrize("seed", range(4))


def oblique_volume(random, dtype=np.float32):
    axes = rigid_matrix(random.normal(size=3))[:3, :3] * random.uniform(0.6, 3, 3) * [1, -1, 1]
    return Volume(
        random.uniform(0, 200, (17, 22, 19)).astype(dtype), from_matvec(axes, (5, -9, 30))
    )


@SEEDS
def test_rms_difference_is_the_rms_over_a_ball(seed):
    random = np.random.default_rng(seed)
    first, second = (rigid_matrix(*random.normal(size=(2, 3)) * [[0.1], [4]]) for _ in range(2))
    centre, cube = random.normal(0, 50, 3), lattice(*[np.arange(-79, 80, 2)] * 3).reshape(-1, 3)
    ball = centre + cube[np.linalg.norm(cube, axis=1) < 80]
    expected = np.sqrt(
        np.mean(np.sum((apply_affine(first, ball) - apply_affine(second, ball)) ** 2, axis=1))
    )
    assert rms_difference(first, second, centre) == pytest.approx(expected, rel=0.003)


def test_a_turn_keeps_its_centre_and_has_its_angle():
    turn = rigid_matrix([0, 0, np.pi / 2], centre=(10, 0, 0))
    assert np.allclose(apply_affine(turn, [(10, 0, 0), (11, 0, 0)]), [(10, 0, 0), (10, 1, 0)])
    assert angle_between(turn, np.eye(4)) == pytest.approx(90)


@SEEDS
def test_perpendiculars_make_a_right_handed_frame(seed):
    direction = unit_vectors(np.random.default_rng(seed).normal(size=3))
    frame = np.vstack([perpendiculars(direction), direction])
    assert np.allclose(frame @ frame.T, np.eye(3))
    assert np.linalg.det(frame) == pytest.approx(1)


def test_a_peak_is_found_between_samples():
    assert peak(-((np.arange(9) - 4.3) ** 2)) == pytest.approx((4.3, -0.09))


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("dtype", [np.float32, np.uint8, np.int16])
def test_sampling_agrees_with_scipy_inside_and_outside(order, dtype):
    random = np.random.default_rng(0)
    volume = oblique_volume(random, dtype)
    indices = np.round(random.uniform(-3, 24, (60_000, 3)), 1) + 0.03
    expected = ndimage.map_coordinates(volume.array, indices.T, float, order, "nearest")
    assert np.allclose(volume.sample(volume.to_world(indices), order), expected, atol=0.01)
    beyond = np.any((indices < -0.5) | (indices > np.array(volume.shape) - 0.5), axis=1)
    assert np.array_equal(np.isnan(volume.sample(volume.to_world(indices), order, np.nan)), beyond)


@SEEDS
def test_resampling_agrees_with_simpleitk(seed):
    random = np.random.default_rng(seed)
    moving, grid = oblique_volume(random), oblique_volume(random)
    matrix = rigid_matrix((0.2, 0, 0.1), moving.centre - grid.centre, grid.centre)
    expected = sitk.Resample(moving.to_sitk(), grid.to_sitk(), to_sitk_transform(matrix))
    assert np.allclose(resample(moving, grid, matrix).array, sitk.GetArrayFromImage(expected))


@SEEDS
def test_smoothing_leaves_a_ramp_where_it_was(seed):
    volume = oblique_volume(np.random.default_rng(seed))
    slope = np.array([1.0, -2.0, 0.5])
    ramp = volume.with_array(volume.to_world(lattice(*map(np.arange, volume.shape))) @ slope)
    assert smoothed(ramp, 1.0, 2.0).sample(volume.centre) == pytest.approx(
        volume.centre @ slope, abs=0.01
    )


def test_smoothing_has_the_width_asked_for():
    spike = np.zeros((41, 41, 41))
    spike[20, 20, 20] = 1
    profile = smoothed(Volume(spike, np.eye(4)), 3.0).array.sum((1, 2))
    assert profile @ (np.arange(41) - 20) ** 2 == pytest.approx(9 + 1 / 6, rel=0.02)


@SEEDS
def test_reordering_and_cropping_move_no_voxel(seed):
    volume = oblique_volume(np.random.default_rng(seed))
    points = volume.centre + np.eye(3)
    for other in (nearest_lps(volume), cropped(volume, points, 3.0)):
        assert np.allclose(other.sample(points), volume.sample(points), atol=0.01)
    assert np.all(np.diag(nearest_lps(volume).affine) > 0)


@pytest.mark.parametrize("angle", [0, 1e-9, 0.3, 2.5, np.pi - 1e-9])
@pytest.mark.parametrize("axis", [*np.eye(3), (0.6, -0.48, 0.64)])
def test_rotations_are_scipys(angle, axis):
    expected = Rotation.from_rotvec(angle * np.array(axis))
    matrix = rigid_matrix(angle * np.array(axis))
    assert matrix[:3, :3] == pytest.approx(expected.as_matrix(), abs=1e-14)
    assert rotation_of(3 * expected.as_quat()) == pytest.approx(expected.as_matrix(), abs=1e-14)
    assert quaternion_of(matrix[:3, :3]) == pytest.approx(expected.as_quat(), abs=1e-14)
    assert angle_between(np.eye(4), matrix) == pytest.approx(np.degrees(angle), abs=1e-12)


@pytest.mark.parametrize("shape", [(3,), (0, 3), (301, 3), (200, 301, 3)])
def test_any_number_of_points_is_mapped(shape):
    points, matrix = np.random.default_rng(0).normal(size=shape), rigid_matrix((1, 2, 3), (4, 5, 6))
    assert np.allclose(apply_affine(matrix, points), points @ matrix[:3, :3].T + (4, 5, 6))


@pytest.mark.parametrize("length", [7, 50_003])
def test_products_in_pieces_equal_whole_ones(length):
    left, right = np.random.default_rng(0).normal(size=(2, 9, length))
    assert np.allclose(inner(left, right[:4]), left @ right[:4].T)
    assert np.allclose(matmul(left.T, right[:, :5]), left.T @ right[:, :5])


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.int32, np.float64])
@pytest.mark.parametrize("in_two_threads", [False, True])
def test_a_saved_scan_is_resampled_as_simpleitk_does_it(dtype, in_two_threads, monkeypatch):
    monkeypatch.setattr(resampling, "PARALLEL_VOXELS", 0 if in_two_threads else np.inf)
    moving = oblique_volume(np.random.default_rng(0), dtype)
    # Several blocks along each axis, of which some lie wholly outside the scan.
    grid = Volume(np.empty((37, 70, 150)), from_matvec(np.eye(3) * 0.7, moving.centre - 16))
    matrix = rigid_matrix((0.2, 0, 0.1), centre=moving.centre)
    found, expected = on_grid(moving, grid, matrix).array, resample(moving, grid, matrix).array
    is_short = np.dtype(dtype).itemsize <= 2
    assert found.dtype == (dtype if is_short else np.float32)
    assert 0.02 < np.mean(expected > 0) < 0.6
    # Rounding may put a point on the other side of the scan's edge.
    assert np.count_nonzero(np.abs(found - expected) > 0.01 + 0.5 * is_short) <= 2
