"""What all our DICOM objects share: patient and study, maker, UIDs, references and the file."""

import hashlib
import re
import uuid
from collections.abc import Iterable
from contextlib import suppress
from copy import deepcopy
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from pydicom.charset import convert_encodings, default_encoding
from pydicom.dataelem import RawDataElement
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_sequence_item
from pydicom.tag import Tag
from pydicom.uid import UID, ExplicitVRLittleEndian

from ....core.scan import DicomSource
from ....core.version import __version__

IS_PYDICOM_2 = pydicom.__version__.startswith("2.")
MAKER = "landmarkreg"
RESEARCH_USE = "research use"
LONG_STRING_BYTES = 64
NO_DATE, NO_TIME = "19000101", "000000"  # where one is required and the source has none
_NAMESPACE = uuid.UUID("5b0c6f0e-7d1a-4c53-9a47-2f6d8e3b91c4")
# Present even if empty (type 2), and present if the source has them.
_REQUIRED = (
    *("PatientName", "PatientID", "PatientBirthDate", "PatientSex", "StudyInstanceUID"),
    *("StudyDate", "StudyTime", "StudyID", "AccessionNumber", "ReferringPhysicianName"),
)
_OPTIONAL = (
    *("SpecificCharacterSet", "TimezoneOffsetFromUTC", "StudyDescription", "PatientAge"),
    *("IssuerOfPatientID", "IssuerOfPatientIDQualifiersSequence", "PatientIdentityRemoved"),
    *("DeidentificationMethod", "DeidentificationMethodCodeSequence"),
    *("IssuerOfAccessionNumberSequence", "LongitudinalTemporalInformationModified"),
)


def item(**values: Any) -> Dataset:
    dataset = Dataset()
    for keyword, value in values.items():
        setattr(dataset, keyword, value)
    return dataset


def code(value: str, meaning: str) -> Dataset:
    """One of the standard's own codes. pydicom's dictionary of them is slow to load."""
    return item(CodeValue=value, CodingSchemeDesignator="DCM", CodeMeaning=meaning)


def decimals(values: Any) -> list[str]:
    """Numbers within the 16 characters of a decimal string."""
    return [f"{value:.10g}" for value in np.ravel(values).round(12) + 0.0]


def text_of(header: Dataset, keyword: str) -> str:
    return str(copied(header, [keyword]).get(keyword) or "").strip()


def copied(header: Dataset, keywords: Iterable[str]) -> Dataset:
    """Those of the attributes that have a value, and that can be parsed."""
    dataset = Dataset()
    for keyword in keywords:
        with suppress(Exception):  # pydicom has no error class of its own for a malformed value
            if not header[keyword].is_empty:
                dataset.add(deepcopy(header[keyword]))
    return dataset


def new_object(study: DicomSource, dated: DicomSource, number: int, description: str) -> Dataset:
    """The start of an object in the study of ``study``, for a new series of that ``number``.

    It takes its date from the scan ``dated``, not from the clock, so that a run can be repeated
    byte for byte and the shifted dates of anonymised scans stay hidden.
    """
    dataset = item(**dict.fromkeys(_REQUIRED))
    dataset.update(copied(study.header, _REQUIRED + _OPTIONAL))
    dataset.SeriesDate, dataset.SeriesTime = _date_and_time(dated.header)
    dataset.ContentDate, dataset.ContentTime = dataset.SeriesDate, dataset.SeriesTime
    dataset.SeriesNumber, dataset.InstanceNumber = number, 1
    # Some archives count bytes, and none of the standard's encodings is much longer than UTF-8.
    short = description.replace("\\", "/").encode(errors="replace")[:LONG_STRING_BYTES]
    dataset.SeriesDescription = short.decode(errors="ignore").rstrip()
    dataset.Manufacturer = dataset.ManufacturerModelName = MAKER
    dataset.SoftwareVersions = __version__
    return dataset


def _date_and_time(header: Dataset) -> tuple[str, str]:
    for level in ("Series", "Acquisition", "Study"):
        date, time = (re.sub(r"\D", "", text_of(header, level + part)) for part in ("Date", "Time"))
        if len(date) == len(NO_DATE):
            return date, (time + NO_TIME)[: len(NO_TIME)]
    return NO_DATE, NO_TIME


def body_part(source: DicomSource) -> str:
    """The source's, by which a PACS hangs it, if it is one that needs no laterality."""
    return "BRAIN" if text_of(source.header, "BodyPartExamined") == "BRAIN" else "HEAD"


def frame_of_reference(source: DicomSource) -> str:
    """A series without one gets one that is the same at each run."""
    stated = text_of(source.header, "FrameOfReferenceUID")
    return stated or uid_of("frame of reference", source.header.SeriesInstanceUID)


def uid_of(*content: str | bytes | Dataset | np.ndarray) -> UID:
    """A UID that is the same for the same content, and new for any other (PS3.5 B.2)."""
    digest = hashlib.sha256()
    for part in content:
        if isinstance(part, Dataset):
            part = _encoded(part)
        elif isinstance(part, np.ndarray):
            part = part.tobytes()
        digest.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return UID(f"2.25.{uuid.uuid5(_NAMESPACE, digest.hexdigest()).int}")


def image_references(source: DicomSource, indices: Iterable[int] | None = None) -> list[Dataset]:
    """An item for each instance that holds those slices; by default for all, as wholes."""
    frames: dict[str, list[int]] = {}
    for index in range(len(source.images)) if indices is None else indices:
        uid, frame = source.images[index]
        frames.setdefault(uid, []).extend([frame] if frame and indices is not None else [])
    return [
        item(
            ReferencedSOPClassUID=source.header.SOPClassUID,
            ReferencedSOPInstanceUID=uid,
            **({"ReferencedFrameNumber": sorted(numbers)} if numbers else {}),
        )
        for uid, numbers in frames.items()
    ]


def source_images(source: DicomSource, indices: Iterable[int]) -> list[Dataset]:
    """Items of a Source Image Sequence."""
    references = image_references(source, indices)
    purpose = code("121322", "Source image for image processing operation")
    for each in references:
        each.PurposeOfReferenceCodeSequence = [purpose]
    return references


def encoded_items(items: Iterable[Dataset]) -> bytes:
    """Items without text, ready for ``set_encoded_sequence``."""
    stream = DicomBytesIO()
    stream.is_little_endian, stream.is_implicit_VR = True, False
    for each in items:
        write_sequence_item(stream, each, [default_encoding])
    return stream.getvalue()


def set_encoded_sequence(dataset: Dataset, keyword: str, items: bytes) -> None:
    """Every slice of a series may list hundreds of sources, too many to encode each time."""
    tag = Tag(keyword)
    dataset[tag] = RawDataElement(tag, "SQ", len(items), items, 0, False, True)


def list_references(dataset: Dataset, sources: Iterable[DicomSource]) -> None:
    """Fill the Common Instance Reference module, which keeps other studies apart from its own."""
    studies: dict[str, list[Dataset]] = {}
    for source in sources:
        series = item(
            SeriesInstanceUID=source.header.SeriesInstanceUID,
            ReferencedInstanceSequence=image_references(source),
        )
        if series not in (listed := studies.setdefault(source.header.StudyInstanceUID, [])):
            listed.append(series)
    if own := studies.pop(dataset.StudyInstanceUID, None):
        dataset.ReferencedSeriesSequence = own
    if studies:
        dataset.StudiesContainingOtherReferencedInstancesSequence = [
            item(StudyInstanceUID=uid, ReferencedSeriesSequence=series)
            for uid, series in studies.items()
        ]


def write_single(dataset: Dataset, path: Path) -> None:
    """Give an object that is a series by itself its UIDs, and write it."""
    dataset.SeriesInstanceUID = dataset.SOPInstanceUID = None
    dataset.SeriesInstanceUID = uid_of(dataset)
    dataset.SOPInstanceUID = uid_of(dataset.SeriesInstanceUID, "1")
    write_object(dataset, path)


def write_object(dataset: Dataset, path: Path) -> None:
    """Write into a staging folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(_encoded(dataset))


def _encoded(content: Dataset) -> bytes:
    dataset = Dataset(content)  # shares the elements, without a subclass's own rules for writing
    dataset.preamble, dataset.file_meta = bytes(128), FileMetaDataset()
    meta = item(
        FileMetaInformationGroupLength=0,  # filled in on writing
        FileMetaInformationVersion=b"\0\1",
        MediaStorageSOPClassUID=dataset.get("SOPClassUID"),
        MediaStorageSOPInstanceUID=dataset.get("SOPInstanceUID"),
        TransferSyntaxUID=ExplicitVRLittleEndian,
        ImplementationClassUID=f"2.25.{_NAMESPACE.int}",
        ImplementationVersionName=MAKER,
    )
    dataset.file_meta.update(meta)
    if IS_PYDICOM_2:  # later ones follow the transfer syntax
        dataset.is_little_endian, dataset.is_implicit_VR = True, False
    if any(isinstance(element, RawDataElement) for element in dataset.values()):
        letters = dataset.get("SpecificCharacterSet")
        encoding = convert_encodings(letters) if letters else default_encoding
        dataset.set_original_encoding(False, True, encoding)  # or pydicom would parse it again
    pydicom.dcmwrite(stream := BytesIO(), dataset)
    return stream.getvalue()
