"""What the fits take from one head: its sharp copy, its edges and its scalp's neighbours."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from LandmarkRegistrationLib.anatomy import scalp
from LandmarkRegistrationLib.anatomy.detail import sharp_copy, strongest_edges
from LandmarkRegistrationLib.anatomy.detection import Turns
from LandmarkRegistrationLib.core.errors import Cancelled
from LandmarkRegistrationLib.core.geometry import sphere_directions
from LandmarkRegistrationLib.core.progress import Progress
from LandmarkRegistrationLib.core.transforms import from_matvec
from LandmarkRegistrationLib.core.volume import Volume
from Testing.heads import generated_anatomies, voxel_points


@pytest.mark.parametrize("spacing", [(1, 1, 1), (0.9, -1.2, 1), (3, 1, 1), (1, 0.5, 0.5)])
def test_the_sharp_copy_leaves_a_ramp_where_it_was(spacing):
    grid = Volume(np.empty((30, 40, 50)), from_matvec(np.diag(spacing), (5, -9, 30)))
    ramp = grid.with_array((voxel_points(grid) - grid.centre) @ (1, 2, 3))
    copy = sharp_copy(ramp, grid.with_array(np.ones(grid.shape)), grid.centre, -np.inf, 1.0)
    here, there = copy.sample(grid.centre + np.eye(2, 3, -1))
    assert abs(here) < 0.01 * (there - here)


def test_each_cell_gives_its_strongest_edge():
    array = np.random.default_rng(0).random((31, 29, 33), np.float32)
    mask = np.zeros(array.shape, bool)
    mask[8:25, 7:20, 10:28] = True
    edges, strengths = strongest_edges(Volume(array, np.diag([2.0, 2, 2, 1])), mask)
    squares = sum((2 * slope) ** 2 for slope in np.gradient(array))
    voxels = (edges / 2).astype(int)
    assert np.array_equal(voxels // 3, np.argwhere(mask[1::3, 1::3, 1::3]))
    largest = [squares[tuple(map(slice, low, low + 3))].max() for low in voxels // 3 * 3]
    assert strengths == pytest.approx(largest, 1e-4)
    assert squares[tuple(voxels.T)] == pytest.approx(largest, 1e-4)


def test_taking_turns_changes_no_landmark_even_after_a_cancelled_turn():
    usual, turns = generated_anatomies()[0], Turns()
    progress = Progress(lambda _, step: "eyes" in step and progress.cancel())
    with pytest.raises(Cancelled):
        turns.find_anatomy(usual.head.scan, progress)
    found = turns.find_anatomy(usual.head.scan, Progress())
    assert list(found.landmarks.values()) == list(usual.landmarks.values())
    assert np.array_equal(found.head.detail().edges, usual.head.detail().edges)


def test_the_nearest_points_of_a_scalp_are_a_k_d_trees():
    fixed, moving = (each.scalp for each in generated_anatomies())
    distances = np.linalg.norm(fixed.points[fixed.nearest(moving.points)] - moving.points, axis=1)
    assert distances == pytest.approx(KDTree(fixed.points).query(moving.points)[0], abs=0.01)


def test_the_rays_around_a_ray_are_its_nearest():
    directions = sphere_directions(scalp.RAYS)
    distances = np.linalg.norm(directions[scalp._neighbouring_rays()] - directions, axis=-1).T
    assert np.allclose(distances, KDTree(directions).query(directions, scalp.NEIGHBOURS)[0])
