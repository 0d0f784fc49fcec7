"""One real head under other backgrounds and cuts."""

import numpy as np
import pytest

from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.imaging.ct import is_ct
from LandmarkRegistrationLib.validation import alterations
from LandmarkRegistrationLib.validation.rough_head import rough_head
from Testing.heads import (
    analysed,
    blanked,
    defaced,
    distances,
    in_head_frame,
    real_anatomy,
    voxel_points,
)


@pytest.fixture
def whole():
    return real_anatomy("population/ixi296")


def backgrounds(whole):
    volume, tissue = whole.head.scan.volume, whole.head.window.tissue
    points, values = voxel_points(volume), volume.array
    inside = whole.head.mask.sample(points) > 0.3
    random = np.random.default_rng(0)
    in_scalp = whole.head.depth.sample(points) < 9
    return {
        "zeroed": lambda: values * inside,
        "noisy": lambda: alterations.add_noise(volume, 0.12 * tissue).array,
        "bright noise": lambda: np.where(
            inside, values, random.uniform(0, 2 * tissue, values.shape)
        ),
        "NaN": lambda: np.where(inside, values, np.nan),
        "padded": lambda: np.where(
            np.linalg.norm(points - volume.centre, axis=-1) < 135, values, -1024
        ),
        "fat-saturated": lambda: np.where(in_scalp, np.minimum(0.7 * values, 0.5 * tissue), values),
        "bias field": lambda: alterations.add_bias(volume, rough_head(volume), 0.6).array,
    }


def off_the_scalp(whole, other):
    return np.abs(whole.scalp.signed_distance(other.scalp.points)[0])


@pytest.mark.parametrize(
    ("name", "limit_mm"),
    [
        ("zeroed", 0.2),
        ("noisy", 0.3),
        ("bright noise", 1.2),
        ("NaN", 0.2),
        ("padded", 0.1),
        ("fat-saturated", 0.6),
        ("bias field", 0.2),
    ],
)
def test_scalp_and_landmarks_do_not_depend_on_the_background(whole, name, limit_mm):
    other = analysed(whole.head.scan.volume.with_array(backgrounds(whole)[name]()))
    assert not is_ct(other.head.scan.volume)
    assert len(other.scalp.points) > 0.5 * len(whole.scalp.points)
    assert np.nanmedian(off_the_scalp(whole, other)) < limit_mm
    errors = list(distances(whole.landmarks, other.landmarks).values())
    assert len(errors) == 5
    assert np.median(errors) < 1


@pytest.mark.parametrize("noise", [0, 0.03])
def test_a_cut_face_is_neither_landmark_nor_scalp(whole, noise):
    other = analysed(alterations.add_noise(defaced(whole), noise * whole.head.window.tissue))
    assert set(other.landmarks.placed) == {"sinus_confluence", "sinus_apex"}
    assert np.nanpercentile(off_the_scalp(whole, other), 99.5) < 2


@pytest.mark.parametrize(
    ("middle", "length", "axis", "lost"),
    [
        ((0, 70, 0), 150, None, {"sinus_apex"}),
        ((0, 70, 20), 90, None, {"sinus_apex"}),
        ((50, 70, 0), 110, 0, {"eye_right"}),
        (
            (0, 70, 80),
            40,
            None,
            {"nose", "eye_left", "eye_right", "sinus_confluence", "sinus_apex"},
        ),
    ],
)
def test_what_the_field_of_view_cuts_off_is_missing(whole, middle, length, axis, lost):
    volume = alterations.crop(whole.head.scan.volume, whole.pose.to_world(middle), length, axis)
    other = analysed(volume)
    assert set(other.landmarks) - set(other.landmarks.placed) == lost
    assert all(error < 5 for error in distances(whole.landmarks, other.landmarks).values())
    assert np.nanpercentile(off_the_scalp(whole, other), 98) < 2


@pytest.mark.parametrize("name", ["population/ixi213", "poses/on_left_side"])
def test_a_nose_whose_tip_is_clipped_keeps_its_point(name):
    whole = real_anatomy(name)
    volume, point = whole.head.scan.volume, whole.landmarks["nose"].point
    axis = np.argmax(np.abs(volume.affine[1, :3]) / volume.spacing)
    clipped = analysed(alterations.crop(volume, point + np.array([0, 104, 0]), 220, axis))
    assert "above and below" in clipped.landmarks["nose"].note
    assert distances(whole.landmarks, clipped.landmarks)["nose"] < 1.5


def test_a_blanked_vertex_is_not_an_apex(whole):
    other = analysed(blanked(whole, in_head_frame(whole)[..., 2] > 80))
    assert other.landmarks["sinus_apex"].status == "missing"


def test_wrap_around_moves_no_landmark(whole):
    volume = whole.head.scan.volume
    axis = np.argmax(np.abs(volume.affine[1, :3]))
    steps = -7 * int(np.sign(volume.affine[1, axis]))  # the nose comes in behind the head
    shift = np.eye(4)
    shift[:3, 3] = steps * volume.affine[:3, axis]
    other = analysed(volume.with_array(np.roll(volume.array, steps, axis)))
    errors = distances(whole.landmarks, other.landmarks, shift)
    assert len(errors) == 5
    assert np.median(list(errors.values())) < 0.5


def test_a_stripped_brain_has_no_scalp_eyes_or_nose(whole):
    brain = find_brain(whole).sample(voxel_points(whole.head.scan.volume)) > 0.5
    other = analysed(blanked(whole, ~brain))
    assert other.scalp is None
    assert not {"nose", "eye_left", "eye_right"} & set(other.landmarks.placed)
