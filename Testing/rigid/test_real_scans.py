"""Accuracy and verdicts on real heads. Testing/benchmarks/accuracy.py covers all of them."""

import numpy as np
import pytest

from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.core.transforms import rigid_matrix, rms_difference
from LandmarkRegistrationLib.imaging.filtering import smoothed
from LandmarkRegistrationLib.rigid.pipeline import register_anatomies
from LandmarkRegistrationLib.validation import alterations
from LandmarkRegistrationLib.validation.simulate import CASES, simulate
from Testing.heads import (
    analysed,
    blanked,
    defaced,
    distances,
    placed_by,
    real_anatomy,
    voxel_points,
)


def simulated(name, case):
    baseline = real_anatomy(name)
    truth = simulate(baseline.head.scan.volume, case)
    result = register_anatomies(baseline, analysed(truth.volume))
    errors = {
        k: rms_difference(s.matrix, truth.matrix, truth.centre) for k, s in result.stages.items()
    }
    return result, truth, errors


@pytest.mark.parametrize("case", CASES)
def test_a_simulated_follow_up_of_a_1_mm_head_is_recovered(case):
    result, truth, _ = simulated("heads/weasis_t1", case)
    assert rms_difference(result.matrix, truth.matrix, truth.centre) < 0.04
    assert result.verdict == "pass"


@pytest.mark.parametrize("case", "ab")
@pytest.mark.parametrize("name", ["ixi174", "ixi383", "ixi565", "ixi606"])
def test_the_first_two_stages_are_accurate_without_the_third(name, case):
    result, truth, errors = simulated(f"population/{name}", case)
    assert errors["landmarks"] < 1.5
    assert errors["surface"] < 0.6
    assert errors["fine"] < 0.06  # a mass that pushes brain is not taken for distortion
    moved = distances(result.baseline_landmarks, result.followup_landmarks, truth.matrix)
    assert np.median(list(moved.values())) < 1


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        ("poses/supine", "poses/on_left_side", "pass"),
        ("contrast/meningioma_5mm_baseline", "contrast/meningioma_5mm_followup", "pass"),
        ("volunteer/t1_2010", "volunteer/t2", "pass"),
        ("rescan/first", "rescan/second", "fail"),  # strangers, despite the folder's name
    ],
)
def test_a_real_pair_gives_the_same_answer_both_ways(first, second, verdict):
    pair = real_anatomy(first), real_anatomy(second)
    forward, backward = register_anatomies(*pair), register_anatomies(*pair[::-1])
    assert (forward.verdict, backward.verdict) == (verdict, verdict)
    assert rms_difference(forward.matrix, np.linalg.inv(backward.matrix), forward.centre) < 0.1


def test_a_headers_last_digit_does_not_move_even_a_failed_result():
    first, second = real_anatomy("rescan/first"), real_anatomy("rescan/second")
    nudged = analysed(placed_by(second.head.scan.volume, np.diag([1 + 3e-8] * 3 + [1])))
    one, other = register_anatomies(first, second), register_anatomies(first, nudged)
    assert rms_difference(one.matrix, other.matrix, one.centre) < 0.01
    assert not one.stages["fine"].kept


@pytest.mark.parametrize("until", ["landmarks", "fine"])
@pytest.mark.parametrize("spacing", [2.0, 5.0])
def test_two_people_fail_even_when_voxels_blur_their_differences(spacing, until):
    volumes = (real_anatomy(f"population/{n}").head.scan.volume for n in ("ixi174", "ixi239"))
    result = register_anatomies(*(analysed(smoothed(v, 0, spacing)) for v in volumes), until=until)
    assert result.verdict == "fail"
    assert "two different people" in result.reasons[0]


@pytest.mark.parametrize("name", ["population/ixi174", "contrast/meningioma_5mm_baseline"])
def test_a_mirrored_scan_fails_and_is_called_mirrored(name):
    baseline = real_anatomy(name)
    mirrored = analysed(placed_by(baseline.head.scan.volume, np.diag([-1.0, 1, 1, 1])))
    result = register_anatomies(baseline, mirrored)
    assert result.verdict == "fail"
    assert "left and right" in result.reasons[0]


def slab(whole, height):
    return alterations.crop(whole.head.scan.volume, whole.pose.to_world([0, 70, height]), 40)


def stripped(whole):
    return blanked(whole, find_brain(whole).sample(voxel_points(whole.head.scan.volume)) < 0.5)


@pytest.mark.parametrize(
    ("reduce", "turn", "said"),
    [
        (defaced, (0, 0, 90), "Fewer than three landmarks"),
        (stripped, (20, -10, 15), "no scalp"),
        (lambda whole: slab(whole, 45), (8, 5, -12), "Fewer than three landmarks"),
        (lambda whole: slab(whole, 75), (8, 5, -12), "Fewer than three landmarks"),
    ],
    ids=["defaced", "stripped", "slab", "high slab"],
)
def test_part_of_a_head_still_registers_and_says_how(reduce, turn, said):
    whole, truth = real_anatomy("population/ixi296"), rigid_matrix(np.radians(turn), (100, 0, 20))
    volume = alterations.add_noise(reduce(whole), 0.02 * whole.head.window.tissue)
    result = register_anatomies(whole, analysed(placed_by(volume, truth)))
    assert rms_difference(result.matrix, truth, result.centre) < 0.1
    assert any(said in warning for warning in result.warnings)


def test_two_defaced_scans_register():
    whole = real_anatomy("population/ixi296")
    truth = simulate(defaced(whole), "a")
    result = register_anatomies(analysed(defaced(whole)), analysed(truth.volume))
    assert rms_difference(result.matrix, truth.matrix, truth.centre) < 0.1
    assert result.verdict == "pass"


def test_slabs_that_share_nothing_fail():
    whole = real_anatomy("population/ixi296")
    assert register_anatomies(*(analysed(slab(whole, z)) for z in (0, 70))).verdict == "fail"
