"""The command and its files."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import SimpleITK as sitk

from LandmarkRegistrationLib import save_atlas_result
from LandmarkRegistrationLib.atlas.outputs import file_names
from LandmarkRegistrationLib.atlas.result import Contact
from LandmarkRegistrationLib.cli.app import main
from LandmarkRegistrationLib.io.output_folder import output_folder
from LandmarkRegistrationLib.io.results import read_result_json
from Testing.real_scans import real
from Testing.tables import read_table


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["atlas", *map(str, arguments)])
    return stop.value.code


def test_the_command_repeats_the_library_and_its_transform_repeats_its_labels(tmp_path, elderly):
    scan, out = tmp_path / "Erika Muster.nii.gz", tmp_path / "Prüfung 頭"
    shutil.copy(real("population/ixi239"), scan)
    with output_folder(out, {}) as earlier:
        (earlier / "lesion.csv").write_text("from an earlier run")
    assert run(scan, "--atlas", real("atlas"), "-o", out, "--label", "Case 7") == 0
    assert "<bdi>Case 7</bdi>" in (out / "report.html").read_text("utf-8")
    assert not (out / "lesion.csv").exists()
    assert set(read_result_json(out / "result.json")["files"]) == set(file_names(lesion=False))
    assert not any(b"Muster" in path.read_bytes() for path in out.iterdir())

    transform = sitk.ReadTransform(out / "transform.h5")
    grid = elderly.scan.volume.to_sitk()

    def same_share(name, source, interpolator):
        again = sitk.Resample(
            sitk.ReadImage(real(source)), grid, transform, interpolator, 0, sitk.sitkFloat32
        )
        saved = sitk.ReadImage(out / name, sitk.sitkFloat32)
        return np.mean(np.abs(sitk.GetArrayFromImage(again) - sitk.GetArrayFromImage(saved)) < 0.6)

    assert same_share("labels.nii.gz", "atlas/labels", sitk.sitkNearestNeighbor) > 0.99999
    assert same_share("registered.nii.gz", "atlas/t1", sitk.sitkLinear) > 0.9999
    labels = sitk.GetArrayFromImage(sitk.ReadImage(out / "labels.nii.gz"))
    np.testing.assert_array_equal(labels, elderly.labels.array)
    rows = read_table(out / "volumes.csv", ["label", "name"]).rows
    volumes = {int(row.cells["label"]): float(row.cells["volume_ml"]) for row in rows}
    assert volumes == pytest.approx(elderly.volumes_ml, abs=1e-3)
    saved = read_result_json(out / "result.json")
    assert saved["verdict"] == "pass"
    assert list(saved["stages"]) == ["start", "first_degree", "second_degree", "local"]


def test_names_stay_text_in_the_report_and_the_tables(tmp_path, elderly):
    name = "=1+1<script>"
    result = replace(
        elderly,
        structures=(replace(elderly.structures[0], name=name),),
        lesion=elderly.labels.with_array(elderly.labels.array == 100),
        contacts=(Contact(100, name, 1.0, 1.0, 0.5, 0.0),),
    )
    save_atlas_result(result, tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in report
    assert report.count("=1+1&lt;script&gt;") == 3
    for table in ("volumes.csv", "lesion.csv"):
        assert f",'{name}," in (tmp_path / table).read_text("utf-8")


def test_the_atlas_is_never_overwritten_and_a_broken_one_gets_one_line(tmp_path, capsys):
    for name in ("t1.nii.gz", "labels.nii.gz", "labels.tsv"):
        (tmp_path / name).write_text("kept")
    assert run("scan.nii", "--atlas", tmp_path, "-o", tmp_path) == 2
    assert "labels.nii.gz is an input" in capsys.readouterr().err
    assert (tmp_path / "labels.nii.gz").read_text() == "kept"
    (tmp_path / "labels.tsv").unlink()
    assert run("scan.nii", "--atlas", tmp_path, "-o", tmp_path / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "has no table of names" in line
    assert not (tmp_path / "out").exists()
