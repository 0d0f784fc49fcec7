"""Dragging, placing and excluding landmarks."""

import numpy as np
import pytest
from PySide6.QtCore import Qt

from LandmarkRegistrationLib.core.transforms import apply_affine, rms_difference
from LandmarkRegistrationLib.gui.logic import pair
from LandmarkRegistrationLib.gui.scene.frames import flip, flip_transform, from_vtk, to_vtk
from LandmarkRegistrationLib.gui.scene.markups import read_points
from LandmarkRegistrationLib.rigid.landmark_fit import fit_landmarks


def in_scene(user):
    """The points and the matrix as the nodes hold them, whatever the state says."""
    sets = [read_points(user.node(role)) for role in ("baseline_points", "followup_points")]
    matrix = from_vtk(user.logic.transform_node.GetTransformFromParent().GetMatrix())
    return np.array([[p.point for p in s.placed.values()] for s in sets]), flip_transform(matrix)


def assert_same(first, second):
    for one, other in zip(first, second, strict=True):
        np.testing.assert_allclose(one, other, atol=1e-6)


@pytest.mark.parametrize(("side", "view", "other"), [(0, "Red", "Red+"), (1, "Red+", "Red")])
def test_the_fit_and_the_other_row_follow_a_drag(user, side, view, other):
    user.select("eye_left")
    before, upper = in_scene(user), user.plane("Red")
    start = user.pixel_of(view, user.shown.landmark(side, "eye_left").point)
    target, seen = user.pixel_to_lps(view, start + np.array([6, 0])), []

    def look():
        seen.append((in_scene(user)[1], user.plane(other), user.plane(view)))

    user.drag(view, start, (6, 0), each=look)
    matrices, following, held = zip(*seen, strict=True)
    assert not np.allclose(matrices[0], before[1])
    assert not np.allclose(matrices[0], matrices[1])
    assert not np.allclose(following[0], following[1])
    assert np.array_equal(held[0], held[-1])
    moved = user.shown.landmark(side, "eye_left")
    assert moved.status == "manual"
    assert np.linalg.norm(moved.point - target) < 1.6  # the widget rounds to whole pixels
    assert np.allclose(in_scene(user)[1], fit_landmarks(*user.shown.landmarks).matrix)
    assert np.allclose(user.plane("Red")[:3, :3], upper[:3, :3])
    assert user.reads("verdict").startswith("Out of date")

    after = in_scene(user)
    user.press("undo")
    assert_same(in_scene(user), before)
    assert user.reads("verdict").startswith("Pass")
    assert not user.find("undo").isEnabled()
    user.press("redo")
    assert_same(in_scene(user), after)


@pytest.mark.parametrize("slip", ["points", "parent"])
def test_one_undo_takes_back_a_slip_of_the_whole_list(user, slip):
    before, node = in_scene(user), user.node("followup_points")
    shift = np.eye(4)
    parent = user.scene.AddNewNodeByClass("vtkMRMLLinearTransformNode")
    if slip == "points":
        shift[0, 3] = 9
        node.ApplyTransformMatrix(to_vtk(shift))
    else:
        node.SetAndObserveTransformNodeID(parent.GetID())
        for shift[0, 3] in (3, 6, 9):
            parent.SetMatrixTransformToParent(to_vtk(shift))
    assert in_scene(user)[1][0, 3] - before[1][0, 3] == pytest.approx(-9, abs=1)
    user.press("undo")
    assert_same(in_scene(user), before)


def test_back_to_automatic_restores_even_deleted_points_and_nodes(user):
    before = in_scene(user)
    user.node("baseline_points").RemoveNthControlPoint(0)
    assert user.find("landmarks").item(0, 1).text() == "missing"
    user.scene.RemoveNode(user.node("followup_points"))
    user.scene.RemoveNode(user.logic.transform_node)
    user.press("back")
    assert_same(in_scene(user), before)
    assert user.logic.verdict == "pass"
    assert user.node("followup_aligned").GetParentTransformNode() is user.logic.transform_node


def test_locked_points_cannot_be_dragged_or_excluded(user):
    before = in_scene(user)
    user.press("lock")
    user.drag_point("Red", 0, "eye_left", (9, 0))
    user.find("landmarks").item(0, 0).setCheckState(Qt.Unchecked)
    assert_same(in_scene(user), before)
    assert "locked" in user.reads("notice")
    assert user.find("landmarks").item(0, 0).checkState() == Qt.Checked


def test_a_pair_that_is_off_stands_out_and_can_be_excluded(user):
    table, point = user.find("landmarks"), user.shown.landmark(1, "nose").point
    user.logic.edit.move("followup", "nose", point + np.array([12, 0, 0]))
    coloured = [table.item(row, 3).background().style() != Qt.NoBrush for row in range(5)]
    assert coloured == [True, False, False, False, False]
    assert not user.node("followup_points").GetNthControlPointSelected(0)
    assert float(table.item(0, 3).text().split()[0]) == pytest.approx(12, abs=2)
    table.item(0, 0).setCheckState(Qt.Unchecked)
    table.item(4, 0).setCheckState(Qt.Unchecked)
    assert set(user.shown.fit.residuals) == {"eye_left", "eye_right", "sinus_confluence"}
    last = user.logic.matrix
    table.item(3, 0).setCheckState(Qt.Unchecked)
    assert "Fewer than three" in user.reads("reasons")
    assert np.array_equal(user.logic.matrix, last)


def test_an_added_pair_is_placed_by_a_click_in_each_row(user):
    user.page("Landmarks")
    user.settle()
    user.press("add")
    assert "baseline" in user.reads("notice")
    user.click("Red+", (60, 90))
    assert not user.shown.landmark(0, "Point 6").placed
    assert "baseline" in user.reads("notice")
    for side, view in enumerate(("Red", "Red+")):
        wanted = user.pixel_to_lps(view, (100, 120))
        user.click(view, (100, 120))
        assert np.allclose(user.shown.landmark(side, "Point 6").point, wanted, atol=0.01)
    assert user.shown.fit.residuals["Point 6"] < 2
    assert not user.panel.context.placer.waiting
    user.press("remove")
    assert "Point 6" not in user.shown.labels
    assert user.node("baseline_points").GetNumberOfControlPoints() == 5


def test_a_missing_point_is_placed_and_a_right_click_gives_up(user):
    before = in_scene(user)
    user.select("eye_left", column=2)
    user.press("place")
    user.click("Red+", (50, 50), Qt.RightButton)
    assert not user.panel.context.placer.waiting
    assert_same(in_scene(user), before)
    assert user.logic.verdict == "pass"

    pixel = user.pixel_of("Red+", user.shown.landmark(1, "eye_left").point)
    user.node("followup_points").UnsetNthControlPointPosition(1)
    assert user.shown.landmark(1, "eye_left").status == "missing"
    user.press("place")
    user.click("Red+", pixel)
    assert np.linalg.norm(user.shown.landmark(1, "eye_left").point - before[0][1, 1]) < 1


def test_placing_shows_the_definition_and_a_drawing_and_escape_ends_it(user):
    before = in_scene(user)
    user.select("sinus_apex")
    user.press("place")
    assert "farthest from the plane" in user.reads("hint")
    assert user.sees("drawing")
    assert not user.find("drawing").pixmap().isNull()
    user.key("Esc")
    assert not user.panel.context.placer.waiting
    assert_same(in_scene(user), before)


def test_a_pan_that_starts_on_a_landmark_moves_the_view_and_no_point(user):
    before = in_scene(user)
    user.drag_point("Red", 0, "eye_left", (30, 0), button=Qt.MiddleButton)
    assert_same(in_scene(user), before)
    middle = user.views["Red"].node.GetDimensions()[0] / 2
    assert user.pixel_of("Red", before[0][0, 1])[0] == pytest.approx(middle + 30, abs=2)


def test_refine_starts_from_the_corrected_points_and_detects_nothing(loaded, heads, monkeypatch):
    loaded.press("register")
    monkeypatch.delattr(pair, "find_both")
    for label in ("nose", "eye_left", "eye_right"):
        loaded.logic.edit.move("followup", label, loaded.shown.landmark(1, label).point + 1.5)
    corrected, start = loaded.shown.landmarks, loaded.logic.matrix
    assert rms_difference(start, heads[2], heads[0].centre) > 1
    loaded.press("refine")
    assert np.allclose(loaded.shown.outcome["stages"]["landmarks"][0], start)
    assert rms_difference(loaded.logic.matrix, heads[2], heads[0].centre) < 0.3
    assert loaded.shown.landmarks == corrected
    assert loaded.reads("verdict").startswith("Pass")


def test_the_transform_node_cannot_be_changed_under_the_verdict(user):
    before = in_scene(user)
    user.logic.transform_node.SetMatrixTransformToParent(to_vtk(np.eye(4)))
    assert_same(in_scene(user), before)
    point = user.shown.landmark(0, "nose").point
    moved = user.logic.transform_node.GetTransformToParent().TransformPoint(
        flip(apply_affine(user.logic.matrix, point))
    )
    assert np.allclose(flip(moved), point)
