"""The scenes that 537fdef saved, and the logic that it documented. See Testing/release.

These stand here because a process has one window, and so one copy of this folder's fixtures.
"""

import csv

import numpy as np
import pytest

from LandmarkRegistrationLib import read_landmarks
from Testing.release import stored, surface, uses
from Testing.release.stored import assert_holds, read_json
from Testing.release.surface import broken, released


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    return stored.unpack(tmp_path_factory.mktemp("kept"))


@pytest.fixture
def opened(entry, empty):
    """Opens a scene, and returns the logic as Slicer's console gets it."""

    def open_scene(path):
        assert empty.scene.ReadFromMRB(str(path), True)
        return entry.AnatomicalLandmarkRegistrationLogic()

    return open_scene


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize("method", ["rigid", "elastic", "fusion"])
def test_a_scene_shows_what_it_showed_through_the_same_members(kept, opened, method):
    logic = opened(kept / f"scenes/{method}.mrb")
    assert_holds(uses.shown(logic), read_json(kept / "scenes/expected.json")[method], 1e-3)
    if method != "fusion":
        promised = released(f"logic, {method}")
        known = promised | released("logic, rigid")
        assert not broken(promised, uses.logic_members(logic, known.__contains__))


@pytest.mark.parametrize("method", ["rigid", "fusion"])
def test_a_scene_exports_its_alignment(kept, opened, tmp_path, method):
    opened(kept / f"scenes/{method}.mrb").export(tmp_path)
    expected = read_json(kept / "scenes/expected.json")[method]
    assert_holds(
        read_json(tmp_path / "result.json"), {k: expected[k] for k in ("matrix", "verdict")}
    )
    assert not broken(released(f"export, {method}"), surface.files(tmp_path, "export"))


def test_the_viewers_scene_holds_its_three_sets(opened, tmp_path):
    root = stored.saved_in_the_viewer()
    logic, sets = opened(root / "scene.mrb"), read_json(root / "expected.json")["sets"]
    logic.export_comparison(tmp_path / "comparison.csv")
    assert_holds(table(tmp_path / "comparison.csv"), table(root / "comparison.csv"))
    steps = {
        "automatic": lambda: None,
        "manual": lambda: logic.edit.use("manual"),
        "detected": lambda: (logic.edit.use("automatic"), logic.edit.back_to_automatic()),
    }
    for name, show in steps.items():
        show()
        assert logic.verdict == sets[name]["verdict"]
        # The three matrices differ by 1e-8.
        assert np.allclose(logic.matrix, sets[name]["matrix"], rtol=0, atol=1e-12)
        logic.export(tmp_path / name)
        for scan in ("baseline", "followup"):
            found = read_landmarks(tmp_path / name / f"{scan}.mrk.json")
            for label, point in sets[name][scan].items():
                assert found[label].position == pytest.approx(point["position"], abs=1e-3)
                assert found[label].status == point["status"]
    expected = read_json(root / "results/result.json")
    del expected["versions"]
    assert_holds(read_json(tmp_path / "automatic/result.json"), expected)


def test_the_viewers_scene_holds_its_settings_regions_and_lesion(opened, empty):
    root = stored.saved_in_the_viewer()
    logic, expected = opened(root / "scene.mrb"), read_json(root / "expected.json")
    assert empty.find("mode").currentText() == "Side by side"
    assert empty.cells("findings")[0][0] == "Lesion 1"
    assert empty.find("method").currentText().startswith("Rigid")
    for region, fields in zip(logic.change.regions, expected["regions"], strict=True):
        assert_holds({name: getattr(region, name) for name in fields}, fields)
    ((key, lesion),) = logic.change.lesions.measure().items()
    found = expected["lesions"][key]
    assert (lesion.source, list(lesion.notes)) == (found["source"], found["notes"])
    assert [size.volume_ml for size in lesion.sizes] == pytest.approx(found["found_ml"], abs=1e-3)
    exported = read_json(root / "change/result.json")["lesions"][0]["sizes"]
    for size, fields in zip(lesion.sizes, exported, strict=True):
        for name in ("long_mm", "short_mm"):
            assert getattr(size, name) == pytest.approx(fields[name], abs=1e-3)
