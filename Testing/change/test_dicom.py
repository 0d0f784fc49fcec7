"""A comparison as DICOM: subtraction, outlines and measurements, as other programs read them."""

import sys
from dataclasses import replace

import highdicom as hd
import numpy as np
import pydicom
import pytest

from LandmarkRegistrationLib import apply, measure_change, save_change
from LandmarkRegistrationLib.change import Size, size_fields
from LandmarkRegistrationLib.change.dicom import dicom_permission, write_change_dicom
from LandmarkRegistrationLib.imaging.resampling import resample
from LandmarkRegistrationLib.io.dicom.export import start_object
from LandmarkRegistrationLib.io.dicom.writing.lesions import write_segmentation
from LandmarkRegistrationLib.io.dicom.writing.records import LesionRecord
from LandmarkRegistrationLib.io.masks import read_outlines
from LandmarkRegistrationLib.io.results import files_in
from LandmarkRegistrationLib.io.scans import read_image, read_mask, read_scan
from Testing.io import dicom_programs as programs
from Testing.io.dicom_samples import enhanced, save, visit
from Testing.io.test_dicom_export import blob
from Testing.real_scans import real
from Testing.release.uses import landmarkreg

PATIENT = {"PatientName": "Müller^Zoë", "SpecificCharacterSet": "ISO_IR 100"}
LOSSY = {
    "LossyImageCompression": "01",
    "LossyImageCompressionRatio": 5,
    "LossyImageCompressionMethod": "ISO_10918_1",
}


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """A real meningioma at two visits: the folder, and the result that is saved in its ``out``."""
    folder = tmp_path_factory.mktemp("exported")
    for order, name in enumerate(("baseline", "followup")):
        volume = read_scan(real(f"contrast/meningioma_5mm_{name}")).volume
        save(visit(volume, order, **PATIENT), folder / name)
    result = measure_change(folder / "baseline", folder / "followup")
    assert result.lesions
    assert save_change(result, folder / "out", dicom=True) == ()
    return folder, result


def labels_in(path, grid):
    """The SEG's lesions by their numbers, placed by each frame's own position."""
    dataset, labels = pydicom.dcmread(path), np.zeros(grid.shape, int)
    (shared,) = dataset.SharedFunctionalGroupsSequence
    across, down = np.reshape(shared.PlaneOrientationSequence[0].ImageOrientationPatient, (2, 3))
    steps = np.array([down, across], float).T * shared.PixelMeasuresSequence[0].PixelSpacing
    frames = dataset.pixel_array.reshape(-1, dataset.Rows, dataset.Columns)
    for pixels, frame in zip(frames, dataset.PerFrameFunctionalGroupsSequence, strict=True):
        origin = np.array(frame.PlanePositionSequence[0].ImagePositionPatient, float)
        own = frame if "SegmentIdentificationSequence" in frame else shared
        number = own.SegmentIdentificationSequence[0].ReferencedSegmentNumber
        indices = np.rint(grid.to_index(origin + np.argwhere(pixels) @ steps.T)).astype(int)
        labels[tuple(indices.T)] = int(dataset.SegmentSequence[number - 1].SegmentLabel.split()[1])
    return labels


def groups_in(path):
    """By lesion and time point: the group, and its measurements by name."""
    report = hd.sr.srread(path).content
    found = {}
    for group in (
        report.get_volumetric_roi_measurement_groups() + report.get_image_measurement_groups()
    ):
        (time_point,) = (
            x.value for x in group[0].ContentSequence if x.name.meaning == "Time Point"
        )
        values = {each.name.meaning: each.value for each in group.get_measurements()}
        found[group.tracking_identifier, time_point] = group, values
    return found


def test_the_validators_find_no_error(exported):
    dicom = exported[0] / "out/dicom"
    paths = [*dicom.glob("*.dcm"), *dicom.glob("*/0020.dcm")]
    assert len(paths) == 6
    assert {path.name: errors for path in paths if (errors := programs.errors_in(path))} == {}
    assert programs.disagreements_among(sorted(dicom.rglob("*.dcm"))) == []
    assert programs.call("dsrdump", dicom / "measurements.dcm").stderr == ""
    assert {str(pydicom.dcmread(path).PatientName) for path in paths} == {PATIENT["PatientName"]}


@pytest.mark.parametrize(("name", "tolerance"), [("registered", 0), ("subtraction", 0.5)])
def test_the_series_equal_the_nifti_files(exported, tmp_path, name, tolerance):
    out = exported[0] / "out"
    series, nifti = out / f"dicom/visit_1_{name}", out / f"visit_1/{name}.nii.gz"
    programs.assert_converts_to(series, nifti, tmp_path, tolerance)


@pytest.mark.parametrize("number", [0, 1])
def test_the_outlines_survive_a_round_trip(exported, number):
    out = exported[0] / "out"
    expected = read_image(out / f"visit_{number}/lesions.nii.gz").volume
    assert np.array_equal(
        labels_in(out / f"dicom/visit_{number}_lesions.dcm", expected), expected.array
    )


def test_our_seg_serves_as_a_mask_and_is_carried_like_the_label_map(exported):
    out = exported[0] / "out"
    seg, nifti = out / "dicom/visit_0_lesions.dcm", out / "visit_0/lesions.nii.gz"
    expected = read_mask(nifti)
    assert np.array_equal(resample(read_mask(seg), expected, order=0).array, expected.array)
    first, second = (read_image(apply(out, each, inverse=True)).volume for each in (seg, nifti))
    assert first.array.any()
    assert np.array_equal(first.array > 0, second.array > 0)


def test_every_reference_leads_to_an_object_in_the_same_place(exported):
    folder = exported[0]
    paths = [*folder.glob("*/IM*"), *folder.rglob("*.dcm")]
    objects = {each.SOPInstanceUID: each for each in map(pydicom.dcmread, paths)}
    known = {uid for o in objects.values() for uid in (o.SeriesInstanceUID, o.StudyInstanceUID)}
    for dataset in objects.values():
        for element in dataset.iterall():
            if element.keyword.endswith("InstanceUID"):
                assert element.value in objects or element.value in known
        for frame in dataset.get("PerFrameFunctionalGroupsSequence", ()):
            (source,) = frame.DerivationImageSequence[0].SourceImageSequence
            image = objects[source.ReferencedSOPInstanceUID]
            position = list(frame.PlanePositionSequence[0].ImagePositionPatient)
            assert list(image.ImagePositionPatient) == pytest.approx(position, abs=1e-3)
            assert image.StudyInstanceUID == dataset.StudyInstanceUID


def test_the_report_gives_each_visits_sizes_with_their_segment(exported):
    folder, result = exported
    groups, lesion = groups_in(folder / "out/dicom/measurements.dcm"), result.lesions[0]
    for number, name in enumerate(("Baseline", "Follow-up 1")):
        (group, values), size = groups["Lesion 1", name], size_fields(lesion)[number]
        expected = {"Volume": "volume_ml", "Long axis": "long_mm", "Short axis": "short_mm"}
        if number:
            expected["Change in volume since the baseline"] = "volume_change_percent"
        assert values == pytest.approx({n: size[key] for n, key in expected.items()}, abs=1e-3)
        assert group.get_qualitative_evaluations()[-1].value.value == lesion.statuses[number]
        outlines = pydicom.dcmread(folder / f"out/dicom/visit_{number}_lesions.dcm")
        assert group.referenced_segment.referenced_sop_instance_uid == outlines.SOPInstanceUID
        assert outlines.SegmentSequence[0].TrackingUID == group.tracking_uid
        assert group.tracking_uid == groups["Lesion 1", "Baseline"][0].tracking_uid


def test_a_repeated_export_gives_the_same_bytes(exported, tmp_path):
    folder, result = exported
    labels = {n: read_image(folder / f"out/visit_{n}/lesions.nii.gz").volume for n in (0, 1)}
    runs = []
    for name in "ab":
        write_change_dicom(result, {}, labels, tmp_path / name)
        runs.append({n: (tmp_path / name / n).read_bytes() for n in files_in(tmp_path / name)})
    assert "measurements.dcm" in runs[0]
    assert runs[0] == runs[1]


def test_an_archive_files_each_object_under_its_visit(exported, tmp_path):
    folder = exported[0]
    counts = [len(list((folder / name).iterdir())) for name in ("baseline", "followup")]
    with programs.orthanc(tmp_path / "archive") as archive:
        assert archive.store(folder / "baseline", folder / "followup", folder / "out/dicom")
        assert archive.contents() == {
            ("ID-4711", "20240105"): [("MR", 3, counts[0]), ("REG", 7003, 1), ("SEG", 8003, 1)],
            ("ID-4711", "20240205"): [
                *(("MR", 3, counts[1]), ("MR", 5003, counts[0]), ("MR", 6003, counts[0])),
                *(("SEG", 8003, 1), ("SR", 9003, 1)),
            ],
        }


@pytest.mark.parametrize(("size", "status"), [(Size(), "resolved"), (None, "unmeasured")])
def test_a_lesion_without_an_outline_is_still_reported(exported, tmp_path, size, status):
    lesion = replace(exported[1].lesions[0], events=())
    gone = replace(lesion, sizes=(lesion.sizes[0], size), sure=False)
    write_change_dicom(replace(exported[1], lesions=(gone,)), {}, {}, tmp_path)
    group, values = groups_in(tmp_path / "measurements.dcm")["Lesion 1 (doubtful)", "Follow-up 1"]
    assert group.get_qualitative_evaluations()[-1].value.value == status
    assert values.get("Volume") == (0 if size else None)
    assert programs.errors_in(tmp_path / "measurements.dcm") == []


@pytest.mark.parametrize("kind", ["oblique", "sagittal", "enhanced", "slice missing"])
def test_outlines_keep_their_place_on_any_baseline(tmp_path, kind):
    datasets = visit(blob("sagittal" if kind == "sagittal" else "oblique"), 0, **LOSSY)
    others = {
        "enhanced": lambda: [enhanced(datasets)],
        "slice missing": lambda: datasets[:5] + datasets[6:],
    }
    save(others.get(kind, lambda: datasets)(), tmp_path / "scan")
    scan = read_scan(tmp_path / "scan")
    labels = scan.volume.with_array(np.zeros(scan.volume.shape, np.uint16))
    labels.array[1:3, 2:9, 20:], labels.array[2:7, 15:20, 3:6], labels.array[10, 0, 0] = 4, 1, 4
    lesions = [LesionRecord(n, f"Lesion {n}", f"2.25.{n}", {}, "new", True) for n in (1, 2, 4)]
    start = start_object("SEG", "Outlines", "pass", scan.dicom, scan.dicom)
    write_segmentation(labels, lesions, start, scan.dicom, tmp_path / "seg.dcm")
    assert np.array_equal(labels_in(tmp_path / "seg.dcm", labels), labels.array)
    assert programs.errors_in(tmp_path / "seg.dcm") == []
    segments = resample(read_outlines(tmp_path / "seg.dcm", None).volume, labels, order=0)
    assert np.array_equal(np.take([0, 1, 4], segments.array), labels.array)


def test_without_highdicom_only_outlines_and_report_are_lacking(
    exported, tmp_path, monkeypatch, capsys
):
    folder, result = exported
    monkeypatch.setitem(sys.modules, "highdicom", None)
    allowed, (warning,) = dicom_permission(result)
    assert allowed
    assert 'pip install "highdicom' in warning
    write_change_dicom(result, {}, {}, tmp_path)
    assert {p.name for p in tmp_path.iterdir()} == {
        "visit_1_registered",
        "visit_1_registration.dcm",
    }
    scans = folder / "baseline", folder / "followup"
    assert landmarkreg("change", *scans, "-o", tmp_path / "out", "--dicom")[0] == 2
    assert warning in capsys.readouterr().err


def test_nothing_is_written_after_a_fail(exported, tmp_path):
    (warning,) = save_change(replace(exported[1], verdict="fail"), tmp_path, dicom=True)
    assert "alignment failed" in warning
    assert not (tmp_path / "dicom").exists()
