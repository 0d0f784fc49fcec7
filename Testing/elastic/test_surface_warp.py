"""The warp from surfaces and landmarks alone: its parts on known shapes, and all on real heads."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from LandmarkRegistrationLib import InputError, Landmark, LandmarkSet, warp
from LandmarkRegistrationLib.anatomy.scalp import Surface
from LandmarkRegistrationLib.core.geometry import lattice, sphere_directions
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.elastic import automatic, pipeline
from LandmarkRegistrationLib.elastic.evidence import ImageEvidence
from LandmarkRegistrationLib.elastic.pairs import Pairs
from LandmarkRegistrationLib.elastic.relief import isosurface
from LandmarkRegistrationLib.elastic.sliding import Sliding
from LandmarkRegistrationLib.rigid import rigid_least_squares, stages
from Testing.elastic.cases import HELD_OUT, warped
from Testing.elastic.deformations import rms
from Testing.heads import real_anatomy, voxel_points

ONE_SEQUENCE, T1_TO_T2 = HELD_OUT[0], HELD_OUT[15]
NO_PAIRS = Pairs.of(LandmarkSet(), LandmarkSet())


@cache
def outcome(case):
    anatomies, points, there = case.make()
    return anatomies, points, there, warped(anatomies, until="surfaces")


def test_an_isosurface_lies_on_the_level_and_faces_downhill_on_any_grid():
    affine = rigid_matrix([0.4, -0.2, 0.7]) @ np.diag([2, -1.5, 2.5, 1.0])
    affine[:3, 3] = -affine[:3, :3] @ [20, 20, 20]
    grid = Volume(np.empty((41, 41, 41)), affine)
    ball = isosurface(
        grid.with_array(np.float32(-np.linalg.norm(voxel_points(grid), axis=-1))), -22
    )
    assert len(ball.points) > 1000
    np.testing.assert_allclose(np.linalg.norm(ball.points, axis=1), 22, atol=0.05)
    np.testing.assert_allclose(ball.normals, ball.points / 22, atol=0.02)


def test_sliding_finds_a_bend_and_is_not_misled_by_a_uniform_gap():
    centres, outward = lattice(*[[-40, 0, 40]] * 3).reshape(-1, 1, 3), sphere_directions(200)
    bent = centres + 4 * np.sin(centres[..., ::-1] / 35)
    motion, normals = rigid_matrix([0.3, 0.1, -0.2], [50, 0, 9]), np.tile(outward, (27, 1))
    fixed = Surface((centres + 5 * outward).reshape(-1, 3), normals).where(np.s_[::3])
    moving = Surface(
        apply_affine(motion, (bent + 6 * outward).reshape(-1, 3)), normals @ motion[:3, :3].T
    )
    nodes = lattice(*[np.arange(-50, 51, 20)] * 3).reshape(-1, 3)
    sliding = Sliding(nodes, motion, lambda points: np.ones(len(points), bool))
    there = apply_affine(motion, bent[:, 0])
    assert rms(sliding.map(centres[:, 0]) - there) > 4
    assert sliding.slide([(fixed, moving)], NO_PAIRS, 6) > 1500
    assert rms(sliding.map(centres[:, 0]) - there) < 0.5


@pytest.mark.parametrize("case", [ONE_SEQUENCE, T1_TO_T2], ids=str)
def test_surfaces_leave_less_than_any_rigid_fit_throughout_the_brain(case):
    _, points, there, result = outcome(case)
    best_rigid = rms(apply_affine(rigid_least_squares(points, there), points) - there)
    assert rms(result.field.map(points) - there) < 0.6 * best_rigid
    assert result.verdict != "fail"
    assert list(result.stages) == ["rigid", "surface", "spline"]
    assert result.settings["until"] == "surfaces"
    assert {"scalp", "brain", "relief"} <= {label.split("_")[0] for label in result.residuals}


def test_no_comparison_of_intensities_starts_moves_or_chooses_the_warp(monkeypatch):
    anatomies, points, _, expected = outcome(ONE_SEQUENCE)
    scores = iter([1.0, -1.0, -1.0])  # as if the rigid start were perfect and the warp useless
    monkeypatch.setattr(stages.Stages, "fine", lambda *_: pytest.fail("fitted patches"))
    monkeypatch.setattr(
        "LandmarkRegistrationLib.elastic.matching.Comparison.match",
        lambda *_: pytest.fail("matched blocks"),
    )
    monkeypatch.setattr(pipeline, "examine", lambda *_, **__: ImageEvidence())
    for module in (automatic, pipeline):
        monkeypatch.setattr(module, "agreement", lambda *_: next(scores))
    result = warped(anatomies, until="surfaces")
    np.testing.assert_array_equal(result.spline.map(points), expected.spline.map(points))


def test_given_landmarks_join_the_surfaces_and_only_they_are_named():
    anatomies, points, there, _ = outcome(ONE_SEQUENCE)
    fixed = LandmarkSet([Landmark("good", points[0]), Landmark("slip", points[1])])
    moving = LandmarkSet([Landmark("good", there[0]), Landmark("slip", there[1] + (12, 0, 0))])
    result = warped(anatomies, until="surfaces", fixed_landmarks=fixed, moving_landmarks=moving)
    assert result.moving_landmarks["slip"] == moving["slip"]
    assert result.residuals["good"] < 0.5
    assert len(result.residuals) > 500
    assert any("contradict 'slip', by" in reason for reason in result.reasons)


def test_a_stranger_in_another_sequence_fails():
    anatomies = real_anatomy(ONE_SEQUENCE.fixed), real_anatomy(T1_TO_T2.moving)
    assert warped(anatomies, until="surfaces").verdict == "fail"


def test_scans_without_shared_surfaces_and_an_unknown_stage_are_refused():
    fixed, moving = outcome(ONE_SEQUENCE)[0]
    elsewhere = replace(moving.pose, matrix=rigid_matrix([0, 0, 0], [900, 0, 0]))
    heads = automatic.Heads(fixed, replace(moving, pose=elsewhere, scalp=None))
    pairs, found = automatic.surface_stage(heads, np.eye(4), None, automatic.Progress())
    assert pairs is None
    assert "share too little" in found["surface"].note
    with pytest.raises(InputError, match="Unknown stage 'scalp'; choose from surfaces, interior"):
        warp("a.nii", "b.nii", until="scalp")
