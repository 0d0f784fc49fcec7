import numpy as np
import pytest
from scipy import ndimage

from LandmarkRegistrationLib.core.errors import InputError
from LandmarkRegistrationLib.core.landmarks import LABELS
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, unit_vectors
from LandmarkRegistrationLib.validation.phantom.head import demo_pair, generate_head
from LandmarkRegistrationLib.validation.phantom.person import Person
from LandmarkRegistrationLib.validation.phantom.tissues import Tissue

MOTION = rigid_matrix(np.radians([25, -20, 30]), (100, -40, 7.3))


@pytest.fixture(scope="module")
def head():
    return generate_head(spacing=2.0, motion=MOTION, person=2)


@pytest.fixture(scope="module")
def air(head):
    return head.fraction(Tissue.AIR)


def points_of(volume, chosen):
    return volume.to_world(np.argwhere(chosen))


def test_the_eye_landmarks_are_the_centres_of_12_mm_globes(head):
    globes = head.fraction(Tissue.VITREOUS, Tissue.LENS)
    parts, count = ndimage.label(globes.array > 0)
    assert count == 2
    for label in ("eye_left", "eye_right"):
        point = head.landmarks[label].point
        globe = globes.array * (parts == globes.with_array(parts).sample(point, order=0))
        assert np.linalg.norm(globes.to_world(ndimage.center_of_mass(globe)) - point) < 0.05
        assert np.cbrt(globe.sum() * 8 * 3 / (4 * np.pi)) == pytest.approx(12, abs=0.2)


def test_the_left_eye_is_on_the_patients_left(head):
    assert apply_affine(np.linalg.inv(MOTION), head.landmarks["eye_left"].point)[0] > 25


def test_the_apex_is_the_blood_farthest_from_the_eyes_confluence_plane(head):
    left, right, confluence, apex = (head.landmarks[label].point for label in LABELS[1:])
    blood = head.fraction(Tissue.BLOOD)
    assert blood.sample([confluence, apex]).min() > 0.8
    up = unit_vectors(np.cross(left - right, confluence - right))
    highest = (points_of(blood, blood.array > 0.5) @ up).max()
    assert 2 < highest - apex @ up < 4.5  # the radius of the sinus


def test_the_nose_landmark_lies_on_the_skin(head, air):
    outward = MOTION[:3, :3] @ unit_vectors([0, -1, 0.6])
    inside, on, outside = air.sample(head.landmarks["nose"].point + np.outer([-3, 0, 3], outward))
    assert inside < 0.1 < 0.3 < on < 0.7 < 0.9 < outside


def test_only_the_neck_leaves_the_field_of_view(air):
    rim = np.ones(air.shape, bool)
    rim[1:-1, 1:-1, 1:-1] = False
    cut = apply_affine(np.linalg.inv(MOTION), points_of(air, rim & (air.array < 0.5)))
    assert cut[:, 2].max() < -90


def test_the_tumour_mask_covers_the_painted_tumour(head):
    painted = head.fraction(Tissue.TUMOUR, Tissue.NECROSIS).array > 0.5
    assert (painted ^ head.tumour.array).sum() < 0.03 * painted.sum()


@pytest.mark.parametrize("number", range(8))
def test_every_person_has_adult_proportions(number):
    person = Person(number)
    points = {label: point * person.scale for label, point in person.landmarks().items()}
    eyes = (points["eye_left"] + points["eye_right"]) / 2
    assert 55 < np.linalg.norm(points["eye_left"] - points["eye_right"]) < 73
    assert 135 < np.linalg.norm(points["sinus_confluence"] - eyes) < 168
    assert 22 < np.linalg.norm(points["nose"] - eyes) < 42
    assert 1 < abs(points["sinus_confluence"][0]) < 6


def test_the_demo_pair_differs_by_its_matrix_and_a_grown_tumour():
    baseline, followup, matrix = demo_pair(spacing=3.0)
    points = baseline.centre + np.random.default_rng(0).uniform(-90, 90, (5000, 3))
    before = baseline.volume.sample(points)
    assert np.corrcoef(before, followup.volume.sample(apply_affine(matrix, points)))[0, 1] > 0.95
    assert np.corrcoef(before, followup.volume.sample(points))[0, 1] < 0.7
    assert followup.tumour.array.sum() > 2 * baseline.tumour.array.sum()
    for label, landmark in baseline.landmarks.items():
        np.testing.assert_allclose(
            followup.landmarks[label].point, apply_affine(matrix, landmark.point)
        )


def test_the_seed_fixes_the_noise_and_contrast_lights_the_sinus():
    first, again, other = (generate_head(spacing=4.0, seed=seed) for seed in (0, 0, 1))
    np.testing.assert_array_equal(first.volume.array, again.volume.array)
    assert 5 < np.std(first.volume.array - other.volume.array) < 20
    plain = generate_head(spacing=4.0, contrast=False)
    confluence = first.landmarks["sinus_confluence"].point
    assert first.volume.sample(confluence) > 2 * plain.volume.sample(confluence)


@pytest.mark.parametrize(
    ("options", "cause"), [({"spacing": 0}, "spacing"), ({"tumour_radius_mm": 40}, "radius")]
)
def test_an_impossible_head_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        generate_head(**options)
