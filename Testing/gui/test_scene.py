"""Parent transforms, saved scenes, and scenes that change during a run."""

import json
import threading
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import SimpleITK as sitk
import slicer
import vtk
from vtk.util.numpy_support import numpy_to_vtk

from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, rms_difference
from LandmarkRegistrationLib.gui.logic import rigid as logic
from LandmarkRegistrationLib.gui.model.state_format import parse_state
from LandmarkRegistrationLib.gui.panel import dialogs
from LandmarkRegistrationLib.gui.scene.frames import flip, flip_transform, to_vtk
from LandmarkRegistrationLib.gui.scene.provenance import provenance_of
from LandmarkRegistrationLib.gui.scene.volumes import volume_of
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.landmarks.files import read_landmarks
from LandmarkRegistrationLib.io.transform_files import read_transform

INNER, OUTER = rigid_matrix((0.1, 0, 0.05), (3, 0, 9)), rigid_matrix((0, -0.1, 0), (-20, 5, 0))


def census(scene):
    """The scene's data by class: not its views, nor what only they need."""
    nodes = [scene.GetNthNode(index) for index in range(scene.GetNumberOfNodes())]
    nodes = [
        node for node in nodes if node.IsA("vtkMRMLStorableNode") or node.IsA("vtkMRMLDisplayNode")
    ]
    owners = [
        (node.IsA("vtkMRMLDisplayNode") and node.GetDisplayableNode()) or node for node in nodes
    ]
    listed = (
        n
        for n, o in zip(nodes, owners, strict=True)
        if o.IsA("vtkMRMLDisplayNode") or not o.GetHideFromEditors()
    )
    return Counter(node.GetClassName() for node in listed if node.GetSaveWithScene())


def nested_parents(scene, warped):
    inner, outer = (scene.AddNewNodeByClass("vtkMRMLTransformNode") for _ in range(2))
    inner.SetMatrixTransformToParent(to_vtk(flip_transform(INNER)))
    outer.SetMatrixTransformToParent(to_vtk(flip_transform(OUTER)))
    if warped:  # a shear on a grid, as the DICOM importer makes for a tilted series
        field = np.zeros((2, 2, 2, 3))
        field[..., 1] = np.array([-12, 12])[:, None, None]
        image = vtk.vtkImageData(dimensions=(2, 2, 2), origin=(-300,) * 3, spacing=(600,) * 3)
        image.GetPointData().SetScalars(numpy_to_vtk(field.reshape(-1, 3), deep=True))
        grid = slicer.vtkOrientedGridTransform()
        grid.SetDisplacementGridData(image)
        inner.SetAndObserveTransformToParent(grid)
    inner.SetAndObserveTransformNodeID(outer.GetID())
    return inner


@pytest.mark.parametrize("warped", [False, True])
def test_a_volume_under_parents_registers_as_its_hardened_copy(empty, heads, warped):
    baseline, followup, hardened = empty.add(heads[0].volume, heads[1].volume, heads[1].volume)
    parent = nested_parents(empty.scene, warped)
    for node in (followup, hardened):
        node.SetAndObserveTransformNodeID(parent.GetID())
    hardened.HardenTransform()
    empty.logic.register(baseline, hardened)
    expected, nodes = empty.logic.matrix, census(empty.scene)
    empty.logic.register(baseline, followup)
    assert rms_difference(empty.logic.matrix, expected, heads[0].centre) < 0.01
    if not warped:
        assert rms_difference(expected, OUTER @ INNER @ heads[2], heads[0].centre) < 0.3
    assert census(empty.scene) == nodes
    assert followup.GetParentTransformNode() is parent
    parent.GetParentTransformNode().SetMatrixTransformToParent(to_vtk(np.eye(4)))
    assert empty.logic.verdict is None


def test_points_under_parents_are_read_where_they_lie(user):
    node = user.scene.AddNewNodeByClass("vtkMRMLMarkupsFiducialNode")
    node.AddControlPoint([10, 20, 30], "Left Eye")
    node.SetAndObserveTransformNodeID(nested_parents(user.scene, warped=True).GetID())
    user.logic.edit.load_manual("baseline", node)
    expected = apply_affine(OUTER, flip([10, 20 + 30 * 12 / 300, 30]))
    assert np.allclose(user.shown.landmark(0, "eye_left").point, expected)


def test_a_second_run_does_not_compound_the_first_nor_alter_the_users_volumes(user, heads):
    first, nodes = user.logic.matrix, census(user.scene)
    user.logic.chosen[1].SetAndObserveTransformNodeID(user.logic.transform_node.GetID())
    user.node("followup_aligned").HardenTransform()
    user.mode("overlay")
    aligned = volume_of(user.node("followup_aligned"), "aligned")
    assert np.allclose(aligned.affine, heads[1].volume.affine, atol=1e-4)
    user.press("register")
    assert rms_difference(user.logic.matrix, first, heads[0].centre) < 0.001
    assert census(user.scene) == nodes
    for node, head in zip(user.logic.chosen, heads, strict=False):
        assert np.array_equal(slicer.util.arrayFromVolume(node), head.volume.array)
        assert node.GetDisplayNode().GetColorNodeID() == "vtkMRMLColorTableNodeGrey"


def test_a_saved_scene_comes_back_whole_and_dragging_still_works(user, tmp_path, monkeypatch):
    label = "Prüfung; <b>50%\" & 'x'"
    for scan in ("baseline", "followup"):
        user.logic.edit.load_manual(
            scan, user.workspace.state.detected.landmarks[scan != "baseline"]
        )
    user.logic.edit.move("baseline", label, (1, 2, 3))
    user.logic.edit.include("nose", False)
    user.logic.edit.use("automatic")
    user.drag_point("Red", 0, "eye_left", (3, 0))
    user.workspace.configure(tile_pixels=31, sinuses=False)
    state, settings, nodes = user.workspace.state, user.workspace.settings, census(user.scene)
    plane = user.plane("Red")
    for dialog in ("file_to_save", "file_to_open"):
        monkeypatch.setattr(dialogs, dialog, lambda *_: str(tmp_path / "Prüfung 頭.mrb"))
    user.menu("Save scene…")
    user.scene.Clear(0)
    assert user.reads("verdict") == "Choose two scans"
    user.menu("Open scene…")

    again = user.workspace.state
    for name in ("detected", "automatic", "manual"):
        old, new = getattr(state, name), getattr(again, name)
        assert (new.landmarks, new.excluded, new.current) == (
            old.landmarks,
            old.excluded,
            old.current,
        )
        assert np.array_equal(new.matrix, old.matrix)
    assert (user.workspace.settings, census(user.scene)) == (settings, nodes)
    assert np.allclose(user.plane("Red"), plane, atol=1e-3)
    assert user.reads("verdict") == "Out of date: the landmarks have changed"
    user.drag_point("Red+", 1, "eye_right", (3, 0))
    assert not np.allclose(user.logic.matrix, state.shown.matrix)
    user.press("refine")
    assert user.logic.verdict == "pass"


def test_a_file_that_is_no_scene_is_refused_and_the_work_kept(user, tmp_path, monkeypatch):
    (tmp_path / "a.mrb").write_text("no")
    monkeypatch.setattr(dialogs, "file_to_open", lambda *_: str(tmp_path / "a.mrb"))
    user.menu("Open scene…")
    assert "not a Slicer scene" in user.reads("notice")
    assert user.logic.verdict == "pass"


def test_format_1_still_opens():
    point = {"label": "nose", "note": "", "position": [1, 2, 3]}
    point |= {"status": "estimated", "uncertainty_mm": 2.0}
    alignment = {"landmarks": [[point], [{"label": "nose", "note": "cut"}]], "excluded": ["nose"]}
    alignment |= {"matrix": INNER.tolist(), "outcome": None, "current": False}
    document = {"format": 1, "settings": {"locked": True}, "active": "automatic"}
    document |= {"sets": {"detected": alignment, "automatic": alignment}, "extents": [0] * 48}
    state, settings = parse_state(json.dumps(document))
    assert settings.locked
    assert state.shown.landmark(0, "nose").position == (1, 2, 3)
    assert (state.shown.landmark(1, "nose").note, state.shown.excluded) == ("cut", {"nose"})
    assert np.array_equal(state.shown.matrix, INNER)


@pytest.mark.parametrize(("text", "cause"), [('{"format": 2}', "later release"), ("{", "damaged")])
def test_a_state_that_cannot_be_read_is_named_and_left_alone(empty, tmp_path, text, cause):
    empty.workspace.nodes.write("State", text)
    assert empty.scene.WriteToMRB(str(tmp_path / "a.mrb"))
    assert empty.scene.ReadFromMRB(str(tmp_path / "a.mrb"), True)
    assert cause in empty.reads("notice")
    empty.press("blind")
    assert empty.workspace.nodes.read("State") == text


@pytest.mark.parametrize("mishap", ["cancel", "close", "delete"])
def test_a_run_that_is_cut_short_leaves_nothing(loaded, monkeypatch, mishap):
    midway, go_on, fit = threading.Event(), threading.Event(), logic.register_anatomies

    def held(*arguments, **options):
        midway.set()
        assert go_on.wait(60)
        return fit(*arguments, **options)

    monkeypatch.setattr(logic, "register_anatomies", held)
    nodes, view = census(loaded.scene), loaded.views["Red"]
    loaded.press("register", wait=False)
    assert midway.wait(60)
    before = loaded.picture("Red")
    view.slider.setValue(view.slider.value() + 8)
    assert not np.array_equal(loaded.picture("Red"), before)
    loaded.until(lambda: loaded.find("progress").value() > 0)
    if mishap == "cancel":
        loaded.press("cancel", wait=False)
    elif mishap == "close":
        loaded.scene.Clear(0)
    else:
        loaded.scene.RemoveNode(loaded.logic.chosen[1])
    assert not loaded.workspace.runner.busy
    go_on.set()
    loaded.wait()
    assert loaded.workspace.state is None
    assert not census(loaded.scene) - nodes
    assert loaded.find("register").isEnabled() == (mishap == "cancel")


def test_a_working_copy_deleted_during_refine_ends_it_and_a_new_run_mends_it(user, heads):
    user.logic.edit.load_manual("baseline", heads[0].landmarks)
    user.logic.edit.use("automatic")
    user.press("refine", wait=False)
    user.scene.RemoveNode(user.node("followup_copy"))
    assert not user.workspace.runner.busy
    assert user.reads("verdict") == "Not aligned yet"
    user.press("register")
    assert user.logic.verdict == "pass"
    assert user.workspace.state.manual.landmarks[0]["nose"] == heads[0].landmarks["nose"]


def test_two_volumes_are_preselected_and_unusable_ones_are_named(empty, heads):
    assert not empty.find("register").isEnabled()
    flat = replace(heads[0].volume, array=np.ones_like(heads[0].volume.array))
    assert empty.add(heads[0].volume, flat) == empty.logic.chosen
    empty.press("register")
    assert "follow-up is constant" in empty.reads("notice")
    empty.find("followup").setCurrentIndex(1)
    empty.press("register")
    assert "same volume" in empty.reads("notice")
    assert empty.workspace.state is None


def test_a_volume_changed_since_it_was_read_is_not_taken_from_its_file(empty, heads, tmp_path):
    write_volume(heads[0].volume, tmp_path / "scan.nii")
    volumes = empty.window.application_logic.GetModuleLogic("Volumes")
    node = volumes.AddArchetypeVolume(str(tmp_path / "scan.nii"), "scan", 0)

    def read():
        return provenance_of(node).scan(volume_of(node, "scan"), "scan").volume

    slicer.util.arrayFromVolume(node)[0, 0, 0] = 77
    assert read().array[0, 0, 0] == 77
    slicer.util.arrayFromVolume(node)[:] = heads[0].volume.array
    node.SetOrigin(*np.add(node.GetOrigin(), (0, 0, 0.1)))
    assert np.allclose(read().centre - heads[0].volume.centre, (0, 0, 0.1))


def test_a_dicom_volume_brings_its_patient_and_date(loaded):
    tree, node = loaded.scene.GetSubjectHierarchyNode(), loaded.logic.chosen[0]
    patient = tree.CreateSubjectItem(tree.GetSceneItemID(), "patient")
    study = tree.CreateStudyItem(patient, "study")
    tree.SetItemAttribute(patient, "DICOM.PatientID", "A17")
    tree.SetItemAttribute(study, "DICOM.StudyDate", "20200304")
    tree.CreateItem(study, node)
    found = provenance_of(node)
    assert (found.patient_key, found.acquired.date().isoformat()) == ("A17", "2020-03-04")


def test_an_edited_alignment_is_exported_as_shown_with_a_verdict_of_its_own(
    user, heads, tmp_path, monkeypatch
):
    for label in user.shown.labels:
        user.logic.edit.move("followup", label, user.shown.landmark(1, label).point + 6)
    user.logic.edit.include("nose", False)
    shown = user.logic.matrix
    monkeypatch.setattr(dialogs, "folder", lambda *_: str(tmp_path))
    user.press("export")
    assert "report.html" in user.reads("notice")
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["verdict"] == user.logic.verdict != "pass"
    assert "Nasal bone was excluded by hand." in result["warnings"]
    assert np.allclose(read_transform(tmp_path / "transform.tfm"), shown)
    assert read_landmarks(tmp_path / "followup.mrk.json")["nose"].status == "manual"
    assert sitk.ReadImage(tmp_path / "registered.nii.gz").GetSize()[::-1] == heads[0].volume.shape
