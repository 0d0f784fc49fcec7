"""The few tags that sort a study's files, read quickly and leniently.

Text and decimal values are taken from their bytes. pydicom's conversion costs several times as
much as parsing the file, and refuses a value such as ``2,98`` even where nothing depends on it.
"""

import math
import re
from collections.abc import Callable
from functools import lru_cache, partial
from typing import IO, Any

import pydicom
from pydicom.charset import convert_encodings
from pydicom.datadict import dictionary_VR, tag_for_keyword
from pydicom.dataelem import RawDataElement
from pydicom.filereader import read_partial
from pydicom.tag import BaseTag
from pydicom.values import convert_value

from .skimming import skim

_KEYWORDS = """
    SpecificCharacterSet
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
_WANTED = frozenset(_TAGS.values())
_BINARY = {keyword for keyword in _TAGS if dictionary_VR(keyword) in ("US", "UL", "FD")}
_PIXEL_GROUP = 0x7FE0
_USUAL_HEADER_BYTES = 1 << 15
_SCAN_CLASSES = re.compile(r"1\.2\.840\.10008\.5\.1\.4\.1\.1\.(2|4)(\.[14])?")  # CT and MR images
# By tag: the value as it was read, and what converts that tag as pydicom would.
_Values = dict[int, tuple[Any, Callable[[int], Any]]]


class Tags:
    """Values by keyword. Of several datasets, the last that has a value gives it."""

    def __init__(self, *datasets: pydicom.Dataset, known: _Values | None = None) -> None:
        self._values = dict(known or {})
        for dataset in datasets:
            convert = partial(_value_in, dataset)
            self._values |= {int(t): (e.value, convert) for t, e in dataset.items() if e.value}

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
        common = Tags(*shared, known=self._values)._values
        return [Tags(*own, known=common) for own in frames or [[]]]

    def _converted(self, keyword: str) -> list[Any]:
        if keyword not in self:
            return []
        value = self._values[tag := _TAGS[keyword]][1](tag)
        return [value] if isinstance(value, str | bytes | int | float) else list(value or ())


def read_tags(file: IO[bytes]) -> tuple[Tags, bool]:
    """A file's tags, and whether it is an MR or CT image that breaks off before its pixels."""
    if (values := skim(file.read(_USUAL_HEADER_BYTES), _WANTED)) is not None:
        convert = partial(_convert, values)
        return Tags(known={tag: (value, convert) for tag, value in values.items()}), False
    last = 0

    def at_pixels(tag: int, *_: object, **__: object) -> bool:
        nonlocal last
        last = tag
        return tag >> 16 == _PIXEL_GROUP

    file.seek(0)
    dataset = read_partial(file, at_pixels, force=True, specific_tags=list(_WANTED))  # type: ignore[arg-type]
    if not last:
        raise ValueError("the file ends before its first tag")
    tags = Tags(dataset)
    kind = dataset.file_meta.get("MediaStorageSOPClassUID") or tags.text("SOPClassUID")
    return tags, last >> 16 != _PIXEL_GROUP and bool(_SCAN_CLASSES.fullmatch(str(kind)))


def _convert(values: dict[int, bytes], tag: int) -> Any:
    return _decoded(tag, values[tag], values.get(_TAGS["SpecificCharacterSet"], b""))


@lru_cache(256)
def _decoded(tag: int, value: bytes, character_sets: bytes) -> Any:
    raw = RawDataElement(BaseTag(tag), None, len(value), value, 0, True, True)
    encodings = convert_encodings(character_sets.decode().strip("\0 ").split("\\"))
    return convert_value(dictionary_VR(tag), raw, encodings)


def _value_in(dataset: pydicom.Dataset, tag: int) -> Any:
    return dataset[tag].value


def _macro_items(groups: list[pydicom.Dataset]) -> list[pydicom.Dataset]:
    return [
        item for group in groups for macro in _MACROS.split() for item in group.get(macro) or ()
    ]
