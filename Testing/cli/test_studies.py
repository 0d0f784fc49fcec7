"""Whole DICOM studies through ``register``, ``change`` and ``batch``."""

from pathlib import Path

import numpy as np
import pydicom
import pytest

from LandmarkRegistrationLib import InputError
from LandmarkRegistrationLib.anatomy import studies
from LandmarkRegistrationLib.anatomy.studies import Companion, analyse_studies, series_of
from LandmarkRegistrationLib.change.other_series import _like_with_like
from LandmarkRegistrationLib.core.progress import Progress
from LandmarkRegistrationLib.core.series import Series
from LandmarkRegistrationLib.core.transforms import rigid_matrix, rms_difference
from LandmarkRegistrationLib.io.scans import read_scan
from Testing.cli.test_commands import result_in, run
from Testing.heads import generated_pair, placed_by
from Testing.io import dicom_programs as programs
from Testing.real_scans import real
from Testing.studies import TIMING, write_clutter, write_series

NAMED = {"SeriesDescription": "Doe"}
AGENT = {"ContrastBolusAgent": "Gadobutrol"}


def test_two_real_studies_are_compared_like_with_like_without_any_option(tmp_path, capsys):
    """Only the voxels tell these series apart, and the visits number them differently."""
    numbers = ({"t1": 3, "t2": 4, "flair": 5}, {"flair": 3, "t1": 4, "t2": 5})
    for order, own in enumerate(numbers):
        for name, number in own.items():
            volume = read_scan(real(f"visits/ms12_visit{order + 1}_{name}")).volume
            write_series(tmp_path / str(order), order, number, volume, **NAMED)
        write_clutter(tmp_path / str(order), order, volume)
    out = tmp_path / "out"
    assert run("change", tmp_path / "0", tmp_path / "1", "--all-series", "--dicom", "-o", out) == 0
    assert "Baseline series 3 (T1), Follow-up 1 series 4 (T1)" in capsys.readouterr().out

    result = result_in(out)
    assert result["visits"][0]["series"] == {
        "baseline": {"number": "3", "kind": "T1"},
        "followup": {"number": "4", "kind": "T1"},
    }
    assert [
        (other["folder"], [(each["number"], each["kind"]) for each in other["series"]])
        for other in result["other_series"]
    ] == [
        ("series/t2_4", [("4", "T2"), ("5", "T2")]),
        ("series/flair_5", [("5", "FLAIR"), ("3", "FLAIR")]),
    ]
    assert {result["verdict"], *(other["verdict"] for other in result["other_series"])} == {"pass"}
    assert 'href="series/flair_5/report.html"' in (out / "report.html").read_text()

    # The largest change in the FLAIR lies where the publisher's raters marked one.
    marked = read_scan(real("visits/ms12_change")).volume
    centre = result_in(out / "series/flair_5")["visits"][0]["regions"][0]["centre"]
    assert np.linalg.norm(marked.to_world(np.argwhere(marked.array)) - centre, axis=1).min() < 3

    flair = pydicom.dcmread(out / "dicom/visit_1_flair_5_registered/0001.dcm")
    assert (flair.FrameOfReferenceUID, flair.Rows) == ("2.25.3000", 320)
    assert programs.errors_in(flair.filename) == []
    series, nifti = Path(flair.filename).parent, out / "series/flair_5/visit_1/registered.nii.gz"
    programs.assert_converts_to(series, nifti, tmp_path / "back")
    assert {path.relative_to(out).parts[0] for path in out.rglob("*.dcm")} == {"dicom"}
    for path in (*out.rglob("*.json"), *out.rglob("*.csv")):
        assert "Doe" not in path.read_text()


NOD = rigid_matrix([0.05, 0, 0.03], [2, -3, 1])


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """The patient nods before each visit's series 4. The follow-up's series 5 is noise."""
    folder = tmp_path_factory.mktemp("studies")
    for order, head in enumerate(generated_pair()[:2]):
        study, volume = folder / str(order), head.volume
        write_series(study, order, 3, volume, **TIMING["mprage"], **AGENT, **NAMED)
        later = {"SeriesTime": "0900", "SeriesDate": f"20240{order + 1}05"}
        write_series(study, order, 4, placed_by(volume, NOD), **TIMING["flair"], **later, **NAMED)
    noise = volume.with_array(np.random.default_rng(0).integers(0, 999, volume.shape))
    write_series(study, 1, 5, noise, **TIMING["t2"], **NAMED)
    return folder / "0", folder / "1"


def test_each_other_series_gets_its_own_alignment_and_verdict(generated, tmp_path):
    assert run("register", *generated, "--all-series", "--transform-only", "-o", tmp_path) == 0
    result, (baseline, _, truth) = result_in(tmp_path), generated_pair()
    assert result["series"]["followup"] == {"number": "3", "kind": "contrast 3D T1"}
    for folder, expected in (
        ("", truth),
        ("series/baseline_4", NOD),
        ("series/followup_4", NOD @ truth),
    ):
        own = result_in(tmp_path / folder)
        assert rms_difference(np.array(own["matrix"]), expected, baseline.centre) < 0.3
        assert own["verdict"] == "pass"
        assert not any("dated before" in warning for warning in own["warnings"])
    assert [other["verdict"] for other in result["other_series"]] == ["pass", "pass", None]
    assert result["warnings"][-1].startswith(
        "Follow-up series 5 (3D T2) was left out. The series: no head found"
    )


def test_a_batch_matches_the_series_that_is_named_and_records_both(generated, tmp_path):
    table = tmp_path / "pairs.csv"
    table.write_text("id,baseline,followup,baseline_series\na,{},{},4.0\n".format(*generated))
    options = ("--jobs", "1", "--transform-only", "--until", "landmarks")
    run("batch", table, "-o", tmp_path / "out", *options)
    row = (tmp_path / "out/summary.csv").read_text().splitlines()[1]
    assert row.endswith(",4 (3D FLAIR),4 (3D FLAIR)")


def chosen(*sources):
    anatomies, warnings = analyse_studies(sources, [None] * len(sources), Progress())
    return [str(series_of(each)) for each in anatomies], warnings


def test_with_a_contrast_3d_t1_no_other_series_is_analysed(generated, monkeypatch):
    seen, analyse = [], studies.Turns.find_anatomy
    monkeypatch.setattr(studies.Turns, "find_anatomy", lambda *a: seen.append(a) or analyse(*a))
    assert chosen(generated[1]) == (["series 3 (contrast 3D T1)"], ())
    assert len(seen) == 1


def test_enhancing_sinuses_single_out_a_real_contrast_t1(tmp_path):
    plain, contrast = (
        read_scan(real(n)).volume for n in ("population/ixi132", "contrast/schwannoma_3d")
    )
    write_series(tmp_path, 0, 3, plain, **TIMING["mprage"])
    write_series(tmp_path, 0, 4, contrast, **TIMING["t1"], ImageType=["DERIVED", "SECONDARY"])
    assert chosen(tmp_path)[0] == ["series 4 (contrast 3D T1)"]


def test_a_damaged_favourite_is_passed_over_with_a_warning_and_equals_are_asked_about(tmp_path):
    volume = generated_pair()[0].volume
    paths = write_series(tmp_path, 0, 3, volume, **TIMING["mprage"], **AGENT)
    paths[9].write_bytes(paths[9].read_bytes()[:-99])
    write_series(tmp_path, 0, 4, volume, **TIMING["flair"])
    names, (warning,) = chosen(tmp_path)
    assert names == ["series 4 (3D FLAIR)"]
    assert warning.startswith("The baseline's series 3 (contrast 3D T1) has a file that is trunc")
    write_series(tmp_path, 0, 5, volume, **TIMING["flair"])
    with pytest.raises(InputError, match="choose a series by its number"):
        chosen(tmp_path)


def test_each_series_is_compared_once_with_its_like_in_the_visits_that_have_one():
    def visit(name, *rows):
        return [
            Companion(name, Series(number, kind, voxel_mm=(5, 1, 1), normal=normal), object())
            for number, kind, normal in rows
        ]

    axial, coronal = (0, 0, 1), (0, 1, 0)
    visits = (
        visit("Baseline", ("a", "T2", coronal), ("b", "T2", axial), ("c", "FLAIR", axial)),
        visit("Follow-up 1", ("d", "T2", axial), ("e", "PD", axial)),
        visit("Follow-up 2", ("f", "FLAIR", axial), ("g", "T2", axial), ("h", "T2", coronal)),
    )
    groups = ["".join(each.series.number for each in group) for group in _like_with_like(visits)]
    assert groups == ["bdg", "ah", "cf"]
