"""Snapping, on shapes whose points are known and on a real head."""

import numpy as np
import pytest
from scipy.special import ndtr

from LandmarkRegistrationLib.core.errors import InputError
from LandmarkRegistrationLib.core.landmarks import Landmark
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.elastic.operators import OPERATORS
from LandmarkRegistrationLib.elastic.snapping import propose_points, snap_landmark
from LandmarkRegistrationLib.imaging.filtering import cropped
from LandmarkRegistrationLib.validation.alterations import add_noise, move
from Testing.heads import real_anatomy, voxel_points

SHAPES = {
    "blob": lambda p: np.exp(-np.sum(p**2, -1) / 4),
    "corner": lambda p: np.prod(ndtr(p / 0.7), -1),
    "edge": lambda p: ndtr(p[..., 0] / 0.7),
    "flat": lambda p: np.zeros(p.shape[:-1]),
}


def drawn(shape, noise=0.01, spacing=(1, 1, 1)):
    """A shape around the origin, on an oblique grid."""
    affine = rigid_matrix([0.4, -0.2, 0.7]) @ np.diag([*spacing, 1.0])
    size = np.rint(50 / np.array(spacing)).astype(int)
    affine[:3, 3] = -affine[:3, :3] @ (size / 2 - 0.3)
    grid = Volume(np.empty(size), affine)
    grain = np.random.default_rng(0).normal(0, noise, size)
    return grid.with_array(1000 * (SHAPES[shape](voxel_points(grid)) + grain))


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize("spacing", [(1, 1, 1), (0.5, 0.5, 2)])
def test_clicks_from_any_side_go_to_the_corner(operator, spacing):
    volume = drawn("corner", spacing=spacing)
    clicks = [(3, 0, 1), (-1, 2, 0), (1, 1, 4)]
    found = [snap_landmark(volume, Landmark("a", c), operator).point for c in clicks]
    assert np.ptp(found, axis=0).max() < 0.1
    assert np.linalg.norm(found[0]) < 1.5
    assert np.ptp(found[0]) < 0.7  # on the corner's diagonal


@pytest.mark.parametrize("operator", ["foerstner", "hessian"])
def test_a_blob_is_found_to_a_part_of_a_voxel(operator):
    found = snap_landmark(drawn("blob"), Landmark("a", (2, -2, 1)), operator)
    assert np.linalg.norm(found.point) < 0.2


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize(("shape", "noise"), [("edge", 0.02), ("flat", 0.1), ("flat", 0)])
def test_an_edge_or_noise_has_no_point(operator, shape, noise):
    with pytest.raises(InputError, match="tip: the scan shows no well-defined point"):
        snap_landmark(drawn(shape, noise), Landmark("tip", (0, 0, 0)), operator)


def test_noise_and_thick_slices_make_a_point_less_certain():
    clean, noisy, thick = (
        propose_points(drawn("corner", *options), (0, 0, 0), 6)[0]
        for options in ((0.01,), (0.12,), (0.01, (1, 1, 4)))
    )
    assert noisy.uncertainty_mm > 1.05 * clean.uncertainty_mm
    least_sure = np.linalg.eigh(thick.covariance)[1][:, -1]
    assert abs(least_sure @ rigid_matrix([0.4, -0.2, 0.7])[:3, 2]) > 0.95


def test_a_click_outside_the_scan_and_a_bad_choice_are_refused():
    with pytest.raises(InputError, match="no well-defined point"):
        snap_landmark(drawn("blob"), Landmark("a", (400, 0, 0)))
    with pytest.raises(InputError, match="Unknown operator 'harris'"):
        propose_points(drawn("blob"), (0, 0, 0), 5, "harris")


@pytest.mark.parametrize("operator", OPERATORS)
def test_rough_clicks_in_a_moved_real_head_return_to_the_proposed_points(operator):
    head = real_anatomy("heads/weasis_t1").head
    first, matrix = (
        cropped(head.scan.volume, head.centre, 50),
        rigid_matrix([0.2, 0.1, -0.2], centre=head.centre),
    )
    second = add_noise(move(first, matrix), 0.025 * head.window.tissue)
    proposed = propose_points(first, head.centre, 30, operator)[:20]
    assert len(proposed) == 20
    truth = apply_affine(matrix, [each.point for each in proposed])
    clicks = truth + 2.5 * np.eye(3)[np.arange(20) % 3]
    found = [snap_landmark(second, Landmark("a", tuple(c)), operator).point for c in clicks]
    assert np.median(np.linalg.norm(found - truth, axis=1)) < 0.6
