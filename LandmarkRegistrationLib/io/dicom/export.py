"""The ``dicom`` folder of a result: whether it may be written, and what its objects are called.

These are the only outputs that carry the patient's identity. See docs/dicom.md.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from pydicom import Dataset

from ...core.errors import InputError
from ...core.scan import DicomSource, Scan
from ...core.verdict import Verdict
from ...core.volume import Volume
from ..formats import load_image
from ..quiet import quietly
from ..refusals import Unusable, reading
from .writing.images import Ingredient, write_series
from .writing.objects import IS_PYDICOM_2, RESEARCH_USE, frame_of_reference, new_object, text_of
from .writing.registration import write_registration

# A new series is numbered by its kind, plus its source's number: above those of a scanner.
SERIES_NUMBERS = {"aligned": 5000, "subtraction": 6000, "REG": 7000, "SEG": 8000, "SR": 9000}
NOT_DICOM = "was not read from DICOM; DICOM results need every scan's original series"
NO_HIGHDICOM = (
    "Outlines and measurements cannot be written as DICOM without the Python package highdicom; "
    'install it with: pip install "{}"'
)
_UID = re.compile(r"[\d.]{1,64}")


def check_paths(paths: Iterable[Path]) -> None:
    """Raise before the work if a path is a scan in another format."""
    for path in paths:
        with reading(path, shareable=True):
            if not isinstance(load_image(path, layers=False), Path):
                raise Unusable(NOT_DICOM)


def check_sources(scans: Sequence[Scan]) -> list[DicomSource]:
    """Each scan's series, or ``InputError`` if a result could not refer to it."""
    sources = []
    for scan in scans:
        if (source := scan.dicom) is None:
            raise InputError.about(scan.name, f"{NOT_DICOM}.")
        with quietly():
            keywords = ("StudyInstanceUID", "SeriesInstanceUID", "SOPClassUID")
            uids = [text_of(source.header, keyword) for keyword in keywords]
        if not all(map(_UID.fullmatch, (*uids, *(uid for uid, _ in source.images)))):
            fault = "lacks valid study, series or image UIDs, which DICOM results must refer to."
            raise InputError.about(scan.name, fault)
        sources.append(source)
    return sources


def missing_highdicom() -> str | None:
    """What to ask pip for, if the package that writes SEG and SR cannot be loaded."""
    try:
        import highdicom  # noqa: F401
    except ImportError:
        # From 0.23 on it needs pydicom 3, and pip would replace the one that Slicer 5.10 bundles.
        return "highdicom>=0.22,<0.23" if IS_PYDICOM_2 else "highdicom>=0.23"
    return None


def check_highdicom() -> None:
    if requirement := missing_highdicom():
        raise InputError.shareable(NO_HIGHDICOM.format(requirement))


def permission(verdict: Verdict, scans: Sequence[Scan]) -> tuple[bool, tuple[str, ...]]:
    """Whether DICOM may be written, and the warnings. The baseline is the first scan."""
    sources = check_sources(scans)
    with quietly():
        if cause := _refusal(verdict, sources):
            return False, (f"No DICOM was written, because {cause}.",)
        return True, _frame_warnings(*sources)


def _refusal(verdict: Verdict, sources: Sequence[DicomSource]) -> str | None:
    ids, issuers, names = (
        {text_of(source.header, keyword) for source in sources}
        for keyword in ("PatientID", "IssuerOfPatientID", "PatientName")
    )
    if len(ids) > 1 or len(issuers - {""}) > 1:
        return "the scans carry different patient IDs"
    if ids == {""} and len(names) > 1:
        return "the scans carry no patient ID, and different names"
    return "the alignment failed" if verdict == "fail" else None


def _frame_warnings(baseline: DicomSource, *followups: DicomSource) -> tuple[str, ...]:
    if not text_of(baseline.header, "FrameOfReferenceUID"):
        return (
            "The baseline states no DICOM frame of reference, so a viewer will not link the new "
            "series to it by itself.",
        )
    if frame_of_reference(baseline) in map(frame_of_reference, followups):
        return (
            "The scans share one DICOM frame of reference, so a planning system may take them as "
            "aligned and ignore the registration object; use the aligned series.",
        )
    return ()


def start_object(
    kind: str, title: str, verdict: Verdict, study: DicomSource, dated: DicomSource
) -> Dataset:
    """``new_object`` with our number and description. What must not be cut off comes first."""
    own = text_of(dated.header, "SeriesNumber")
    number = SERIES_NUMBERS[kind] + (int(own) % 1000 if own.isdecimal() else 0)
    description = f"{title}, {RESEARCH_USE}" + (", REVIEW" if verdict != "pass" else "")
    if kind in ("aligned", "subtraction") and (name := text_of(dated.header, "SeriesDescription")):
        description += f": {name}"
    return new_object(study, dated, number, description)


@dataclass(frozen=True, eq=False)
class AlignedPair:
    """Writes into a staging folder. ``matrix`` maps baseline points to follow-up points."""

    baseline: DicomSource
    followup: DicomSource
    matrix: np.ndarray
    verdict: Verdict

    @classmethod
    def of(cls, baseline: Scan, followup: Scan, matrix: np.ndarray, verdict: Verdict) -> Self:
        first, second = check_sources((baseline, followup))
        return cls(first, second, matrix, verdict)

    def write_registration(self, path: Path, *, by_landmarks: bool) -> None:
        with quietly():
            title = "Follow-up to baseline"
            start = start_object("REG", title, self.verdict, self.baseline, self.followup)
            write_registration(
                self.matrix, start, self.baseline, self.followup, path, by_landmarks=by_landmarks
            )

    def write_aligned(self, volume: Volume, folder: Path) -> DicomSource:
        """The follow-up on the baseline's grid. It stays in its own study, and keeps its date."""
        with quietly():
            start = start_object(
                "aligned", "Aligned to baseline", self.verdict, self.followup, self.followup
            )
            start.DerivationDescription = "Rigidly aligned to the baseline, trilinear interpolation"
            start.ImageComments = "Follow-up aligned to the baseline. For research use only."
            made_of = [Ingredient(self.followup, self.matrix)]
            return write_series(volume, start, self.baseline, made_of, folder)

    def write_subtraction(self, volume: Volume, folder: Path) -> None:
        with quietly():
            followup = self.followup
            start = start_object("subtraction", "Subtraction", self.verdict, followup, followup)
            start.DerivationDescription = (
                "Aligned follow-up minus baseline, with intensities matched, in percent of the "
                "brain's signal"
            )
            start.ImageComments = "Follow-up minus baseline. For research use only."
            made_of = [Ingredient(followup, self.matrix), Ingredient(self.baseline, np.eye(4))]
            # Whole percent lie below the noise, and need no slope, which some viewers ignore in MR.
            percent = volume.with_array(np.rint(volume.array))
            write_series(percent, start, self.baseline, made_of, folder, subtraction=True)
