"""The spline against SciPy and against fitting again, and its fast evaluation against the sum."""

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from LandmarkRegistrationLib.core.errors import InputError
from LandmarkRegistrationLib.core.geometry import lattice
from LandmarkRegistrationLib.core.landmarks import Landmark, LandmarkSet
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.elastic.fast import displacements_on
from LandmarkRegistrationLib.elastic.folding import measure_folding
from LandmarkRegistrationLib.elastic.pairs import fit_landmark_spline, spline_field
from LandmarkRegistrationLib.elastic.spline import fit_spline
from Testing.elastic.deformations import as_landmarks, rms

KERNELS = {2: "thin_plate_spline", 3: "linear"}
CUBE = lattice(*[(0.0, 60.0)] * 3).reshape(-1, 3)


def scattered(count, dimensions=3, seed=0):
    random = np.random.default_rng(seed)
    sources = random.uniform(-80, 80, (count, dimensions))
    return sources, sources + random.normal(0, 3, sources.shape), random.uniform(0.3, 3, count)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("smoothing", [0, 0.5, 300])
@pytest.mark.parametrize("count", [5, 475])
def test_the_direct_sum_agrees_with_scipy(dimensions, smoothing, count):
    sources, targets, sigma = scattered(count, dimensions)
    peer = RBFInterpolator(
        sources, targets, kernel=KERNELS[dimensions], degree=1, smoothing=smoothing * sigma**2
    )
    points = scattered(900, dimensions, 1)[0]
    found = fit_spline(sources, targets, sigma, smoothing).map(points)
    assert np.abs(found - peer(points)).max() < 1e-6


@pytest.mark.parametrize("dimensions", [2, 3])
def test_no_smoothing_interpolates_and_the_limit_is_the_weighted_affine_fit(dimensions):
    sources, targets, sigma = scattered(30, dimensions)
    assert np.abs(fit_spline(sources, targets, sigma, 0).map(sources) - targets).max() < 1e-8
    terms = np.column_stack([sources, np.ones(30)])
    affine = terms @ np.linalg.lstsq(terms / sigma[:, None], targets / sigma[:, None])[0]
    for smoothing in (1e12, 1e300, np.inf):
        found = fit_spline(sources, targets, sigma, smoothing).map(sources)
        np.testing.assert_allclose(found, affine, atol=1e-5)


@pytest.mark.parametrize("smoothing", [0, 20, np.inf])
def test_leave_one_out_errors_are_those_of_fitting_again(smoothing):
    sources, targets, sigma = scattered(14)
    expected = []
    for left, others in enumerate(~np.eye(14, dtype=bool)):
        spline = fit_spline(sources[others], targets[others], sigma[others], smoothing)
        expected.append(np.linalg.norm(spline.map(sources[left]) - targets[left]))
    found = fit_spline(sources, targets, sigma, smoothing).leave_one_out
    np.testing.assert_allclose(found, expected, rtol=1e-7)


def test_a_point_that_the_others_cannot_check_has_no_error():
    errors = fit_spline(CUBE[:5], CUBE[:5] + np.eye(5, 3)).leave_one_out
    assert np.isnan(errors).tolist() == [False] * 4 + [True]
    assert np.isnan(fit_spline(CUBE[[0, 1, 2, 4]], CUBE[[0, 1, 2, 4]]).leave_one_out).all()


def test_cross_validation_finds_the_least_error_and_follows_the_noise():
    sources, noisy, _ = scattered(150)
    bend = 6 * np.sin(sources[:, ::-1] / 30)
    chosen = fit_spline(sources, noisy + bend)
    for factor in (0.1, 10):
        other = fit_spline(sources, noisy + bend, 1, factor * chosen.smoothing)
        assert np.sum(chosen.leave_one_out**2) < np.sum(other.leave_one_out**2)
    assert fit_spline(sources, sources + bend).smoothing < chosen.smoothing / 10


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (CUBE[:3], r"Too few.*has 3 \('p0', 'p1', 'p2'\)"),
        (CUBE[:0], "Too few.*has 0"),
        (CUBE[[0, 1, 2, 4, 7, 2]], "Repeated baseline landmarks: 'p2' and 'p5'"),
        (apply_affine(rigid_matrix([1, 2, 3]), CUBE[:4]), "'p0', 'p1', 'p2', 'p3' are coplanar"),
        (np.outer(range(5), [9, 4, 2]), "'p4' are collinear"),
    ],
)
def test_points_that_determine_no_spline_are_named(points, message):
    with pytest.raises(InputError, match=message):
        fit_landmark_spline(as_landmarks(points), as_landmarks(points))


def test_faults_of_the_moving_points_and_unpaired_labels_are_named():
    with pytest.raises(InputError, match="Repeated follow-up landmarks: 'p0' and 'p7'"):
        fit_landmark_spline(as_landmarks(CUBE), as_landmarks(CUBE[[*range(7), 0]]))
    other = LandmarkSet([Landmark("tip", (1, 2, 3)), Landmark.missing("p1")])
    with pytest.raises(InputError, match=r"follow-up scan only.*'tip'"):
        fit_landmark_spline(as_landmarks(CUBE), other)


@pytest.mark.parametrize("smoothing", [-1, np.nan])
def test_a_smoothing_out_of_range_is_refused(smoothing):
    with pytest.raises(InputError, match="smoothing must be zero or more"):
        fit_spline(CUBE, CUBE, 1, smoothing)


@pytest.mark.parametrize(
    ("shape", "spacing"),
    [((128,) * 3, (1.4,) * 3), ((30, 200, 90), (6, -0.9, 2)), ((4, 60, 60), (3, 3, 3))],
    ids=["cubic", "thick-and-mirrored", "slab-with-landmarks-outside"],
)
def test_the_fast_field_is_the_direct_sum(shape, spacing):
    affine = rigid_matrix([0.3, -0.5, 0.2]) @ np.diag([*spacing, 1])
    affine[:3, 3] = -affine[:3, :3] @ shape / 2
    grid, linear = Volume(np.empty(shape, bool), affine), rigid_matrix([1, 0, 0.5], [200, 0, -90])
    sources, targets, _ = scattered(475)
    spline = fit_spline(sources, apply_affine(linear, targets), 1, 0)
    voxels = np.vstack(
        [np.random.default_rng(0).integers(0, shape, (5000, 3)), [0] * 3, np.array(shape) - 1]
    )
    points = grid.to_world(voxels)
    found = apply_affine(linear, points + displacements_on(spline, grid, linear)[tuple(voxels.T)])
    assert rms(found - spline.map(points)) < 0.01
    assert np.abs(found - spline.map(points)).max() < 0.2


def test_two_points_that_change_places_fold_space_there_until_smoothed():
    fixed = np.vstack([CUBE, [25, 30, 30], [35, 30, 30]])
    landmarks = as_landmarks(fixed), as_landmarks(fixed[[*range(8), 9, 8]])
    grid = Volume(np.empty((61,) * 3, bool), np.eye(4))
    folded, smooth = (
        measure_folding(spline_field(fit_landmark_spline(*landmarks, value), grid, 3), grid)
        for value in (0, 100)
    )
    assert folded.folded_ml > 0.2
    assert np.linalg.norm(np.subtract(folded.place, 30)) < 6
    assert smooth.folded_ml == 0
    assert smooth.least > 0.7


def test_by_default_a_misplaced_pair_counts_less_and_the_others_are_still_followed():
    sources = scattered(40)[0]
    targets = sources + 3 * np.sin(sources[:, ::-1] / 45)
    slipped = targets + 15 * np.eye(40, 3, -6)[:, :1] * [1, 0, 0]
    for given in (targets, slipped):
        spline = fit_landmark_spline(as_landmarks(sources), as_landmarks(given))
        misses = np.linalg.norm(spline.map(sources) - targets, axis=1)
        assert misses[6] < 2
        assert np.delete(misses, 6).max() < 0.3
    assert np.argmax(spline.leave_one_out) == 6
    assert abs(spline.leave_one_out[6] - 15) < 2
