"""``fuse`` on real scans."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from LandmarkRegistrationLib import Progress
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, rms_difference
from LandmarkRegistrationLib.fusion.cranium import find_cranium
from LandmarkRegistrationLib.fusion.pipeline import fuse_crania
from LandmarkRegistrationLib.imaging.resampling import resample
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.rigid.pipeline import register_anatomies
from LandmarkRegistrationLib.validation.alterations import crop, grid_around, move
from Testing.heads import placed_by, real_anatomy, voxel_points
from Testing.real_scans import real

CT, MR = "ct-mr/visible_male_ct", "ct-mr/visible_male_t1"
T1, PD = "heads/rorden_t1", "heads/rorden_pd"


@cache
def head(name):
    return find_cranium(read_scan(real(name)))


def altered(name, change):
    return find_cranium(read_scan(change(head(name).scan.volume)))


@cache
def fused(fixed, moving):
    return fuse_crania(head(fixed), head(moving))


def test_the_cts_dense_bone_falls_where_the_mr_is_darkest():
    result, ct, mr = fused(CT, MR), head(CT).scan.volume, head(MR).scan.volume
    bone = ct.to_world(np.argwhere(ct.array > 1300))
    bone = bone[mr.contains(apply_affine(result.matrix, bone), 8)]
    steps = np.diag([2, 2, 5])  # the slices are too thick to show the dark band any finer
    shifts = [(0, 0, 0), *steps, *-steps]
    assert np.argmin([mr.sample(apply_affine(result.matrix, bone + s)).mean() for s in shifts]) == 0
    assert result.verdict == "pass"


@pytest.mark.parametrize(("upper_half", "limit_mm"), [(False, 1.0), (True, 1.5)])
def test_ridges_register_the_ct_as_edges_do(upper_half, limit_mm):
    ct = head(CT)
    if upper_half:
        ct = altered(CT, lambda volume: crop(volume, np.add(ct.centre, (0, 0, 35)), 110))
    result = fuse_crania(ct, head(MR), feature="ridge")
    assert 0 < rms_difference(result.matrix, fused(CT, MR).matrix, ct.centre) < limit_mm
    assert result.scale_mm == 2
    assert result.verdict != "fail"


def test_rounding_does_not_move_the_answer():
    def rounded(mr):
        errors = np.random.default_rng(0).standard_normal(mr.shape, np.float32)
        return mr.with_array(mr.array * (1 + 3e-7 * errors))

    result = fuse_crania(head(CT), altered(MR, rounded))
    assert rms_difference(result.matrix, fused(CT, MR).matrix, result.centre) < 0.01


def test_a_chosen_scale_is_used_and_recorded():
    usual, coarse = fused(CT, MR), fuse_crania(head(CT), head(MR), scale=3)
    assert 0.05 < rms_difference(coarse.matrix, usual.matrix, usual.centre) < 2.5
    assert coarse.to_json()["settings"] == {"feature": "gradient", "scale_mm": 3.0}
    assert usual.scale_mm == pytest.approx(1.5)  # for slices of 5 mm


@pytest.mark.parametrize(
    ("fixed", "moving", "limit_mm"),
    [
        ("visits/ms01_visit1_t1", "visits/ms01_visit2_flair", 0.5),  # its fat is suppressed
        ("volunteer/t1_2010", "volunteer/t2", 0.8),  # two scanners, each with its distortion
    ],
)
def test_two_sequences_are_aligned_from_their_poses_as_register_aligns_them(
    fixed, moving, limit_mm
):
    steps = []
    progress = Progress(lambda _, message: steps.append(message))
    result = fuse_crania(head(fixed), head(moving), progress=progress)
    expected = register_anatomies(real_anatomy(fixed), real_anatomy(moving)).matrix
    assert rms_difference(result.matrix, expected, result.centre) < limit_mm
    assert result.verdict == "pass"
    assert "Searching near the heads' poses" in steps
    assert "Searching all positions" not in steps


@pytest.mark.parametrize(
    ("degrees", "pose"), [((0, 120, 40), "found"), ((0, 120, 40), None), ((20, -15, 16), "wrong")]
)
def test_the_answer_depends_neither_on_the_start_nor_on_the_pose(degrees, pose):
    start = rigid_matrix(np.radians(degrees), (900, -300, 50))
    ct = altered(CT, lambda ct: placed_by(ct, start))
    backwards = replace(ct.pose, matrix=ct.pose.matrix @ rigid_matrix([0, 0, np.pi], (0, 150, 0)))
    if pose != "found":
        ct = replace(ct, pose=pose and backwards, has_eyes=False)
    result = fuse_crania(head(MR), ct)
    expected = start @ np.linalg.inv(fused(CT, MR).matrix)
    assert rms_difference(result.matrix, expected, result.centre) < 0.1


def test_the_cut_end_of_a_resampled_ct_is_not_taken_for_skin():
    start = rigid_matrix(np.radians([18, 10, -12]), centre=head(CT).centre)

    def turned(ct):
        grid = grid_around(apply_affine(start, head(CT).image.corners), ct, 0)
        return resample(ct, grid, np.linalg.inv(start), outside=-1024)

    result = fuse_crania(head(MR), altered(CT, turned))
    expected = start @ np.linalg.inv(fused(CT, MR).matrix)
    assert rms_difference(result.matrix, expected, result.centre) < 0.5


def test_proton_density_follows_an_added_motion():
    motion = rigid_matrix(np.radians([8, -6, 11]), (6, -9, 4), head(PD).centre)

    def moved(pd):
        corners = voxel_points(pd)[::8, ::8, ::8][pd.array[::8, ::8, ::8] > 0]
        return move(pd, motion, grid_around(apply_affine(motion, corners), pd))

    result = fuse_crania(head(T1), altered(PD, moved))
    assert rms_difference(result.matrix, motion @ fused(T1, PD).matrix, result.centre) < 0.3
    assert result.verdict == "pass"


def test_the_ct_of_one_person_fails_against_the_mr_of_another():
    result = fused("population/ixi213", CT)
    assert result.verdict == "fail"
    assert "different people" in result.reasons[0]


def test_scans_that_do_not_overlap_fail():
    top = altered(MR, lambda mr: crop(mr, np.add(head(MR).centre, (0, 0, 45)), 60))
    base = altered(CT, lambda ct: crop(ct, np.add(head(CT).centre, (0, 0, -50)), 100))
    assert fuse_crania(top, base).verdict == "fail"


@pytest.mark.parametrize("has_pose", [True, False])
def test_a_mirrored_scan_fails_for_that_reason(has_pose):
    mirrored = altered(PD, lambda pd: placed_by(pd, np.diag([-1.0, 1, 1, 1])))
    result = fuse_crania(head(T1), mirrored if has_pose else replace(mirrored, pose=None))
    assert result.verdict == "fail"
    assert "left and right" in result.reasons[0]
