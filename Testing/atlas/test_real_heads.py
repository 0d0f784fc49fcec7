"""The whole fit on real heads."""

from dataclasses import replace

import numpy as np
import pytest

from LandmarkRegistrationLib import Cancelled, InputError, Progress, fit_atlas
from LandmarkRegistrationLib.atlas.evidence import AtlasEvidence
from LandmarkRegistrationLib.atlas.verdict import judge
from LandmarkRegistrationLib.core.geometry import lattice
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.scans import read_scan
from Testing.benchmarks.atlas import TURN, rater_landmarks
from Testing.real_scans import real


def test_landmarks_that_the_fit_never_sees_land_near_the_raters_after_a_turn(atlas):
    colin = read_scan(real("heads/colin27_t1")).volume
    result = fit_atlas(Volume(colin.array, TURN @ colin.affine), atlas)
    ours, theirs = rater_landmarks()
    errors = np.linalg.norm(result.transform.map(apply_affine(TURN, ours)) - theirs, axis=1)
    assert (result.verdict, len(errors)) == ("pass", 32)
    assert errors.mean() < 3.5
    assert np.median(errors) < 2.3
    central = [each for each in result.sulci if each.name.startswith("Central sulcus")]
    left, back, up = result.transform.map([each.centre for each in central]).T
    assert sorted(np.sign(left)) == [-1, 1]
    assert np.all((abs(left) > 28) & (abs(back - 20) < 12) & (up > 38))


def assert_sound(result, voxel_mm):
    distances = [step.chamfer_mm for step in result.steps.values()]
    assert np.all(np.diff(distances) < 0)
    assert distances[-1] < voxel_mm
    assert (result.verdict, result.mass) == ("pass", None)  # sinuses and fat are no mass
    assert result.transform.jacobian_determinant().array.min() > 0
    assert result.brain.array[result.labels.array > 0].mean() > 0.95


def test_the_distance_falls_at_each_step_with_contrast_and_a_tumour(atlas):
    assert_sound(fit_atlas(real("contrast/remind_3d_defaced"), atlas), 0.97)


def test_wide_ventricles_are_labelled_on_their_own_sides(elderly):
    assert_sound(elderly, 1.0)
    scan, labels = elderly.scan.volume, elderly.labels.array
    tissue = np.median(scan.array[elderly.brain.array])
    for label, side, name in ((92, 1, "(left)"), (41, -1, "(right)")):
        assert elderly.names[label] == f"Lateral Ventricle {name}"
        assert elderly.volumes_ml[label] == pytest.approx(np.sum(labels == label) * 0.008, 1e-3)
        assert elderly.volumes_ml[label] > 11
        assert np.mean(scan.array[labels == label] < 0.8 * tissue) > 0.85
        middle = scan.to_world(np.argwhere(labels == label).mean(0))
        assert side * (middle[0] - elderly.head_frame[0, 3]) > 8


def test_a_masked_lesion_does_not_draw_the_atlas_and_its_structures_are_listed(atlas, elderly):
    scan = elderly.scan.volume
    points = scan.to_world(lattice(*map(range, scan.shape)))
    centre = points[elderly.labels.array == 100].mean(0)  # the left caudate
    ball = np.linalg.norm(points - centre, axis=-1) < 14
    fluid = np.median(scan.array[elderly.labels.array == 92])
    cystic = scan.with_array(np.where(ball, fluid, scan.array))
    mask = scan.with_array(ball).to_sitk()
    masked = fit_atlas(cystic.to_sitk(), atlas, lesion=mask)

    def apart(first, second):
        ends = [each.transform.map(points[ball]) for each in (first, second)]
        return np.linalg.norm(ends[0] - ends[1], axis=1).mean()

    assert apart(masked, fit_atlas(scan, atlas, lesion=mask)) < 0.5
    assert apart(masked, elderly) < 0.7 * apart(fit_atlas(cystic, atlas), elderly)
    overlaps = {each.name: each.overlap_ml for each in masked.contacts}
    assert overlaps["Caudate (left)"] > 1
    assert sum(overlaps.values()) == pytest.approx(ball.sum() * 0.008, 1e-3)


def test_a_scan_that_is_not_t1_weighted_fails(atlas):
    result = fit_atlas(real("heads/rorden_pd"), atlas)
    assert result.verdict == "fail"
    assert "T1-weighted" in result.reasons[0]


@pytest.mark.parametrize(
    ("change", "verdict", "reason"),
    [
        ({"least_jacobian": -0.1}, "fail", "folded"),
        ({"not_inverted": 0.05}, "review", "5.00% of the points"),
        ({"agreement": 0.2}, "review", "may not be T1-weighted"),
        ({"held_out_agreement": 0.25}, "review", "poorly (correlation 0.25)"),
        ({"held_out_agreement": 0.1}, "fail", "poorly (correlation 0.10)"),
        ({"held_out_gain": -0.05}, "review", "fell by 0.05"),
        ({"held_out_gain": -0.2}, "fail", "fell by 0.20"),
        ({"regional_loss": 0.3}, "review", "In one region"),
        ({"in_scan": 0.8}, "review", "Only 80%"),
        ({"in_scan": 0.4, "voxel_mm": 5}, "fail", "Only 40%"),
        ({"ventricles_ml": 0}, "review", "No dark ventricles"),
        ({"ventricle_overlap": 0.3}, "review", "ventricles poorly"),
        ({"chamfer_mm": 2}, "review", "2.0 mm"),
        ({"stretch": 1.7}, "fail", "70%"),
        ({"lesion_share": 0.1}, "review", "10%"),
        ({"voxel_mm": 5}, "review", "5.0 mm thick"),
    ],
)
def test_each_doubt_lowers_the_verdict_and_is_named_first(elderly, change, verdict, reason):
    found, reasons = judge(replace(AtlasEvidence(**elderly.evidence), **change))
    assert found == verdict
    assert reason in reasons[0]


def test_a_point_that_cannot_be_inverted_is_not_called_a_fold(elderly):
    verdict, reasons = judge(replace(AtlasEvidence(**elderly.evidence), not_inverted=1e-4))
    assert verdict == "pass"
    assert "way back" in reasons[1]
    assert "fold" not in " ".join(reasons)


def test_a_mask_that_is_empty_elsewhere_or_everywhere_is_refused(atlas, elderly):
    scan = elderly.scan.volume
    full = scan.with_array(np.ones(scan.shape, bool))
    for mask, cause in (
        (full.with_array(~full.array), "lesion mask is empty"),
        (
            Volume(full.array, rigid_matrix([0, 0, 0], [400, 0, 0]) @ scan.affine),
            "outside the scan",
        ),
        (full, "outside any lesion mask"),
    ):
        with pytest.raises(InputError, match=cause):
            fit_atlas(scan, atlas, lesion=mask)


def test_a_fit_can_be_cancelled(atlas, elderly):
    progress = Progress(lambda done, _: progress.cancel() if done >= 0.3 else None)
    with pytest.raises(Cancelled):
        fit_atlas(elderly.scan, atlas, progress=progress)


def test_a_vertex_lost_to_padding_is_not_taken_for_the_brains_surface(atlas, elderly):
    scan = elderly.scan.volume
    points = scan.to_world(lattice(*map(range, scan.shape)))
    height = points @ elderly.head_frame[:3, 2]
    kept = height < height[elderly.brain.array].max() - 16
    result = fit_atlas(scan.with_array(scan.array * kept), atlas)
    inside = points[kept & elderly.brain.array]
    errors = np.linalg.norm(result.transform.map(inside) - elderly.transform.map(inside), axis=1)
    assert np.percentile(errors, 95) < 2.5
    in_scan = {each.name: each.in_scan for each in result.structures}
    assert in_scan["Precentral (left)"] < 0.95 < in_scan["Thalamus (left)"]
