"""The subtraction, the regions and the lesions."""

import numpy as np
import pytest
import SimpleITK as sitk
import slicer
from PySide6 import QtCore
from vtk.util.numpy_support import vtk_to_numpy

from LandmarkRegistrationLib import InputError
from LandmarkRegistrationLib.core.transforms import apply_affine
from LandmarkRegistrationLib.gui.panel import dialogs
from LandmarkRegistrationLib.gui.scene.change_maps import DIRECTIONS
from LandmarkRegistrationLib.gui.scene.frames import flip
from LandmarkRegistrationLib.gui.scene.outputs import SCAN_COLOURS
from LandmarkRegistrationLib.validation.phantom.head import generate_head

from .test_scene import census

RADII_MM = (11, 16)


def tumour_of(head):
    return head.tumour.to_world(np.argwhere(head.tumour.array).mean(axis=0))


def volumes(user, key="lesion_1"):
    return [size.volume_ml for size in user.logic.change.lesions.measure()[key].sizes]


def is_drawn(user):
    colours = (*SCAN_COLOURS, DIRECTIONS["increase"].colour)
    views = [view for view in ("Red", "Red+") if user.window.slices[view].isVisible()]
    return any(len(user.tinted(view, colour)) for view in views for colour in colours)


@pytest.fixture
def found(user, tmp_path_factory):
    """A user who has pressed Find change, in a scene that was then saved and loaded."""
    saved = tmp_path_factory.getbasetemp() / "change.mrb"
    if not saved.exists():
        user.press("find_change")
        assert user.scene.WriteToMRB(str(saved))
    assert user.scene.ReadFromMRB(str(saved), True)
    for table in ("regions", "lesions"):
        user.find(table).setCurrentCell(-1, -1)
    return user


def test_the_list_jumps_to_the_growth_which_is_bright_and_ringed(found, heads):
    user, centre = found, tumour_of(heads[0])
    assert user.find("mode").currentText() == "Subtraction"
    assert "larger enhancement" in user.cells("regions")[0][0]
    user.find("regions").setCurrentCell(0, 0)
    for view in ("Red", "Yellow", "Green"):
        assert np.linalg.norm(flip(user.plane(view)[:3, 3]) - centre) < 3
        ring = np.linalg.norm(user.tinted(view, DIRECTIONS["increase"].colour) - centre, axis=1)
        assert np.abs(np.percentile(ring, [5, 95]) - RADII_MM).max() < 3
    picture = user.picture("Red")
    grown, same = (
        user.pixel_of("Red", np.add(centre, (mm, 0, 0))).astype(int) for mm in (13.5, 30)
    )
    assert picture[grown[1], grown[0]].min() > 200
    assert abs(picture[same[1], same[0]] - 128).max() < 30


def test_a_click_outlines_both_visits_and_the_figures_follow_edits(user, heads, tmp_path):
    centres = [tumour_of(head) for head in heads[:2]]
    user.panel.context.views.look_at(centres[0])
    user.settle()
    for _ in range(2):
        user.press("outline")
        user.click("Red+", user.pixel_of("Red+", centres[1]))
        user.wait()
    assert "That is Lesion 1" in user.reads("notice")
    before = volumes(user)
    assert before == pytest.approx([4 / 3 * np.pi * r**3 / 1000 for r in RADII_MM], rel=0.12)
    for side, view in enumerate(("Red", "Red+")):
        ring = np.linalg.norm(user.tinted(view, SCAN_COLOURS[side]) - centres[side], axis=1)
        assert abs(np.median(ring) - RADII_MM[side]) < 1.5

    user.press("paint")
    user.click("Red+", user.pixel_of("Red+", centres[1] + (22, 0, 0)))
    assert np.subtract(volumes(user), before) == pytest.approx([0, 0.113], abs=0.02)
    user.click("Red+", (30, 30), QtCore.Qt.RightButton)
    assert not user.panel.context.picker.purpose
    user.press("erase")
    user.click("Red", user.pixel_of("Red", centres[0]))
    assert np.subtract(volumes(user), before) == pytest.approx([-0.113, 0.113], abs=0.02)
    user.panel.context.stop_clicks()

    # The call by which the Segment Editor's effects change a segment.
    node, half = user.logic.change.lesions.segmentations[1], slicer.vtkOrientedImageData()
    node.GetBinaryLabelmapRepresentation("lesion_1", half)
    voxels = vtk_to_numpy(half.GetPointData().GetScalars())
    voxels[: len(voxels) // 2] = 0
    left = np.count_nonzero(voxels) / 1000
    slicer.vtkSlicerSegmentationsModuleLogic.SetBinaryLabelmapToSegment(half, node, "lesion_1")
    node.GetSegmentation().GetSegment("lesion_1").SetName("<b>frontal")
    assert user.cells("lesions")[1][:2] == ["Lesion 1, follow-up", f"{left:.2f} mL"]
    assert "edited" in user.reads("lesion_notes")

    cells, edited, nodes = user.cells("lesions"), volumes(user), census(user.scene)
    user.reload(tmp_path)
    assert (user.cells("lesions"), census(user.scene)) == (cells, nodes)
    result = user.export("export_change", tmp_path / "out")
    assert [size["volume_ml"] for size in result["lesions"][0]["sizes"]] == pytest.approx(edited)
    assert result["visits"][0]["regions"][0]["direction"] == "increase"
    labels = sitk.GetArrayFromImage(sitk.ReadImage(tmp_path / "out/visit_1/lesions.nii.gz"))
    assert np.count_nonzero(labels) * 2.5**3 / 1000 == pytest.approx(left, rel=0.15)
    user.press("remove_lesion")
    assert not user.cells("lesions")


def test_the_second_export_into_a_folder_asks_and_replaces_the_first(found, tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(dialogs, "choice", lambda _, question, __: asked.append(question) or "Yes")
    (tmp_path / "notes.txt").write_text("mine")
    assert "lesions.csv" in found.export("export_change", tmp_path)["files"]
    written = found.export("export", tmp_path)["files"]
    assert {path.name for path in tmp_path.iterdir()} == {*written, "result.json", "notes.txt"}
    assert asked == ["This folder already holds results."]


def test_a_click_where_nothing_enhances_says_so(found, heads):
    with pytest.raises(InputError, match="No enhancing lesion"):
        found.logic.change.outline(tumour_of(heads[0]) * (-1, 1, 1))
    assert list(found.logic.change.lesions.names) == ["lesion_1"]


@pytest.mark.parametrize(
    ("mode", "cause"), [("subtraction", "edit"), ("side_by_side", "warp"), ("fade", "other scan")]
)
def test_nothing_is_shown_while_the_alignment_does_not_hold(found, mode, cause):
    user, chosen = found, found.logic.chosen
    user.find("regions").setCurrentCell(0, 0)
    user.workspace.configure(mode=mode)
    assert is_drawn(user)
    spoil, mend = {
        "edit": (lambda: user.logic.edit.include("nose", False), user.logic.edit.undo),
        "warp": (lambda: user.method("elastic"), lambda: user.method("rigid")),
        "other scan": (
            lambda: user.logic.choose(*chosen[::-1]),
            lambda: user.logic.choose(*chosen),
        ),
    }[cause]
    spoil()
    user.workspace.configure(mode=mode)
    assert not is_drawn(user)
    assert user.cells("regions") == user.cells("lesions") == []
    assert user.find("mode").findText("Subtraction") < 0
    assert "shown" in user.reads("change_summary")
    for action in (user.logic.change.find, user.logic.change.lesions.measure):
        with pytest.raises(InputError, match="shown"):
            action()
    mend()
    assert is_drawn(user)
    assert user.cells("regions")


def test_outlines_outlast_a_new_alignment_but_the_map_does_not(found, heads):
    before = volumes(found)
    found.logic.edit.include("nose", False)
    found.logic.refine(until="surface")
    assert not found.logic.change.regions
    assert volumes(found) == pytest.approx(before, abs=1e-3)
    centre = found.logic.change.lesions.measure()["lesion_1"].sizes[1].centre
    assert np.linalg.norm(apply_affine(found.logic.matrix, centre) - tumour_of(heads[1])) < 1


def test_a_failed_alignment_shows_no_change_and_keeps_none_of_other_scans(found, monkeypatch):
    monkeypatch.setattr(dialogs, "choice", lambda *_: "Register")
    found.logic.choose(found.logic.chosen[0], *found.add(generate_head(spacing=3, person=1).volume))
    found.press("register")
    assert found.logic.verdict == "fail"
    assert "alignment failed" in found.reads("change_summary")
    assert not found.find("find_change").isEnabled()
    assert not census(found.scene)["vtkMRMLSegmentationNode"]


def test_an_outline_is_no_mask_for_an_atlas_on_the_other_scan(found, tmp_path):
    outlines = found.logic.change.lesions.segmentations[1]
    with pytest.raises(InputError, match="outlined on the follow-up"):
        found.logic.atlas.fit(found.logic.chosen[0], tmp_path, outlines)


def test_cancel_leaves_nothing(user):
    nodes = census(user.scene)
    user.press("find_change", wait=False)
    user.press("cancel")
    user.wait()
    assert (census(user.scene), user.logic.change.outcome) == (nodes, {})
