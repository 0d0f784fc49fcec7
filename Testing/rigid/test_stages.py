"""Each stage by itself, from a known bad start."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

from LandmarkRegistrationLib.anatomy.scalp import Scalp
from LandmarkRegistrationLib.core.geometry import lattice
from LandmarkRegistrationLib.core.landmarks import LandmarkSet
from LandmarkRegistrationLib.core.progress import Progress
from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.imaging.patches import OFFSETS, cut_patches
from LandmarkRegistrationLib.rigid import stages as stages_module
from LandmarkRegistrationLib.rigid.distortion import Alignment
from LandmarkRegistrationLib.rigid.evidence import RigidEvidence, gather_evidence
from LandmarkRegistrationLib.rigid.fine_fit import fit_patches
from LandmarkRegistrationLib.rigid.landmark_fit import LandmarkPairs
from LandmarkRegistrationLib.rigid.pairing import Pairing, View
from LandmarkRegistrationLib.rigid.patch_terms import PatchTerms, patch_terms
from LandmarkRegistrationLib.rigid.search import exhaustive_start
from LandmarkRegistrationLib.rigid.stages import Stages
from LandmarkRegistrationLib.rigid.surface_fit import ScalpPair, fit_surfaces
from LandmarkRegistrationLib.rigid.verdict import judge
from LandmarkRegistrationLib.validation.alterations import thick_slices
from Testing.heads import analysed, generated_anatomies, generated_error, generated_pair


def off_by(degrees, shift):
    baseline, _, truth = generated_pair()
    return truth @ rigid_matrix(np.radians(degrees), shift, baseline.centre)


def upper_scalps():
    return [a.scalp.where(a.pose.base.height(a.scalp.points) > 0) for a in generated_anatomies()]


def fit_scalps(fixed, moving, start):
    frame = Pairing(*generated_anatomies()).midway
    none = LandmarkPairs.of(LandmarkSet(), LandmarkSet(), [])
    return fit_surfaces(ScalpPair(fixed, moving), start, frame, none)


def test_the_scalp_fit_recovers_from_several_millimetres():
    assert generated_error(fit_scalps(*upper_scalps(), off_by((4, -3, 3), (3, 2, -4)))) < 0.25


def test_a_swollen_scalp_is_not_taken_for_a_shift():
    fixed, moving = upper_scalps()
    swollen = Scalp(moving.points + 1.5 * moving.normals, moving.normals)
    assert generated_error(fit_scalps(fixed, swollen, off_by((1, 0, 0), (0, 1, 0)))) < 0.25


def test_opposite_sides_of_the_scalp_give_no_fit():
    fixed, moving = upper_scalps()
    sides = fixed.where(fixed.points[:, 0] > 20), moving.where(moving.points[:, 0] < -20)
    assert fit_scalps(*sides, generated_pair()[2]) is None


@pytest.mark.parametrize("side", [0, 1])
def test_a_scan_with_no_scalp_above_the_eyes_skips_the_scalp_fit(side):
    anatomies = list(generated_anatomies())
    own = anatomies[side]
    lower = own.scalp.where(own.pose.base.height(own.scalp.points) < -10)
    anatomies[side] = replace(own, scalp=lower)
    stages = Stages(Pairing(*anatomies))
    stages.start("landmarks", lambda: generated_pair()[2])
    stages.surface(tuple(each.landmarks for each in anatomies))
    assert "share too little" in stages.done["surface"].note


def test_the_fine_fit_recovers_from_several_millimetres():
    pairing = Pairing(*generated_anatomies())
    assert (
        generated_error(fit_patches(pairing, Alignment(off_by((3, 2, -3), (2, -3, 2)))).matrix)
        < 0.1
    )


def test_the_search_needs_no_start():
    assert generated_error(exhaustive_start(Pairing(*generated_anatomies()), Progress())) < 0.5


def test_a_stage_that_makes_the_fit_worse_is_dropped_and_says_so(monkeypatch):
    monkeypatch.setattr(stages_module, "fit_surfaces", lambda *_: off_by((0, 0, 0), (0, 0, 1.5)))
    stages = Stages(Pairing(*generated_anatomies()))
    stages.start("landmarks", lambda: generated_pair()[2])
    stages.surface(tuple(anatomy.landmarks for anatomy in generated_anatomies()))
    assert not stages.done["surface"].kept
    assert generated_error(stages.matrix) == 0
    assert stages.warnings == ["The scalp fit made the alignment worse and was dropped."]


@pytest.mark.parametrize("is_fine", [False, True])
@pytest.mark.parametrize("size_mm", [1.02, 2, 6, 40])
def test_no_alignment_over_a_millimetre_off_passes(size_mm, is_fine):
    for motion in np.eye(6):
        per_unit = generated_error(off_by(motion[:3], motion[3:]))
        matrix = off_by(*np.split(motion * size_mm / per_unit, 2))
        evidence = gather_evidence(
            Pairing(*generated_anatomies()), Alignment(matrix), is_fine=is_fine
        )
        assert judge(evidence)[0] != "pass", motion


def test_the_check_measures_how_far_off_an_alignment_is():
    matrix = off_by((1, 0, 0), (0, 1, 1))
    evidence = gather_evidence(Pairing(*generated_anatomies()), Alignment(matrix), is_fine=False)
    assert evidence.offset_mm == pytest.approx(generated_error(matrix), abs=0.15)
    assert judge(evidence) == (
        "review",
        (f"The brain matches best about {evidence.offset_mm:.1f} mm from this alignment.",),
    )


@pytest.mark.parametrize("thickness_mm", [2, 5])
def test_no_patch_that_checks_the_fit_overlaps_one_that_made_it(thickness_mm):
    baseline, followup = generated_anatomies()
    pairing = Pairing(baseline, analysed(thick_slices(followup.head.scan.volume, thickness_mm)))
    true = Alignment(generated_pair()[2])

    def voxels(view):
        own = view.patches.centres[:, None] + OFFSETS @ view.patches.axes
        return own.reshape(-1, 3) if view.forward else true.backward(own.reshape(-1, 3))

    fitted, held_out = (pairing.views("full", true, held_out=each) for each in (False, True))
    for one, others in ((fitted, held_out), (held_out, fitted)):
        points = np.vstack([voxels(view) for view in others])
        for view in one:
            own = points if view.forward else true.forward(points)
            to_steps = np.linalg.inv(view.patches.axes)
            tree = KDTree(view.patches.centres @ to_steps)
            assert tree.n > 200
            assert tree.query(own @ to_steps, p=np.inf)[0].min() > 1


def test_a_neighbourhood_that_has_drifted_hardly_pulls_the_fit():
    centres = lattice(*[np.arange(-60.0, 61, 6)] * 3).reshape(-1, 3)
    near = np.linalg.norm(centres - (30, 0, 0), axis=1) < 24
    shifts = np.random.default_rng(0).normal((0, 0.1, 0), 0.2, centres.shape)
    shifts[near, 0] += 0.3  # too little for any one patch to stand out
    terms = PatchTerms(centres, near * 1.0, shifts, np.tile(np.eye(3), (len(centres), 1, 1)))
    plain, steady = (
        np.linalg.solve(*each.normal_equations(np.zeros(3), 6))[3:]
        for each in (terms, terms.weighted(terms.steadiness(np.eye(4))))
    )
    assert plain[0] > 0.007 > 2 * abs(steady[0])
    assert steady[1] == pytest.approx(0.1, abs=0.005)


def test_a_blank_patch_beside_an_edge_has_no_say():
    array = np.zeros((20, 9, 9), np.int16)
    array[7:] = np.random.default_rng(0).integers(8000, 9000, (13, 9, 9))
    image, flags = Volume(array, np.eye(4)), np.ones(2, bool)
    view = View(cut_patches(image, np.array([[5, 4, 4], [14, 4, 4]]), 1), flags, flags, image, True)
    blank, textured = patch_terms([view, view], Alignment(np.eye(4))).hessians[:2]
    assert np.trace(blank) == 0 < np.trace(textured)


@pytest.mark.parametrize(
    ("by_skull", "match", "verdict"),
    [(True, 0.35, "review"), (True, 0.2, "fail"), (False, 0.35, "fail")],
)
def test_a_symmetric_skull_that_matches_is_doubted_and_not_called_a_strangers(
    by_skull, match, verdict
):
    usual = {"overlap": 1, "patches": 1000, "offset_mm": 0.2, "precision_mm": 0.2, "error_mm": 0.5}
    evidence = RigidEvidence(
        by_skull=by_skull, match=match, chance_match=match - 0.05, weakest_match=match, **usual
    )
    assert judge(evidence)[0] == verdict


@pytest.mark.parametrize(("error_mm", "said"), [(0.02, "0.1"), (0.14, "0.2"), (0.86, "0.9")])
def test_the_stated_error_is_rounded_up(error_mm, said):
    evidence = RigidEvidence(
        overlap=1, patches=999, match=0.9, weakest_match=0.8, error_mm=error_mm
    )
    assert f"about {said} mm or less" in judge(evidence)[1][1]
