import numpy as np
import pytest
import SimpleITK as sitk

from LandmarkRegistrationLib.core.errors import InputError
from LandmarkRegistrationLib.core.transforms import angle_between, apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.validation import alterations as alter
from LandmarkRegistrationLib.validation.phantom.head import generate_head
from LandmarkRegistrationLib.validation.phantom.tissues import Tissue
from LandmarkRegistrationLib.validation.rough_head import rough_head
from LandmarkRegistrationLib.validation.simulate import CASES, simulate
from Testing.real_scans import real
from Testing.surroundings import deface

OBLIQUE = (
    rigid_matrix((0.2, -0.1, 0.3), (40, -20, 10)) @ np.diag([1.3, 0.9, 2.0, 1])[:, [2, 0, 1, 3]]
)


@pytest.fixture(scope="module")
def phantom():
    return generate_head(spacing=3.0, tumour_radius_mm=0)


@pytest.fixture(scope="module")
def head(phantom):
    return rough_head(phantom.volume)


def world(volume):
    return volume.to_world(np.moveaxis(np.indices(volume.shape), 0, -1))


def likeness(first, second, matrix, points):
    moved = apply_affine(matrix, points)
    seen = second.contains(moved) & first.contains(points)
    return np.corrcoef(first.sample(points[seen]), second.sample(moved[seen]))[0, 1]


@pytest.mark.parametrize("case", CASES)
def test_the_stated_matrix_fits_a_real_head_better_than_any_near_it(case):
    baseline = Volume.from_sitk(sitk.ReadImage(real("population/ixi132")))
    followup = simulate(baseline, case)
    points = followup.centre + np.random.default_rng(0).uniform(-50, 70, (20000, 3))
    true = likeness(baseline, followup.volume, followup.matrix, points)
    assert true > 0.8
    for step in np.vstack([np.eye(3), -np.eye(3)]):
        for error in (
            rigid_matrix((0, 0, 0), 0.7 * step),
            rigid_matrix(0.02 * step, centre=followup.centre),
        ):
            assert likeness(baseline, followup.volume, followup.matrix @ error, points) < true


def test_case_a_has_the_papers_motion_whatever_the_seed(phantom):
    first, again, other = (simulate(phantom.volume, "a", seed) for seed in (0, 0, 1))
    np.testing.assert_allclose(apply_affine(other.matrix, other.centre) - other.centre, (2, 4, -2))
    assert angle_between(other.matrix, np.eye(4)) == pytest.approx(np.hypot(5, 5), abs=0.01)
    np.testing.assert_array_equal(first.volume.array, again.volume.array)
    assert not np.array_equal(first.volume.array, other.volume.array)


@pytest.mark.parametrize("seed", range(3))
def test_the_mass_of_case_b_is_44_mm_across_and_clear_of_the_skull(phantom, seed):
    lesion = simulate(phantom.volume, "b", seed).lesion.array
    assert np.cbrt(lesion.sum() * 27 * 6 / np.pi) == pytest.approx(44, abs=0.5)
    assert phantom.fraction(Tissue.BONE, Tissue.MARROW).array[lesion].max() < 0.1


def test_a_mass_pushes_brain_and_leaves_the_skull(phantom, head):
    centre = head.centre + np.array([28, 0, 20])
    distance = np.linalg.norm(world(phantom.volume) - centre, axis=-1)
    # With no contrast in the scan but this ramp, its new value says where tissue came from.
    ramp = phantom.volume.with_array(distance.astype(np.float32))
    pushed = distance - alter.add_mass(ramp, head, centre, 44)[0].array
    skull = phantom.fraction(Tissue.BONE, Tissue.MARROW).array > 0.5
    assert np.percentile(np.abs(pushed[skull]), 99) < 0.1
    assert pushed[(distance > 40) & (distance < 42)].max() > 1


def test_case_d_is_far_away_and_keeps_the_head_in_view(phantom, head):
    followup = simulate(phantom.volume, "d")
    assert angle_between(followup.matrix, np.eye(4)) == pytest.approx(40)
    assert np.linalg.norm(
        apply_affine(followup.matrix, head.centre) - head.centre
    ) == pytest.approx(270)
    assert followup.volume.contains(apply_affine(followup.matrix, head.points), 5).all()


def test_in_case_e_the_neck_stays(phantom, head):
    followup = simulate(phantom.volume, "e")
    neck = head.points[head.points[:, 2] < head.top - 190]
    assert likeness(phantom.volume, followup.volume, np.eye(4), neck) > 0.99
    assert likeness(phantom.volume, followup.volume, followup.matrix, neck) < 0.8


def test_cases_c_and_f_have_their_stated_geometry(phantom):
    assert simulate(phantom.volume, "c").volume.spacing == pytest.approx([5, 3, 3])
    assert simulate(phantom.volume, "f").volume.shape == (30, *phantom.volume.shape[1:])


@pytest.mark.parametrize("axis", range(3))
def test_thick_slices_and_slabs_stay_in_place_on_an_oblique_grid(axis):
    grid = Volume(np.zeros((31, 40, 37)), OBLIQUE)
    ramp = grid.with_array(world(grid) @ (1, 2, 3))
    for changed in (alter.thick_slices(ramp, 5, axis), alter.crop(ramp, ramp.centre, 15, axis)):
        assert changed.shape[axis] < ramp.shape[axis]
        np.testing.assert_allclose(changed.array, world(changed) @ (1, 2, 3), atol=1e-3)


def test_thick_slices_average_and_do_not_pick():
    stripes = Volume(np.tile([0.0, 2.0], (4, 4, 20)), np.eye(4))
    np.testing.assert_allclose(alter.thick_slices(stripes, 4).array, 1, atol=1e-6)


def test_noise_in_air_is_rayleigh():
    noisy = alter.add_noise(Volume(np.zeros((40, 40, 40)), np.eye(4)), 10)
    assert noisy.array.mean() == pytest.approx(10 * np.sqrt(np.pi / 2), rel=0.01)


def test_the_bias_field_spans_its_strength_over_the_head(phantom, head):
    ones = phantom.volume.with_array(np.ones(phantom.volume.shape))
    gain = alter.add_bias(ones, head, 0.3).sample(head.points)
    assert (gain.min(), gain.max()) == pytest.approx((0.7, 1.3), abs=0.01)


def test_defacing_takes_eyes_and_nose_and_nothing_behind(phantom, head):
    defaced = deface(phantom.volume, head)
    for label, landmark in phantom.landmarks.items():
        gone = defaced.sample(landmark.point) == pytest.approx(phantom.volume.array.min())
        assert gone == (label in ("nose", "eye_left", "eye_right"))


def test_an_unknown_case_and_an_empty_scan_are_refused(phantom):
    with pytest.raises(InputError, match="a, b, c"):
        simulate(phantom.volume, "g")
    with pytest.raises(InputError, match="no head"):
        simulate(Volume(np.ones((9, 9, 9)), np.eye(4)), "a")
