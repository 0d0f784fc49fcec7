"""The operators, the pyramid and the correlation against known geometry."""

import numpy as np
import pytest
from scipy import linalg, ndimage

from LandmarkRegistrationLib.core.geometry import sphere_directions
from LandmarkRegistrationLib.core.transforms import from_matvec, rigid_matrix, rms_difference
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.fusion.correlation import Correlation, interpolate, normalised
from LandmarkRegistrationLib.fusion.features import FEATURES
from LandmarkRegistrationLib.fusion.optimum import settle
from LandmarkRegistrationLib.fusion.pyramid import halved
from LandmarkRegistrationLib.fusion.search import NEAR_DEGREES, rotations
from LandmarkRegistrationLib.imaging.filtering import smoothed
from LandmarkRegistrationLib.imaging.resampling import resample
from Testing.heads import voxel_points


def painted(formula, spacing=(1.0, 1.0, 1.0), turn=(0, 0, 0), size=11):
    """A grid whose middle voxel is at the origin."""
    affine = rigid_matrix(turn) @ from_matvec(np.diag(spacing), -np.multiply(spacing, size // 2))
    grid = Volume(np.zeros((size,) * 3), affine)
    return grid.with_array(formula(voxel_points(grid)).astype(np.float32))


@pytest.mark.parametrize("seed", range(5))
def test_every_operator_matches_its_definition_on_oblique_anisotropic_voxels(seed):
    random = np.random.default_rng(seed)
    slope, hessian = random.normal(size=3), random.normal(size=(3, 3))
    hessian += hessian.T
    slope *= 200  # many voxels from any crest
    image = painted(
        lambda x: x @ slope + np.sum(x @ hessian * x, -1) / 2,
        (0.6, 1.0, 3.0),
        random.normal(size=3),
    )
    plane = linalg.null_space(slope[None])
    lvv, lw = max(np.linalg.eigvalsh(plane.T @ hessian @ plane), key=abs), np.linalg.norm(slope)
    expected = [lw, np.trace(hessian), lvv, lvv / np.sqrt(lw), lvv / lw]
    found = [feature.operator(image)[5, 5, 5] for feature in FEATURES.values()]
    assert found == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("seed", range(5))
def test_on_a_crest_ridgeness_is_the_greatest_bend_in_any_direction(seed):
    hessian = np.random.default_rng(seed).normal(size=(3, 3))
    hessian += hessian.T
    image = painted(lambda x: np.sum(x @ hessian * x, -1) / 2, turn=(0.3, 0.2, 0.1))
    expected = max(np.linalg.eigvalsh(hessian), key=abs)
    assert FEATURES["ridge"].operator(image)[5, 5, 5] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("name", ["ridge", "ridge-sqrt", "isophote"])
def test_a_smooth_shell_is_an_unbroken_ridge(name):
    shell = painted(lambda x: np.exp(-((np.linalg.norm(x, axis=-1) - 20) ** 2) / 18), size=61)
    crest = FEATURES[name].of(shell, is_ct=True).sample(20 * sphere_directions(500))
    assert crest.min() > 0.6 * crest.max() > 0


@pytest.mark.parametrize("name", [name for name, each in FEATURES.items() if each.is_signed])
def test_a_ridge_in_ct_and_a_trough_in_mr_are_both_high(name):
    ridge = painted(lambda x: np.exp(-(x[..., 0] ** 2) / 8) + 0.05 * x[..., 1])
    in_ct = FEATURES[name].of(ridge, is_ct=True).array[5, 5, 5]
    in_mr = FEATURES[name].of(ridge.with_array(2 - ridge.array), is_ct=False).array[5, 5, 5]
    assert in_ct > 0.1
    assert in_mr == pytest.approx(in_ct, rel=1e-3)


def test_a_thin_sheet_keeps_its_height_and_its_place_up_the_pyramid():
    sheet = painted(lambda x: x[..., 2] == 2, size=15)
    top = halved(halved(sheet))
    assert set(top.array.ravel()) == {0, 1}
    assert np.all(np.abs(voxel_points(top)[top.array == 1][:, 2] - 2) <= 1.5)


def test_normalising_evens_out_a_tenfold_gain():
    noise = np.random.default_rng(0).normal(size=(61, 61, 61))
    image = painted(lambda x: noise * np.where(x[..., 0] > 0, 10, 1) + 50, size=61)
    even = normalised(image, np.ones(image.shape, bool), 4.0, 0.25).array
    assert abs(even.mean()) < 0.02
    assert even[45:].std() < 2.5 * even[:15].std()


def test_interpolation_and_its_slopes_agree_with_scipy():
    random = np.random.default_rng(0)
    values = random.normal(size=(2, 5, 6, 7)).astype(np.float32)
    at = random.integers(0, 4, (3, 50)) + random.uniform(0.1, 0.8, (3, 50))

    def slow(indices):
        return np.array([ndimage.map_coordinates(each, indices, order=1) for each in values])

    found, slopes = interpolate(Volume(values, np.eye(4)), at)
    assert found == pytest.approx(slow(at), abs=1e-5)
    for slope, step in zip(slopes, np.eye(3), strict=True):
        assert slope == pytest.approx((slow(at + 0.1 * step[:, None]) - found) / 0.1, abs=1e-4)


def test_the_climb_ends_between_voxels_at_the_true_motion():
    random = np.random.default_rng(1)
    first = smoothed(painted(lambda x: random.normal(size=x.shape[:3]), (2, 2, 2), size=61), 5.0)
    truth = rigid_matrix([0.5, -0.2, 0.3], (40.3, -7.7, 2.1))
    second = Volume(first.array, truth @ first.affine)
    fit = Correlation.between(first, second, random.uniform(-45, 45, (5000, 3)))
    score, found = fit.maximise(truth @ rigid_matrix([0.04, 0.03, -0.03], (2, -2, 1)), 0.002)
    assert score > 0.999
    assert rms_difference(found, truth, (0, 0, 0)) < 0.05


@pytest.mark.parametrize("size", [1.0, 1.02])
def test_the_top_of_a_noisy_peak_depends_neither_on_the_start_nor_on_rounding(size):
    random = np.random.default_rng(2)
    first, noise = (
        smoothed(painted(lambda x: random.normal(size=x.shape[:3]), (2, 2, 2), size=61), 3.0)
        for _ in range(2)
    )
    truth = rigid_matrix([0.01, -0.02, 0.01], (0.7, -0.4, 1.1)) @ np.diag([size, size, size, 1])
    other = resample(first.with_array(first.array + 0.2 * noise.array), first, np.linalg.inv(truth))
    weight = smoothed(painted(lambda x: np.abs(x).max(-1) < 48, (2, 2, 2), size=61), 1.0).array
    found = settle(first, other, weight, np.eye(4))
    assert rms_difference(found, truth, (0, 0, 0), radius=50) < 0.1
    assert np.cbrt(np.linalg.det(found)) == pytest.approx(size, abs=0.003)
    weight[30, 30, 6] = 0  # as when rounding takes a voxel out of the mask
    again = settle(first, other, weight, truth @ rigid_matrix([0.02, 0, 0], (1, 1, -1)))
    assert rms_difference(found, again, (0, 0, 0)) < 0.01


@pytest.mark.parametrize(("limit", "turn", "gap"), [(NEAR_DEGREES, 35, 13), (180, 170, 20)])
def test_the_search_leaves_no_gap_among_its_rotations(limit, turn, gap):
    tried = rotations(limit)
    for axis in sphere_directions(200):
        traces = np.einsum("nij,ij->n", tried, rigid_matrix(np.radians(turn) * axis)[:3, :3])
        assert (traces.max() - 1) / 2 > np.cos(np.radians(gap))
