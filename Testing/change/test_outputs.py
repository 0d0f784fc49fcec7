import csv
import json
import re
import shutil

import nibabel
import numpy as np
import pytest

from LandmarkRegistrationLib import save_change, save_result
from LandmarkRegistrationLib.change.outputs import file_names
from LandmarkRegistrationLib.change.places import side_of, slice_name, slice_numbers
from LandmarkRegistrationLib.cli.app import main
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.output_folder import output_folder
from LandmarkRegistrationLib.io.results import files_in
from LandmarkRegistrationLib.io.staging import write_text

from .test_study import BALLS_ML, centre_of


@pytest.fixture(scope="module")
def saved(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("change")
    with output_folder(folder, {}) as earlier:
        write_text(earlier / "visit_7/regions.nii.gz", "earlier")
    for name in ("visit_8/regions.nii.gz", "visit_2/lesions.nii.gz", "notes.txt"):
        write_text(folder / name, "earlier")
    save_change(study, folder)
    return folder


def test_the_result_lists_each_visit_and_no_region_for_a_failed_one(saved):
    grown, failed = json.loads((saved / "result.json").read_text())["visits"]
    assert (grown["verdict"], grown["days"]) == ("pass", 90)
    assert grown["regions"][0]["direction"] == "increase"
    assert (failed["verdict"], failed["regions"], failed["increase_ml"]) == ("fail", [], None)
    assert not (saved / "visit_2" / "change.nii.gz").exists()
    with (saved / "lesions.csv").open() as file:
        changes = [row["volume_change_percent"] for row in csv.DictReader(file)]
    assert float(changes[1]) == pytest.approx(100 * BALLS_ML[1] / BALLS_ML[0] - 100, rel=0.1)
    assert changes[2] == ""


@pytest.mark.parametrize(
    ("name", "volume_ml"),
    [
        ("visit_0/lesions", BALLS_ML[0]),
        ("visit_1/lesions", BALLS_ML[1]),
        ("visit_1/regions", BALLS_ML[1] - BALLS_ML[0]),
    ],
)
def test_labels_lie_on_the_baseline_for_an_independent_reader(saved, heads, name, volume_ml):
    image = nibabel.load(saved / f"{name}.nii.gz")
    voxels = np.argwhere(np.asanyarray(image.dataobj) == 1)
    ras = nibabel.affines.apply_affine(image.affine, voxels.mean(axis=0))
    assert image.shape == heads[0].volume.shape[::-1]
    assert ras * (-1, -1, 1) == pytest.approx(centre_of(heads[0].tumour), abs=1.5)
    assert len(voxels) * 0.008 == pytest.approx(volume_ml, rel=0.12)


def test_only_an_earlier_runs_own_files_are_removed(saved):
    assert not (saved / "visit_7").exists()
    for name in ("visit_8/regions.nii.gz", "visit_2/lesions.nii.gz", "notes.txt"):
        assert (saved / name).read_text() == "earlier"


@pytest.mark.parametrize("recorded", [True, False], ids=["today's", "the first release's"])
def test_another_patients_registration_leaves_nothing_of_a_comparison(
    saved, study, tmp_path, recorded
):
    folder = shutil.copytree(saved, tmp_path / "out")
    if not recorded:
        fields = json.loads((folder / "result.json").read_text())
        del fields["files"]
        (folder / "targets.csv").unlink()  # which that release did not write
        (folder / "result.json").write_text(json.dumps(fields))
    save_result(study.visits[1].alignment, folder, transform_only=True)
    # The second visit failed, so the lesions in its folder cannot be ours.
    users = {"visit_8/regions.nii.gz", "visit_2/lesions.nii.gz", "notes.txt"}
    ours = {"transform.tfm", "baseline.mrk.json", "followup.mrk.json", "result.json"}
    assert set(files_in(folder)) == users | ours
    assert not (folder / "visit_1").exists()


def test_the_names_checked_before_the_work_cover_those_written(saved):
    written = json.loads((saved / "result.json").read_text())["files"]
    assert "visit_1/result.json" in written
    assert set(written) <= set(file_names(2))


def test_the_report_plots_the_volumes_that_were_measured(saved, study):
    page = (saved / "report.html").read_text()
    for size in study.lesions[0].sizes[:2]:
        assert f"<title>Lesion 1: {size.volume_ml:.2f} mL</title>" in page
    assert len(re.findall(r"<title>Lesion 1: ", page)) == 2
    assert "90 days after the baseline" in (saved / "visit_1" / "report.html").read_text()
    assert "Days since the baseline" in page
    assert "No change is reported, because the alignment failed." in page


def test_the_command_measures_a_click_in_ras_and_names_no_file(heads, tmp_path, capsys):
    paths = [str(tmp_path / f"Doe_{number}.nii") for number in (0, 1)]
    for head, path in zip(heads, paths, strict=False):
        write_volume(head.volume, path)
    click = ",".join(map(str, centre_of(heads[0].tumour) * (-1, -1, 1)))
    output = tmp_path / "out"
    with pytest.raises(SystemExit) as ended:
        main(["change", *paths[::-1], "-o", str(output), "--click", click, "--frame", "RAS"])
    assert ended.value.code == 0
    result = json.loads((output / "result.json").read_text())
    assert result["visits"][0]["regions"][0]["direction"] == "decrease"
    volumes = [size["volume_ml"] for size in result["lesions"][0]["sizes"]]
    assert volumes == pytest.approx(BALLS_ML[::-1], rel=0.07)
    files = [file.read_bytes() for file in output.rglob("*.*") if file.suffix != ".gz"]
    assert not any(b"Doe_" in content for content in [*files, capsys.readouterr().out.encode()])


def test_the_report_places_a_region_in_a_radiologists_words(saved, heads):
    assert centre_of(heads[0].tumour)[0] < -10
    page = (saved / "report.html").read_text("utf-8")
    assert re.search(r"<td>Larger enhancement</td>.*?mm</td><td>Right</td><td>\d+ of ", page)
    assert "subtraction (follow-up minus baseline)" in page


@pytest.mark.parametrize(("left_mm", "side"), [(20, "Left"), (-20, "Right"), (2, "Midline")])
def test_the_side_is_the_heads_own_however_it_lies(left_mm, side):
    pose = rigid_matrix((0.2, 0.1, 1.9), (90, -40, 7))
    assert side_of(tuple(apply_affine(pose, (left_mm, 70, 30))), pose) == side


@pytest.mark.parametrize("upwards", [5, -5])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_slices_are_counted_upwards_however_they_are_stored(order, upwards):
    affine = np.diag([1.0, 1.0, upwards, 1.0])[:, [*order, 3]]
    scan = Volume(np.zeros(np.array([40, 40, 21])[list(order)]), affine)
    points = [scan.centre + np.array([3, 4, up]) for up in (-50, 6, 50)]
    numbers = ["1 of 21", "12 of 21", "21 of 21"]
    assert slice_numbers(scan, points) == ("inferior to superior", numbers)
    assert slice_numbers(scan, [])[1] == []
    assert slice_name(scan, points[1]) == "slice 12 of 21"
    lying = Volume(scan.array, scan.affine[[2, 1, 0, 3]])
    assert slice_name(lying, lying.centre) == "sagittal slice 11 of 21"
