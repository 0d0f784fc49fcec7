"""The elastic method, and snapping."""

import re

import numpy as np
import pytest
import SimpleITK as sitk
import slicer

from LandmarkRegistrationLib import InputError, read_landmarks, warp
from LandmarkRegistrationLib.core.transforms import apply_affine
from LandmarkRegistrationLib.elastic.verdict import stray_labels
from LandmarkRegistrationLib.gui.scene.frames import flip
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.validation.phantom.head import generate_head

from ..real_scans import real
from .test_scene import census


def shown_map(user, points):
    """Baseline points to follow-up points, as Slicer resamples the aligned volume."""
    transform = user.node("followup_aligned").GetParentTransformNode().GetTransformFromParent()
    return flip([transform.TransformPoint(point) for point in flip(points)])


def gap(user, label):
    first, second = (user.shown.landmark(side, label).point for side in (0, 1))
    return np.linalg.norm(shown_map(user, [first])[0] - second)


def test_rigid_is_the_default_and_the_choice_warns_of_hidden_growth(user):
    assert user.find("method").currentText().startswith("Rigid")
    assert not user.find("method").isVisible()
    assert "hide tumour growth" in user.find("method").itemText(1)
    user.method("elastic")
    user.page("More")
    assert user.find("method_note").isVisible()  # though the section is folded
    assert "hide tumour growth" in user.reads("method_note")
    assert user.logic.verdict is None
    assert "still show the rigid" in user.reads("reasons")
    with pytest.raises(InputError, match="Unknown method"):
        user.logic.use_method("affine")


def test_the_warp_follows_a_drag_and_the_slider_and_leaves_nothing_behind(user, heads):
    nodes = census(user.scene)
    user.method("elastic")
    user.press("matching")
    user.find("smoothing").setValue(0)
    assert not user.find("automatic_smoothing").isChecked()
    gaps, pictures = [], []

    def look():
        gaps.append(gap(user, "eye_left"))
        pictures.append(user.picture("Red"))

    user.drag_point("Red+", 1, "eye_left", (6, 0), each=look)
    assert "hide growth" in user.caption("Red")
    assert max(gaps) < 0.5
    assert user.shown.residuals["eye_left"] > 3
    assert (np.abs(pictures[-1] - pictures[0])[..., 0] > 20).sum() > 100  # the follow-up's tint
    worst = max(gap(user, label) for label in user.shown.labels)
    user.find("smoothing").setValue(60)
    assert max(gap(user, label) for label in user.shown.labels) > 2 * worst
    user.press("automatic_smoothing")
    assert user.workspace.settings.smoothing is None

    for label in ("nose", "sinus_apex"):
        user.logic.edit.include(label, False)
    assert "Too few landmarks" in user.reads("reasons")
    user.press("undo")
    assert user.logic.elastic.field is not None
    user.method("rigid")
    centre = heads[0].centre
    assert np.allclose(shown_map(user, [centre]), apply_affine(user.logic.matrix, centre))
    assert census(user.scene) == nodes


def test_a_real_warp_is_the_librarys_takes_a_correction_and_survives_saving(empty, tmp_path):
    user, paths = empty, [real("poses/supine"), real("poses/on_left_side")]
    user.window.add_scans([read_scan(path) for path in paths])
    user.method("elastic")
    user.press("register")
    expected = warp(*paths)
    probes = expected.spline.sources[::10]
    assert user.logic.verdict == expected.verdict != "fail"
    assert np.abs(shown_map(user, probes) - expected.field.map(probes)).max() < 0.02
    # The field's grid rounds off the spline's peaks, which lie at these very points.
    assert np.abs(shown_map(user, probes) - expected.spline.map(probes)).max() < 0.25

    user.logic.edit.move("followup", "eye_left", user.shown.landmark(1, "eye_left").point + 2)
    assert user.reads("verdict") == "Warp not checked yet"
    assert gap(user, "eye_left") < 1
    preview = shown_map(user, probes)
    user.press("refine")
    judged, verdict, nodes = shown_map(user, probes), user.logic.verdict, census(user.scene)
    assert verdict in ("pass", "review")
    assert gap(user, "eye_left") < 1
    assert np.median(np.linalg.norm(judged - preview, axis=1)) < 0.5

    user.reload(tmp_path)
    assert (user.logic.verdict, census(user.scene)) == (verdict, nodes)
    assert np.abs(shown_map(user, probes) - judged).max() < 0.01
    assert user.export(tmp_path / "out")["verdict"] == verdict
    saved = sitk.ReadTransform(str(tmp_path / "out" / "transform.h5"))
    assert np.abs([saved.TransformPoint(point) for point in probes] - judged).max() < 0.1
    assert read_landmarks(tmp_path / "out" / "followup.mrk.json")["eye_left"].status == "manual"
    user.find("smoothing").setValue(5)
    assert user.logic.verdict is None
    assert np.abs(shown_map(user, probes) - judged).max() > 0.3


def test_a_moved_point_does_not_excuse_a_warp_of_another_person(empty, heads):
    empty.panel.exit()
    empty.logic.use_method("elastic")
    empty.logic.register(*empty.add(heads[0].volume, generate_head(spacing=2.5, person=1).volume))
    assert empty.logic.verdict == "fail"
    empty.logic.edit.move("followup", "nose", empty.shown.landmark(1, "nose").point + 1)
    empty.logic.refine()
    assert empty.logic.verdict == "fail"


def test_the_verdict_names_a_misplaced_point_and_none_of_the_hidden_ones(user):
    user.logic.use_method("elastic")
    point = user.shown.landmark(1, "sinus_apex").point
    user.logic.edit.move("followup", "sinus_apex", np.add(point, (25, 0, -10)))
    user.logic.refine()
    result = user.shown.warp.result
    assert len(stray_labels(result.leave_one_out, result.residuals)) > 1
    assert set(re.findall(r"'(\w+)'", " ".join(result.reasons))) == {"sinus_apex"}

    followed = gap(user, "sinus_apex")
    user.select("sinus_apex", column=2)
    user.find("uncertainty").setValue(20)
    assert [user.shown.landmark(side, "sinus_apex").uncertainty_mm == 20 for side in (0, 1)] == [
        0,
        1,
    ]
    assert gap(user, "sinus_apex") > followed + 10
    user.press("undo")
    assert user.find("uncertainty").value() == 1


def test_snap_moves_a_point_to_a_spot_or_says_why_not(user, heads):
    volume = heads[1].volume
    index = np.rint(volume.to_index(heads[1].centre)).astype(int)
    voxels = slicer.util.arrayFromVolume(user.node("followup_copy"))
    voxels[tuple(slice(at - 9, at + 10) for at in index)] = 100
    spot = volume.to_world(index)
    user.logic.edit.move("followup", "nose", np.add(spot, (2, -1, 1)))
    user.select("nose", column=2)
    before = user.shown
    user.press("snap")
    assert "Follow-up, Nasal bone: the scan shows no well-defined point" in user.reads("notice")
    assert user.shown is before
    voxels[tuple(index)] = 900
    user.press("snap")
    assert np.linalg.norm(user.shown.landmark(1, "nose").point - spot) < 0.5
    assert user.shown.landmarks[0] == before.landmarks[0]
    user.press("undo")
    assert user.shown is before

    voxels[tuple(np.add(index, (0, 0, 3)))] = 700
    user.find("operator").setCurrentText("Spot")
    user.press("list_candidates")
    assert user.find("candidates").itemText(1).startswith("100%")
    user.find("candidates").setCurrentIndex(2)
    taken = user.shown.landmark(1, "nose")
    assert np.linalg.norm(taken.point - volume.to_world(np.add(index, (0, 0, 3)))) < 1
    assert "hessian" in taken.note
    assert user.find("candidates").currentIndex() == 2
    user.select("eye_left", column=2)
    assert user.find("candidates").count() == 1
