import csv
import re
from types import SimpleNamespace

import numpy as np
import pytest

from LandmarkRegistrationLib.cli.app import main
from LandmarkRegistrationLib.core.landmarks import Landmark, LandmarkSet
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.landmarks.files import write_landmarks
from LandmarkRegistrationLib.validation import experiments
from LandmarkRegistrationLib.validation.alterations import crop
from LandmarkRegistrationLib.validation.experiments import (
    capture,
    consistency,
    operators,
    repeatability,
    sensitivity,
    verdicts,
)
from LandmarkRegistrationLib.validation.phantom.head import generate_head

NAME = "Erika_Mustermann"
ODD_LABEL = "=<i>pole</i>"


def validate(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["validate", *map(str, arguments)])
    return stopped.value.code


def rows(folder, stem, **wanted):
    with (folder / f"{stem}.csv").open(encoding="utf-8-sig") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def values(folder, stem, column="error_mm", **wanted):
    found = [float(row[column]) for row in rows(folder, stem, **wanted)]
    assert found
    return np.array(found)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, head = tmp_path_factory.mktemp(NAME), generate_head(spacing=2.5)
    motion = rigid_matrix(np.radians([4, 6, -3]), (3, 5, -2))
    paths = SimpleNamespace(
        **{key: folder / f"{NAME}_{key}.nii.gz" for key in ("scan", "later", "slab", "mask")},
        **{key: folder / f"{NAME}_{key}.mrk.json" for key in ("points", "moved", "boxes", "stray")},
    )
    write_volume(head.volume, paths.scan)
    write_volume(generate_head(spacing=2.5, motion=motion, seed=1).volume, paths.later)
    write_volume(crop(head.volume, (0, 0, 35), 60), paths.slab)
    write_volume(head.tumour.with_array(head.tumour.array.astype(np.uint8)), paths.mask)
    write_landmarks(head.landmarks, paths.points)
    # Every follow-up point is placed 2 mm too high.
    moved = (
        Landmark(label, tuple(apply_affine(motion, each.point) + np.array([0, 0, 2])))
        for label, each in head.landmarks.items()
    )
    write_landmarks(LandmarkSet(moved), paths.moved)
    write_landmarks(LandmarkSet([Landmark(ODD_LABEL, (10, 10, 18))]), paths.boxes)
    write_landmarks(LandmarkSet([Landmark("far", (900, 0, 0))]), paths.stray)
    return paths


@pytest.fixture(scope="module")
def study(files, tmp_path_factory):
    """Every experiment, on fewer cases."""
    folder = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch:
        for module in (consistency, verdicts, repeatability):
            patch.setattr(module, "CASES", {"a": "plain"})
        for module in (capture, verdicts):
            patch.setattr(module, "TURNS_DEGREES", (135,))
            patch.setattr(module, "TURN_REPEATS", 1)
        patch.setattr(sensitivity, "OFFSETS_MM", (0.0, 10.0))
        patch.setattr(sensitivity, "AXES", {"S": np.array([0, 0, 1])})
        patch.setattr(operators, "OPERATORS", ("gradient",))  # Testing/fusion runs the others
        patch.setattr(operators, "GENERATED_MM", 2.0)
        patch.setattr(operators, "HALVES_MM", {})
        assert validate(files.scan, "-o", folder) == 0
    return folder


def test_every_experiment_has_a_table_and_a_plot_on_an_offline_page(study):
    page = (study / "validation.html").read_text(encoding="utf-8")
    assert {path.stem for path in study.glob("*.csv")} == set(experiments.names())
    for name in experiments.names():
        assert "<circle" in re.search(f'<section id="{name}">.*?</section>', page)[0]
    assert not re.search("https?:|<script|Not completed", page)


def test_no_output_names_the_file(study):
    assert not any(NAME in path.read_text(encoding="utf-8") for path in study.iterdir())


def test_consistency_shows_each_stage_and_each_itk_method(study):
    errors = {row["method"]: float(row["error_mm"]) for row in rows(study, "consistency")}
    assert len(errors) == 6
    assert errors.pop("landmarks") > errors["fine"]
    assert max(errors.values()) < 0.5


def test_a_moved_eye_harms_the_papers_fit_but_not_the_later_stages(study):
    moved = {"landmark": "eye_left", "offset_mm": "10"}
    assert values(study, "sensitivity", method="landmarks, affine-polar", **moved) > 2
    assert values(study, "sensitivity", method="fine", **moved) < 0.2


def test_the_markers_recover_the_motion_that_they_were_not_told(study):
    assert 0 < values(study, "markers", method="known motion") < 0.3
    assert values(study, "markers", method="fine") < 0.4


def test_alignment_lowers_the_intensity_difference_in_every_region(study):
    before, after = (values(study, "intensity", "ssid", method=m) for m in ("unaligned", "fine"))
    assert len(after) == 4
    assert np.all(after < before)


def test_simulated_placement_is_called_simulated_and_its_error_grows(study):
    fine, rough = (values(study, "manual", method=f"simulated manual, SD {n} mm") for n in (1, 3))
    assert 2 < rough.mean() / fine.mean() < 4.5


def test_a_head_turned_far_is_captured_by_us_and_not_by_itk(study):
    assert values(study, "capture", method="fine") < 0.2
    assert values(study, "capture", method="ITK mutual information") > 10


def test_the_verdict_meets_alignments_that_are_wrong_by_the_stated_amount(study):
    for kind in ("shift", "turn"):
        (row,) = rows(study, "verdicts", trial=f"forced {kind} of 4 mm")
        assert float(row["error_mm"]) == pytest.approx(4, abs=0.01)
        assert row["verdict"] != "pass"
    assert [row["verdict"] for row in rows(study, "verdicts", truth=verdicts.MISMATCH)] == [
        "fail"
    ] * 2


def test_repeatability_covers_the_optional_landmarks(study):
    assert values(study, "repeatability", "distance_mm", landmark="brain_stem") < 1.5


def test_a_real_followup_is_measured_with_the_users_points_and_regions(files, tmp_path):
    given = ["--followup", files.later, "--regions", files.boxes]
    given += ["--landmarks", files.points, "--followup-landmarks", files.moved]
    assert validate(files.scan, *given, "-e", "manual,intensity", "-o", tmp_path) == 0
    manual = values(tmp_path, "manual", method="manual, from your files")
    assert manual == pytest.approx(2, abs=0.2)
    eye = {"landmark": "eye_left", "visit": "follow-up"}
    assert values(tmp_path, "manual_distances", "distance_mm", **eye) == pytest.approx(2, abs=0.8)
    regions = {(row["followup"], row["region"]) for row in rows(tmp_path, "intensity")}
    assert regions == {("real", f"'{ODD_LABEL}")}


def test_a_second_run_gives_the_same_bytes_and_removes_only_its_own_old_tables(files, tmp_path):
    command = [files.scan, "--followup", files.later, "--regions", files.mask, "-e", "intensity"]
    assert validate(*command, "-o", tmp_path) == 0
    first = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert b"part 1" in first["intensity.csv"]
    # As the first release left a folder: no result.json, and a page that lists the tables.
    (tmp_path / "result.json").unlink()
    page = "<p>Every measurement: intensity.csv, capture.csv</p><p>landmarkreg 0.1</p></footer>"
    (tmp_path / "validation.html").write_text(page)
    (tmp_path / "capture.csv").write_text("scan,degrees,repeat,method,error_mm\n1,15,1,fine,0.1\n")
    first["manual.csv"] = b"label,x,y,z\nmine,1,2,3\n"
    (tmp_path / "manual.csv").write_bytes(first["manual.csv"])
    assert validate(*command, "-o", tmp_path) == 0
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == first


def test_an_experiment_that_does_not_suit_a_scan_says_why(files, tmp_path, capsys):
    assert validate(files.slab, "-e", "sensitivity", "-o", tmp_path) == 0
    message = "Not completed on scan 1. Fewer than three landmarks"
    assert message in capsys.readouterr().out
    assert message in (tmp_path / "validation.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-e speed", "no experiment 'speed'; choose from capture"),
        ("scan later --landmarks points", "--landmarks must be given once for each scan"),
        ("scan --followup-landmarks moved", "needs --followup and --landmarks"),
        ("scan --regions stray", "marks nothing inside its scan"),
        ("scan --different-people", "at least two scans"),
        ("scan absent.nii", "absent.nii"),
    ],
)
def test_unusable_input_is_refused_before_any_work(files, tmp_path, capsys, arguments, message):
    given = [getattr(files, word, word) for word in arguments.split()]
    assert validate(*given, "-o", tmp_path / "out") == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
