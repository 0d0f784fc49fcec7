"""A comparison as DICOM: each follow-up's series and registration, the outlines, the sizes."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from ..core.scan import DicomSource
from ..core.volume import Volume
from ..io.dicom.export import (
    NO_HIGHDICOM,
    AlignedPair,
    check_sources,
    missing_highdicom,
    permission,
    start_object,
)
from ..io.dicom.writing.objects import uid_of
from ..io.dicom.writing.records import LesionRecord
from ..io.file_names import DICOM, MEASUREMENTS, SEGMENTATION, SLICE, SUBTRACTION_SERIES
from ..io.quiet import quietly
from ..rigid import dicom_names as alignment_names
from ..rigid import registered_volume, write_dicom
from .lesions import Lesion, visit_name
from .result import ChangeResult, size_fields, visit_folder


def dicom_permission(result: ChangeResult) -> tuple[bool, tuple[str, ...]]:
    """Whether DICOM may be written, and the warnings."""
    scans = [result.visits[0].alignment.baseline, *(v.alignment.followup for v in result.visits)]
    allowed, warnings = permission(result.verdict, scans)
    if allowed and result.lesions and (requirement := missing_highdicom()):
        warnings += (NO_HIGHDICOM.format(requirement),)
    return allowed, warnings


def dicom_names(followups: int) -> list[str]:
    """What may be added to a result folder. Its first slice stands for a series."""
    names = [f"{DICOM}/{MEASUREMENTS}", f"{DICOM}/{_prefix(0)}{SEGMENTATION}"]
    for prefix in map(_prefix, range(1, followups + 1)):
        own = SEGMENTATION, f"{SUBTRACTION_SERIES}/{SLICE.format(1)}"
        names += alignment_names(prefix=prefix) + [f"{DICOM}/{prefix}{name}" for name in own]
    return names


def write_change_dicom(
    result: ChangeResult,
    subtractions: Mapping[int, Volume],
    labels: Mapping[int, Volume],
    folder: Path,
) -> None:
    """Stage the objects. The volumes, by visit from 0, are on the baseline's grid."""
    series = check_sources([result.visits[0].alignment.baseline])
    for number, visit in enumerate(result.visits, 1):
        alignment, prefix = visit.alignment, _prefix(number)
        aligned = write_dicom(alignment, partial(registered_volume, alignment), folder, prefix)
        assert aligned is not None
        series.append(aligned)
        if number in subtractions:
            scans = alignment.baseline, alignment.followup
            pair = AlignedPair.of(*scans, alignment.matrix, alignment.verdict)
            pair.write_subtraction(subtractions[number], folder / (prefix + SUBTRACTION_SERIES))
    if result.lesions and not missing_highdicom():
        with quietly():
            _write_lesions(result, series, labels, folder)


def _write_lesions(
    result: ChangeResult, series: Sequence[DicomSource], labels: Mapping[int, Volume], folder: Path
) -> None:
    from ..io.dicom.writing import lesions as objects

    time_points = []
    for number, source in enumerate(series):
        records = [
            _record(label, lesion, number, series[0])
            for label, lesion in enumerate(result.lesions, 1)
        ]
        outlines = None
        if number in labels:
            start = start_object("SEG", "Lesion outlines", result.verdict, source, source)
            path = folder / (_prefix(number) + SEGMENTATION)
            outlines = objects.write_segmentation(labels[number], records, start, source, path)
        time_points.append(objects.TimePoint(visit_name(number), source, records, outlines))
    if any(point.lesions for point in time_points):
        start = start_object("SR", "Lesion measurements", result.verdict, series[-1], series[-1])
        objects.write_report(time_points, start, folder / MEASUREMENTS)


def _record(label: int, lesion: Lesion, number: int, baseline: DicomSource) -> LesionRecord:
    size = size_fields(lesion)[number] or {}
    if not number or any(event.visit <= number for event in lesion.events):
        size.pop("volume_change_percent", None)  # after a merge or split it is the group's
    remark = f"same as {lesion.repeats}" if lesion.repeats else "doubtful"
    return LesionRecord(
        label,
        f"Lesion {label}" + (f" ({remark})" if lesion.repeats or not lesion.sure else ""),
        # Another run may give this label to another lesion, so the sizes count too.
        uid_of(baseline.header.SeriesInstanceUID, str(label), repr(lesion.sizes)),
        {key: value for key, value in size.items() if isinstance(value, float)},
        lesion.statuses[number],
        lesion.source == "found",
    )


def _prefix(number: int) -> str:
    return f"{visit_folder(number)}_"
