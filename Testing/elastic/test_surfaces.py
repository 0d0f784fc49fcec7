"""Contours, the flattened mesh and the anchors, each on a known shape."""

import numpy as np
import pytest
from scipy.special import ndtr

from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.elastic.contours import AZIMUTHS, ELEVATIONS, Contours, trace_contours
from LandmarkRegistrationLib.elastic.mesh import Mesh
from LandmarkRegistrationLib.elastic.pairs import Pairs
from LandmarkRegistrationLib.elastic.surfaces import corresponding_points
from Testing.elastic.deformations import rms
from Testing.heads import voxel_points

SHAPE = (len(ELEVATIONS), len(AZIMUTHS))
BALL = Contours(np.eye(4), np.full(SHAPE, 70.0), np.ones(SHAPE, bool))
NO_ANCHORS = Pairs(np.empty(0, object), np.empty((0, 3)), np.empty((0, 3)), np.empty(0))


@pytest.mark.parametrize("mask_radius", [57, 63])
def test_contours_leave_a_wrong_mask_for_the_edge_and_know_where_the_scan_ends(mask_radius):
    grid = Volume(
        np.empty((80, 80, 66)), rigid_matrix([0, 0, 0], [-79] * 3) @ np.diag([2, 2, 2, 1.0])
    )
    radius = np.linalg.norm(voxel_points(grid), axis=-1)
    image = ndtr((60.3 - radius) / 1.2) + np.random.default_rng(0).normal(0, 0.03, grid.shape)
    found = trace_contours(grid.with_array(image), grid.with_array(radius < mask_radius), np.eye(4))
    assert np.sqrt(np.mean((found.radii[found.seen] - 60.3) ** 2)) < 0.3
    assert found.seen[:10].all()
    assert not found.seen[-3:].any()


def test_flattening_turns_no_triangle_over_and_lowers_the_stretch():
    mesh = Mesh.tiling(BALL.points * [0.8, 1.1, 1.3])
    flat = mesh.flatten()
    assert (np.linalg.det(flat[mesh.triangles[:, 1:]] - flat[mesh.triangles[:, :1]]) > 0).all()
    assert 1 < mesh.stretch(flat) < 0.9 * mesh.stretch(mesh.flatten(rounds=0))
    at = np.random.default_rng(0).uniform(-0.65, 0.65, (50, 2))
    np.testing.assert_allclose(
        mesh.locate(flat, mesh.interpolate(flat, at, mesh.vertices)), at, atol=0.005
    )


def test_anchors_keep_a_turned_ball_from_sliding():
    turn = rigid_matrix([0, 0, np.radians(5)])
    points = BALL.points[[1, 1, 1, 1, 10, 10, 19], [0, 16, 32, 48, 8, 40, 0]]
    anchors = Pairs(np.array([*"abcdefg"], object), points, apply_affine(turn, points), np.ones(7))
    held, free = (corresponding_points(BALL, BALL, each, "x") for each in (anchors, NO_ANCHORS))
    assert len(held) > 200
    assert rms(free.moving - apply_affine(turn, free.fixed)) > 4
    assert rms(held.moving - apply_affine(turn, held.fixed)) < 0.5


def test_a_cut_in_one_scan_gives_no_points_and_moves_no_others():
    seen = np.abs(BALL.points[..., 0] - 70) > 25
    cut = Contours(np.eye(4), np.where(seen, 70.0, 45.0), seen)
    pairs = corresponding_points(BALL, cut, NO_ANCHORS, "x")
    assert len(pairs) > 120
    assert pairs.fixed[:, 0].max() < 48
    assert rms(pairs.moving - pairs.fixed) < 0.05
