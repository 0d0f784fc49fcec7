"""NRRD and MetaImage files, and SimpleITK images in memory."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np

from ...core.itk import sitk
from ...core.transforms import from_matvec
from ...core.volume import Volume
from ..loaded import NO_ORIENTATION, Loaded
from ..quiet import quietly
from ..refusals import CUT_SHORT, IN_COLOUR, Unusable, check_size
from .deflate import inflate

NRRD, METAIMAGE = "NrrdImageIO", "MetaImageIO"
_HEADER_BYTES = 1 << 20
_DATA_FILE = re.compile(rb"^(?:ElementDataFile *=|data ?file:) *(.*?)\r?\n", re.MULTILINE)
_DIRECTIONS = re.compile(rb"^(space ?directions|TransformMatrix|Orientation|Rotation)", re.M)
# ITK takes the axes of any other NRRD space, such as scanner-xyz, for LPS.
_PATIENT_SPACE = re.compile(
    rb"^space: *(RAS|L[AP]S|(right.?anterior|left.?(anterior|posterior)).?superior)\s*$",
    re.M | re.I,
)
_DEFLATED = re.compile(rb"^(CompressedData *= *[Tt1]|encoding: *gz)", re.M)
_AS_TEXT = re.compile(rb"^(BinaryData *= *[Ff0]|encoding: *(ascii|te?xt))", re.M | re.I)
_PLAUSIBLE_PACKING = 20  # a scan packs to a half, or with a zeroed background to a tenth


class _Pixels:
    """Lends an image's buffer to NumPy, and keeps the image alive as long as the array."""

    def __init__(self, image: sitk.Image) -> None:
        self._image, self._view = image, sitk.GetArrayViewFromImage(image)
        self.__array_interface__ = self._view.__array_interface__


def itk_format(path: Path, start: bytes) -> str | None:
    """ITK's name for the format of a file that begins with ``start``."""
    if start.startswith(b"NRRD"):
        return NRRD
    return METAIMAGE if path.suffix.lower() in (".mha", ".mhd") else None


def read_with_itk(path: Path, image_io: str, *, layers: bool) -> Loaded:
    """With ``layers``, a voxel of several channels is true where any of them is not zero."""
    with path.open("rb") as file:
        start = file.read(_HEADER_BYTES)
    header, offset = start, 0
    if image_io == NRRD and (blank := re.search(rb"\n\r?\n", start)):
        header, offset = start[: blank.start() + 1], blank.end()
    if (entry := _DATA_FILE.search(header)) and image_io == METAIMAGE:
        header, offset = start[: entry.end()], entry.end()
    name = entry[1].strip().decode(errors="replace") if entry else "LOCAL"
    local, several = name.upper() == "LOCAL", name.startswith("LIST") or "%" in name
    data = path if local or several else path.parent / name
    if not data.is_file():
        raise Unusable("is a header whose data file is missing; keep the two together")
    reader = sitk.ImageFileReader()
    reader.SetImageIO(image_io)
    reader.SetFileName(str(path))
    try:
        with quietly():
            reader.ReadImageInformation()
            _check_layout(reader.GetSize(), reader.GetNumberOfComponents(), layers)
            if not several:
                _check_length(reader, header, data, offset if local else 0)
            image = reader.Execute()
    except RuntimeError:
        raise Unusable(CUT_SHORT) from None
    volume, files = from_image(image, layers=layers, copy=False), dict.fromkeys((path, data))
    oriented = _DIRECTIONS.search(header) and (image_io != NRRD or _PATIENT_SPACE.search(header))
    return Loaded(volume, tuple(files), () if oriented else (NO_ORIENTATION,))


def _check_length(reader: sitk.ImageFileReader, header: bytes, data: Path, offset: int) -> None:
    """ITK fills the memory for all the voxels that a header claims before it looks for them."""
    needed = math.prod(reader.GetSize()) * reader.GetNumberOfComponents()
    if not _AS_TEXT.search(header):
        needed *= sitk.Image([1, 1], reader.GetPixelID()).GetSizeOfPixelComponent()
    held = data.stat().st_size - offset
    if _DEFLATED.search(header):
        # MetaIO returns an image even when its compressed data break off; the NRRD reader does not.
        if reader.GetImageIO() == NRRD and needed <= _PLAUSIBLE_PACKING * held:
            return
        with data.open("rb") as file:
            file.seek(offset)
            skipped = re.search(rb"^line ?skip: *(\d+)", header, re.M)
            for _ in zip(range(int(skipped[1]) if skipped else 0), file, strict=False):
                pass
            held = sum(map(len, inflate(file)))
    if held < needed:
        raise Unusable(CUT_SHORT)


def _check_layout(size: tuple[int, ...], channels: int, layers: bool) -> None:
    if channels > 1 and not layers:
        raise Unusable(IN_COLOUR if channels in (3, 4) else f"is a time series or {IN_COLOUR[5:]}")
    check_size(size)


def from_image(image: sitk.Image, *, layers: bool, copy: bool = True) -> Volume:
    """An image of any dimension as a 3D volume, if that is what it holds."""
    size, channels = image.GetSize(), image.GetNumberOfComponentsPerPixel()
    if "complex" in image.GetPixelIDTypeAsString():
        raise Unusable("holds complex voxels; give a magnitude image")
    _check_layout(size, channels, layers)
    array = sitk.GetArrayFromImage(image) if copy else np.asarray(_Pixels(image))
    array = np.asarray(array.any(axis=-1)) if channels > 1 else array
    axes, origin, count = np.eye(3), np.zeros(3), min(len(size), 3)
    steps = np.reshape(image.GetDirection(), (len(size), -1)) * image.GetSpacing()
    axes[:count, :count], origin[:count] = steps[:count, :count], image.GetOrigin()[:count]
    return Volume(array.reshape((*size, 1)[2::-1]), from_matvec(axes[:, ::-1], origin))
