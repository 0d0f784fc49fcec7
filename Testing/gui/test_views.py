"""What is rendered."""

import numpy as np
import pytest
from PySide6 import QtCore, QtGui, QtTest, QtWidgets
from scipy import ndimage
from vtk.util.numpy_support import vtk_to_numpy

from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.gui.scene.coverage import BEYOND_COLOUR
from LandmarkRegistrationLib.gui.scene.frames import flip, flip_transform
from LandmarkRegistrationLib.gui.scene.outputs import COPIES, add_followup

ROWS = (("Red", "Red+"), ("Yellow", "Yellow+"), ("Green", "Green+"))


def greys(user, heads, view="Red"):
    """What each scan should look like in the view, computed without Slicer; and where to look."""
    user.scene.GetFirstNodeByClass("vtkMRMLCrosshairNode").SetCrosshairRAS(999, 999, 999)
    height, width, _ = user.picture(view).shape
    points = user.pixel_to_lps(view, np.stack(np.meshgrid(range(width), range(height)), axis=-1))
    expected, inside = [], np.ones((height, width), bool)
    for head, role, where in (
        (heads[0], "baseline_copy", points),
        (heads[1], "followup_aligned", apply_affine(user.logic.matrix, points)),
    ):
        display = user.node(role).GetDisplayNode()
        values = (head.volume.sample(where) - display.GetWindowLevelMin()) / display.GetWindow()
        expected.append(255 * values.clip(0, 1))
        inside &= head.volume.contains(where, 4)
    inside[-75:] = False  # the caption
    return *expected, ndimage.binary_erosion(inside, iterations=20)  # clear of the side letters


def assert_shows(picture, red, green, blue, where):
    expected = np.stack(np.broadcast_arrays(red, green, blue), axis=-1)
    assert np.abs(picture - expected)[where].max() <= 4


@pytest.mark.parametrize(("mode", "tile"), [("checkerboard", 48), ("checkerboard_colour", 20)])
def test_checkerboard_pixels_come_from_the_right_volumes(user, heads, mode, tile):
    user.mode(mode)
    user.find("tile_pixels").setValue(tile)
    for _ in ("as registered", "after an edit"):
        baseline, followup, where = greys(user, heads)
        assert (np.abs(baseline - followup)[where] > 12).sum() > 200
        y, x = np.indices(where.shape)
        odd = (x // tile + y // tile) % 2 == 1
        grey = np.where(odd, followup, baseline)
        channels = (grey * odd, grey * ~odd, 0) if mode.endswith("colour") else (grey,) * 3
        assert_shows(user.picture("Red"), *channels, where)
        for label in ("eye_left", "eye_right", "nose"):
            user.logic.edit.move("followup", label, user.shown.landmark(1, label).point + 2)


def test_overlay_fade_and_flicker_mix_the_scans_as_they_say(user, heads):
    user.mode("overlay")
    baseline, followup, where = greys(user, heads)
    assert_shows(user.picture("Red"), followup, baseline, followup, where)
    user.mode("overlay_red")
    assert_shows(user.picture("Red"), followup, baseline, 0, where)
    user.mode("fade")
    user.find("fade_percent").setValue(25)
    assert_shows(user.picture("Red"), *[0.75 * baseline + 0.25 * followup] * 3, where)
    user.mode("flicker")
    for role, title in (("followup_aligned", "Follow-up"), ("baseline_copy", "Baseline")):
        user.until(lambda role=role: user.volume_in("Red") is user.node(role))
        assert user.caption("Red").startswith(title)


@pytest.mark.parametrize("mode", ["fade", "checkerboard"])
def test_what_the_followup_lacks_is_marked_and_shows_no_baseline(user, heads, mode):
    whole, cut = heads[1].volume, heads[1].volume.shape[2] // 2
    half = Volume(whole.array[:, :, :cut], whole.affine)
    with user.workspace.muted():
        add_followup(user.workspace.nodes, half)
    user.workspace.configure(mode=mode, fade_percent=100, tile_pixels=20)
    baseline, _, where = greys(user, heads)
    y, x = np.indices(where.shape)
    points = apply_affine(user.logic.matrix, user.pixel_to_lps("Red", np.stack([x, y], axis=-1)))
    where &= (mode == "fade") | ((x // 20 + y // 20) % 2 == 1)
    beyond, marked = where & ~half.contains(points, -2), 255 * np.array(BEYOND_COLOUR)
    assert (baseline[beyond] > 60).sum() > 1000
    assert_shows(user.picture("Red"), *(np.full(where.shape, value) for value in marked), beyond)
    assert np.ptp(user.picture("Red")[where & half.contains(points, 2)], axis=1).max() == 0
    assert "beyond the follow-up" in user.caption("Red")


def test_a_click_on_a_row_shows_the_point_in_all_six_views(user):
    user.page("Landmarks")
    user.mode("overlay")
    user.settle()
    table = user.find("landmarks")
    cell = table.visualItemRect(table.item(3, 1)).center()
    QtTest.QTest.mouseClick(table.viewport(), QtCore.Qt.LeftButton, pos=cell)
    for side, view in (each for row in ROWS for each in enumerate(row)):
        picture = user.picture(view)
        x, y = user.pixel_of(view, user.shown.landmark(side, "sinus_confluence").point).astype(int)
        assert np.allclose((y, x), np.array(picture.shape[:2]) / 2, atol=1)
        assert np.ptp(picture[y, x]) > 100, view  # the glyph's colour


def test_the_zoom_and_the_slice_outlast_a_change_of_layout(user):
    user.settle()
    user.views["Red"].logic.SetSliceOffset(21)
    user.drag("Red", np.array([40, 60]), (0, -90), QtCore.Qt.RightButton)
    span, plane = min(user.views["Red"].node.GetFieldOfView()[:2]), user.plane("Red")
    assert span < 180
    for layout in ("six", "two"):
        user.press(layout)
        user.settle()
        assert min(user.views["Yellow"].node.GetFieldOfView()[:2]) == pytest.approx(span, abs=0.1)
        assert np.allclose(user.plane("Red"), plane)


def test_linked_views_of_an_oblique_baseline_show_one_physical_plane(empty, heads):
    tilt = rigid_matrix(np.radians([17, -9, 12]), (4, 0, -6))
    oblique = Volume(heads[0].volume.array, tilt @ heads[0].volume.affine)
    empty.add(oblique, heads[1].volume)
    empty.press("register")
    empty.press("six")
    empty.settle()
    assert abs(flip(empty.plane("Red")[:3, 2]) @ tilt[:3, 2]) == pytest.approx(1)
    truth = flip_transform(heads[2] @ np.linalg.inv(tilt))
    for index, (upper, lower) in enumerate(ROWS):
        leader, before = empty.views[(upper, lower)[index % 2]], empty.plane(upper)
        leader.slider.setValue(leader.slider.value() + 5)
        assert np.linalg.norm(empty.plane(upper) - before) > 8
        corners = [(-80, -80, 0), (80, -80, 0), (0, 80, 0)]
        apart = apply_affine(truth @ empty.plane(upper), corners) - apply_affine(
            empty.plane(lower), corners
        )
        assert np.abs(apart).max() < 0.5


def test_the_mouse_scrolls_zooms_pans_and_sets_the_window(user):
    user.press("six")
    user.settle()
    view, start, Qt = user.views["Red"], np.array([40, 60]), QtCore.Qt
    offset, at = view.logic.GetSliceOffset(), QtCore.QPointF(40, 60)
    user.mouse("Red", QtCore.QEvent.MouseMove, start)
    turn = (QtCore.QPoint(), QtCore.QPoint(0, 120), Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase)
    QtWidgets.QApplication.sendEvent(view.surface, QtGui.QWheelEvent(at, at, *turn, False))
    assert abs(view.logic.GetSliceOffset() - offset) == pytest.approx(2.5)

    span = min(view.node.GetFieldOfView()[:2])
    user.drag("Red", start, (0, -40), Qt.RightButton)
    spans = [min(each.node.GetFieldOfView()[:2]) for each in map(user.views.get, np.ravel(ROWS))]
    assert abs(spans[0] - span) > 10
    assert np.allclose(spans, spans[0])

    under_mouse = user.pixel_to_lps("Red", start)
    user.drag("Red", start, (30, 0), Qt.MiddleButton)
    assert np.allclose(user.pixel_of("Red", under_mouse), (70, 60), atol=1)
    assert np.allclose(
        user.pixel_of("Red+", apply_affine(user.logic.matrix, under_mouse)), (70, 60), atol=1
    )

    displays = [user.node(role).GetDisplayNode() for role in (*COPIES, "followup_aligned")]
    before = np.array([each.GetWindow() for each in displays])
    user.press("window_level")
    user.drag("Red+", np.array([100, 120]), (40, 0))
    user.press("window_level")
    growth = [each.GetWindow() for each in displays] / before
    assert growth[1] > 1.05
    assert np.allclose(growth, growth[1], rtol=0.01)
    user.key("0")
    assert np.allclose([each.GetWindow() for each in displays], before, rtol=0.01)


def test_the_3d_view_is_built_when_asked_for_and_draws_lesions_and_anatomy(found, heads):
    user = found

    def points(role):
        return flip(vtk_to_numpy(user.node(role).GetPolyData().GetPoints().GetData()))

    assert not user.workspace.nodes.owned("_scalp")
    user.press("3d")
    user.until(lambda: user.node("plane"))
    picture = user.picture("1")
    user.key("O")
    assert (np.abs(user.picture("1") - picture).max(axis=2) > 20).sum() > 100
    for scan, head in zip(("baseline", "followup"), heads, strict=False):
        eyes = (head.landmarks["eye_left"].point + head.landmarks["eye_right"].point) / 2
        assert np.linalg.norm(points(f"{scan}_eyes").mean(axis=0) - eyes) < 1.5
        apex = head.landmarks["sinus_apex"].point
        assert np.linalg.norm(points(f"{scan}_sinuses") - apex, axis=1).min() < 6
        assert 8 < np.linalg.norm(points(f"{scan}_scalp") - apex, axis=1).min() < 22
    assert user.node("followup_scalp").GetParentTransformNode() is user.logic.transform_node
    user.page("Landmarks")
    user.press("3d")
    picture = user.picture("1")
    for part in ("scalp", "eyes", "sinuses", "plane"):
        user.choose(part)
        before, picture = picture, user.picture("1")
        assert (np.abs(picture - before).max(axis=2) > 20).sum() > 50, part
