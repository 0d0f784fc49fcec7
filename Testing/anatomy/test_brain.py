"""The brain mask on real heads."""

from functools import cache

import numpy as np
import pytest

from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.anatomy.detection import find_anatomy
from LandmarkRegistrationLib.core.geometry import lattice
from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.imaging.morphology import close_ball, dilate_ball, erode_ball
from LandmarkRegistrationLib.imaging.resampling import resample
from LandmarkRegistrationLib.io.scans import read_scan
from Testing.real_scans import real


@cache
def found(name):
    anatomy = find_anatomy(read_scan(real(name)))
    return anatomy, find_brain(anatomy)


def brain_of(volume):
    return find_brain(find_anatomy(read_scan(volume)))


def dice(first, second, matrix=None):
    other = resample(second, first, np.eye(4) if matrix is None else matrix, 0).array > 0
    return 2 * np.sum(first.array & other) / (first.array.sum() + other.sum())


def test_the_mask_agrees_with_the_atlas_labels():
    _, brain = found("atlas/t1")
    labels = resample(read_scan(real("atlas/labels")).volume, brain, np.eye(4), 0).array > 0
    assert brain.array[labels].mean() > 0.97
    # White matter has no label, but it lies within the labelled cortex.
    assert np.mean(dilate_ball(close_ball(labels, 12), 2)[brain.array]) > 0.97


@pytest.mark.parametrize("name", ["population/ixi211", "contrast/tumour_thick_slices"])
def test_the_mask_is_on_the_working_grid_and_spares_the_eyes(name):
    anatomy, brain = found(name)
    assert brain.array.dtype == bool
    np.testing.assert_array_equal(brain.affine, anatomy.head.image.affine)
    assert 1100 < brain.array.sum() * 0.008 < 1900
    assert len(anatomy.eyes) == 2
    assert not brain.sample([eye.centre for eye in anatomy.eyes.values()], 0).any()


def test_defacing_changes_little():
    assert dice(found("heads/bisweb_t1")[1], found("heads/bisweb_t1_defaced")[1]) > 0.98


def test_a_turned_head_has_the_same_brain():
    anatomy, brain = found("population/ixi211")
    volume, turn = anatomy.head.scan.volume, rigid_matrix([0.9, -0.3, 0.5], [40, 0, -70])
    assert dice(brain, brain_of(Volume(volume.array, turn @ volume.affine)), turn) > 0.98


def test_a_skull_stripped_scan_keeps_its_brain():
    anatomy, brain = found("population/ixi211")
    assert dice(brain, brain_of(brain.with_array(anatomy.head.image.array * brain.array))) > 0.96


@pytest.mark.parametrize("brightness", [0.15, 2.0])
def test_a_tumour_that_reaches_the_surface_is_filled_in(brightness):
    anatomy, brain = found("population/ixi211")
    points = brain.to_world(lattice(*map(np.arange, brain.shape)))
    ball = np.linalg.norm(points - anatomy.pose.to_world([45, 80, 70]), axis=-1) < 20
    assert (ball & ~brain.array).any()
    image = np.where(ball & brain.array, brightness, anatomy.head.image.array)
    again = resample(brain_of(brain.with_array(image)), brain, np.eye(4), 0)
    assert again.array[ball & erode_ball(brain.array, 1)].mean() > 0.9
