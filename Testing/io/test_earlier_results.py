"""The files of the first release's results, which hold no list of them."""

import pytest

from LandmarkRegistrationLib.io.earlier_results import earlier_files
from LandmarkRegistrationLib.io.results import files_in
from LandmarkRegistrationLib.io.staging import write_text
from Testing.release import stored

WHOLE = ["register", "change", "batch/P01", "batch_change/P01", "batch_surface/P01"]
PICTURES = {"registered.nii.gz", "report.html"}


@pytest.fixture
def kept(tmp_path):
    return stored.unpack(tmp_path)


@pytest.mark.parametrize("name", WHOLE)
def test_all_that_it_wrote_is_found_and_nothing_else(kept, name):
    written = set(files_in(kept / name))
    for other in ("transform.h5", "labels.nii.gz", "lesions.csv", "visit_2/lesions.nii.gz"):
        if other not in written:
            write_text(kept / name / other, "mine")
    assert earlier_files(kept / name) == written


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("register", {"transform.tfm", "baseline.mrk.json", "followup.mrk.json"}),
        ("warp", {"transform.h5", "baseline.mrk.json", "followup.mrk.json"}),
        ("fuse", {"transform.tfm"}),
    ],
)
def test_a_scan_counts_only_beside_our_report(kept, name, expected):
    report = (kept / "register" / "report.html").read_bytes()
    for each in (
        "transform.tfm",
        "transform.h5",
        "baseline.mrk.json",
        "followup.mrk.json",
        *PICTURES,
    ):
        write_text(kept / name / each, "not ours, after --transform-only")
    assert earlier_files(kept / name) == {"result.json", *expected}
    (kept / name / "report.html").write_bytes(report)
    assert earlier_files(kept / name) == {"result.json", *expected, *PICTURES}


def test_an_atlas_has_its_labels_and_tables(kept):
    names = {"transform.h5", "volumes.csv", "sulci.csv", *PICTURES}
    names |= {f"{name}.nii.gz" for name in ("labels", "sulci", "brain")}
    for name in (*names, "lesion.csv", "transform.tfm"):
        write_text(kept / "atlas" / name, "")
    if stored.read_json(kept / "atlas" / "result.json")["lesion"]:
        names.add("lesion.csv")
    assert earlier_files(kept / "atlas") == {"result.json", *names}


def test_a_batchs_receipt_shows_which_file_was_changed_since(kept):
    folder = kept / "batch_change" / "P01"
    write_text(folder / "visit_1" / "lesions.nii.gz", "corrected")
    assert set(files_in(folder)) - earlier_files(folder) == {"visit_1/lesions.nii.gz"}


@pytest.mark.parametrize("name", ["results", "change"])
def test_the_viewers_exports_are_found_whole(name):
    folder = stored.saved_in_the_viewer() / name
    assert earlier_files(folder) == set(files_in(folder))
