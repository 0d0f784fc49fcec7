"""What 537fdef stored still opens. Its scenes are opened in gui/test_release.py."""

import csv
import os
import shutil

import numpy as np
import pytest
import SimpleITK as sitk

from LandmarkRegistrationLib import (
    Landmark,
    LandmarkSet,
    apply,
    read_landmarks,
    register,
    save_result,
)

from . import stored, uses
from .stored import assert_holds, read_json

SCANS = ("baseline", "followup")


def points(path):
    return {
        label: {"position": list(each.position), "status": each.status}
        for label, each in read_landmarks(path).items()
    }


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def snapshot(folder):
    """The pairs' files. A redone pair has new times, even if its bytes are the same."""
    files = (path for path in folder.glob("*/**/*") if path.is_file())
    return {
        path.relative_to(folder): (path.read_bytes(), path.stat().st_mtime_ns) for path in files
    }


@pytest.mark.parametrize("folder", ["register", "change/visit_1", "batch/P01"])
def test_landmark_files_open_with_status_uncertainty_and_note(kept, folder):
    for scan, expected in read_json(kept / folder / "result.json")["landmarks"].items():
        found = read_landmarks(kept / folder / f"{scan}.mrk.json")
        assert list(found) == list(expected)
        for label, point in expected.items():
            assert found[label].position == pytest.approx(point["position"], abs=1e-3)
            assert found[label].uncertainty_mm == pytest.approx(point["uncertainty_mm"], abs=0.051)
            assert (found[label].status, found[label].note) == (point["status"], point["note"])


@pytest.mark.parametrize("suffix", ["fcsv", "csv", "tsv"])
def test_landmark_tables_open(kept, suffix):
    expected = points(kept / "points/baseline.mrk.json")
    assert len(expected) == 5
    assert_holds(points(kept / f"points/baseline.{suffix}"), expected, 1e-3)


def test_stored_landmarks_lead_to_the_stored_landmark_fit(kept):
    given = {f"{scan}_landmarks": kept / f"register/{scan}.mrk.json" for scan in SCANS}
    result = register(kept / uses.BASELINE, kept / uses.FOLLOWUP, until="landmarks", **given)
    expected = read_json(kept / "register/result.json")["stages"]["landmarks"]["matrix"]
    assert_holds(result.matrix.tolist(), expected, 0.1)


@pytest.mark.parametrize("folder", ["register", "change", "change/visit_1", "batch/P01"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_stored_result_applied_gives_its_own_registered_scan(kept, folder):
    (registered,) = (kept / folder).rglob("registered.nii.gz")
    stored.assert_same_image(apply(kept / folder, kept / uses.FOLLOWUP), registered, tolerance=1)


@pytest.mark.parametrize("folder", ["fuse", "batch_surface/P01"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_stored_result_without_a_scan_carries_points(kept, folder):
    points = LandmarkSet([Landmark("nose", uses.PROBES[1])])
    expected = np.dot(read_json(kept / folder / "result.json")["matrix"], [*uses.PROBES[1], 1])
    found = apply(kept / folder, points, inverse=True)
    assert found["nose"].position == pytest.approx(expected[:3])


@pytest.mark.parametrize("command", uses.METHODS)
def test_a_new_result_replaces_a_stored_one_and_spares_other_files(
    kept, returned, tmp_path, command
):
    folder = shutil.copytree(kept / command, tmp_path / command)
    (folder / "notes.txt").write_text("mine")
    save_result(returned("register"), folder)
    assert read_json(folder / "result.json")["matrix"] == returned("register").matrix.tolist()
    assert (folder / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", uses.BATCHES)
def test_a_copied_batch_of_another_version_resumes_without_redoing_a_pair(tmp_path, name):
    folder = stored.unpack(tmp_path) / name
    for path in folder.rglob("*.json"):  # a number of the same length, as receipts hold sizes
        path.write_bytes(path.read_bytes().replace(b'"0.1.0.dev0"', b'"0.0.9.dev0"'))
    assert read_json(folder / "P01/result.json")["versions"]["landmarkreg"] == "0.0.9.dev0"
    for path in folder.rglob("*"):  # the scans are now newer than their results
        os.utime(path, (1e9, 1e9))
    before, summary = snapshot(folder), rows(folder / "summary.csv")
    status, printed = uses.batch(tmp_path, name)
    assert status == 0, printed
    assert snapshot(folder) == before
    assert f"skipped: {len(summary)}." in printed
    assert_holds(rows(folder / "summary.csv"), summary)


def test_a_stored_batch_redoes_only_the_pair_whose_scan_changed(tmp_path):
    folder = stored.unpack(tmp_path) / "batch"
    image = sitk.ReadImage(tmp_path / uses.FOLLOWUP)
    image.SetOrigin(np.add(image.GetOrigin(), (5, 0, 0)))
    sitk.WriteImage(image, tmp_path / uses.FOLLOWUP)
    before, matrix = snapshot(folder), read_json(folder / "P01/result.json")["matrix"]
    assert uses.batch(tmp_path, "batch")[0] == 0
    after = snapshot(folder)
    assert {path.parts[0] for path in before if before[path] != after[path]} == {"P01"}
    moved = read_json(folder / "P01/result.json")["matrix"]
    assert moved[0][3] - matrix[0][3] == pytest.approx(5, abs=0.3)


@pytest.mark.parametrize("name", ["results", "change/visit_1"])
def test_the_viewers_exports_hold_the_expected_points_and_transform(name):
    root = stored.saved_in_the_viewer()
    expected = read_json(root / "expected.json")["sets"]["automatic"]
    for scan in SCANS:
        assert_holds(points(root / name / f"{scan}.mrk.json"), expected[scan], 1e-3)
    transform = sitk.ReadTransform(root / name / "transform.tfm")
    for point in uses.PROBES:
        mapped = np.array(expected["matrix"]) @ [*point, 1]
        assert transform.TransformPoint(point) == pytest.approx(mapped[:3], abs=1e-6)


def test_the_viewers_scans_and_points_register_as_they_did():
    root = stored.saved_in_the_viewer()
    expected = read_json(root / "expected.json")["sets"]["automatic"]
    given = {f"{scan}_landmarks": root / f"results/{scan}.mrk.json" for scan in SCANS}
    result = register(*(root / f"scans/{scan}_3mm.nii.gz" for scan in SCANS), **given)
    assert result.verdict == expected["verdict"]
    assert_holds(result.matrix.tolist(), expected["matrix"], 0.1)
