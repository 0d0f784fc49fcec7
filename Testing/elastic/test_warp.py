"""The whole warp on real heads, and its verdict."""

from functools import cache

import numpy as np
import pytest

from LandmarkRegistrationLib import Cancelled, InputError, Progress
from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.elastic import automatic
from LandmarkRegistrationLib.elastic.evidence import normalised_mutual_information
from LandmarkRegistrationLib.elastic.pairs import rigid_field
from Testing.elastic.cases import warped
from Testing.elastic.deformations import as_landmarks, brain_points, deformed, rms, rohr_experiment
from Testing.heads import analysed, placed_by, real_anatomy

HEAD = "population/ixi132"


@cache
def known(kind):
    fixed = real_anatomy(HEAD)
    brain = find_brain(fixed)
    moving, truth = deformed(fixed.head.scan.volume, brain, kind)
    return (fixed, analysed(moving)), brain_points(brain), truth


def by_landmarks(anatomies, fixed, moving, **options):
    landmarks = {"fixed_landmarks": as_landmarks(fixed), "moving_landmarks": as_landmarks(moving)}
    return warped(anatomies, **landmarks, **options)


def test_a_known_deformation_is_recovered():
    anatomies, points, truth = known("waves")
    result = warped(anatomies)
    errors = np.linalg.norm(result.field.map(points) - truth(points), axis=1)
    assert np.percentile(errors, 99) < 1
    assert (result.verdict, result.folding.folded_ml) == ("pass", 0)
    assert result.evidence["nmi_warped"] > result.evidence["nmi_rigid"] + 0.04
    assert rms(result.field.map(points) - result.spline.map(points)) < 0.05
    assert "hide tumour growth" in result.warnings[0]
    assert not result.stages["surface"].kept


def test_the_surfaces_give_the_start_where_too_few_points_match_without_them(monkeypatch):
    monkeypatch.setattr(automatic, "MATCHED_SHARE", 1.1)
    anatomies, points, truth = known("waves")
    result = warped(anatomies)
    assert result.stages["surface"].kept
    assert rms(result.field.map(points) - truth(points)) < 0.4
    surface, matrix = result.stages["surface"].spline, result.stages["rigid"].matrix
    there = truth(surface.sources)
    assert len(there) > 300
    assert rms(surface.map(surface.sources) - there) < 1.5
    assert rms(apply_affine(matrix, surface.sources) - there) > 4


def test_a_real_rescan_passes_and_is_hardly_bent():
    anatomies = real_anatomy("poses/supine"), real_anatomy("poses/on_left_side")
    result = warped(anatomies)
    points = result.spline.sources
    assert result.verdict == "pass"
    assert (
        rms(result.spline.map(points) - apply_affine(result.stages["rigid"].matrix, points)) < 1.5
    )


def test_a_real_pair_of_coarse_voxels_is_not_folded():
    names = ("contrast/meningioma_5mm_baseline", "contrast/meningioma_5mm_followup")
    result = warped(tuple(map(real_anatomy, names)))
    assert result.verdict != "fail"
    assert result.folding.least > 0.5


def test_different_people_fail_and_never_pass_on_landmarks():
    anatomies = real_anatomy(HEAD), real_anatomy("population/ixi260")
    result = warped(anatomies)
    assert result.verdict == "fail"
    assert "two different people" in result.reasons[0]
    points = result.spline.sources[::3]
    again = by_landmarks(anatomies, points, result.spline.map(points))
    assert again.verdict != "pass"
    assert any("two different people" in reason for reason in again.reasons)


def test_good_landmarks_pass_a_stray_one_is_named_and_a_fold_fails():
    anatomies, points, truth = known("waves")
    fixed, moving = points[:300], truth(points[:300])
    assert by_landmarks(anatomies, fixed, moving).verdict == "pass"
    moving[7, 0] += 15
    stray = by_landmarks(anatomies, fixed, moving, smoothing=20)
    assert stray.verdict == "review"
    assert "contradict 'p7'" in stray.reasons[-1]
    moving[7, 0] += 25
    folded = by_landmarks(anatomies, fixed, moving, smoothing=0)
    assert folded.verdict == "fail"
    assert "The warp folds" in folded.reasons[0]


def test_with_one_of_twenty_points_off_approximation_beats_interpolation():
    anatomy = real_anatomy(HEAD)
    brain = find_brain(anatomy)
    errors = np.array([rohr_experiment(anatomy.head, brain, seed) for seed in range(10)])
    assert errors[:, 1].mean() < 0.9 * errors[:, 0].mean()
    assert np.sum(errors[:, 1] < errors[:, 0]) >= 8


def test_mutual_information_runs_from_two_for_a_copy_to_one_for_noise():
    volume, shift = real_anatomy(HEAD).head.scan.volume, rigid_matrix([0, 0, 0], [30, 0, 0])
    noise = volume.with_array(np.random.default_rng(0).random(volume.shape))
    values = [
        normalised_mutual_information(volume, placed_by(other, shift), rigid_field(shift))
        for other in (volume, noise)
    ]
    np.testing.assert_allclose(values, [2, 1], atol=0.01)


def test_landmarks_of_one_scan_or_of_another_place_are_refused_and_a_run_can_be_stopped():
    anatomies, points, _ = known("waves")
    with pytest.raises(InputError, match="both scans"):
        warped(anatomies, fixed_landmarks=as_landmarks(points[:9]))
    with pytest.raises(InputError, match=r"follow-up landmarks 'p0'.* outside the follow-up scan"):
        by_landmarks(anatomies, points[:9], points[:9] + 500)
    progress = Progress(lambda done, _: done > 0.3 and progress.cancel())
    with pytest.raises(Cancelled):
        warped(anatomies, progress=progress)
