"""Finding the DICOM images in a folder, and where each of their frames lies."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from ...core.transforms import unit_vectors
from ..refusals import MAX_FOLDER_FILES, Unusable
from ..signatures import SIGNATURE_BYTES, is_dicom

_DEFERRED_BYTES = 1024  # longer values, such as pixels and private blocks, are skipped over
_SCAN_CLASSES = re.compile(r"1\.2\.840\.10008\.5\.1\.4\.1\.1\.(2|4)(\.[14])?")  # CT and MR images
# What scanners and their operators enter as the contrast agent of a plain scan.
_NO_AGENT = re.compile(r"\W*(0*|n|n/?a|no|non|none|no contrast|nativ|native|without|off)\W*", re.I)


@dataclass(frozen=True, eq=False)
class ImageFile:
    """What the frames of one file have in common. ``shape`` is (frames, rows, columns)."""

    path: Path
    uid: str
    series_uid: str
    number: str
    description: str
    shape: tuple[int, int, int]
    colour: bool
    localiser: bool
    patient_key: str | None
    acquired: datetime | None
    contrast_agent: bool


@dataclass(frozen=True, eq=False)
class Slice:
    """``origin`` is the first pixel; ``steps`` (2, 3) lead to the next row and the next column.

    ``contrast`` tells apart images at one position, such as two echoes.
    """

    file: ImageFile
    frame: int
    origin: np.ndarray
    steps: np.ndarray
    slope: float
    intercept: float
    echo_ms: float
    contrast: str


def list_files(folder: Path, *, nested: bool) -> list[Path]:
    """Ordinary files in a fixed order, without hidden ones. Linked folders are entered once."""
    files: list[Path] = []
    visited = set()
    os.scandir(folder).close()  # os.walk would pass over a folder that it may not read
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := Path(parent).resolve()) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if nested and not name.startswith("."))
        files += [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        if len(files) > MAX_FOLDER_FILES:
            raise Unusable(
                f"has more than {MAX_FOLDER_FILES:,} files to search; give the folder of one study"
            )
    return [path for path in files if path.is_file()]


def read_slices(path: Path) -> list[Slice] | None:
    """The placed frames of a file: none for a report or any other file, None if it is damaged."""
    try:
        with path.open("rb") as file:
            if not is_dicom(file.read(SIGNATURE_BYTES)):
                return []
        dataset = pydicom.dcmread(str(path), defer_size=_DEFERRED_BYTES, force=True)
        slices = list(_slices(path, dataset)) if "Rows" in dataset else []
        kind = str(dataset.file_meta.get("MediaStorageSOPClassUID", ""))
        cut = not len(dataset) or (_SCAN_CLASSES.fullmatch(kind) and "PixelData" not in dataset)
        return None if cut and not slices else slices
    except MemoryError:
        raise
    except Exception:  # pydicom has no error class of its own for a malformed file
        return None


def _slices(path: Path, dataset: pydicom.Dataset) -> Iterator[Slice]:
    file = _image_file(path, dataset)
    shared = list(dataset.get("SharedFunctionalGroupsSequence") or ())
    frames = dataset.get("PerFrameFunctionalGroupsSequence")
    if not frames and file.shape[0] > 1:
        return  # a cine loop or a dose grid: its frames have no positions of their own
    for index, groups in enumerate([[own, *shared] for own in frames] if frames else [shared]):

        def value(macro: str, keyword: str, groups: list[pydicom.Dataset] = groups) -> Any:
            items = [item for group in groups for item in group.get(macro) or ()]
            found = (item.get(keyword) for item in (*items, dataset))
            return next((each for each in found if each is not None and each != ""), None)

        origin = value("PlanePositionSequence", "ImagePositionPatient")
        cosines = value("PlaneOrientationSequence", "ImageOrientationPatient")
        spacing = value("PixelMeasuresSequence", "PixelSpacing")
        if origin is None or cosines is None or spacing is None:
            continue
        # The first cosines run along a row, while the first spacing is that between rows.
        steps = (
            unit_vectors(np.array(cosines, float).reshape(2, 3)[::-1])
            * np.array(spacing, float)[:, None]
        )
        origin = np.array(origin, float).reshape(3)
        if not np.isfinite([origin, *steps]).all() or not np.cross(*steps).any():
            raise ValueError("the slice has no plane")
        echo = value("MREchoSequence", "EffectiveEchoTime") or dataset.get("EchoTime")
        kind = value("MRImageFrameTypeSequence", "FrameType") or dataset.get("ImageType")
        slope = float(value("PixelValueTransformationSequence", "RescaleSlope") or 1)
        intercept = float(value("PixelValueTransformationSequence", "RescaleIntercept") or 0)
        part = value("MRImageFrameTypeSequence", "ComplexImageComponent")
        contrast = _contrast(echo, dataset.get("EchoNumbers"), part or "/".join(_words(kind)[2:]))
        yield Slice(file, index, origin, steps, slope, intercept, float(echo or 0), contrast)


def _contrast(echo_ms: Any, echo_number: Any, kind: str) -> str:
    echo = (
        f"echo {float(echo_ms):g} ms" if echo_ms else f"echo {echo_number}" if echo_number else ""
    )
    return f"{echo} {kind}".strip()


def _words(value: Any) -> list[str]:
    return [value] if isinstance(value, str) else list(value or ())


def _image_file(path: Path, dataset: pydicom.Dataset) -> ImageFile:
    shape = (int(dataset.get("NumberOfFrames") or 1), int(dataset.Rows), int(dataset.Columns))
    patient = str(dataset.get("PatientID") or "").strip()
    number = dataset.get("SeriesNumber")
    return ImageFile(
        path=path,
        uid=str(dataset.get("SOPInstanceUID") or path),
        series_uid=str(dataset.get("SeriesInstanceUID") or ""),
        number=str(int(number or 0)),
        description=str(dataset.get("SeriesDescription") or "").strip(),
        shape=shape,
        colour=not str(dataset.get("PhotometricInterpretation") or "MONO").startswith("MONO"),
        localiser="LOCALIZER" in _words(dataset.get("ImageType")),
        patient_key=hashlib.sha256(patient.encode(errors="replace")).hexdigest()
        if patient
        else None,
        acquired=_acquired(dataset),
        contrast_agent=_has_contrast_agent(dataset),
    )


def _has_contrast_agent(dataset: pydicom.Dataset) -> bool:
    """An enhanced image lists the study's agents, and says apart whether they were given yet."""
    shared = dataset.get("SharedFunctionalGroupsSequence") or ()
    frames = dataset.get("PerFrameFunctionalGroupsSequence") or ()
    given = [
        usage.get("ContrastBolusAgentAdministered")
        for group in (*shared, *frames[:1])
        for usage in group.get("ContrastBolusUsageSequence") or ()
    ]
    if given:
        return "YES" in given
    named = not _NO_AGENT.fullmatch(str(dataset.get("ContrastBolusAgent") or ""))
    return named or bool(dataset.get("ContrastBolusAgentSequence"))


def _acquired(dataset: pydicom.Dataset) -> datetime | None:
    for level in ("Series", "Acquisition", "Study"):
        date, time = (
            re.sub(r"\D", "", str(dataset.get(level + part) or "")) for part in ("Date", "Time")
        )
        try:
            return datetime.strptime(f"{date} {time[:6]:0<6}", "%Y%m%d %H%M%S")
        except ValueError:
            continue
    return None
