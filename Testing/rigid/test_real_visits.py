"""Real scans of one person, which have no known truth. The benchmark ``real`` runs more."""

from itertools import combinations

import numpy as np
import pytest

from LandmarkRegistrationLib.core.transforms import apply_affine, from_matvec, rms_difference
from LandmarkRegistrationLib.rigid import register_anatomies
from Testing import people
from Testing.heads import analysed, placed_by, real_anatomy
from Testing.people import registered

T1, T2, FLAIR = people.visits("ms01")[:3]
LATER_T1 = people.visits("ms01")[3]
CT, CADAVER_T1 = people.CT_AND_MR


def loops(scans):
    matrices = {pair: registered(*pair).matrix for pair in combinations(scans, 2)}
    centres = {name: real_anatomy(name).pose.brain_centre for name in scans}
    return people.loop_errors(scans, matrices, centres)


def test_the_scalp_stage_improves_on_the_landmarks():
    results = [registered(*pair) for pair in people.T1_PAIRS]
    landmarks, scalp = (
        np.array([people.stage_distance(result, name) for result in results])
        for name in ("landmarks", "surface")
    )
    assert np.median(scalp) < min(0.8, np.nanmedian(landmarks))
    assert np.nanmax(scalp - landmarks) < 0.3


def test_loops_of_t1s_from_several_scanners_close():
    assert np.median(loops(people.VOLUNTEER_T1)) < 0.15


def test_the_stated_error_covers_what_loops_show():
    for three in combinations(people.VOLUNTEER_T1, 3):
        stated = [registered(*pair).evidence["error_mm"] for pair in combinations(three, 2)]
        assert loops(three)[0] < np.linalg.norm(stated)


@pytest.mark.parametrize("patient", ["ms01", "ms12"])
def test_any_two_scans_of_a_patient_pass_and_their_loops_close(patient):
    scans = people.visits(patient)
    assert {registered(*pair).verdict for pair in combinations(scans, 2)} == {"pass"}
    assert np.median(loops(scans)) < 0.4


@pytest.mark.parametrize(
    ("pair", "sequences"), [(people.REMIND, ("T1", "T2")), (people.CT_AND_MR, ("CT", "T1"))]
)
def test_unlike_scans_are_recognised_and_pass(pair, sequences):
    result = registered(*pair)
    assert (result.verdict, result.sequences) == ("pass", sequences)
    assert "brightness cannot be compared" in result.warnings[0]


@pytest.mark.parametrize("own", [T1, T2, FLAIR, CT])
@pytest.mark.parametrize("other", people.visits("ms12")[:3])
def test_strangers_fail_in_any_mix_of_sequences_and_are_not_called_mirrored(own, other):
    result = registered(own, other)
    assert result.verdict == "fail"
    assert "two different people" in result.reasons[0]


@pytest.mark.parametrize("pair", [(T1, LATER_T1), (T1, T2), (T2, FLAIR), people.CT_AND_MR])
@pytest.mark.parametrize("axis", [0, 5])
def test_a_true_pair_put_over_a_millimetre_off_does_not_pass(pair, axis):
    assert people.displaced(*pair, 1.05, axis).verdict == "review"


def altered(name, linear):
    """The scan under a header that is wrong by a 3x3."""
    return analysed(placed_by(real_anatomy(name).head.scan.volume, from_matvec(linear, 0)))


@pytest.mark.parametrize("pair", [(T1, T2), (FLAIR, LATER_T1), people.CT_AND_MR])
def test_a_mirror_image_of_another_kind_fails_by_the_mirrored_fit(pair):
    result = register_anatomies(real_anatomy(pair[0]), altered(pair[1], np.diag([-1, 1, 1])))
    assert result.verdict == "fail"
    assert "left and right" in result.reasons[0]
    assert result.evidence["mirrored_score"] > 0.16


@pytest.mark.parametrize("scales", [(1.06, 1.06, 1.06), (1, 1, 1.06), (0.94, 0.94, 1)])
def test_a_wrong_voxel_size_is_named_and_not_taken_for_a_stranger(scales):
    result = register_anatomies(real_anatomy(T1), altered(LATER_T1, np.diag(scales)))
    assert result.verdict != "pass"
    assert "wrong voxel size" in result.reasons[0]
    assert abs(result.evidence["scale_percent"]) == pytest.approx(6, abs=0.7)


def test_a_small_distortion_is_measured_and_the_transform_stays_rigid():
    stretch, plain = np.diag([1.01, 0.992, 1.0]), registered(T1, LATER_T1)
    result = register_anatomies(real_anatomy(T1), altered(LATER_T1, stretch))
    assert result.verdict == "pass"
    assert any("Scanner distortion adds about" in reason for reason in result.reasons)
    assert np.allclose(result.matrix[:3, :3].T @ result.matrix[:3, :3], np.eye(3))
    points = result.centre + 50 * np.vstack([np.eye(3), -np.eye(3)])
    before, after = (
        apply_affine(each.matrix, points + each.distortion.shift(points))
        for each in (plain, result)
    )
    assert np.abs(after - before @ stretch).max() < 0.15
    assert np.abs(apply_affine(result.matrix, points) - before @ stretch).max() > 0.3
    assert result.to_json()["distortion"]["coefficients"] == result.distortion.coefficients.tolist()


def test_the_ct_ends_in_one_place_from_either_side():
    there, back = registered(CT, CADAVER_T1), registered(CADAVER_T1, CT)
    assert rms_difference(there.matrix, np.linalg.inv(back.matrix), there.centre) < 0.1
