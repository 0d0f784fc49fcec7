"""The few tags that sort a study's files, read quickly and leniently.

Text and decimal values are taken from their bytes. pydicom's conversion costs several times as
much as parsing the file, and refuses a value such as ``2,98`` even where nothing depends on it.
"""

import math
from typing import IO, Any

import pydicom
from pydicom.datadict import dictionary_VR, tag_for_keyword
from pydicom.filereader import read_partial

_KEYWORDS = """
    SOPClassUID SOPInstanceUID StudyInstanceUID SeriesInstanceUID FrameOfReferenceUID PatientID
    SeriesNumber AcquisitionNumber InstanceNumber TemporalPositionIdentifier TemporalPositionIndex
    SeriesDate SeriesTime AcquisitionDate AcquisitionTime StudyDate StudyTime
    Modality ImageType FrameType ComplexImageComponent SeriesDescription ProtocolName
    ManufacturerModelName BodyPartExamined ScanningSequence EchoPulseSequence AcquisitionContrast
    EchoPlanarPulseSequence AngioFlag DiffusionBValue FlipAngle
    RepetitionTime EchoTime EffectiveEchoTime EchoNumbers InversionTime InversionTimes
    ContrastBolusAgent ContrastBolusAgentSequence ContrastBolusAgentAdministered
    ImagePositionPatient ImageOrientationPatient PixelSpacing SliceThickness SpacingBetweenSlices
    NumberOfFrames Rows Columns PhotometricInterpretation RescaleSlope RescaleIntercept
    SharedFunctionalGroupsSequence PerFrameFunctionalGroupsSequence MaximumFractionalValue
    ReferencedSegmentNumber
"""
# The functional groups in which a multi-frame image keeps some of those.
_MACROS = """
    PlanePositionSequence PlaneOrientationSequence PixelMeasuresSequence FrameContentSequence
    PixelValueTransformationSequence MRImageFrameTypeSequence MREchoSequence MRModifierSequence
    MRTimingAndRelatedParametersSequence MRDiffusionSequence ContrastBolusUsageSequence
    SegmentIdentificationSequence
"""
_TAGS = {keyword: tag_for_keyword(keyword) or 0 for keyword in (_KEYWORDS + _MACROS).split()}
_WANTED: list[Any] = list(_TAGS.values())
_BINARY = {keyword for keyword in _TAGS if dictionary_VR(keyword) in ("US", "UL", "FD")}
_PIXEL_GROUP = 0x7FE0


class Tags:
    """Values by keyword. Of several datasets, the last that has a value gives it."""

    def __init__(self, *datasets: pydicom.Dataset) -> None:
        self._datasets = datasets
        self._values = {
            int(tag): (element.value, dataset)
            for dataset in datasets
            for tag, element in dataset.items()
            if element.value
        }

    def __contains__(self, keyword: str) -> bool:
        return _TAGS[keyword] in self._values

    def text(self, keyword: str) -> str:
        """The value, several being joined by backslashes. Empty if there is none."""
        value, _ = self._values.get(_TAGS[keyword], (b"", None))
        if isinstance(value, bytes) and value.isascii() and b"\x1b" not in value:
            return value.decode().strip("\0 ")
        return "\\".join(map(str, self._converted(keyword))).strip()

    def words(self, keyword: str) -> list[str]:
        return [word.strip().upper() for word in self.text(keyword).split("\\") if word]

    def numbers(self, keyword: str) -> tuple[float, ...]:
        """Raises ``ValueError`` for a value that is no number."""
        if keyword in _BINARY:
            return tuple(map(float, self._converted(keyword)))
        text = self.text(keyword).replace(",", ".")
        return tuple(map(float, text.split("\\"))) if text else ()

    def number(self, *keywords: str) -> float:
        """The first number among tags on which no geometry rests; 0 if there is none."""
        for keyword in keywords:
            try:
                if keyword in self and math.isfinite(number := self.numbers(keyword)[0]):
                    return number
            except (ValueError, IndexError):
                continue
        return 0.0

    def frames(self) -> list["Tags"]:
        """The tags of each frame that has functional groups, or else these alone."""
        shared = _macro_items(self._converted("SharedFunctionalGroupsSequence"))
        frames = [
            _macro_items([own]) for own in self._converted("PerFrameFunctionalGroupsSequence")
        ]
        if not (frames or shared):
            return [self]
        return [Tags(*self._datasets, *shared, *own) for own in frames or [[]]]

    def _converted(self, keyword: str) -> list[Any]:
        if keyword not in self:
            return []
        value = self._values[tag := _TAGS[keyword]][1][tag].value
        return [value] if isinstance(value, str | bytes | int | float) else list(value or ())


def read_tags(file: IO[bytes]) -> tuple[Tags, str, bool]:
    """A file's tags, its SOP class, and whether it goes on to pixels, which are not read."""
    last = 0

    def at_pixels(tag: int, *_: object, **__: object) -> bool:
        nonlocal last
        last = tag
        return tag >> 16 == _PIXEL_GROUP

    dataset = read_partial(file, at_pixels, force=True, specific_tags=_WANTED)  # type: ignore[arg-type]
    if not last:
        raise ValueError("the file ends before its first tag")
    tags = Tags(dataset)
    kind = tags.text("SOPClassUID")
    if last >> 16 != _PIXEL_GROUP:  # the file may break off before or within that value
        kind = str(dataset.file_meta.get("MediaStorageSOPClassUID") or kind)
    return tags, kind, last >> 16 == _PIXEL_GROUP


def _macro_items(groups: list[pydicom.Dataset]) -> list[pydicom.Dataset]:
    return [
        item for group in groups for macro in _MACROS.split() for item in group.get(macro) or ()
    ]
