"""The fast sampling, filters and statistics, against SciPy and NumPy."""

import numpy as np
import pytest
from scipy import ndimage, stats

from LandmarkRegistrationLib.core.transforms import from_matvec, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.imaging.correlation import correlation, correlations_with
from LandmarkRegistrationLib.imaging.filtering import gradient, local_mean, smoothed
from LandmarkRegistrationLib.imaging.robust import robust_fit, robust_sigma
from LandmarkRegistrationLib.imaging.separable import (
    corner_sums,
    filtered,
    gaussian,
    gaussian_along,
    softened,
)

SHAPES = [(3, 4, 5), (70, 51, 130), (9, 400, 390)]  # one band, many bands, many slabs


def noise(shape, seed=0):
    return np.random.default_rng(seed).integers(-50, 200, shape).astype(np.int16)


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("shape", [(17, 22, 19), (1, 22, 19), (17, 1, 1)])
def test_a_pattern_is_sampled_as_its_points_are(shape, order):
    random = np.random.default_rng(0)
    volume = Volume(
        noise(shape), from_matvec(rigid_matrix((0.3, -1, 0.5))[:3, :3] * [2, 1, -3], (9, 0, 4))
    )
    origins = volume.centre + random.normal(0, 6, (900, 3))
    axes, pattern = random.normal(size=(900, 2, 3)), random.normal(0, 3, (70, 2))
    for outside in (None, np.nan):
        for start, own in ((origins, axes), (origins[0], axes), (origins, axes[0])):
            points = np.reshape(start, (-1, 1, 3)) + pattern @ own
            found = volume.sample_pattern(start, own, pattern, order, outside)
            # Rounding may put a point on the other side of a voxel's edge.
            same = np.isclose(found, volume.sample(points, order, outside), 0, 0.01, True)
            assert same.mean() > 0.9999


def test_the_last_voxel_of_a_large_volume_is_read_exactly():
    array = np.zeros((300, 300, 301), np.uint8)  # more cells than float32 counts
    array[-1, -1, -3:] = 10, 20, 40
    points = [[299, 299, 300], [299, 299, 299], [299, 299, 298.5]]
    assert Volume(array, np.eye(4)).sample(points).tolist() == [40, 20, 15]


def test_points_that_are_absent_or_not_finite_do_no_harm():
    volume = Volume(np.ones((4, 5, 6)), np.eye(4))
    assert volume.sample(np.empty((0, 3))).shape == (0,)
    assert volume.sample_rays(np.empty((0, 3)), np.ones(3), np.arange(4.0)).shape == (0, 4)
    assert volume.sample([[np.nan, 1, 1], [1e30, 1, 1], [-1e30, 1, 1]]).tolist() == [1, 1, 1]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("mode", ["reflect", "constant"])
def test_the_gaussian_is_scipys(shape, mode):
    array, sigmas = noise(shape), (3.1, 0, 0.8)
    expected = ndimage.gaussian_filter(array, sigmas, output=float, mode=mode)
    assert np.allclose(gaussian(array, sigmas, mode), expected, atol=1e-3)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("step", [0.4, 2.3, 11])
def test_banded_products_equal_dense_ones(shape, step):
    array, weights = noise(shape)[:, ::-1], []
    for size in shape:
        apart = np.arange(0, size - 1, step)[:, None] - np.arange(size)
        weights.append(np.maximum(1.5 - np.abs(apart), 0, dtype=np.float32))
    expected = np.einsum("ai,bj,ck,ijk->abc", *weights, np.maximum(array, 0.0), optimize=True)
    assert np.allclose(filtered(array, weights, floor=0), expected, atol=1e-2)


@pytest.mark.parametrize("shape", SHAPES)
def test_softening_is_three_short_convolutions(shape):
    array, shares = noise(shape), (0.1, 0.0, 0.24)
    expected = 0.5 * np.maximum(array, -9.0)
    for axis, share in enumerate(shares):
        expected = ndimage.correlate1d(
            expected, [share, 1 - 2 * share, share], axis, mode="nearest"
        )
    assert np.allclose(softened(array, shares, -9, 0.5), expected, atol=1e-3)


@pytest.mark.parametrize("sigma", [0.45, 0.55, 0.57, 0.8])
def test_a_slight_blur_has_the_width_and_gain_asked_for(sigma):
    spike = np.zeros((11, 11, 11))
    spike[5, 5, 5] = 1
    profile = smoothed(Volume(spike, np.eye(4)), sigma, gain=2).array.sum((0, 1))
    assert profile.sum() == pytest.approx(2, abs=1e-3)
    assert profile @ (np.arange(11) - 5) ** 2 / 2 == pytest.approx(sigma**2 + 1 / 6, rel=0.02)


@pytest.mark.parametrize("shape", [(7, 8, 9), (2, 8, 9), (5, 1, 3)])
def test_the_gradient_is_central_and_zero_on_the_border(shape):
    volume = Volume(noise(shape).astype(np.float32), np.diag([2.0, 1, 4, 1]))
    for axis, found in enumerate(gradient(volume)):
        expected = ndimage.correlate1d(volume.array, [-0.5, 0, 0.5], axis) / volume.spacing[axis]
        np.moveaxis(expected, axis, 0)[[0, -1]] = 0
        assert np.allclose(found, expected)


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_the_robust_sigma_is_scipys(count):
    values = noise(count)
    expected = stats.median_abs_deviation([*values, *-values], scale="normal")
    assert robust_sigma(values) == pytest.approx(expected, rel=1e-5)


def test_correlations_with_one_vector_are_the_general_ones():
    rows, weights = np.random.default_rng(0).random((2, 5, 300), np.float32)
    common = rows[0] + rows[1]
    rows[3], weights[4] = 0.7, 0  # a flat row, and one that is not seen
    covariances = [np.cov(rows[row], common, aweights=weights[row]) for row in range(3)]
    expected = [each[0, 1] / np.sqrt(each[0, 0] * each[1, 1]) for each in covariances] + [0, 0]
    assert correlations_with(rows, common, weights) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("spacing", [None, 3.0])
def test_a_local_mean_ignores_what_is_uncertain_and_tends_to_its_prior(spacing):
    certain = Volume(np.indices((60, 12, 12))[0] < 20, np.eye(4))
    mean = local_mean(certain, 2.0, spacing, prior=3.0, prior_weight=1e-4)
    found = mean(np.where(certain.array, 7.0, 1000.0))
    assert found.sample([[5, 5, 5], [20, 5, 5], [55, 5, 5]]) == pytest.approx([7, 7, 3], abs=0.01)


def test_a_robust_fit_is_unmoved_by_a_fifth_of_outliers():
    design = np.column_stack([np.ones(100), np.linspace(-1, 1, 100)])
    values = design @ (2.0, 3.0) + 50 * (np.arange(100) % 5 == 0)
    assert robust_fit([(design, 10), (design, 1)], values) == pytest.approx((2, 3))


def test_the_correlation_is_pearsons_of_what_is_shown_and_zero_where_flat():
    first, second = np.random.default_rng(0).random((2, 2, 300), np.float32)
    first[1] = second[1] = 0.7
    first[:, :50] = np.nan
    expected = np.corrcoef(first[0, 50:], second[0, 50:])[0, 1], 0
    assert correlation(first, second, np.isfinite(first)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("sigma", [0.5, 8.0])
def test_the_gaussian_along_one_axis_is_scipys(axis, sigma):
    array = noise((136, 5, 31))
    expected = ndimage.gaussian_filter1d(array, sigma, axis, output=float)
    assert np.allclose(gaussian_along(array, sigma, axis), expected)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("dtype", "level", "floor", "gain"),
    [
        (np.uint8, 255, -np.inf, 1),
        (np.uint16, 4095, -np.inf, 1),
        (np.int16, -4096, -np.inf, 1),
        (np.uint16, 4096, -np.inf, 0.5),  # eight of these overflow 16 bits
        (np.int16, -4097, -np.inf, 0.5),
        (np.int16, -1024, -3.0, 0.5),
        (np.float64, 7.25, -np.inf, 0.5),
    ],
)
def test_corner_sums_add_eight_voxels_and_never_overflow(shape, dtype, level, floor, gain):
    array = np.abs(noise(shape)).astype(dtype)
    array[:2, :2, :2] = level
    sums = ndimage.correlate(np.maximum(array * 1.0, floor), np.ones((2, 2, 2)))[1:, 1:, 1:]
    assert np.array_equal(corner_sums(array, floor, 0.5), gain * sums)


@pytest.mark.parametrize("axes", [(), (0,), (1,), (2,), (0, 1), (0, 2)])
def test_axes_that_are_not_blurred_are_left_as_they_are(axes):
    array, sigmas = noise(SHAPES[1]), [1.5 * (axis in axes) for axis in range(3)]
    expected = ndimage.gaussian_filter(array, sigmas, output=float)
    assert np.allclose(gaussian(array, sigmas), expected, atol=1e-3)
