"""A batch loses none of the user's files, and passes on no name."""

import errno
import os
from pathlib import Path

import pytest

from LandmarkRegistrationLib import OutputError
from LandmarkRegistrationLib.batch import job as job_module
from LandmarkRegistrationLib.batch import run as run_module
from LandmarkRegistrationLib.batch.job import Job, Outcome, run_job
from LandmarkRegistrationLib.batch.summary import write_summary
from LandmarkRegistrationLib.batch.table import read_pairs
from LandmarkRegistrationLib.core.errors import InputError
from LandmarkRegistrationLib.io.results import files_in
from Testing.io.dicom_samples import save, series
from Testing.io.samples import block

from .test_command import SAME, run, summary, write_pairs


def test_a_batch_into_the_scans_own_folder_keeps_the_users_lesions(cohort):
    (visit := cohort / "P01" / "visit_1").mkdir(parents=True)
    (cohort / SAME[1]).rename(visit / "scan.nii")
    (visit / "lesions.nii.gz").write_text("mine")
    table = write_pairs(cohort, [("P01", SAME[0], "P01/visit_1/scan.nii")])
    assert run(table, cohort, "--transform-only") == 0
    before = files_in(cohort / "P01")
    refused = run_job(Job(*read_pairs(table), cohort, change=True))
    assert "holds visit_1/lesions.nii.gz" in refused.reasons[0]
    assert files_in(cohort / "P01") == before
    assert (visit / "lesions.nii.gz").read_text() == "mine"


def test_no_dicom_file_name_or_description_reaches_the_summary_or_the_log(cohort, capfd):
    save(series(block()), cohort / "cut", prefix="MADEUP.MR.")
    cut = min((cohort / "cut").iterdir())
    os.truncate(cut, cut.stat().st_size - 50)
    save(series(block(), 5, SeriesDescription="T1 post for MADEUP"), cohort / "two", "A")
    save(
        series(block(), 6, ImageType=["A", "B", "MADEUP"], PatientID="MADEUP"), cohort / "two", "B"
    )
    rows = ["id,baseline,followup,followup_series", "a,{0},cut,", "b,{0},two,", "c,{0},two,MADEUP2"]
    (cohort / "pairs.csv").write_text("\n".join(rows).format(SAME[0]))
    assert run(cohort / "pairs.csv", cohort / "out", "--jobs", "1") == 2
    assert [row["reasons"] for row in summary(cohort / "out")] == [
        "The follow-up has a file that is truncated or damaged; export the series again.",
        "The follow-up holds 2 series; choose a series by its number: 5, 6.",
        "The follow-up has no such series; choose one by number: 5, 6.",
    ]
    texts = [*capfd.readouterr(), *(path.read_text() for path in (cohort / "out").iterdir())]
    assert not any("MADEUP" in text for text in texts)


@pytest.mark.parametrize("kind", [InputError, OutputError, KeyError, OSError])
def test_an_error_that_nobody_vouched_for_passes_on_none_of_its_words(cohort, monkeypatch, kind):
    def fail(*_, **__):
        raise kind("Doe^Jane")

    monkeypatch.setattr(job_module.rigid, "register", fail)
    job = Job(*read_pairs(write_pairs(cohort, [("a", *SAME)])), cohort / "out")
    assert run_job(job).verdict == "error"
    assert "Doe" not in f"{run_job(job)} {job}"


@pytest.mark.parametrize("readable", [True, False])
def test_a_locked_summary_stops_no_pair(cohort, monkeypatch, capsys, readable):
    table, output = write_pairs(cohort, [(name, *SAME) for name in "ab"]), cohort / "out"
    write_summary(dict.fromkeys(read_pairs(table), Outcome("pending")), output)

    def locked(method):
        def guarded(*arguments, **options):
            if output / "summary.csv" in arguments:
                raise PermissionError(errno.EACCES, "Open in another program")
            return method(*arguments, **options)

        return guarded

    options = ("--jobs", "1", "--transform-only", "--until", "landmarks")
    with monkeypatch.context() as patch:
        patch.setattr(run_module, "SUMMARY_SECONDS", -1)
        for name in ["replace"] if readable else ["replace", "open"]:
            patch.setattr(Path, name, locked(getattr(Path, name)))
        assert run(table, output, *options) == 2
    assert "summary.csv cannot be written (Open in another program)" in capsys.readouterr().err
    assert "pending" not in (output / "index.html").read_text()
    assert run(table, output, *options) == 0
    assert "skipped: 2." in capsys.readouterr().out
    assert "pending" not in [row["verdict"] for row in summary(output)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("index.html", "<title>My study</title>"),
        ("summary.csv", "id,age\n"),
        ("summary.csv", "id,verdict,reasons,warnings,line,folder,increase_ml,decrease_ml,note\n"),
    ],
)
def test_a_summary_of_the_users_is_refused_before_the_first_pair(cohort, capsys, name, text):
    (cohort / name).write_text(text)
    assert run(write_pairs(cohort, [("a", *SAME)]), cohort) == 2
    assert f"holds {name}" in capsys.readouterr().err
    assert (cohort / name).read_text() == text
    assert not (cohort / "a").exists()


def test_the_deepest_writer_adds_under_25_characters_to_a_path(cohort, monkeypatch):
    opened, original = [], Path.open

    def watched(path, *arguments, **options):
        opened.append(path)
        return original(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", watched)
    (pair,) = read_pairs(write_pairs(cohort, [("a", *SAME)]))
    assert run_job(Job(pair, cohort / "out", change=True)).verdict == "pass"
    staged, final = (
        [len(str(path)) for path in paths if path.name == "subtraction.nii.gz"]
        for paths in (opened, cohort.rglob("*"))
    )
    assert 0 < max(staged) - max(final) < 25
