"""Reading a follow-up: one press, the two views, the keys, and the panel's manners."""

from datetime import datetime

import numpy as np
import pytest
from PySide6 import QtCore, QtGui, QtWidgets

from LandmarkRegistrationLib.change import compare_visits
from LandmarkRegistrationLib.core.scan import Scan
from LandmarkRegistrationLib.core.transforms import rigid_matrix, rms_difference
from LandmarkRegistrationLib.gui.logic import comparison
from LandmarkRegistrationLib.gui.panel import dialogs
from LandmarkRegistrationLib.gui.scene.frames import flip
from LandmarkRegistrationLib.gui.scene.outputs import SCAN_COLOURS
from LandmarkRegistrationLib.validation.phantom.head import generate_head

from .test_change import LEFT, tumour_of, volumes
from .test_scene import census

SLICER_PANEL_PIXELS = 440  # what Slicer's bars leave of a window 728 pixels high


def dated(volume, name, *day):
    return Scan(volume, name, acquired=datetime(*day))


def test_one_press_shows_the_pair_and_then_the_first_finding(empty, heads, monkeypatch):
    user, results, places = empty, [], set()

    def note_places():
        user.settle()
        widgets = map(user.find, ("register", "two", "pages", "export"))
        places.add(tuple(each.mapTo(user.window, QtCore.QPoint()).toTuple() for each in widgets))

    def compare(*arguments, **options):
        results.append(compare_visits(*arguments, **options))
        return results[0]

    monkeypatch.setattr(comparison, "compare_visits", compare)
    user.window.add_scans(
        [dated(heads[0].volume, "a$b$", 2020, 3, 4), dated(heads[1].volume, "later", 2020, 9, 23)]
    )
    note_places()
    user.press("register", wait=False)
    note_places()
    user.wait()
    note_places()
    assert [name for name, view in user.views.items() if view.isVisible()] == ["Red", "Yellow"]
    assert user.caption("Red") == "Baseline, 2020-03-04\na b "
    assert user.caption("Yellow") == "Follow-up, 2020-09-23, 203 days later\nlater"
    corners = user.views["Yellow"].cornerAnnotation()
    assert [corners.GetText(edge) for edge in (corners.LeftEdge, corners.RightEdge)] == ["R", "L"]
    assert (user.sees("findings"), user.sees("landmarks")) == (True, False)
    assert not census(user.scene)["vtkMRMLModelNode"]

    user.searches = True
    user.panel.refresh()
    user.until(lambda: user.workspace.runner.chore)
    assert "Looking for" in user.reads("finding_detail")
    assert user.find("register").isEnabled()
    user.wait()
    user.panel.context.tell("A long piece of news. " * 20, error=True)
    note_places()
    assert len(places) == 1
    assert user.find("notice").text().endswith(" …")
    assert user.panel.widget.minimumSizeHint().height() <= SLICER_PANEL_PIXELS
    assert not user.window.side.verticalScrollBar().isVisible()
    assert user.find("findings").currentRow() == 0
    assert user.cells("findings")[0][:2] == ["Lesion 1, right", "Larger"]
    for view in ("Red", "Yellow"):
        assert abs(user.plane(view)[2, 3] - tumour_of(heads[0])[2]) < 4
    assert user.node("subtraction") is None
    assert not user.find("undo").isEnabled()

    # The panel's own measurement, as after an edit or in a saved scene, is the library's.
    user.workspace.replaced.send()
    for ours, theirs in zip(
        *(
            each.sizes
            for each in (user.logic.change.lesions.measure()["lesion_1"], results[0].lesions[0])
        ),
        strict=True,
    ):
        for name in ("volume_ml", "long_mm", "short_mm", "volume_uncertainty_ml"):
            assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-3)


def test_the_keys_swap_subtract_and_step_while_the_panel_is_open(found, heads):
    user, centre = found, tumour_of(heads[0])
    baseline, followup = user.node("baseline_copy"), user.node("followup_aligned")
    user.key("N")
    plane = user.plane("Red")
    assert np.allclose(user.plane("Yellow"), plane)
    crosshair = user.scene.GetFirstNodeByClass("vtkMRMLCrosshairNode")
    assert np.linalg.norm(flip(crosshair.GetCrosshairRAS()) - centre) < 4
    assert crosshair.GetCrosshairMode() != crosshair.NoCrosshair
    user.key("X")
    assert [user.volume_in("Red"), user.volume_in("Yellow")] == [followup, baseline]
    assert np.array_equal(user.plane("Red"), plane)
    assert user.caption("Red").startswith("Follow-up")
    assert len(user.tinted("Red", SCAN_COLOURS[1])) > 30
    assert not len(user.tinted("Red", SCAN_COLOURS[0]))
    user.key("X")
    user.key("S")
    assert user.caption("Yellow").startswith("Subtraction (follow-up minus")
    picture = user.picture("Yellow")
    grown, same = (user.pixel_of("Yellow", centre + mm * LEFT).astype(int) for mm in (13.5, 30))
    assert picture[grown[1], grown[0]].min() > 200
    assert abs(picture[same[1], same[0]] - 128).max() < 30
    user.key("S")
    assert user.volume_in("Yellow") is followup
    user.panel.exit()
    user.key("X")
    assert not user.panel.context.views.focus.swapped


def test_a_failed_alignment_says_so_in_every_view_and_opens_the_landmarks(found):
    user = found
    user.logic.choose(user.logic.chosen[0], *user.add(generate_head(spacing=3, person=1).volume))
    user.press("register")
    assert user.logic.verdict == "fail"
    assert user.sees("landmarks")
    assert "Alignment failed" in user.caption("Red+")
    user.page("Findings")
    assert "Alignment failed" in user.caption("Yellow")
    assert user.volume_in("Yellow").GetName() == "Follow-up (alignment failed)"
    assert "alignment failed" in user.reads("finding_detail")
    assert not user.find("outline").isEnabled()
    assert not census(user.scene)["vtkMRMLSegmentationNode"]


def test_three_visits_are_read_against_the_baseline_or_the_visit_before(empty, heads, tmp_path):
    user, motion = empty, rigid_matrix((0.05, 0.04, -0.08), (-4, 3, 6), heads[0].centre)
    third = generate_head(spacing=2.5, motion=motion, tumour_radius_mm=13.5, seed=2)
    scans = (heads[0].volume, heads[1].volume, third.volume)
    user.window.add_scans([dated(v, "scan", 2020, 1 + 3 * n, 1) for n, v in enumerate(scans[:2])])
    user.window.add_scans([dated(scans[2], "third", 2020, 7, 1)])
    user.press("add_visit")
    user.find("followup_2").setCurrentIndex(3)
    user.searches = True
    user.press("register")
    user.until(lambda: user.cells("findings"))
    assert user.caption("Yellow").startswith("Follow-up 2, 2020-07-01, 182 days")
    assert rms_difference(user.logic.matrix, motion, heads[0].centre) < 0.3
    assert user.cells("findings")[0][1] == "Larger"
    assert volumes(user) == pytest.approx([4.19e-3 * r**3 for r in (11, 16, 13.5)], rel=0.15)

    user.find("against").setCurrentIndex(1)
    assert user.cells("findings")[0][1] == "Smaller"
    assert user.caption("Red").startswith("Follow-up 1")
    assert "91 days" in user.caption("Yellow")
    user.choose("outlines")
    rim = user.pixel_of("Red", tumour_of(heads[0]) + 14.8 * LEFT).astype(int)
    assert user.picture("Red")[rim[1], rim[0], 0] > user.picture("Yellow")[rim[1], rim[0], 0] + 30
    user.key("S")
    assert user.picture("Yellow")[rim[1], rim[0]].max() < 90
    user.key("S")

    user.key("V")
    assert rms_difference(user.logic.matrix, heads[2], heads[0].centre) < 0.3
    assert user.caption("Red").startswith("Baseline")
    user.logic.edit.include("nose", False)
    user.key("V")
    assert "follow-up 1 is out of date" in user.reads("finding_detail")
    user.key("Ctrl+Z")
    assert (user.logic.visits.shown, user.logic.verdict) == (1, "pass")
    result = user.export(tmp_path / "out")
    assert [visit["days"] for visit in result["visits"]] == [91, 182]
    before = volumes(user)
    user.reload(tmp_path)
    user.logic.visits.show(2)
    assert rms_difference(user.logic.matrix, motion, heads[0].centre) < 0.3
    assert volumes(user) == pytest.approx(before, abs=1e-3)
    assert user.cells("findings")[0][1] == "Smaller"


def test_new_patient_asks_and_then_leaves_only_what_is_the_users(found, heads, monkeypatch):
    user, scans, answers = found, found.logic.chosen, ["Discard", ""]
    user.key("N")
    user.logic.change.lesions.remove("lesion_1")
    monkeypatch.setattr(dialogs, "choice", lambda *_: answers.pop())
    user.press("new_patient")
    assert user.logic.verdict == "pass"
    user.press("new_patient")
    assert not user.workspace.nodes.owned()
    assert (user.workspace.state, user.logic.chosen) == (None, [None, None])
    assert user.workspace.nodes.user_volumes() == scans
    assert not user.caption("Red")
    assert user.add(heads[1].volume, heads[0].volume) == user.logic.chosen


@pytest.mark.parametrize("way", ["Quit", "Open scene…"])
def test_the_viewer_asks_before_it_drops_unsaved_work(user, scenes, tmp_path, monkeypatch, way):
    answers = ["Save scene…", ""]
    user.logic.edit.include("nose", False)
    monkeypatch.setattr(dialogs, "choice", lambda *_: answers.pop())
    monkeypatch.setattr(dialogs, "file_to_open", lambda *_: scenes("registered"))
    monkeypatch.setattr(dialogs, "file_to_save", lambda *_: str(tmp_path / "kept.mrb"))

    def leave():
        if way == "Quit":  # the event alone, as the other tests need the window
            QtWidgets.QApplication.sendEvent(user.window, event := QtGui.QCloseEvent())
            return event.isAccepted()
        user.menu(way)
        return not user.shown.excluded

    assert not leave()
    assert leave()
    assert (tmp_path / "kept.mrb").is_file()
