"""The lesions: adding, measuring, correcting and undoing."""

import numpy as np
import pytest
import SimpleITK as sitk
from PySide6 import QtCore, QtWidgets
from shiboken6 import delete

from LandmarkRegistrationLib import InputError
from LandmarkRegistrationLib.core.transforms import apply_affine
from LandmarkRegistrationLib.gui.panel.panel import Panel
from LandmarkRegistrationLib.gui.scene.outputs import SCAN_COLOURS
from LandmarkRegistrationLib.gui.scene.segments import Segment, add_segments

from .test_scene import census

RADII_MM, LEFT = (11, 16), np.array([1, 0, 0])


def tumour_of(head):
    return head.tumour.to_world(np.argwhere(head.tumour.array).mean(axis=0))


def volumes(user, key="lesion_1"):
    return [size.volume_ml for size in user.logic.change.lesions.measure()[key].sizes]


def is_drawn(user):
    views = [view for view in ("Red", "Yellow", "Red+") if view in user.views]
    roles = ("baseline_lesions", "followup_lesions", "change_regions", "later_long")
    return any(
        user.is_drawn(node, view) for node in filter(None, map(user.node, roles)) for view in views
    )


def click_at(user, view, *points):
    for point in points:
        user.click(view, user.pixel_of(view, point))
    user.wait()


def test_lesions_are_added_split_joined_and_exported_as_shown(found, heads, tmp_path):
    user, centre, lesions = found, tumour_of(heads[0]), found.logic.change.lesions
    searched = volumes(user)
    assert searched == pytest.approx([4 / 3 * np.pi * r**3 / 1000 for r in RADII_MM], rel=0.12)
    user.key("N")
    for side, view in enumerate(("Red", "Yellow")):
        ring = np.linalg.norm(user.tinted(view, SCAN_COLOURS[side]) - centre, axis=1)
        assert abs(np.percentile(ring, 80) - RADII_MM[side]) < 1.5
    user.press("outline")
    click_at(user, "Yellow", centre)
    assert "That is Lesion 1" in user.reads("notice")

    user.choose("remove_lesion")
    assert all(name.startswith("Region") for name, *_ in user.cells("findings"))
    user.press("outline")
    click_at(user, "Red", centre * (-1, 1, 1))  # nothing enhances there
    assert "opposite edge" in user.reads("notice")
    click_at(user, "Yellow", centre - 16 * LEFT, centre + 16 * LEFT)
    assert volumes(user) == pytest.approx(searched, rel=0.15)

    whole = volumes(user)
    user.choose("split")
    click_at(user, "Yellow", centre - 7 * LEFT, centre + 7 * LEFT)
    assert list(lesions.names.values()) == ["Lesion 1", "Lesion 2"]
    parts = [volumes(user, key) for key in lesions.names]
    assert np.sum(parts, axis=0) == pytest.approx(whole, rel=0.02)
    user.choose("join")
    click_at(user, "Yellow", centre + 9 * LEFT)
    assert [volumes(user, key) for key in lesions.names] == [pytest.approx(whole, rel=0.02)]
    user.press("undo")
    assert [volumes(user, key) for key in lesions.names] == parts

    for key in lesions.names:
        lesions.remove(key)
    mine = user.scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    add_segments(mine, heads[0].tumour, [Segment("a", "mine", (1, 1, 1))])
    user.choose("as_drawn")
    user.wait()
    (key,) = lesions.names
    drawn = volumes(user, key)
    assert drawn[0] == pytest.approx(heads[0].tumour.array.sum() * 2.5**3 / 1000, rel=1e-3)
    lesions.segmentations[1].GetSegmentation().GetSegment(key).SetName("<b>frontal")
    assert user.cells("findings")[0][0] == "<b>frontal, right"
    lesions.set_diameters(
        key, 1, centre + np.array([[(0, 0, 0), (0, 9, 0)], [(0, 0, 0), (40, 0, 0)]])
    )
    user.press("copy_summary")
    assert "40 x 9 mm" in QtWidgets.QApplication.clipboard().text()
    result = user.export(tmp_path / "out")
    sizes = result["lesions"][0]["sizes"]
    assert [size["volume_ml"] for size in sizes] == pytest.approx(drawn)
    assert (sizes[1]["long_mm"], sizes[1]["short_mm"]) == pytest.approx((40, 9))
    labels = sitk.GetArrayFromImage(sitk.ReadImage(tmp_path / "out/visit_1/lesions.nii.gz"))
    assert np.count_nonzero(labels) * 2.5**3 / 1000 == pytest.approx(drawn[1], rel=0.15)
    user.scene.RemoveNode(mine)
    cells, nodes = user.cells("findings"), census(user.scene)
    user.reload(tmp_path)
    assert (user.cells("findings"), census(user.scene)) == (cells, nodes)


@pytest.mark.parametrize(("layout", "view"), [("two", "Yellow"), ("six", "Red+")])
def test_the_measurement_follows_a_dragged_diameter(found, layout, view):
    user, lesions = found, found.logic.change.lesions
    user.press(layout)
    user.key("N")
    user.settle()
    before, cells = lesions.measure()["lesion_1"].sizes, user.cells("findings")
    ends = np.array(before[1].long_axis)
    start, end = (
        user.pixel_of(view, apply_affine(user.logic.matrix, at) if layout == "six" else at)
        for at in ends
    )
    user.drag(view, end, np.rint((end - start) / 2))
    after = lesions.measure()["lesion_1"].sizes
    assert after[1].long_mm == pytest.approx(1.5 * before[1].long_mm, abs=2.5)
    assert (after[0], after[1].volume_ml) == (before[0], before[1].volume_ml)
    assert user.cells("findings")[0][3].startswith(f"{after[1].long_mm:.0f} ×")
    assert "by hand" in user.reads("finding_detail")
    user.press("undo")
    assert user.cells("findings") == cells
    assert not user.find("undo").isEnabled()


def test_the_viewer_paints_by_clicks_and_one_history_undoes_points_and_outlines(found, heads):
    user, centre, slicers = found, tumour_of(heads[0]), found.panel
    user.panel = panel = Panel(user.window, user.logic)
    user.logic.edit.include("nose", False)
    user.logic.edit.undo()
    user.logic.edit.back_to_automatic()
    panel.enter()
    before, state = volumes(user), user.workspace.state
    user.choose("next_finding")
    user.choose("paint")
    click_at(user, "Yellow", centre + 22 * LEFT)
    user.click("Yellow", (30, 30), QtCore.Qt.RightButton)
    assert not panel.context.awaits_click
    user.choose("erase")
    click_at(user, "Red", centre)
    assert np.subtract(volumes(user), before) == pytest.approx([-0.113, 0.113], abs=0.02)
    assert "edited" in user.reads("finding_detail")
    for _ in range(2):
        user.choose("undo")
    assert (volumes(user), user.workspace.state) == (before, state)
    user.choose("undo")
    assert user.workspace.state is not state
    for _ in range(2):
        user.choose("redo")
    assert np.subtract(volumes(user), before) == pytest.approx([0, 0.113], abs=0.02)
    user.panel = slicers
    panel.close()
    delete(panel.widget)


@pytest.mark.parametrize(("mode", "cause"), [("subtraction", "edit"), ("side_by_side", "warp")])
def test_nothing_is_shown_while_the_alignment_does_not_hold(found, mode, cause):
    user = found
    user.choose("next_finding")
    user.workspace.configure(mode=mode)
    assert is_drawn(user)
    spoil, mend = {
        "edit": (lambda: user.logic.edit.include("nose", False), user.logic.edit.undo),
        "warp": (lambda: user.method("elastic"), lambda: user.method("rigid")),
    }[cause]
    spoil()
    user.workspace.configure(mode=mode)
    assert not is_drawn(user)
    assert user.cells("findings") == []
    assert user.find("mode").findText("Subtraction") < 0
    assert "shown" in user.reads("finding_detail")
    for action in (user.logic.change.find, user.logic.change.lesions.measure):
        with pytest.raises(InputError, match="shown"):
            action()
    mend()
    assert is_drawn(user)
    assert user.cells("findings")


def test_outlines_outlast_a_new_alignment_but_the_map_does_not(found, heads):
    before = volumes(found)
    found.logic.edit.include("nose", False)
    found.logic.refine(until="surface")
    assert not found.logic.change.regions
    assert volumes(found) == pytest.approx(before, abs=1e-3)
    centre = found.logic.change.lesions.measure()["lesion_1"].sizes[1].centre
    assert np.linalg.norm(apply_affine(found.logic.matrix, centre) - tumour_of(heads[1])) < 1


def test_an_outline_is_no_mask_for_an_atlas_on_the_other_scan(found, tmp_path):
    outlines = found.logic.change.lesions.segmentations[1]
    with pytest.raises(InputError, match="outlined on the follow-up"):
        found.logic.atlas.fit(found.logic.chosen[0], tmp_path, outlines)


def test_the_search_gives_way_to_a_correction_and_leaves_nothing(user):
    nodes, user.searches = census(user.scene), True
    user.logic.change.find_if_due()
    assert user.workspace.runner.chore
    assert not user.node("baseline_points").GetLocked()
    user.logic.edit.include("nose", False)
    user.wait()
    assert (census(user.scene), user.logic.change.outcome) == (nodes, {})
    assert not user.sees("notice")
