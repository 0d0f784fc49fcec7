"""Routine sequences: faded faces, flow voids and suppressed fat."""

from functools import cache

import numpy as np
import pytest

from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.core.transforms import apply_affine
from LandmarkRegistrationLib.imaging.filtering import smoothed
from LandmarkRegistrationLib.imaging.morphology import distance_transform
from LandmarkRegistrationLib.rigid.pipeline import register_anatomies
from Testing.heads import analysed, distances, real_anatomy, voxel_points
from Testing.people import REMIND, visits

EYES = ("eye_left", "eye_right")


def apart(first, second):
    one, other = real_anatomy(first), real_anatomy(second)
    return distances(one.landmarks, other.landmarks, register_anatomies(one, other).matrix)


@pytest.mark.parametrize(("sequence", "limit_mm"), [("t1", 1.5), ("t2", 1.0)])
def test_eyes_in_a_faded_face_are_found_at_both_visits(sequence, limit_mm):
    names = [f"visits/ms12_visit{visit}_{sequence}" for visit in "12"]
    errors = apart(*names)
    assert max(errors[label] for label in EYES) < limit_mm
    for name in names:
        left, right = (real_anatomy(name).eyes[label] for label in EYES)
        assert 55 < left.centre[0] - right.centre[0] < 70
        assert all(10.5 < eye.radius < 13.5 for eye in (left, right))


@pytest.mark.parametrize("name", visits("ms01"))
def test_eyes_that_are_faded_out_up_to_their_middle_are_missing(name):
    assert not real_anatomy(name).eyes


@pytest.mark.parametrize(
    ("t1", "t2"),
    [REMIND, ("heads/rorden_t1", "volunteer/t2"), visits("ms01")[3:5], visits("ms12")[3:5]],
)
def test_the_confluence_of_a_t2_is_estimated_where_the_t1_has_it(t1, t2):
    assert real_anatomy(t2).landmarks["sinus_confluence"].status == "estimated"
    assert apart(t1, t2)["sinus_confluence"] < 6  # the sinus is about 10 mm wide


@pytest.mark.parametrize("name", [*visits("ms01")[2::3], *visits("ms12")[2::3]])
def test_a_fat_suppressed_flair_has_the_scalp_of_its_visits_t1(name):
    flair, t1 = real_anatomy(name), real_anatomy(name.replace("flair", "t1"))
    matrix = register_anatomies(flair, t1).matrix
    off = t1.scalp.signed_distance(apply_affine(matrix, flair.scalp.points))[0]
    assert np.isfinite(off).sum() > 1200
    assert np.nanmedian(np.abs(off)) < 2


@cache
def outside_the_brain(name):
    """A scan at 1.5 mm or more, and each voxel's mm outside the brain."""
    anatomy = real_anatomy(name)
    volume, brain = anatomy.head.scan.volume, find_brain(anatomy)
    volume = smoothed(volume, 0.5, np.maximum(volume.spacing, 1.5))
    outside = brain.with_array(2 * distance_transform(~brain.array, 6))
    return volume, outside.sample(voxel_points(volume))


SATURATIONS = {
    # Shares of the tissue level before and after, and the mm by which the scalp may move.
    "all at a quarter": ([[0, 8], [0, 2]], 0.5),
    # This leaves the blurred rim of the skin as its brightest part, which moves the edge outward.
    "fat darker than muscle": ([[0, 0.6, 1.3], [0, 0.6, 0.15]], 2.5),
}


@pytest.mark.parametrize("saturation", SATURATIONS)
@pytest.mark.parametrize("name", ["schwannoma_3d", "remind_3d_defaced", "tumour_thick_slices"])
def test_a_contrast_t1_under_strong_fat_saturation_keeps_its_scalp(name, saturation):
    whole = real_anatomy(f"contrast/{name}")
    volume, outside = outside_the_brain(f"contrast/{name}")
    curve, limit_mm = SATURATIONS[saturation]
    dimmed = np.interp(volume.array, *whole.head.window.tissue * np.array(curve))
    share = np.clip(outside / 3 - 1, 0, 1)
    other = analysed(volume.with_array(volume.array + share * (dimmed - volume.array)))
    assert (other.sequence, other.enhanced, set(other.eyes)) == ("T1", True, set(whole.eyes))
    assert len(other.scalp.points) > 0.6 * len(whole.scalp.points)
    assert np.nanmedian(np.abs(whole.scalp.signed_distance(other.scalp.points)[0])) < limit_mm
    assert distances(whole.landmarks, other.landmarks)["sinus_confluence"] < 4


@pytest.mark.parametrize("margin_mm", [1, 5])
@pytest.mark.parametrize(
    "name", ["contrast/schwannoma_3d", "population/ixi443", *visits("ms12")[3:]]
)
def test_a_stripped_brain_of_any_sequence_has_no_scalp(name, margin_mm):
    volume, outside = outside_the_brain(name)
    assert analysed(volume.with_array(volume.array * (outside <= margin_mm))).scalp is None


@pytest.mark.parametrize("name", ["volunteer/t1_2010", "poses/supine"])
def test_a_flat_slope_of_the_crown_is_scalp_and_not_a_cut(name):
    anatomy = real_anatomy(name)
    points = anatomy.pose.to_head(anatomy.scalp.points)
    crown = points[points[:, 2] > 80, :2]
    for place in ((-20, 65), (20, 65), (0, 85)):
        assert np.linalg.norm(crown - place, axis=1).min() < 5
