"""Aligned series and registration objects, as other programs read them."""

import json
import sys
from dataclasses import replace

import numpy as np
import pydicom
import pytest
from scipy.ndimage import gaussian_filter

from LandmarkRegistrationLib import InputError, OutputError, RegistrationResult, save_result
from LandmarkRegistrationLib.core.transforms import apply_affine, from_matvec, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.dicom.source import with_source
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.results import files_in
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.rigid import registered_volume, write_dicom
from Testing.real_scans import real
from Testing.release.uses import landmarkreg

from . import dicom_programs as programs
from .dicom_samples import enhanced, item, save, visit

MOTION = rigid_matrix(np.radians([9, -6, 14]), (3, -2, 4))
# Columns: to the next slice, row and column.
PLANES = {
    "axial": np.eye(3)[:, [2, 1, 0]],
    "sagittal": np.array([[-1, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "coronal": np.array([[0, 0, 1], [1, 0, 0], [0, -1, 0]]),
    "oblique": rigid_matrix(np.radians([25, -15, 35]))[:3, [2, 1, 0]],
}
MARK = (6, 11, 16)


def blob(plane="axial", dtype=np.int16):
    """Smooth noise around the origin, with one marked voxel."""
    values = gaussian_filter(np.random.default_rng(0).uniform(0, 900, (12, 27, 31)), 1)
    values[MARK] = 4000
    axes = PLANES[plane] * (3.0, 1.5, 1.25)
    return Volume(values.astype(dtype), from_matvec(axes, axes @ (-5.5, -13, -15)))


def aligned(folder, baseline=None, followup=None, verdict="pass"):
    """A result with a known matrix, for two lists of datasets."""
    scans = {}
    for order, (name, datasets) in enumerate({"baseline": baseline, "followup": followup}.items()):
        save(datasets or visit(blob(), order), folder / name)
        scans[name] = read_scan(folder / name)
    return RegistrationResult(
        verdict=verdict, reasons=(), matrix=MOTION, centre=np.zeros(3), **scans
    )


def export(result, folder):
    """Without the report, which takes far longer."""
    write_dicom(result, lambda: registered_volume(result), folder / "dicom")
    write_volume(registered_volume(result), folder / "registered.nii.gz")
    return sorted((folder / "dicom").rglob("*.dcm"))


def assert_sound(folder, tolerance=0):
    series = folder / "dicom/registered"
    slices = sorted(series.iterdir())
    for path in (slices[0], slices[len(slices) // 2], folder / "dicom/registration.dcm"):
        assert programs.errors_in(path) == []
    programs.assert_converts_to(series, folder / "registered.nii.gz", folder / "back", tolerance)


@pytest.mark.parametrize("plane", PLANES)
def test_the_series_is_the_registered_scan_on_the_baselines_slices(tmp_path, plane):
    baseline = visit(blob(plane), 0)
    *slices, _ = export(aligned(tmp_path, baseline, visit(blob("coronal"), 1)), tmp_path)
    assert_sound(tmp_path)
    for path, original in zip(slices, baseline, strict=True):
        ours = pydicom.dcmread(path)
        assert ours.FrameOfReferenceUID == original.FrameOfReferenceUID
        for keyword in ("ImagePositionPatient", "ImageOrientationPatient", "PixelSpacing"):
            assert list(ours.get(keyword)) == pytest.approx(list(original.get(keyword)), abs=1e-4)


def test_the_validator_does_find_a_fault(tmp_path):
    path = export(aligned(tmp_path), tmp_path)[-1]
    dataset = pydicom.dcmread(path)
    del dataset.ContentLabel
    dataset.save_as(path)
    assert "ContentLabel" in programs.errors_in(path)[0]


def test_slices_are_numbered_as_the_baselines_are(tmp_path):
    baseline = visit(blob(), 0)
    for each in baseline:
        each.InstanceNumber = len(baseline) + 1 - each.InstanceNumber
    first = pydicom.dcmread(export(aligned(tmp_path, baseline), tmp_path)[0])
    assert first.InstanceNumber == baseline[-1].InstanceNumber == 1
    assert list(first.ImagePositionPatient) == pytest.approx(
        list(baseline[-1].ImagePositionPatient)
    )


@pytest.mark.parametrize(
    ("dtype", "tags", "tolerance"),
    [
        (np.uint8, {}, 0),
        (np.uint16, {"RescaleIntercept": 40000}, 1),
        (np.uint16, {"RescaleSlope": "0.37"}, 0.03),
        (np.uint16, {"Modality": "CT", "RescaleIntercept": -1024}, 0),
        (np.int16, {"Modality": "OT"}, 0),
        (np.int16, {"ScanningSequence": ["GR", "IR"], "ScanOptions": "CG"}, 0),
        (np.int16, {"LossyImageCompression": "01", "SeriesDescription": "x" * 64}, 0),
    ],
)
def test_any_kind_of_followup_keeps_its_values(tmp_path, dtype, tags, tolerance):
    export(aligned(tmp_path, followup=visit(blob(dtype=dtype), 1, **tags)), tmp_path)
    assert_sound(tmp_path, tolerance)


def test_a_slice_refers_to_the_frames_that_it_was_made_from(tmp_path):
    result = aligned(tmp_path, *([enhanced(visit(blob(), order))] for order in (0, 1)))
    halfway = replace(result, matrix=from_matvec(np.eye(3), (0, 0, 4.5)))
    (source,) = pydicom.dcmread(export(halfway, tmp_path)[2]).SourceImageSequence
    assert source.ReferencedSOPInstanceUID == result.followup.dicom.header.SOPInstanceUID
    assert source.ReferencedFrameNumber == [4, 5]
    assert_sound(tmp_path)


@pytest.mark.parametrize(("given", "agent"), [("YES", "Gadolinium"), ("NO", None)])
def test_an_enhanced_image_hands_on_its_echo_time_and_contrast(tmp_path, given, agent):
    image = enhanced(visit(blob(), 1, ContrastBolusAgentSequence=[item(CodeMeaning="Gadolinium")]))
    usage = item(ContrastBolusAgentAdministered=given)
    image.SharedFunctionalGroupsSequence[0].ContrastBolusUsageSequence = [usage]
    ours = pydicom.dcmread(export(aligned(tmp_path, followup=[image]), tmp_path)[0])
    assert (ours.EchoTime, ours.get("ContrastBolusAgent")) == (5, agent)


def test_the_registration_takes_a_marked_voxel_from_the_followup_to_the_baseline(tmp_path):
    baseline = blob("oblique")
    followup = Volume(baseline.array, MOTION @ baseline.affine)
    export(aligned(tmp_path, visit(baseline, 0), visit(followup, 1)), tmp_path)
    frame, matrices = programs.registration_matrices(tmp_path / "dicom/registration.dcm")
    assert (frame, list(matrices)) == ("2.25.3000", ["2.25.3000", "2.25.3001"])
    assert np.array_equal(matrices["2.25.3000"], np.eye(4))
    landed = apply_affine(matrices["2.25.3001"], followup.to_world(MARK))
    assert landed == pytest.approx(baseline.to_world(MARK), abs=1e-6)
    assert read_scan(tmp_path / "dicom/registered").volume.sample([landed]) == pytest.approx(
        4000, 1e-3
    )


def test_plastimatch_makes_the_same_registration_of_our_transform_file(tmp_path):
    save_result(aligned(tmp_path), tmp_path / "out", transform_only=True, dicom=True)
    assert files_in(tmp_path / "out/dicom") == ["registration.dcm"]
    scans = ("--fixed-rcs", tmp_path / "baseline", "--moving-rcs", tmp_path / "followup")
    files = ("--input", tmp_path / "out/transform.tfm", "--output-dicom", tmp_path / "theirs")
    programs.call("plastimatch", "xf-convert", *files, *scans)
    (theirs,) = (tmp_path / "theirs").rglob("*.dcm")
    frame, matrices = programs.registration_matrices(tmp_path / "out/dicom/registration.dcm")
    expected_frame, expected = programs.registration_matrices(theirs)
    assert (frame, set(matrices)) == (expected_frame, set(expected))
    for each, matrix in matrices.items():
        assert matrix == pytest.approx(expected[each], abs=1e-4)


def test_the_same_content_gives_the_same_files_and_any_other_gives_new_uids(tmp_path):
    result = aligned(tmp_path)
    nudged = replace(result, matrix=MOTION @ from_matvec(np.eye(3), (1e-6, 0, 0)))
    results = result, result, nudged, replace(result, verdict="review")
    runs = [export(each, tmp_path / str(number)) for number, each in enumerate(results)]
    assert [path.read_bytes() for path in runs[0]] == [path.read_bytes() for path in runs[1]]
    sources = [*result.baseline.files, *result.followup.files]
    objects = [pydicom.dcmread(path) for path in (*sources, *runs[1], *runs[2], *runs[3])]
    assert len({each.SOPInstanceUID for each in objects}) == len(objects)
    assert len({each.SeriesInstanceUID for each in objects}) == 2 + 3 * 2
    descriptions = [pydicom.dcmread(run[0]).SeriesDescription for run in runs[2:]]
    assert descriptions == [
        "Aligned to baseline, research use: T1 post",
        "Aligned to baseline, research use, REVIEW: T1 post",
    ]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("ISO_IR 100", "Müller^Zoë"),
        ("ISO_IR 192", "Łukasz^王"),
        (["", "ISO 2022 IR 87"], "Yamada^Tarou=山田^太郎"),
    ],
)
def test_a_name_keeps_its_letters(tmp_path, encoding, name):
    tags = {"SpecificCharacterSet": encoding, "PatientName": name, "SeriesDescription": name[-2:]}
    paths = export(aligned(tmp_path, *(visit(blob(), n, **tags) for n in (0, 1))), tmp_path)
    assert {str(pydicom.dcmread(path).PatientName) for path in paths} == {name}
    assert pydicom.dcmread(paths[0]).SeriesDescription.endswith(name[-2:])


@pytest.mark.parametrize(
    ("verdict", "first", "second", "cause"),
    [
        ("fail", {}, {}, "alignment failed"),
        ("review", {}, {"PatientID": "ID-4712"}, "different patient IDs"),
        ("pass", {}, {"PatientID": ""}, "different patient IDs"),
        ("pass", {"IssuerOfPatientID": "A"}, {"IssuerOfPatientID": "B"}, "different patient IDs"),
        ("pass", {"PatientID": ""}, {"PatientID": "", "PatientName": "Roe"}, "different names"),
    ],
)
def test_nothing_is_written_after_a_fail_or_for_two_patients(
    tmp_path, verdict, first, second, cause
):
    out = tmp_path / "out"
    save_result(aligned(tmp_path / "before"), out, transform_only=True, dicom=True)
    result = aligned(tmp_path, visit(blob(), 0, **first), visit(blob(), 1, **second), verdict)
    (warning,) = save_result(result, out, transform_only=True, dicom=True)
    assert cause in warning
    assert json.loads((out / "result.json").read_bytes())["warnings"] == [warning]
    assert (out / "transform.tfm").exists()
    assert not (out / "dicom").exists()


@pytest.mark.parametrize(("frame", "cause"), [("", "states no"), ("2.25.3001", "share one")])
def test_a_missing_or_shared_frame_of_reference_is_pointed_out(tmp_path, frame, cause):
    result = aligned(tmp_path, visit(blob(), 0, FrameOfReferenceUID=frame))
    (warning,) = save_result(result, tmp_path / "out", transform_only=True, dicom=True)
    assert cause in warning
    assert programs.errors_in(tmp_path / "out/dicom/registration.dcm") == []


def test_scans_that_cannot_be_referred_to_are_refused_before_the_work(tmp_path):
    save(visit(blob(), 0), tmp_path / "sound")
    save(visit(blob(), 1, StudyInstanceUID=""), tmp_path / "no study")
    write_volume(blob(), tmp_path / "scan.nii")
    for name, cause in {"scan.nii": "not read from DICOM", "no study": "lacks valid study"}.items():
        result = replace(aligned(tmp_path), followup=read_scan(tmp_path / name))
        with pytest.raises(InputError, match=cause):
            save_result(result, tmp_path / "out", dicom=True)
        options = ("-o", tmp_path / "out", "--dicom")
        assert landmarkreg("register", tmp_path / "sound", tmp_path / name, *options)[0] == 2
    assert not (tmp_path / "out").exists()


def test_a_later_run_replaces_our_dicom_files_and_no_others(tmp_path):
    result, out = aligned(tmp_path), tmp_path / "out"
    save_result(result, out, transform_only=True, dicom=True)
    (out / "dicom/mine.dcm").write_text("mine")
    save_result(result, out, transform_only=True)
    assert files_in(out / "dicom") == ["mine.dcm"]
    (out / "dicom/mine.dcm").rename(out / "dicom/registration.dcm")
    with pytest.raises(OutputError, match="not part of an earlier result"):
        save_result(result, out, transform_only=True, dicom=True)
    assert (out / "dicom/registration.dcm").read_text() == "mine"


def test_a_volume_from_another_reader_is_exported_like_our_own(tmp_path):
    result = aligned(tmp_path, visit(blob("oblique"), 0))
    scans = {
        name: with_source(read_scan(scan.volume), scan.files[::-1])
        for name, scan in {"baseline": result.baseline, "followup": result.followup}.items()
    }
    runs = export(result, tmp_path / "a"), export(replace(result, **scans), tmp_path / "b")
    assert [path.read_bytes() for path in runs[0]] == [path.read_bytes() for path in runs[1]]
    volume, files = result.baseline.volume, result.baseline.files
    moved = Volume(volume.array, from_matvec(np.eye(3), (1, 0, 0)) @ volume.affine)
    with pytest.raises(InputError, match="no longer lies where"):
        with_source(read_scan(moved), files)
    with pytest.raises(InputError, match="not one series"):
        with_source(read_scan(volume), [*files, *result.followup.files])


def test_a_real_rescan_reaches_an_archive_without_highdicom(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "highdicom", None)
    baseline, followup, out = real("dicom/supine"), tmp_path / "followup", tmp_path / "out"
    patient = {"PatientID": "SAMPLE", "PatientName": "Sample^Head", "PatientBirthDate": ""}
    save(
        visit(read_scan(real("poses/on_left_side")).volume, 1, **patient, PatientSex="M"), followup
    )
    status, printed = landmarkreg("register", baseline, followup, "-o", out, "--dicom")
    assert status == 0
    assert_sound(out)
    assert programs.disagreements_among(sorted(out.rglob("*.dcm"))) == []
    for name in files_in(out):
        assert (b"Sample^Head" in (out / name).read_bytes()) == name.startswith("dicom/")
    assert "SAMPLE" not in printed.upper().replace(str(tmp_path).upper(), "")
    with programs.orthanc(tmp_path / "archive") as archive:
        assert not archive.store(out / "dicom", sender=programs.ELSEWHERE)
        assert archive.store(baseline, followup, out / "dicom")
        assert archive.contents() == {
            ("SAMPLE", "20220407"): [("MR", 3, 35), ("REG", 7003, 1)],
            ("SAMPLE", "20240205"): [("MR", 3, 35), ("MR", 5003, 35)],
        }
