import errno
import gzip
import json
from dataclasses import replace

import numpy as np
import pytest
import SimpleITK as sitk
from scipy import ndimage

from LandmarkRegistrationLib.core.errors import Cancelled, OutputError
from LandmarkRegistrationLib.core.landmarks import Landmark
from LandmarkRegistrationLib.core.progress import Progress
from LandmarkRegistrationLib.core.scan import Scan
from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.imaging.resampling import air_value
from LandmarkRegistrationLib.io.output_folder import output_folder
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.rigid import outputs
from LandmarkRegistrationLib.rigid.outputs import registered_volume, save_result
from Testing.real_scans import real

SMALL_FILES = {"transform.tfm", "baseline.mrk.json", "followup.mrk.json", "result.json"}


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def with_followup(result, array):
    return replace(result, followup=Scan(result.followup.volume.with_array(array), ""))


@pytest.fixture
def earlier(tmp_path):
    """The contents of a folder that holds an earlier run and a file of the user's."""
    with output_folder(tmp_path, {}) as folder:
        for name in outputs.file_names():
            (folder / name).write_text("earlier")
    (tmp_path / "notes.txt").write_text("earlier")
    return contents(tmp_path)


def test_every_file_is_written_and_none_names_the_patient(result, tmp_path):
    folder = tmp_path / "Prüfung 頭" / "visit 2"
    save_result(result, folder)
    files = contents(folder)
    assert set(files) == SMALL_FILES | {"registered.nii.gz", "report.html"}
    assert json.loads(files["result.json"])["matrix"] == result.matrix.tolist()
    files["registered.nii.gz"] = gzip.decompress(files["registered.nii.gz"])
    for secret in (b"Doe_Jane", b"ID4711", b"visit 2"):
        assert not any(secret in data for data in files.values())


@pytest.mark.parametrize(
    ("given", "saved"), [("i2", "i2"), ("u2", "u2"), ("f4", "f4"), ("f8", "f4"), ("i4", "f4")]
)
def test_simpleitk_reproduces_the_registered_scan_from_the_transform(
    result, tmp_path, given, saved
):
    upright = result.baseline.volume
    oblique = Volume(
        upright.array, rigid_matrix((0.2, 0.1, -0.3)) @ upright.affine * (1, 0.8, 1.2, 1)
    )
    result = with_followup(result, result.followup.volume.array.astype(given))
    save_result(replace(result, baseline=Scan(oblique, "")), tmp_path)
    registered = Volume.from_sitk(sitk.ReadImage(tmp_path / "registered.nii.gz"))
    expected = sitk.Resample(
        result.followup.volume.to_sitk(),
        oblique.to_sitk(),
        sitk.ReadTransform(tmp_path / "transform.tfm"),
        outputPixelType=sitk.sitkFloat32,
    )
    assert registered.array.dtype == saved
    np.testing.assert_allclose(registered.affine, oblique.affine, atol=1e-3)
    tolerance = 0.01 if saved == "f4" else 0.51
    np.testing.assert_allclose(registered.array, sitk.GetArrayFromImage(expected), atol=tolerance)


def test_a_bright_spot_and_its_landmark_still_coincide(result, tmp_path):
    followup = result.followup.volume
    index = np.rint(followup.to_index(result.followup_landmarks["eye_left"].point)).astype(int)
    array = np.zeros(followup.shape, np.float32)
    array[tuple(index)] = 1000
    array = ndimage.gaussian_filter(array, 1)  # a lone voxel would fall between coarser ones
    marked = result.followup_landmarks.replacing(Landmark("dot", tuple(followup.to_world(index))))
    save_result(replace(with_followup(result, array), followup_landmarks=marked), tmp_path)
    points = json.loads((tmp_path / "followup.mrk.json").read_text())["markups"][0]["controlPoints"]
    (dot,) = (point["position"] for point in points if point["label"] == "dot")
    in_baseline = sitk.ReadTransform(tmp_path / "transform.tfm").GetInverse().TransformPoint(dot)
    image = sitk.ReadImage(tmp_path / "registered.nii.gz")
    spot = ndimage.center_of_mass(sitk.GetArrayFromImage(image))[::-1]
    assert image.TransformContinuousIndexToPhysicalPoint(spot) == pytest.approx(
        in_baseline, abs=0.05
    )


def test_a_ct_is_padded_with_air_and_not_with_water(result):
    ct = with_followup(result, np.maximum(result.followup.volume.array - 1100, -1000))
    assert (
        registered_volume(replace(ct, matrix=rigid_matrix((0, 0, 0), 2000))).array == -1000
    ).all()


@pytest.mark.parametrize("water", [0, 1024])
def test_a_real_cts_air_is_that_of_its_units_whatever_pads_it(water):
    ct = read_scan(real("ct-mr/visible_male_ct.nii.gz")).volume
    padded = np.pad(ct.array + water, ((0, 0), (0, 0), (0, 60)), constant_values=-3024)
    assert air_value(ct.with_array(padded)) == water - 1000


def test_transform_only_leaves_no_scan_or_report_of_an_earlier_run(result, tmp_path, earlier):
    save_result(result, tmp_path, transform_only=True)
    files = contents(tmp_path)
    assert set(files) == SMALL_FILES | {"notes.txt"}
    assert [name for name in files if files[name] == earlier[name]] == ["notes.txt"]


@pytest.mark.parametrize(
    "step",
    [
        "io.alignment_files.write_volume",
        "rigid.outputs.render_report",
        "io.output_folder.write_result_json",
    ],
)
@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), OutputError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_full_disk_or_an_interruption_leaves_earlier_results_intact(
    result, tmp_path, earlier, monkeypatch, step, fault, raised
):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr(f"LandmarkRegistrationLib.{step}", fail)
    with pytest.raises(raised):
        save_result(result, tmp_path)
    assert contents(tmp_path) == earlier


def test_cancelling_while_saving_leaves_earlier_results_intact(result, tmp_path, earlier):
    progress = Progress(lambda done, _: progress.cancel() if done > 0 else None)
    with pytest.raises(Cancelled):
        save_result(result, tmp_path, progress=progress)
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("transform_only", [False, True])
def test_an_input_is_neither_overwritten_nor_removed(result, tmp_path, earlier, transform_only):
    scan = replace(result.followup, files=(tmp_path / "registered.nii.gz",))
    with pytest.raises(OutputError, match="is an input"):
        save_result(replace(result, followup=scan), tmp_path, transform_only=transform_only)
    with pytest.raises(OutputError, match="is an input"):
        save_result(result, tmp_path, inputs=[tmp_path / "baseline.mrk.json"])
    assert contents(tmp_path) == earlier


def test_a_folder_that_cannot_be_made_is_named(result, tmp_path, earlier):
    with pytest.raises(OutputError, match=r"notes\.txt"):
        save_result(result, tmp_path / "notes.txt" / "out")
    assert contents(tmp_path) == earlier
