"""Lesions as a Segmentation and a TID 1500 measurement report, both made by highdicom."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import highdicom as hd
import numpy as np
from pydicom import Dataset
from pydicom.sr.coding import Code
from pydicom.uid import MRImageStorage

from ....core.scan import DicomSource
from ....core.version import __version__
from ....core.volume import Volume
from .images import LOSSY, Ingredient, crossed, plane
from .objects import (
    MAKER,
    body_part,
    code,
    copied,
    decimals,
    frame_of_reference,
    image_references,
    item,
    list_references,
    source_images,
    uid_of,
    write_single,
)
from .records import LesionRecord

OUR_CODES = "99LANDMARKREG"  # a private scheme, for what the standard has no code for
LESION, BRAIN = Code("52988006", "SCT", "Lesion"), Code("12738006", "SCT", "Brain")
ABNORMAL = Code("49755003", "SCT", "Morphologically Abnormal Structure")
MILLIMETRE = Code("mm", "UCUM", "millimeter")
# By keyword of a measurement: its name and its unit.
QUANTITIES = {
    "volume_ml": (Code("118565006", "SCT", "Volume"), Code("ml", "UCUM", "milliliter")),
    "long_mm": (Code("103339001", "SCT", "Long axis"), MILLIMETRE),
    "short_mm": (Code("103340004", "SCT", "Short axis"), MILLIMETRE),
    "volume_change_percent": (
        Code("volume-change", OUR_CODES, "Change in volume since the baseline"),
        Code("%", "UCUM", "percent"),
    ),
}
STATUS = Code("status", OUR_CODES, "Status against the baseline")
_PLACEHOLDERS: dict[str, Any] = {
    "series_instance_uid": "2.25.1",
    "sop_instance_uid": "2.25.2",
    "series_number": 1,
    "instance_number": 1,
    "manufacturer": MAKER,
}
_FROM_THE_CLOCK = ("InstanceCreationDate", "InstanceCreationTime", "ContributingEquipmentSequence")


@dataclass(frozen=True, eq=False)
class TimePoint:
    """A visit's lesions, the series that they are outlined on, and their Segmentation if any."""

    name: str
    series: DicomSource
    lesions: Sequence[LesionRecord]
    segmentation: Dataset | None


def write_segmentation(
    labels: Volume, lesions: Sequence[LesionRecord], start: Dataset, series: DicomSource, path: Path
) -> Dataset | None:
    """A segment for each of the lesions in ``labels``; nothing if there is none."""
    present = np.unique(labels.array[labels.array != 0])
    if not (lesions := [each for each in lesions if each.label in present]):
        return None
    numbers = np.zeros(present.max() + 1, np.uint16)
    numbers[[each.label for each in lesions]] = range(1, len(lesions) + 1)
    slices = np.flatnonzero(labels.array.any(axis=(1, 2)))
    # highdicom takes the geometry from source images. Ours may be multi-frame, or unevenly spaced
    # and resampled, so it gets the label map's own slices, and the references are set afterwards.
    stand_ins = [_stand_in(series, str(index)) for index in slices]
    for index, image in zip(slices, stand_ins, strict=True):
        image.update(plane(labels))
        image.ImagePositionPatient = decimals(labels.to_world([int(index), 0, 0]))
    with _numpy_1_names():
        dataset = hd.seg.Segmentation(
            stand_ins,
            numbers[labels.array[slices]],
            hd.seg.SegmentationTypeValues.BINARY,
            [_segment(*each) for each in enumerate(lesions, 1)],
            manufacturer_model_name=MAKER,
            software_versions=__version__,
            device_serial_number="0",
            content_label="LESIONS",
            content_description=start.SeriesDescription,
            **_PLACEHOLDERS,
        )
    _refer_to(series, labels, dataset)
    organisation = uid_of("segment, then position")
    for each in (*dataset.DimensionOrganizationSequence, *dataset.DimensionIndexSequence):
        each.DimensionOrganizationUID = organisation
    dataset.update(copied(series.header, LOSSY))
    dataset.BodyPartExamined = body_part(series)
    _write(dataset, start, path)
    return dataset


def write_report(time_points: Sequence[TimePoint], start: Dataset, path: Path) -> None:
    """A measurement group for each lesion at each visit, the baseline first."""
    device = hd.sr.DeviceObserverIdentifyingAttributes(uid=uid_of(MAKER), name=MAKER)
    observer = hd.sr.ObserverContext(hd.sr.CodedConcept("121007", "DCM", "Device"), device)
    groups = [_group(lesion, point) for point in time_points for lesion in point.lesions]
    report = hd.sr.MeasurementReport(
        observation_context=hd.sr.ObservationContext(observer_device_context=observer),
        procedure_reported=Code("25056-3", "LN", "MRI unspecified body region"),
        imaging_measurements=groups,
        title=Code("126000", "DCM", "Imaging Measurement Report"),
    )
    segmentations = [point.segmentation for point in time_points if point.segmentation]
    evidence = [_stand_in(time_points[-1].series, ""), *segmentations]
    dataset = hd.sr.ComprehensiveSR(evidence, report[0], is_complete=True, **_PLACEHOLDERS)
    _list_evidence(dataset, time_points)
    dataset.CodingSchemeIdentificationSequence = [
        item(CodingSchemeDesignator=OUR_CODES, CodingSchemeName=MAKER)
    ]
    _write(dataset, start, path)


def _numpy_1_names() -> AbstractContextManager[object]:
    """The last highdicom for Slicer 5.10's pydicom uses one name that its NumPy has dropped."""
    if not hd.__version__.startswith("0.22."):
        return nullcontext()
    return patch.object(np, "float_", np.float64, create=True)


def _stand_in(series: DicomSource, name: str) -> Dataset:
    """A source image without identity, since highdicom refuses or logs what it finds irregular."""
    empty = ("PatientID", "PatientName", "PatientBirthDate", "PatientSex", "AccessionNumber")
    return item(
        SOPClassUID=MRImageStorage,
        SOPInstanceUID=uid_of(name),
        Modality="MR",
        StudyInstanceUID="2.25.3",
        SeriesInstanceUID="2.25.4",
        FrameOfReferenceUID=frame_of_reference(series),
        **dict.fromkeys((*empty, "StudyID", "StudyDate", "StudyTime")),
    )


def _segment(number: int, lesion: LesionRecord) -> hd.seg.SegmentDescription:
    family = Code("123104", "DCM", "Morphological Operations")
    algorithm = hd.AlgorithmIdentificationSequence(MAKER, family, __version__)
    return hd.seg.SegmentDescription(
        segment_number=number,
        segment_label=lesion.title,
        segmented_property_category=ABNORMAL,
        segmented_property_type=LESION,
        algorithm_type="AUTOMATIC" if lesion.automatic else "SEMIAUTOMATIC",
        algorithm_identification=algorithm,
        tracking_uid=lesion.uid,
        tracking_id=lesion.title,
        anatomic_regions=[BRAIN],
    )


def _refer_to(series: DicomSource, labels: Volume, dataset: Dataset) -> None:
    size = len(series.images), series.header.Rows, series.header.Columns
    for frame in dataset.PerFrameFunctionalGroupsSequence:
        position = np.array(frame.PlanePositionSequence[0].ImagePositionPatient, float)
        index = round(labels.to_index(position)[0])
        images = source_images(series, crossed(labels, index, Ingredient(series, np.eye(4))))
        for each in images:
            each.SpatialLocationsPreserved = "YES" if labels.shape == size else "NO"
        derivation = [code("113076", "Segmentation")]
        frame.DerivationImageSequence = [
            item(SourceImageSequence=images, DerivationCodeSequence=derivation)
        ]
    dataset.SourceImageSequence = image_references(series)
    dataset.StudyInstanceUID = series.header.StudyInstanceUID
    list_references(dataset, [series])


def _group(lesion: LesionRecord, point: TimePoint) -> Any:
    status = Code(lesion.status, OUR_CODES, lesion.status.capitalize())
    content: dict[str, Any] = {
        "tracking_identifier": hd.sr.TrackingIdentifier(lesion.uid, lesion.title),
        "time_point_context": hd.sr.TimePointContext(point.name),
        "finding_type": LESION,
        "finding_sites": [hd.sr.FindingSite(BRAIN)],
        "measurements": [
            hd.sr.Measurement(name=name, value=round(lesion.measurements[key], 3), unit=unit)
            for key, (name, unit) in QUANTITIES.items()
            if key in lesion.measurements
        ],
        "qualitative_evaluations": [hd.sr.QualitativeEvaluation(STATUS, status)],
    }
    segmentation = point.segmentation
    for segment in segmentation.SegmentSequence if segmentation else ():
        if segmentation and segment.TrackingUID == lesion.uid:
            outline = hd.sr.ReferencedSegment(
                segmentation.SOPClassUID,
                segmentation.SOPInstanceUID,
                int(segment.SegmentNumber),
                source_series=hd.sr.SourceSeriesForSegmentation(
                    point.series.header.SeriesInstanceUID
                ),
            )
            return hd.sr.VolumetricROIMeasurementsAndQualitativeEvaluations(
                referenced_segment=outline, **content
            )
    return hd.sr.MeasurementsAndQualitativeEvaluations(**content)  # no outline, as when resolved


def _list_evidence(dataset: Dataset, time_points: Sequence[TimePoint]) -> None:
    """Each visit's images and outlines: those of the report's own study, and those of others."""
    studies: dict[str, list[Dataset]] = {}
    for point in time_points:
        header = point.series.header
        series = {header.SeriesInstanceUID: image_references(point.series)}
        if outlines := point.segmentation:
            series[outlines.SeriesInstanceUID] = [
                item(
                    ReferencedSOPClassUID=outlines.SOPClassUID,
                    ReferencedSOPInstanceUID=outlines.SOPInstanceUID,
                )
            ]
        studies.setdefault(header.StudyInstanceUID, []).extend(
            item(SeriesInstanceUID=uid, ReferencedSOPSequence=each) for uid, each in series.items()
        )
    listed = {u: item(StudyInstanceUID=u, ReferencedSeriesSequence=s) for u, s in studies.items()}
    own = listed.pop(time_points[-1].series.header.StudyInstanceUID)
    dataset.CurrentRequestedProcedureEvidenceSequence = [own]
    dataset.PertinentOtherEvidenceSequence = list(listed.values())
    if not listed:
        del dataset.PertinentOtherEvidenceSequence


def _write(dataset: Dataset, start: Dataset, path: Path) -> None:
    for keyword in (*_FROM_THE_CLOCK, "SpecificCharacterSet"):
        dataset.pop(keyword, None)
    dataset.update(start)
    write_single(dataset, path)
