"""The whole job on the generated head."""

from dataclasses import replace

import numpy as np
import pytest

from LandmarkRegistrationLib import (
    Cancelled,
    InputError,
    Landmark,
    LandmarkSet,
    Progress,
    register,
)
from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.rigid import pipeline
from LandmarkRegistrationLib.rigid.distortion import Alignment
from LandmarkRegistrationLib.rigid.evidence import RigidEvidence
from LandmarkRegistrationLib.rigid.pairing import Pairing
from LandmarkRegistrationLib.rigid.pipeline import register_anatomies
from LandmarkRegistrationLib.rigid.report import render_report
from LandmarkRegistrationLib.validation.synthetic_ct import synthesise_ct
from Testing.heads import analysed, generated_anatomies, generated_error, generated_pair, placed_by
from Testing.surroundings import add_surroundings


def volumes():
    return [head.volume for head in generated_pair()[:2]]


def with_points(change, **options):
    baseline, followup = generated_anatomies()
    given = LandmarkSet(change(list(followup.landmarks.values())))
    return register_anatomies(baseline, followup, followup_landmarks=given, **options)


def shifted(landmarks, offset):
    return [Landmark(point.label, tuple(point.point + offset)) for point in landmarks]


def test_images_in_memory_register_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = register(*(volume.to_sitk() for volume in volumes()))
    assert (result.verdict, result.warnings) == ("pass", ())
    assert generated_error(result.matrix) < 0.1
    assert list(result.stages) == ["landmarks", "surface", "fine"]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("until", "count"), [("landmarks", 1), ("surface", 2)])
def test_an_earlier_stage_stands_on_its_own(until, count):
    result = register_anatomies(*generated_anatomies(), until=until)
    assert len(result.stages) == count
    assert generated_error(result.stages[until].matrix) < 0.4


def test_given_landmarks_decide_the_landmark_stage():
    result = with_points(lambda points: shifted(points, (0, 0, 5)), until="landmarks")
    assert generated_error(result.matrix) == pytest.approx(5, abs=0.4)
    assert result.verdict == "fail"


def test_a_bad_point_is_named_and_does_no_harm():
    result = with_points(lambda p: p[:4] + shifted(p[4:], (0, 12, 0)), until="landmarks")
    assert result.outliers == ("sinus_apex",)
    assert "Apex of the superior sagittal sinus" in result.warnings[0]
    assert generated_error(result.matrix) < 0.5


def test_a_hopeless_start_is_replaced_and_the_result_says_so():
    def scrambled(points):
        return [
            replace(p, label=q.label) for p, q in zip(points, points[3:] + points[:3], strict=True)
        ]

    result = with_points(lambda points: [p for p in scrambled(points) if p.label != "eye_left"])
    assert generated_error(result.matrix) < 0.1
    assert not result.stages["landmarks"].kept
    assert any("coarse search" in warning for warning in result.warnings)


def test_landmarks_declared_missing_lead_to_a_search():
    result = with_points(lambda p: [Landmark.missing(point.label) for point in p[:3]] + p[3:])
    assert (result.verdict, list(result.stages)[1]) == ("pass", "search")
    assert "Fewer than three landmarks" in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [(lambda p: p[:2], "Fewer than three"), (lambda p: shifted(p, (900, 0, 0)), "RAS or LPS")],
)
def test_unusable_given_landmarks_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        with_points(change)


def test_no_patch_of_either_scan_is_taken_from_an_excluded_lesion():
    baseline, _, truth = generated_pair()

    def in_lesion(exclude):
        pairing, true = Pairing(*generated_anatomies(), exclude), Alignment(truth)
        views = [pairing.views("full", true, held_out=held_out) for held_out in (False, True)]
        inside = [
            [baseline.tumour.sample(v.baseline_centres(true), 0).sum() for v in vs] for vs in views
        ]
        return np.sum(inside, axis=0).tolist()

    assert min(in_lesion(None)) > 0
    assert in_lesion(baseline.tumour) == [0, 0]


def test_a_mask_that_is_inverted_or_elsewhere_is_refused():
    tumour = generated_pair()[0].tumour
    with pytest.raises(InputError, match="nearly the whole brain"):
        register_anatomies(*generated_anatomies(), exclude=tumour.with_array(~tumour.array))
    with pytest.raises(InputError, match="outside the baseline"):
        register_anatomies(
            *generated_anatomies(), exclude=placed_by(tumour, rigid_matrix([0] * 3, (500, 0, 0)))
        )


def test_different_patient_ids_are_never_a_pass():
    scans = [replace(read_scan(v), patient_key=key) for v, key in zip(volumes(), "ab", strict=True)]
    result = register(*scans)
    assert (result.verdict, result.reasons) == (
        "review",
        ("The two scans carry different patient IDs.",),
    )


def test_progress_rises_to_one_and_can_cancel():
    heard = []
    register(*volumes(), progress=Progress(lambda done, _: heard.append(done)))
    assert heard == sorted(heard)
    assert heard[-1] == pytest.approx(1)
    progress = Progress(lambda done, _: done > 0.3 and progress.cancel())
    with pytest.raises(Cancelled):
        register(*volumes(), progress=progress)


def test_a_scan_registers_to_itself_exactly():
    baseline = generated_anatomies()[0]
    result = register_anatomies(baseline, baseline)
    assert result.verdict == "pass"
    assert np.allclose(result.matrix, np.eye(4), atol=1e-3)
    assert "given twice" in result.warnings[0]


def test_an_unknown_stage_is_named():
    with pytest.raises(InputError, match="'scalp'; choose from landmarks, surface, fine"):
        register("a", "b", until="scalp")


@pytest.mark.parametrize("until", ["landmarks", "surface"])
@pytest.mark.parametrize("placed", [5, 0])
def test_an_early_stop_owes_nothing_to_the_intensities(monkeypatch, until, placed):
    def some(points):
        return points[:placed] + [Landmark.missing(point.label) for point in points[placed:]]

    def forbidden(*_, **__):
        raise AssertionError("the scans' intensities were compared")

    baseline, followup = generated_anatomies()
    followup = replace(followup, landmarks=LandmarkSet(some(list(followup.landmarks.values()))))
    usual = register_anatomies(baseline, followup, until=until)
    monkeypatch.setattr(Pairing, "views", forbidden)
    monkeypatch.setattr(pipeline, "gather_evidence", lambda *_, **__: RigidEvidence())
    assert np.array_equal(register_anatomies(baseline, followup, until=until).matrix, usual.matrix)


def test_a_pass_says_that_a_doubtful_landmark_needs_no_correction():
    results = with_points(list), with_points(lambda p: p[:4] + shifted(p[4:], (0, 12, 0)))
    assert [result.verdict for result in results] == ["pass", "pass"]
    assert ["needs no correction" in result.reasons[-1] for result in results] == [False, True]


def test_a_ct_with_couch_and_shoulders_returns_to_its_known_place():
    followup = generated_pair()[1]
    ct = add_surroundings(synthesise_ct(followup), followup.centre)
    result = register_anatomies(generated_anatomies()[0], analysed(ct))
    assert result.sequences == ("T1", "CT")
    # The generated skull is nearly its own mirror image, which weakens the proof of identity.
    assert result.verdict != "fail"
    assert generated_error(result.matrix) < min(0.6, result.evidence["error_mm"])
    assert "After, bone contours" in render_report(result)
