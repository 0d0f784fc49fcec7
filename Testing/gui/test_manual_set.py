"""Manual against automatic, in the panel and from files."""

import csv

import numpy as np
import pytest

from LandmarkRegistrationLib.cli.app import main
from LandmarkRegistrationLib.core.landmarks import Landmark, LandmarkSet
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.gui.panel import dialogs
from LandmarkRegistrationLib.io.landmarks.files import write_landmarks

POINTS = {"nose": (0, -90, -20), "eye_left": (32, -70, 0), "eye_right": (-32, -70, 0)}
POINTS |= {"sinus_confluence": (0, 90, 0), "=1+1": (0, 0, 90)}


def moved(landmarks, matrix):
    return LandmarkSet(
        Landmark(p.label, tuple(apply_affine(matrix, p.point))) for p in landmarks.values()
    )


def compare(*arguments):
    with pytest.raises(SystemExit) as ending:
        main(["compare", *map(str, arguments)])
    return ending.value.code


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def saved(folder, *sets):
    paths = [folder / f"{index}.mrk.json" for index in range(len(sets))]
    for landmarks, path in zip(sets, paths, strict=True):
        write_landmarks(landmarks, path)
    return paths


@pytest.fixture
def points():
    return LandmarkSet(Landmark(label, at) for label, at in POINTS.items())


def test_compare_gives_each_distance_and_names_a_missing_point(points, tmp_path, capsys):
    other = moved(points, rigid_matrix((0, 0, 0), (3, 4, 0))).replacing(Landmark.missing("nose"))
    assert compare(*saved(tmp_path, points, other), "-o", tmp_path / "t.csv") == 0
    table = rows(tmp_path / "t.csv")
    assert [row["distance_mm"] for row in table] == ["", "5.0", "5.0", "5.0", "5.0"]
    assert (table[0]["second"], table[-1]["landmark"]) == ("missing", "'=1+1")
    assert "Mean 5.00 mm" in capsys.readouterr().out


def test_compare_gives_the_difference_of_the_two_transforms(points, tmp_path):
    turn = rigid_matrix(np.radians([0, 0, 2]), (1, 0, 0), np.mean(list(POINTS.values()), axis=0))
    a, b, c = saved(tmp_path, points, points, moved(points, turn))
    assert compare(a, b, "--followup", a, c, "-o", tmp_path / "t.csv") == 0
    last = rows(tmp_path / "t.csv")[-1]
    chord = 2 * np.sin(np.radians(1))  # a ball's RMS distance from an axis is sqrt(2/5) radii
    assert float(last["distance_mm"]) == pytest.approx(np.hypot(1, chord * 80 * 0.4**0.5), abs=1e-3)
    assert float(last["angle_degrees"]) == pytest.approx(2)


def test_compare_refuses_unrelated_sets_and_keeps_its_inputs(points, tmp_path, capsys):
    a, b = saved(tmp_path, points, LandmarkSet([Landmark("other", (0, 0, 0))]))
    assert compare(a, b) == 2
    assert "no landmark under the same label" in capsys.readouterr().err
    text = a.read_text()
    assert compare(a, a, "-o", a) == 2
    assert a.read_text() == text


def test_the_panel_exports_the_table_that_the_command_writes(user, heads, tmp_path, monkeypatch):
    detected, automatic = user.shown.landmarks, user.logic.matrix
    files = saved(tmp_path, *detected, heads[0].landmarks, heads[1].landmarks)
    for scan, path in zip(("baseline", "followup"), files[2:], strict=True):
        monkeypatch.setattr(dialogs, "file_to_open", lambda *_, path=path: str(path))
        user.press(f"load_{scan}")
    monkeypatch.setattr(dialogs, "file_to_save", lambda *_: str(tmp_path / "panel.csv"))
    user.press("export_table")
    compare(files[0], files[2], "--followup", files[1], files[3], "-o", tmp_path / "command.csv")
    assert rows(tmp_path / "panel.csv") == rows(tmp_path / "command.csv")
    distance = np.linalg.norm(detected[1]["nose"].point - heads[1].landmarks["nose"].point)
    assert user.find("comparison").item(0, 2).text() == f"{distance:.1f} mm"
    assert np.allclose(user.logic.matrix, heads[2])
    user.find("set").setCurrentIndex(0)
    assert np.array_equal(user.logic.matrix, automatic)
    assert user.shown.landmarks == detected


def test_a_file_without_a_frame_is_asked_about_and_a_stray_one_refused(user, tmp_path, monkeypatch):
    path = tmp_path / "points.csv"
    path.write_text("label,x,y,z\nnose,1,80,3\n")
    monkeypatch.setattr(dialogs, "file_to_open", lambda *_: str(path))
    monkeypatch.setattr(dialogs, "choice", lambda *_: "RAS")
    user.press("load_baseline")
    assert user.shown.landmark(0, "nose").position == (-1, -80, 3)
    path.write_text("label,l,p,s\nnose,900,0,0\n")
    user.press("load_baseline")
    assert "None of these landmarks lies in the baseline" in user.reads("notice")
    assert user.shown.landmark(0, "nose").position == (-1, -80, 3)


def test_a_blind_reading_shows_nothing_of_the_automatic_points(loaded):
    loaded.press("blind")
    loaded.press("register")
    assert loaded.sees("landmarks")
    for view in ("Red", "Yellow", "Green", "Red+", "Yellow+", "Green+"):
        assert np.ptp(loaded.picture(view), axis=2).max() == 0  # all grey: no glyph
    assert loaded.logic.matrix is None
    loaded.press("new_manual")
    for pixel in ((60, 100), (150, 100), (100, 180)):
        loaded.click("Red", pixel)
        loaded.click("Red+", pixel)
    loaded.press("stop")
    assert set(loaded.shown.fit.residuals) == {"nose", "eye_left", "eye_right"}
    assert "Untick Blind" in loaded.reads("difference")
    assert loaded.find("comparison").isHidden()
    assert not loaded.node("baseline_detected").GetDisplayVisibility()
    loaded.press("blind")
    assert "degrees" in loaded.reads("difference")
    assert loaded.node("baseline_detected").GetDisplayVisibility()
    assert len(loaded.workspace.state.detected.landmarks[0].placed) == 5
