"""DICOM as hospitals export it."""

import shutil
from dataclasses import replace

import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
from pydicom import uid

from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.scans import pair_warnings, read_scan
from Testing.real_scans import real

from .dicom_samples import compressed, enhanced, item, save, series
from .samples import (
    AXIS_ORDERS,
    OBLIQUE,
    assert_round_ball,
    assert_same_in_world,
    ball,
    block,
    refusal,
    reordered,
)

pytestmark = pytest.mark.usefixtures("silent")
LOSSLESS = [uid.JPEGLosslessSV1, uid.JPEG2000Lossless, uid.RLELossless]


def other():
    return block().with_array(block().array + 1000)


@pytest.mark.parametrize("given", ["", "IM0017"])
def test_the_real_series_is_its_nifti_twin(given):
    scan = read_scan(real("dicom/supine") / given)
    twin = Volume.from_sitk(sitk.ReadImage(real("poses/supine")))
    points = twin.to_world(np.random.default_rng(0).integers(0, twin.shape, (20000, 3)))
    np.testing.assert_allclose(scan.volume.sample(points), twin.sample(points), atol=0.1)
    assert (scan.volume.array.dtype, scan.warnings, len(scan.files)) == (np.uint16, (), 35)


def test_the_real_series_loads_when_compressed_and_with_a_slice_missing(tmp_path):
    whole = read_scan(real("dicom/supine")).volume
    datasets = [pydicom.dcmread(path) for path in real("dicom/supine").iterdir()]
    datasets.sort(key=lambda dataset: -dataset.ImagePositionPatient[0])
    compressed(datasets[10], uid.JPEGLosslessSV1)
    save(datasets[:17] + datasets[18:], tmp_path)
    scan = read_scan(tmp_path)
    np.testing.assert_allclose(scan.volume.affine, whole.affine, atol=1e-4)
    expected = whole.array.astype(float)
    expected[17] = (expected[16] + expected[18]) / 2
    assert np.abs(scan.volume.array - expected).max() <= 0.51
    assert "4.8 to 9.6 mm" in scan.warnings[0]


def test_all_48_axis_orders_put_each_voxel_in_the_same_place(tmp_path):
    for number, order in enumerate(AXIS_ORDERS):
        save(series(reordered(block(), *order)), tmp_path / str(number))
        scan = read_scan(tmp_path / str(number))
        assert_same_in_world(scan.volume, block())
        assert scan.warnings == ()


def test_a_disc_with_nested_folders_copies_and_clutter_loads(tmp_path):
    disc, datasets = tmp_path / "Prüfung 頭", series(block())
    first = save(datasets[::2], disc / "visit 2" / "A")
    save(datasets[1::2], disc / "visit 2" / "B" / "C")
    shutil.copy(first[0], disc / "copy")
    save(series(Volume(block().array[:3], OBLIQUE), 1), disc / "scout")
    save(series(block(), 2, ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"]), disc / "survey")
    report = item(SOPClassUID=uid.BasicTextSRStorage, SOPInstanceUID="2.25.9")
    report.file_meta = datasets[0].file_meta
    shutil.copy(*save([report], disc, "SR"), disc / "DICOMDIR")
    (disc / ".DS_Store").write_bytes(b"\0\0\0\1Bud1")
    (disc / "report.pdf").write_bytes(b"%PDF-1.4")
    (disc / "empty").touch()
    (disc / "loop").symlink_to(disc)
    for source in (disc, disc / "DICOMDIR"):
        scan = read_scan(source)
        assert_same_in_world(scan.volume, block())
        assert scan.warnings == ()
    assert "not a scan's image" in refusal(disc / "SR0000")


def test_old_files_without_a_preamble_load(tmp_path):
    datasets = series(block())
    for dataset in datasets:
        dataset.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
    for path in save(datasets, tmp_path):
        content = path.read_bytes()
        path.write_bytes(content[144 + int.from_bytes(content[140:144], "little") :])
    assert_same_in_world(read_scan(tmp_path).volume, block())


@pytest.mark.parametrize("syntax", [None, *LOSSLESS])
@pytest.mark.parametrize("multi_frame", [False, True])
def test_compressed_and_enhanced_images_load_with_each_slices_slope(tmp_path, syntax, multi_frame):
    datasets = series(block("u2"), RescaleIntercept=-100)
    for slope, dataset in enumerate(datasets, 2):
        dataset.RescaleSlope = slope / 2
    datasets = datasets[1::2] + datasets[::2]
    datasets = [enhanced(datasets)] if multi_frame else datasets
    paths = save([compressed(each, syntax) if syntax else each for each in datasets], tmp_path)
    expected = block().array * np.arange(2, 8)[:, None, None] / 2 - 100
    assert_same_in_world(read_scan(paths[0]).volume, Volume(expected, OBLIQUE))


def test_signed_lossless_jpeg_keeps_its_sign(tmp_path):
    signed = block().with_array(block().array - 200)
    save([compressed(each, uid.JPEGLosslessSV1) for each in series(signed)], tmp_path)
    assert_same_in_world(read_scan(tmp_path).volume, signed)


def test_lossy_jpeg_loads(tmp_path):
    volume = block().with_array((block().array // 2).astype(np.uint8))
    save([compressed(each, uid.JPEGBaseline8Bit) for each in series(volume)], tmp_path)
    points = volume.to_world(np.argwhere(np.ones(volume.shape)))
    values = read_scan(tmp_path).volume.sample(points, order=0)
    np.testing.assert_allclose(values, volume.array.ravel(), atol=2)


def test_several_series_are_listed_and_one_can_be_chosen(tmp_path):
    save(series(block(), 3), tmp_path)
    flair = save(series(other(), 12, SeriesDescription="FLAIR"), tmp_path, "X")
    assert '3 "T1 post" (6 slices); 12 "FLAIR" (6 slices)' in refusal(tmp_path, series="T2")
    for choice in ("12", 12, "flair", "FLA", "2.25.12"):
        assert_same_in_world(read_scan(tmp_path, series=choice).volume, other())
    assert_same_in_world(read_scan(tmp_path, series="3").volume, block())
    assert_same_in_world(read_scan(flair[2]).volume, other())
    assert "has no series '1'; choose one by number: 3 " in refusal(tmp_path, series="1")


def test_two_visits_with_one_series_number_are_told_apart_by_date(tmp_path):
    save(series(other(), SeriesInstanceUID="2.25.1", StudyDate="20250101"), tmp_path / "new")
    save(series(block()), tmp_path / "old")
    assert '3.1 "T1 post" (6 slices, visit 1); 3.2 "T1 post" (6 slices, visit 2)' in refusal(
        tmp_path, series="3"
    )
    assert_same_in_world(read_scan(tmp_path, series="3.2").volume, other())


@pytest.mark.parametrize("multi_frame", [False, True])
def test_two_echoes_are_split(tmp_path, multi_frame):
    datasets = series(other(), EchoTime=100) + series(block(), EchoTime=9.5)
    save([enhanced(datasets)] if multi_frame else datasets, tmp_path)
    message = refusal(tmp_path)
    assert "several echoes" in message
    assert '3.1 "T1 post" (6 slices, echo 9.5 ms)' in message
    assert_same_in_world(read_scan(tmp_path, series="3.1").volume, block())
    assert_same_in_world(read_scan(tmp_path, series="3.2").volume, other())


@pytest.mark.parametrize(
    ("cause", "datasets"),
    [
        ("time series", lambda: series(block()) + series(other(), ImageComments="later")),
        ("one slice", lambda: series(block())[:1]),
        ("RGB", lambda: series(block(), PhotometricInterpretation="RGB")),
        ("more than the limit", lambda: series(block(), Rows=60000, Columns=60000)),
        ("state their slice positions", lambda: series(block(), ImagePositionPatient=None)),
        (
            "lacks slices over 40 mm",
            lambda: series(block(), origins=stacked([0, 2, 4, 44, 46, 48])),
        ),
    ],
)
def test_an_unusable_series_is_refused_with_its_cause(tmp_path, cause, datasets):
    save(datasets(), tmp_path)
    assert cause in refusal(tmp_path)


@pytest.mark.parametrize("syntax", [None, *LOSSLESS])
def test_a_file_cut_anywhere_is_refused_or_reported(tmp_path, syntax):
    datasets = [compressed(each, syntax) if syntax else each for each in series(block("u2"))]
    path = save(datasets, tmp_path)[0]  # an end slice, whose loss leaves no gap
    content = path.read_bytes()
    for length in range(140, len(content) - 10, 61):
        path.write_bytes(content[:length])
        try:
            message = read_scan(tmp_path).warnings[0]
        except ValueError as error:
            message = str(error)
        assert "damaged" in message, length


@pytest.mark.parametrize("syntax", LOSSLESS)
def test_compressed_pixels_that_make_no_sense_are_refused(tmp_path, syntax):
    datasets = [compressed(each, syntax) for each in series(block("u2"))]
    datasets[2].PixelData = pydicom.encaps.encapsulate([bytes(range(100))])
    path = save(datasets, tmp_path)[2]
    assert f"{path.name}, that is truncated or damaged" in refusal(tmp_path)


def test_a_folder_beyond_the_file_limit_is_refused(tmp_path, monkeypatch):
    save(series(block()), tmp_path)
    monkeypatch.setattr("LandmarkRegistrationLib.io.dicom.files.MAX_FOLDER_FILES", 5)
    assert "more than 5 files" in refusal(tmp_path)


def stacked(depths, tilt_degrees=0):
    _, down, _ = directions = (OBLIQUE[:3, :3] / block().spacing).T
    return np.outer(depths, directions[0] + np.tan(np.radians(tilt_degrees)) * down)


EVEN, CHANGING = np.arange(0, 70, 2.5), np.r_[0:35:2.5, 35:75:5]


@pytest.mark.parametrize(
    ("depths", "tilt", "causes"),
    [
        (EVEN, 20, ["gantry tilt of 20.0°"]),
        (EVEN, -20, ["gantry tilt of 20.0°"]),
        (CHANGING, 0, ["2.5 to 5 mm"]),
        (np.delete(EVEN, 9), 0, ["1 slice is missing"]),
        (CHANGING, 15, ["gantry tilt of 15.0°", "2.5 to 5 mm"]),
    ],
)
def test_a_ball_stays_round_in_a_tilted_or_uneven_stack(tmp_path, depths, tilt, causes):
    origins = stacked(depths, tilt)
    pixels = np.moveaxis(np.indices((72, 64)), 0, -1) @ OBLIQUE[:3, 1:3].T
    centre = stacked([34], tilt)[0] + pixels[36, 32]
    array = ball(origins[:, None, None] + pixels, centre).astype(np.int16)
    save(series(Volume(array, OBLIQUE), origins=origins), tmp_path)
    scan = read_scan(tmp_path)
    assert_round_ball(scan.volume, centre)
    assert scan.volume.array.dtype == np.int16
    for cause, warning in zip(causes, scan.warnings, strict=True):
        assert cause in warning


@pytest.mark.parametrize(
    ("depths", "missing"),
    [
        (EVEN, []),
        (CHANGING, []),
        (np.sort([*EVEN, 31]), []),
        (np.delete(EVEN, [1, 9, 10, 11, 13]), [1, 1, 3]),
        (np.delete(CHANGING, [4, 18]), [1, 1]),
    ],
)
def test_a_scan_knows_where_slices_are_missing(tmp_path, depths, missing):
    array = np.random.default_rng(0).integers(0, 99, (len(depths), 72, 64), np.int16)
    origins = stacked(depths, 10) + np.array([7, -40, 12])
    save(series(Volume(array, OBLIQUE), origins=origins), tmp_path)
    scan = read_scan(tmp_path)
    assert sorted(gap.slices for gap in scan.gaps) == missing
    assert (f": {sum(missing)} slices are missing" in scan.warnings[-1]) == bool(missing)
    between = (origins[1:] + origins[:-1]) / 2
    usual = np.where(depths[:-1] >= 35, np.diff(depths)[-1], 2.5)
    held = [np.flatnonzero(gap.contains(between)).tolist() for gap in scan.gaps]
    assert sorted(held) == [[index] for index in np.flatnonzero(np.diff(depths) > usual)]


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({}, False),
        ({"ContrastBolusAgent": ""}, False),
        ({"ContrastBolusAgent": "NONE"}, False),
        ({"ContrastBolusAgent": "Gadobutrol"}, True),
        ({"ContrastBolusAgentSequence": [item(CodeMeaning="Gadobutrol")]}, True),
    ],
)
def test_a_scan_knows_whether_dicom_records_contrast(tmp_path, tags, expected):
    save(series(block(), **tags), tmp_path)
    scan = read_scan(tmp_path)
    assert scan.contrast_agent is expected
    assert read_scan(scan.volume).contrast_agent is None


@pytest.mark.parametrize("given", ["YES", "NO"])
def test_an_enhanced_image_says_whether_its_agent_was_given(tmp_path, given):
    whole = enhanced(series(block(), ContrastBolusAgentSequence=[item(CodeMeaning="Gadobutrol")]))
    usage = [item(ContrastBolusAgentAdministered=given)]
    whole.SharedFunctionalGroupsSequence[0].ContrastBolusUsageSequence = usage
    save([whole], tmp_path)
    assert read_scan(tmp_path).contrast_agent is (given == "YES")


def test_rounded_positions_are_not_resampled(tmp_path):
    origins = block().to_world([(k, 0, 0) for k in range(6)]).round(2)
    save(series(block(), origins=origins), tmp_path)
    scan = read_scan(tmp_path)
    assert_same_in_world(scan.volume, block(), 0.02)
    assert scan.warnings == ()


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"StudyDate": "20240601"}, []),
        ({"PatientID": "", "StudyDate": ""}, []),
        ({}, []),  # the same day, with no time
        ({"PatientID": "ID-0815"}, ["different patient IDs"]),
        ({"StudyDate": "20231231"}, ["dated before"]),
        ({"StudyTime": "0915"}, ["dated before"]),
    ],
)
def test_a_doubtful_pair_is_reported_without_identity(tmp_path, tags, expected):
    save(series(block(), StudyTime="101500.25"), tmp_path / "Doe 1")
    save(series(block(), **tags), tmp_path / "Doe 2")
    baseline, followup = read_scan(tmp_path / "Doe 1"), read_scan(tmp_path / "Doe 2")
    for cause, warning in zip(expected, pair_warnings(baseline, followup), strict=True):
        assert cause in warning
        assert "Doe" not in warning
        assert not any(map(str.isdigit, warning))
    assert pair_warnings(baseline, replace(followup, patient_key=None, acquired=None)) == []
