"""What a DICOM file holds, and where each of its frames lies."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

import numpy as np

from ...core.transforms import unit_vectors
from ..signatures import SIGNATURE_BYTES, is_dicom
from .files import File
from .protocols import Protocol, read_protocol
from .tags import Tags, read_tags

# What scanners and their operators enter as the contrast agent of a plain scan.
_NO_AGENT = re.compile(r"\W*(0*|n|n/?a|no|non|none|no contrast|nativ|native|without|off)\W*", re.I)
MASK_MODALITIES = ("SEG", "RTSTRUCT")


@dataclass(frozen=True, eq=False)
class ImageFile:
    """What the frames of one file have in common. ``shape`` is (frames, rows, columns)."""

    path: File
    uid: str
    study_uid: str
    series_uid: str
    frame_of_reference: str | None
    number: str
    description: str
    shape: tuple[int, int, int]
    colour: bool
    negative: bool
    patient_key: str | None
    acquired: datetime | None


@dataclass(frozen=True, eq=False)
class Slice:
    """``origin`` is the first pixel; ``steps`` (2, 3) lead to the next row and the next column.

    ``contrast`` tells apart images at one position, such as two echoes. ``acquisition`` holds
    what may tell two passes over the head apart.
    """

    file: ImageFile
    frame: int
    origin: np.ndarray
    steps: np.ndarray
    thickness_mm: float
    slope: float
    intercept: float
    contrast: str
    contrast_agent: bool
    acquisition: tuple[float, ...]
    instance: float
    protocol: Protocol


@dataclass(frozen=True, eq=False)
class Contents:
    """A scan's file has ``slices``; a SEG or an RTSTRUCT ``is_mask``; a report has neither."""

    slices: tuple[Slice, ...] = ()
    is_mask: bool = False
    damaged: bool = False
    forbidden: bool = False


def read_contents(path: File) -> Contents:
    try:
        with path.open("rb") as file:
            if not is_dicom(file.read(SIGNATURE_BYTES)):
                return Contents()
            file.seek(0)
            tags, is_cut = read_tags(file)
        if tags.text("Modality") in MASK_MODALITIES:
            return Contents(is_mask=True)
        slices = tuple(read_slices(path, tags)) if "Rows" in tags else ()
        return Contents(slices, damaged=is_cut and not slices)
    except MemoryError:
        raise
    except PermissionError:
        return Contents(forbidden=True)
    except Exception:  # pydicom has no error class of its own for a malformed file
        return Contents(damaged=True)


def read_slices(path: File, tags: Tags) -> Iterator[Slice]:
    """The frames that state where they lie."""
    file, frames = _image_file(path, tags), tags.frames()
    if "PerFrameFunctionalGroupsSequence" not in tags and file.shape[0] > 1:
        return  # a cine loop or a dose grid: its frames have no positions of their own
    for index, own in enumerate(frames):
        position, cosines, spacing = map(
            own.numbers, ("ImagePositionPatient", "ImageOrientationPatient", "PixelSpacing")
        )
        if not (position and cosines and spacing):
            continue
        if not np.isfinite(origin := np.array(position).reshape(3)).all():
            raise ValueError("the slice has no position")
        protocol, agent = read_protocol(own), _has_contrast_agent(own)
        time = own.number("TemporalPositionIndex", "TemporalPositionIdentifier")
        yield Slice(
            file,
            index,
            origin,
            _steps(cosines, spacing),
            thickness_mm=own.number("SliceThickness"),
            slope=(*own.numbers("RescaleSlope"), 1.0)[0] or 1.0,
            intercept=(*own.numbers("RescaleIntercept"), 0.0)[0],
            contrast=_contrast(own, protocol),
            contrast_agent=agent,
            acquisition=(own.number("AcquisitionNumber"), time, agent),
            instance=own.number("InstanceNumber"),
            protocol=protocol,
        )


def patient_key(tags: Tags) -> str | None:
    patient = tags.text("PatientID")
    return hashlib.sha256(patient.encode(errors="replace")).hexdigest() if patient else None


@lru_cache(64)
def _steps(cosines: tuple[float, ...], spacing: tuple[float, ...]) -> np.ndarray:
    # The first cosines run along a row, while the first spacing is that between rows.
    steps = unit_vectors(np.reshape(cosines, (2, 3))[::-1]) * np.reshape(spacing, (2, 1))
    if not np.isfinite(steps).all() or not np.cross(*steps).any():
        raise ValueError("the slice has no plane")
    steps.flags.writeable = False  # shared by the slices of a series
    return steps


def _contrast(tags: Tags, protocol: Protocol) -> str:
    echo, number = protocol.echo_ms, tags.text("EchoNumbers")
    name = f"echo {echo:g} ms" if echo else f"echo {number}" if number else ""
    kind = tags.text("ComplexImageComponent") or "/".join(protocol.image_type[2:])
    return f"{name} {kind}".strip()


def _image_file(path: File, tags: Tags) -> ImageFile:
    frames, rows, columns = map(tags.numbers, ("NumberOfFrames", "Rows", "Columns"))
    shades = tags.text("PhotometricInterpretation") or "MONOCHROME2"
    return ImageFile(
        path=path,
        uid=tags.text("SOPInstanceUID") or str(path),
        study_uid=tags.text("StudyInstanceUID"),
        series_uid=tags.text("SeriesInstanceUID"),
        frame_of_reference=tags.text("FrameOfReferenceUID") or None,
        number=str(int(tags.number("SeriesNumber"))),
        description=tags.text("SeriesDescription"),
        shape=(int((*frames, 1)[0]) or 1, int(rows[0]), int(columns[0])),
        colour=not shades.startswith("MONO"),
        # Hounsfield units stay what they are, however they are to be shown.
        negative=shades == "MONOCHROME1" and tags.text("Modality") != "CT",
        patient_key=patient_key(tags),
        acquired=_acquired(tags),
    )


def _has_contrast_agent(tags: Tags) -> bool:
    """An enhanced image lists the study's agents, and says apart whether they were given yet."""
    if given := tags.text("ContrastBolusAgentAdministered"):
        return given == "YES"
    named = not _NO_AGENT.fullmatch(tags.text("ContrastBolusAgent"))
    return named or "ContrastBolusAgentSequence" in tags


def _acquired(tags: Tags) -> datetime | None:
    levels = ("Series", "Acquisition", "Study")
    times = (_parse_time(tags.text(f"{each}Date"), tags.text(f"{each}Time")) for each in levels)
    return next(filter(None, times), None)


@lru_cache(64)
def _parse_time(date: str, time: str) -> datetime | None:
    date, time = (re.sub(r"\D", "", each) for each in (date, time))
    try:
        return datetime.strptime(f"{date} {time[:6]:0<6}", "%Y%m%d %H%M%S")
    except ValueError:
        return None
