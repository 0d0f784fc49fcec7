"""The five landmarks: where they are, and that they follow the head."""

from itertools import permutations, product

import numpy as np
import pytest

from LandmarkRegistrationLib import InputError, find_landmarks
from LandmarkRegistrationLib.anatomy.detection import base_plane
from LandmarkRegistrationLib.core.geometry import sphere_directions
from LandmarkRegistrationLib.core.landmarks import LABELS
from LandmarkRegistrationLib.core.transforms import from_matvec, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.validation import alterations
from LandmarkRegistrationLib.validation.phantom.head import generate_head
from LandmarkRegistrationLib.validation.rough_head import rough_head
from Testing.heads import (
    analysed,
    distances,
    generated_anatomies,
    generated_pair,
    placed_by,
    real_anatomy,
)
from Testing.real_scans import real

LIMITS_MM = {"nose": 2.5, "eye_left": 1, "eye_right": 1, "sinus_confluence": 4, "sinus_apex": 3}


def statuses(landmarks):
    return "".join(landmarks[label].status[0] for label in LABELS)


def assert_true_to(truth, found, slack_mm=0):
    errors = distances(truth, found)
    assert all(errors[label] < limit + slack_mm for label, limit in LIMITS_MM.items()), errors


@pytest.mark.parametrize("visit", [0, 1])
def test_all_five_are_detected_in_the_generated_head(visit):
    found = generated_anatomies()[visit].landmarks
    assert statuses(found) == "ddddd"
    assert_true_to(generated_pair()[visit].landmarks, found)


def test_without_contrast_the_sinus_points_are_estimated():
    head = generate_head(spacing=2.0, contrast=False, person=1)
    found = find_landmarks(head.volume.to_sitk())
    assert statuses(found) == "dddee"
    # The estimate allows for the occipital protuberance, which the generated skull lacks.
    assert_true_to(head.landmarks, found, slack_mm=6)


@pytest.mark.parametrize(
    ("label", "offset"), [("sinus_confluence", (16, -14, 14)), ("sinus_apex", (15, 0, -18))]
)
def test_an_enhancing_tumour_against_the_sinus_does_not_draw_the_point(label, offset):
    head = generated_pair()[0]
    centre = head.landmarks[label].point + offset
    volume, _ = alterations.add_mass(head.volume, rough_head(head.volume), centre, 30)
    assert_true_to(head.landmarks, find_landmarks(volume), slack_mm=1.5)


def test_saturated_blood_and_fat_leave_the_points_in_place():
    head = generated_pair()[0]
    ceiling = 1.45 * rough_head(head.volume).tissue
    found = find_landmarks(head.volume.with_array(np.minimum(head.volume.array, ceiling)))
    assert statuses(found) == "ddddd"
    assert_true_to(head.landmarks, found, slack_mm=1)  # blood is now barely brighter than brain


def test_all_48_axis_orders_give_the_same_landmarks():
    reference = real_anatomy("contrast/meningioma_5mm_followup")
    volume = reference.head.scan.volume
    for order, signs in product(permutations(range(3)), product((1, -1), repeat=3)):
        array = volume.array.transpose(order)[tuple(slice(None, None, s) for s in signs)]
        flip = from_matvec(np.diag(signs), (np.array(signs) < 0) * (np.array(array.shape) - 1))
        found = find_landmarks(Volume(array, volume.affine[:, [*order, 3]] @ flip))
        assert statuses(found) == statuses(reference.landmarks)
        assert max(distances(reference.landmarks, found).values()) < 0.02


@pytest.mark.parametrize("turn", [(90, 0, 0), (0, 180, 0), (0, 0, 90), (50, -70, 110)])
def test_the_landmarks_follow_a_head_in_any_pose(turn):
    reference = real_anatomy("population/ixi239")
    matrix = rigid_matrix(np.radians(turn), (100, -40, 10))
    found = find_landmarks(placed_by(reference.head.scan.volume, matrix))
    errors = distances(reference.landmarks, found, matrix)
    assert len(errors) == 5
    assert max(errors.values()) < 1


def test_every_head_of_the_population_has_five_landmarks_of_human_proportions():
    paths = sorted(real("population").glob("*.nii.gz"))
    assert len(paths) == 20
    for path in paths:
        anatomy = analysed(path)
        nose, left, right, confluence, apex = (anatomy.landmarks[k].point for k in LABELS)
        middle, image = (left + right) / 2, anatomy.head.image
        assert statuses(anatomy.landmarks)[1:] == "ddee", path.name
        assert 52 < left[0] - right[0] < 76, path.name
        assert 15 < np.linalg.norm(nose - middle) < 50, path.name
        assert 120 < np.linalg.norm(confluence - middle) < 165, path.name
        assert 80 < base_plane(anatomy.landmarks).height(apex) < 125, path.name
        assert abs(anatomy.head.depth.sample(nose)) < 4, path.name
        assert 8 < anatomy.head.depth.sample(apex) < 26, path.name
        for eye in (left, right):
            within, around = (image.sample(eye + r * sphere_directions(50)) for r in (5, 14))
            assert np.median(within) < 0.7 * np.median(around), path.name


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("contrast/remind_3d_defaced", "mmmde"),
        ("contrast/meningioma_5mm_followup", "ddddd"),
        ("contrast/tumour_thick_slices", "mdddm"),
        ("heads/weasis_t1", "dddee"),
        ("heads/rorden_t1", "eddee"),
        ("poses/on_left_side", "dddee"),
    ],
)
def test_a_real_scan_gives_what_it_shows_and_no_more(name, expected):
    assert statuses(real_anatomy(name).landmarks) == expected


def test_real_sinus_points_lie_in_enhancing_blood():
    anatomy = real_anatomy("contrast/remind_3d_defaced")
    assert anatomy.head.image.sample(anatomy.landmarks["sinus_confluence"].point) > 1.8
    assert anatomy.head.image.sample(anatomy.landmarks["sinus_apex"].point) > 1.1


def test_the_dens_and_brain_stem_are_off_by_default():
    volume = generated_pair()[0].volume
    assert tuple(generated_anatomies()[0].landmarks) == LABELS
    assert tuple(find_landmarks(volume, optional_landmarks=True))[5:] == ("dens", "brain_stem")


@pytest.mark.parametrize("kind", ["normal", "uniform", "rayleigh"])
@pytest.mark.parametrize("spacing", [1.0, 4.0])
def test_noise_is_not_a_head(kind, spacing):
    noise = getattr(np.random.default_rng(0), kind)(size=(64, 64, 48))
    with pytest.raises(InputError, match="only noise"):
        find_landmarks(Volume(100 * noise, np.diag([spacing] * 3 + [1])))


@pytest.mark.parametrize("factor", [0.001, 0.2, 10])
def test_a_wrong_voxel_size_is_named(factor):
    with pytest.raises(InputError, match="voxel size"):
        find_landmarks(placed_by(generated_pair()[0].volume, np.diag([factor] * 3 + [1])))
