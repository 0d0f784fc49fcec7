import csv
import json
import os
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from LandmarkRegistrationLib.batch.job import UNUSABLE_DAYS, Job, _days, run_job
from LandmarkRegistrationLib.batch.receipts import fingerprint, is_finished
from LandmarkRegistrationLib.batch.summary import write_summary
from LandmarkRegistrationLib.batch.table import read_pairs
from LandmarkRegistrationLib.cli.app import main
from LandmarkRegistrationLib.core.transforms import rms_difference
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.validation.phantom.head import generate_head

from .conftest import MOTION

SAME = ("Doe_1.nii", "Doe_2.nii")


def write_pairs(folder, rows):
    with (folder / "pairs.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("id", "baseline", "followup"), *rows])
    return folder / "pairs.csv"


def run(table, output, *options):
    with pytest.raises(SystemExit) as ended:
        main(["batch", str(table), "-o", str(output), *options])
    return ended.value.code


def summary(output):
    with (output / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_bad_rows_stop_nothing_and_doubtful_pairs_come_first(cohort, capsys):
    rows = [("../<script>", *SAME), ("=1+1", "Doe_1.nii", "Doe_9.nii"), ("", *SAME)]
    table = write_pairs(cohort, [*rows, ("two", "Doe_1.nii", "Roe_1.nii")])
    before, output = set(cohort.iterdir()), cohort / "out"
    assert run(table, output, "--jobs", "2") == 2
    assert [(row["id"], row["verdict"], row["line"]) for row in summary(output)] == [
        ("two", "fail", "5"),
        ("'=1+1", "error", "3"),
        ("", "error", "4"),
        ("../<script>", "pass", "2"),
    ]
    assert summary(output)[1]["reasons"] == "The follow-up does not exist; check the path."
    assert set(cohort.iterdir()) == before | {output}
    result = json.loads((output / summary(output)[3]["folder"] / "result.json").read_text())
    assert rms_difference(np.array(result["matrix"]), MOTION, result["centre"]) < 0.5
    page = (output / "index.html").read_text()
    assert '<a href="%252E.%252F%253Cscript%253E/report.html">../&lt;script&gt;</a>' in page
    assert page.index(">two<") < page.index("=1+1") < page.index("&lt;script")
    written = [file.read_text() for file in output.rglob("*.[jhc][st][omv]*")]
    assert not any("Doe_" in text for text in [*written, *capsys.readouterr()])


def test_a_rerun_repeats_only_what_changed_or_was_damaged(cohort):
    (pair,) = read_pairs(write_pairs(cohort, [("a", *SAME)]))
    job = Job(pair, cohort / "out", "surface", transform_only=True)
    assert not run_job(job).skipped
    os.utime(pair.followup, (0, 0))
    assert run_job(job).skipped
    (cohort / "out" / "a" / "transform.tfm").write_text("cut")
    changed = run_job(job)  # it may be the user's own correction
    assert not changed.skipped
    assert changed.reasons[0].startswith("The pair's folder holds transform.tfm, which")
    (cohort / "out" / "a" / "transform.tfm").unlink()
    assert not run_job(job).skipped
    assert run_job(job).skipped
    pair.followup.write_bytes(pair.followup.read_bytes()[:-4] + b"\1\0\0\0")
    assert not run_job(job).skipped
    assert not run_job(Job(pair, cohort / "out", "landmarks", transform_only=True)).skipped


def test_with_change_the_outcome_carries_the_volumes(cohort):
    grown = generate_head(spacing=3.0, tumour_radius_mm=16, motion=MOTION, seed=1)
    write_volume(grown.volume, cohort / SAME[1])
    (cohort / "pairs.csv").write_text(
        "id;baseline;followup;report_days\na;Doe_1.nii;Doe_2.nii;91,0\n"
    )
    (pair,) = read_pairs(cohort / "pairs.csv")
    outcome = run_job(Job(pair, cohort / "out", change=True))
    write_summary({pair: outcome}, cohort / "out")
    (row,) = summary(cohort / "out")
    for name in ("increase_ml", "volume_change_ml"):
        assert float(row[name]) == pytest.approx(4.19 * (16**3 - 11**3) / 1000, rel=0.1)
    counts = [row[name] for name in ("days", "lesion_count", "new_lesions")]
    assert counts == ["91.0", "1", "0"]
    assert row["finding"].startswith("One lesion larger")
    index = (cohort / "out" / "index.html").read_text("utf-8")
    assert f"<td>{row['finding']}</td><td>91</td><td>1</td><td>0</td>" in index
    assert (cohort / "out" / "a" / "visit_1" / "regions.nii.gz").exists()


@pytest.mark.parametrize(
    ("cell", "days"), [("", None), ("91,5", [91.5]), ("-3", None), ("3 mo", None)]
)
def test_days_that_cannot_be_used_give_a_warning_and_not_an_error(cell, days):
    assert _days(cell) == (days, (UNUSABLE_DAYS,) if cell and not days else ())


def test_a_label_stays_text_and_a_new_one_redoes_the_pair(cohort):
    table, output = cohort / "pairs.csv", cohort / "out"
    table.write_text("id,baseline,followup,Report label\na,Doe_1.nii,Doe_2.nii,=<b>007\n")
    assert run(table, output, "--until", "landmarks", "--label", "Arm <A>") == 0
    assert summary(output)[0]["label"] == "'=<b>007"
    index, report = ((output / name).read_text("utf-8") for name in ("index.html", "a/report.html"))
    assert "<bdi>Arm &lt;A&gt;</bdi>" in index
    assert all("<bdi>=&lt;b&gt;007</bdi>" in page for page in (index, report))
    (pair,) = read_pairs(table)
    assert run_job(Job(pair, output, "landmarks", label=pair.label)).skipped
    assert not run_job(Job(pair, output, "landmarks", label="008")).skipped


def test_a_changed_slice_changes_the_fingerprint_of_its_series(tmp_path):
    for name in "ab":
        (tmp_path / name).write_bytes(bytes(128) + b"DICM" + bytes(400))
    ways = (tmp_path, tmp_path / "a")
    before = [fingerprint([way], (), ignore=tmp_path / "out") for way in ways]
    (tmp_path / "b").write_bytes(b"other")
    after = [fingerprint([way], (), ignore=tmp_path / "out") for way in ways]
    assert not set(before) & set(after)


def test_a_receipt_of_format_1_is_still_honoured(tmp_path):
    (tmp_path / "scan.nii").write_bytes(b"voxels")
    given = fingerprint([tmp_path / "scan.nii"], ("fine",), ignore=tmp_path / "out")
    assert given == "ad051292eb63c55b3ca588b34850b14f214c90943ad2c91b2d48294215fce64f"
    receipt = {"format": 1, "fingerprint": given, "files": {"scan.nii": 6}}
    (tmp_path / "receipt.json").write_text(json.dumps(receipt))
    assert is_finished(tmp_path, given)


def test_the_table_is_never_overwritten_by_the_summary(cohort, capsys):
    table = write_pairs(cohort, [("a", *SAME)]).rename(cohort / "summary.csv")
    assert run(table, cohort) == 2
    assert "is an input" in capsys.readouterr().err


def test_a_killed_batch_leaves_no_worker_and_resumes_without_repeating(cohort):
    table, output = write_pairs(cohort, [(name, *SAME) for name in "abc"]), cohort / "out"
    options = ["--jobs", "1", "--transform-only"]
    command = ["-m", "LandmarkRegistrationLib", "batch", table, "-o", output, *options]
    with subprocess.Popen([sys.executable, *command]) as batch:
        while batch.poll() is None and not (output / "a" / "transform.tfm").exists():
            time.sleep(0.02)
        workers = psutil.Process(batch.pid).children()
        batch.kill()
    for _ in range(500):
        if not any(map(_is_alive, workers)):
            break
        time.sleep(0.02)
    assert workers
    assert not any(map(_is_alive, workers))
    assert not (output / "c").exists()
    first = (output / "a" / "result.json").stat().st_mtime_ns
    (output / "b" / ".landmarkreg-0" / "new").mkdir(parents=True)
    assert run(table, output, *options) == 0
    assert [(row["id"], row["verdict"]) for row in summary(output)] == [(n, "pass") for n in "abc"]
    assert (output / "a" / "result.json").stat().st_mtime_ns == first
    assert not list(output.rglob(".*"))


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
