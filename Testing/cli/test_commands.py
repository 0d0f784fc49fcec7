"""``register``, ``landmarks`` and ``demo`` as a user runs them."""

import json
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import SimpleITK as sitk

from LandmarkRegistrationLib import LandmarkSet, read_landmarks, write_landmarks
from LandmarkRegistrationLib.cli.app import main
from LandmarkRegistrationLib.core.transforms import rms_difference
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.validation import demo
from Testing.heads import distances, generated_error, generated_pair, real_anatomy
from Testing.real_scans import real

ROOT = Path(__file__).resolve().parents[2]
SMALL = {"transform.tfm", "baseline.mrk.json", "followup.mrk.json", "result.json"}


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def in_new_process(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command,
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        errors="replace",
        check=False,
    )


def result_in(folder):
    return json.loads((folder / "result.json").read_text())


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scans") / "Prüfung 頭" / "visit 2"
    paths = folder / "Doe^Jane one.nii.gz", folder / "Doe^Jane two.NII.GZ"
    for head, path in zip(generated_pair(), paths, strict=False):
        write_volume(head.volume, path)
    return paths


def test_register_writes_every_file_and_no_name(scans, tmp_path, capsys):
    assert run("register", *scans, "-o", tmp_path) == 0
    assert "Verdict: pass" in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == SMALL | {
        "registered.nii.gz",
        "report.html",
    }
    result = result_in(tmp_path)
    assert (result["format"], list(result["stages"])) == (1, ["landmarks", "surface", "fine"])
    assert generated_error(np.array(result["matrix"])) < 0.1
    assert not any(b"Doe^Jane" in path.read_bytes() for path in tmp_path.iterdir())
    transform = sitk.ReadTransform(str(tmp_path / "transform.tfm"))
    first, second = (read_landmarks(tmp_path / f"{n}.mrk.json") for n in ("baseline", "followup"))
    moved = transform.TransformPoint(first["eye_left"].position)
    assert np.linalg.norm(moved - second["eye_left"].point) < 0.5


def test_found_landmarks_can_be_given_back_with_a_mask(scans, tmp_path):
    points, mask, out = tmp_path / "points.mrk.json", tmp_path / "mask.nii.gz", tmp_path / "out"
    assert run("landmarks", scans[0], "-o", points) == 0
    write_volume(generated_pair()[0].tumour, mask)
    options = ["--baseline-landmarks", points, "--exclude", mask, "--landmark-fit", "affine-polar"]
    assert (
        run("register", *scans, "-o", out, "--until", "surface", "--transform-only", *options) == 0
    )
    assert {path.name for path in out.iterdir()} == SMALL
    result = result_in(out)
    assert list(result["stages"]) == ["landmarks", "surface"]
    assert result["settings"]["exclude"]
    assert result["settings"]["baseline_landmarks_given"]
    assert generated_error(np.array(result["matrix"])) < 0.4


def test_what_a_registration_leaves_unused_is_named(scans, tmp_path, capsys):
    baseline, followup, _ = generated_pair()

    def given(*labels):
        for head, side, own in zip(
            (baseline, followup), ("baseline", "followup"), labels, strict=True
        ):
            points = (
                replace(each, label=n)
                for n, each in zip(own, head.landmarks.values(), strict=False)
            )
            write_landmarks(LandmarkSet(points), tmp_path / f"{side}.csv")
            yield from (f"--{side}-landmarks", tmp_path / f"{side}.csv")

    command = ("register", *scans, "-o", tmp_path / "out", "--transform-only", "--until=landmarks")
    defaults = list(given(*([f"{name}-{n}" for n in range(5)] for name in ("F", "F_1"))))
    assert run(*command, *defaults) == 2
    assert "(--pair-by-order)" in capsys.readouterr().err
    assert run("compare", *defaults[1::2]) == 2
    assert "(--pair-by-order)" in capsys.readouterr().err
    assert run("compare", *defaults[1::2], "--pair-by-order") == 0
    assert run(*command, *defaults, "--pair-by-order") == 0
    assert generated_error(np.array(result_in(tmp_path / "out")["matrix"])) < 1

    write_volume(baseline.tumour.with_array(baseline.tumour.array & False), tmp_path / "mask.nii")
    run(*command, *given("ABCDE", "ABCde"), "--exclude", tmp_path / "mask.nii")
    assert {
        "The mask is empty: it marks no voxel.",
        "Placed in the baseline scan only, and so not used: 'D', 'E'.",
        "Placed in the follow-up scan only, and so not used: 'd', 'e'.",
    } <= set(result_in(tmp_path / "out")["warnings"])


def test_dicom_gives_the_landmarks_of_its_nifti_twin(tmp_path):
    assert run("landmarks", real("dicom/supine"), "-o", tmp_path / "found.mrk.json") == 0
    found = read_landmarks(tmp_path / "found.mrk.json")
    errors = distances(real_anatomy("poses/supine").landmarks, found)
    assert len(errors) == 5
    assert max(errors.values()) < 0.05


def test_a_failed_alignment_is_saved_and_exits_with_3(tmp_path):
    assert (
        run("register", real("population/ixi174"), real("population/ixi239"), "-o", tmp_path) == 3
    )
    assert result_in(tmp_path)["verdict"] == "fail"


@pytest.mark.parametrize("kind", ["absent", "empty", "truncated", "noise"])
def test_an_unusable_scan_gets_one_line_and_status_2(scans, tmp_path, capfd, kind):
    bad, volume = tmp_path / f"{kind}.nii.gz", generated_pair()[0].volume
    if kind == "noise":
        write_volume(volume.with_array(np.random.default_rng(0).random(volume.shape)), bad)
    elif kind != "absent":
        bad.write_bytes(scans[0].read_bytes()[: 0 if kind == "empty" else 50_000])
    assert run("register", scans[0], bad, "-o", tmp_path / "out") == 2
    (line,) = (line for line in capfd.readouterr().err.splitlines() if not line.endswith("..."))
    assert bad.name in line
    assert not (tmp_path / "out").exists()


def test_a_ct_has_no_landmarks_of_its_own_but_registers(tmp_path, capsys):
    ct, mr = real("ct-mr/visible_male_ct"), real("ct-mr/visible_male_t1")
    assert run("landmarks", ct, "-o", tmp_path / "ct.mrk.json") == 2
    assert "is a CT" in capsys.readouterr().err
    assert run("register", mr, ct, "-o", tmp_path, "--transform-only") == 0
    assert "the follow-up like a CT" in capsys.readouterr().out


def test_a_scan_is_neither_read_nor_overwritten_as_a_table(scans, tmp_path, capsys):
    points, before = tmp_path / "points.mrk.json", scans[1].read_bytes()
    write_landmarks(generated_pair()[0].landmarks, points)
    assert run("compare", points, points, "-o", scans[1]) == 2
    assert scans[1].read_bytes() == before
    assert run("compare", points, scans[1]) == 2
    assert "is a scan" in capsys.readouterr().err


def test_negative_days_are_refused(scans, tmp_path, capsys):
    assert run("change", *scans, "-o", tmp_path, "--days", "-5") == 2
    assert "negative" in capsys.readouterr().err


def test_fresh_processes_agree_whatever_their_threads(scans, tmp_path):
    matrices = []
    for threads in "14":
        names = ("OPENBLAS_NUM_THREADS", "ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS", "PYTHONHASHSEED")
        command = ("register", *scans, "-o", tmp_path / threads, "--transform-only")
        done = in_new_process(
            "-m", "LandmarkRegistrationLib", *command, **dict.fromkeys(names, threads)
        )
        assert done.returncode == 0, done.stderr
        matrices.append(np.array(result_in(tmp_path / threads)["matrix"]))
    assert rms_difference(*matrices, generated_pair()[0].centre) < 0.001


def test_the_demo_prints_a_small_true_error(tmp_path, capsys):
    assert run("demo", "-o", tmp_path, "--label", "Case 7") == 0
    errors = dict(re.findall(r"(\w+) +([\d.]+) mm\n", capsys.readouterr().out))
    assert float(errors["unaligned"]) > 10
    assert float(errors["fine"]) < 0.1
    assert "<bdi>Case 7</bdi>" in (tmp_path / "report.html").read_text("utf-8")


def test_the_demo_replaces_its_own_scans_even_unrecorded_and_no_others(
    tmp_path, monkeypatch, capsys
):
    pair = demo.demo_pair(3.0)
    monkeypatch.setattr(demo, "demo_pair", lambda: pair)
    paths = [tmp_path / "generated" / name for name in demo.SCANS]
    write_volume(pair[0].volume, paths[0])
    assert run("demo", "-o", tmp_path) == 0
    assert run("register", *paths, "-o", tmp_path, "--until", "landmarks") == 0
    write_volume(pair[1].volume, paths[0])
    assert run("demo", "-o", tmp_path) == 2
    assert "holds baseline.nii.gz" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("register a b", "baseline.mrk.json"),
        ("warp a b", "transform.h5"),
        ("fuse a b", "registered.nii.gz"),
        ("change a b c", "visit_2/lesions.nii.gz"),
        ("validate a", "manual.csv"),
        ("demo", "report.html"),
    ],
)
def test_a_file_in_the_way_is_named_before_any_scan_is_read(tmp_path, capsys, command, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    assert run(*command.split(), "-o", tmp_path) == 2
    assert f"holds {name}" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["mine"]


def test_a_console_without_our_signs_gets_them_spelt_out(tmp_path):
    first, second, _ = demo.demo_pair(3.0)
    paths = tmp_path / "a.nii", tmp_path / "b.nii"
    for head, path in zip((first, second), paths, strict=True):
        write_volume(head.volume, path)
    command = ("-m", "LandmarkRegistrationLib", "change", *paths, "-o", tmp_path / "頭")
    done = in_new_process(*command, PYTHONIOENCODING="cp437")
    assert done.returncode == 0, done.stderr
    assert re.search(r"\d x \d", done.stdout)
    assert re.search(r"Lesion 1: Right, slice \d+ of \d+; larger; \d+ x \d+ mm", done.stdout)
    assert "\\u982d" in done.stdout


def test_the_command_line_loads_no_heavy_library_before_it_must():
    code = "import sys, LandmarkRegistrationLib.cli.app; print(*sys.modules)"
    loaded = set(in_new_process("-c", code).stdout.split())
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "SimpleITK", "vtk"}


def test_a_pair_of_nifti_files_loads_nothing_that_is_slow_to_load(tmp_path):
    scans = real("volunteer/t1_2010"), real("heads/rorden_t1")
    code = (
        "import atexit, sys; from LandmarkRegistrationLib.cli.app import main\n"
        "atexit.register(lambda: print(*sys.modules)); main()"
    )
    done = in_new_process("-c", code, "register", *scans, "-o", tmp_path)
    assert done.returncode == 0, done.stderr
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "PIL.Image" in loaded
    slow = {"SimpleITK", "pydantic", "pydicom", "scipy.ndimage", "scipy.spatial", "scipy.special"}
    assert not loaded & slow
    assert result_in(tmp_path)["versions"]["SimpleITK"] == sitk.Version.VersionString()
