"""Handing a file, or an image in memory, to the reader of its format."""

import os
from pathlib import Path

import numpy as np

from ..core.itk import sitk
from ..core.volume import Volume
from .images.itk import from_image, itk_format, read_with_itk
from .images.mgh import MGH_SUFFIXES, read_mgh
from .images.nifti import read_header, read_nifti
from .loaded import Loaded
from .refusals import Unusable, check_file, check_size
from .signatures import SIGNATURE_BYTES, is_dicom, is_zip, named_format, unknown_format


def load_image(source: object, *, layers: bool) -> Loaded | Path:
    """The image, or for DICOM the path to search. ``layers`` admits a mask's several channels."""
    if isinstance(source, Volume):
        return Loaded(_three_axes(source))
    if not isinstance(source, str | os.PathLike):
        if isinstance(source, sitk.Image):
            return Loaded(from_image(source, layers=layers))
        raise Unusable(f"is of type {type(source).__name__}; give a path or a SimpleITK image")
    if not source:
        raise Unusable("has an empty path; give a file or a DICOM folder")
    if (path := Path(source)).is_dir():
        return path
    check_file(path)
    with path.open("rb") as file:
        start = file.read(SIGNATURE_BYTES)
    if image_io := itk_format(path, start):
        return read_with_itk(path, image_io, layers=layers)
    if path.name.lower().endswith(MGH_SUFFIXES):
        return read_mgh(path)
    if (header := read_header(path)) is not None:
        return read_nifti(path, header)
    other = named_format(path.name, start)
    if is_zip(start) and (other is None or path.suffix.lower() == ".zip"):  # a .mrb is one too
        return path
    if is_dicom(start) and (other is None or start.endswith(b"DICM")):
        return path
    raise Unusable(unknown_format(path.name, start))


def _three_axes(volume: Volume) -> Volume:
    array = np.asarray(volume.array)
    size = array.shape + (1,) * (3 - array.ndim)
    check_size(size)
    return Volume(array.reshape(size[:3]), np.asarray(volume.affine, float))
