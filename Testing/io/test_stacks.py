"""Which slices make one volume, and what is blamed when they make none."""

import errno
from pathlib import Path

import numpy as np
import pytest
from pydicom import uid

from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.scans import read_scan

from .dicom_samples import compressed, enhanced, item, save, series, set_bytes
from .samples import OBLIQUE, assert_same_in_world, block, refusal

pytestmark = pytest.mark.usefixtures("silent")
GAP_MM = 2.5


def second_pass(gaps=0.5):
    """Other voxels, part of a gap further along the normal."""
    return Volume(block().array + 1000, rigid_matrix([0, 0, 0], OBLIQUE[:3, 0] * gaps) @ OBLIQUE)


def numbered(datasets, first=1):
    for number, dataset in enumerate(datasets, first):
        dataset.InstanceNumber = number
    return datasets


@pytest.mark.parametrize("gaps", [0, 0.1, 0.5, 2.5])
@pytest.mark.parametrize(
    "mark",
    [
        {"AcquisitionNumber": 2},
        {"TemporalPositionIdentifier": 2},
        {"AcquisitionNumber": 2, "ContrastBolusAgent": ""},
    ],
)
def test_two_passes_through_the_same_tissue_are_listed_apart(tmp_path, gaps, mark):
    first = series(block(), 5, SliceThickness=GAP_MM, AcquisitionNumber=1)
    mark = {"AcquisitionNumber": 1, "SliceThickness": GAP_MM} | mark
    save(first + series(second_pass(gaps), 5, **mark), tmp_path)
    assert '5.1 "T1 post" (6 slices, acquisition 1); 5.2 "T1 post"' in refusal(tmp_path)
    assert_same_in_world(read_scan(tmp_path, series="5.1").volume, block())
    assert_same_in_world(read_scan(tmp_path, series="5.2").volume, second_pass(gaps))


def test_without_a_thickness_repeated_instance_numbers_show_two_passes(tmp_path):
    passes = [
        numbered(series(volume, 5, SliceThickness=None, AcquisitionNumber=number))
        for number, volume in enumerate((block(), second_pass()), 1)
    ]
    save(passes[0] + passes[1], tmp_path)
    assert_same_in_world(read_scan(tmp_path, series="5.2").volume, second_pass())


@pytest.mark.parametrize("thickness", [2.0, GAP_MM, None])
@pytest.mark.parametrize("numbers", ["121212", "111222", "123456", "123123"])
def test_the_packages_and_slabs_of_one_volume_stay_together(tmp_path, numbers, thickness):
    datasets = numbered(series(block(), SliceThickness=thickness))
    for dataset, number in zip(datasets, numbers, strict=True):
        dataset.AcquisitionNumber = number
    save(datasets, tmp_path)
    assert_same_in_world(read_scan(tmp_path).volume, block())


def test_many_acquisitions_are_a_time_series(tmp_path):
    for number in range(1, 10):
        volume = block().with_array(block().array + number)
        save(series(volume, AcquisitionNumber=number), tmp_path / str(number))
    assert "54 images at 6 positions: a time series" in refusal(tmp_path)


@pytest.mark.parametrize("again", [slice(2, 3), slice(None)])
def test_slices_that_were_sent_twice_count_once(tmp_path, again):
    save(series(block()), tmp_path)
    copies = save(series(block(), StationName="router")[again], tmp_path, "again")
    for source in (tmp_path, copies[0]):
        scan = read_scan(source)
        assert_same_in_world(scan.volume, block())
        assert scan.warnings == ()


def test_slices_with_a_series_uid_each_are_one_series(tmp_path):
    datasets = series(block()) + series(second_pass(), 4)
    for number, dataset in enumerate(datasets):
        dataset.SeriesInstanceUID = f"2.25.{100 + number}"
    paths = save(datasets, tmp_path)
    assert_same_in_world(read_scan(paths[0]).volume, block())
    assert_same_in_world(read_scan(tmp_path, series="4").volume, second_pass())


@pytest.mark.parametrize(
    ("keyword", "text"),
    [
        *(("EchoTime", b"2,98"), ("SeriesNumber", b"ANON"), ("SeriesNumber", b"3.0 ")),
        *(("AcquisitionNumber", b"n/a "), ("SliceThickness", b"thin"), ("FlipAngle", b"NaN ")),
        *(("InstanceNumber", b"1\\2 "), ("StudyDate", b"REMOVED "), ("PixelSpacing", b"1,25\\1")),
        ("SeriesDescription", b"Sch\xe4del "),
    ],
)
def test_an_odd_value_that_leaves_no_doubt_about_geometry_is_accepted(tmp_path, keyword, text):
    save([set_bytes(each, keyword, text) for each in series(block())], tmp_path)
    scan = read_scan(tmp_path)
    assert_same_in_world(scan.volume, block())
    assert scan.warnings == ()


@pytest.mark.parametrize("keyword", ["PixelSpacing", "ImagePositionPatient", "RescaleSlope"])
def test_a_value_that_voxels_depend_on_is_never_guessed(tmp_path, keyword):
    save([set_bytes(each, keyword, b"ANON") for each in series(block())], tmp_path)
    assert "damaged" in refusal(tmp_path)


@pytest.mark.parametrize("size", [30_000, 32_000, 200_000])
def test_geometry_is_found_behind_a_long_private_block(tmp_path, size):
    datasets = series(block())
    for place, dataset in enumerate(datasets):
        dataset.private_block(0x0019, "VENDOR", create=True).add_new(
            1, "OB", bytes(size + 90 * place)
        )
    save(datasets, tmp_path)
    assert_same_in_world(read_scan(tmp_path).volume, block())


def test_a_full_temporary_folder_is_not_blamed_on_the_scan(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    save([compressed(each, uid.RLELossless) for each in series(block("u2"))], tmp_path)
    monkeypatch.setattr(Path, "write_bytes", full)
    assert "temporary folder cannot be written (No space left on device)" in refusal(tmp_path)


def test_files_that_may_not_be_read_are_not_called_damaged(tmp_path, monkeypatch):
    def forbidden(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    save(series(block()), tmp_path)
    monkeypatch.setattr(Path, "open", forbidden)
    assert "without permission to read" in refusal(tmp_path)


@pytest.mark.parametrize("day", ["20240105", "20240310"])
def test_two_patients_are_listed_as_such_and_neither_is_chosen(tmp_path, day):
    save(series(block()), tmp_path / "a")
    tags = {"PatientID": "ID-0815", "StudyDate": day, "SeriesDescription": "FLAIR"}
    save(series(second_pass(), **tags), tmp_path / "b")
    message = refusal(tmp_path)
    assert '3.1 "T1 post" (6 slices, patient 1); 3.2 "FLAIR" (6 slices, patient 2)' in message


def test_cosines_with_three_decimals_are_no_gantry_tilt(tmp_path):
    affine = rigid_matrix([0.7, 0.3, -0.2], [0, 0, 0]) @ np.diag([12.0, 1, 1, 1])
    volume = Volume(np.arange(30 * 16, dtype=np.int16).reshape(30, 4, 4), affine)
    datasets = series(volume)
    cosines = np.round(np.array(datasets[0].ImageOrientationPatient, float), 3)
    normal = np.cross(*cosines.reshape(2, 3))
    assert np.linalg.norm(np.cross(normal, 29 * affine[:3, 0])) > 0.1
    for dataset in datasets:
        dataset.ImageOrientationPatient = cosines.tolist()
    save(datasets, tmp_path)
    scan = read_scan(tmp_path)
    assert_same_in_world(scan.volume, volume, 0.01)
    assert scan.warnings == ()


@pytest.mark.parametrize("multi_frame", [False, True])
@pytest.mark.parametrize(("dtype", "white"), [("u2", 4095), ("i2", 4095), ("i2", -1)])
def test_monochrome1_is_inverted(tmp_path, multi_frame, dtype, white):
    negative = block().with_array((white - block().array).astype(dtype))
    datasets = series(negative, PhotometricInterpretation="MONOCHROME1")
    save([enhanced(datasets)] if multi_frame else datasets, tmp_path)
    assert_same_in_world(read_scan(tmp_path).volume, block())


def test_hounsfield_units_are_never_inverted(tmp_path):
    save(series(block(), PhotometricInterpretation="MONOCHROME1", Modality="CT"), tmp_path)
    assert_same_in_world(read_scan(tmp_path).volume, block())


@pytest.mark.parametrize("choice", ["5", "5.0", "5,00", "05", " 5 ", 5.0])
def test_a_series_number_may_have_been_through_a_spreadsheet(tmp_path, choice):
    save(series(block(), 5) + series(second_pass(), 50), tmp_path)
    assert_same_in_world(read_scan(tmp_path, series=choice).volume, block())


def test_an_enhanced_image_is_split_by_its_frames_times(tmp_path):
    whole = enhanced(series(block()) + series(second_pass(0)))
    for index, groups in enumerate(whole.PerFrameFunctionalGroupsSequence):
        groups.FrameContentSequence = [item(TemporalPositionIndex=1 + index // 6)]
    save([whole], tmp_path)
    assert_same_in_world(read_scan(tmp_path, series="3.2").volume, second_pass(0))
