"""The stored pixel values of a DICOM file, compressed or not."""

import io
import tempfile
from pathlib import Path

import numpy as np
import pydicom
import SimpleITK as sitk
from pydicom.uid import UID, ImplicitVRLittleEndian

from ..refusals import Unusable, check_size
from .headers import ImageFile

_MULTI_FRAME_CAPTURE = UID("1.2.840.10008.5.1.4.1.1.7.3")
_PIXEL_MODULE = (
    *("SamplesPerPixel", "NumberOfFrames", "Rows", "Columns", "PixelData"),
    *("BitsAllocated", "BitsStored", "HighBit", "PixelRepresentation"),
)


def read_frames(file: ImageFile) -> np.ndarray:
    """All frames of a file, (frames, rows, columns), before slope and intercept."""
    check_size(file.shape)
    fault, syntax_name = "is truncated or damaged", ""
    try:
        with file.path.open("rb") as stream:
            dataset = pydicom.dcmread(stream, force=True)
        syntax = dataset.file_meta.get("TransferSyntaxUID") or ImplicitVRLittleEndian
        dataset.file_meta.TransferSyntaxUID = syntax
        if syntax.is_compressed and "PixelData" in dataset:
            fault += ", or compressed in a way that cannot be read"
            syntax_name = f" ({syntax.name})"
            frames = _decompress(dataset)
        else:
            frames = dataset.pixel_array
        return frames.reshape(file.shape).astype(frames.dtype.newbyteorder("="), copy=False)
    except (MemoryError, Unusable):
        raise
    except Exception:  # pydicom has no error class of its own for a malformed file
        raise Unusable(
            f"has a file that {fault}; export the series again",
            f"has a file, {file.path.name}, that {fault}{syntax_name}; export the series again",
        ) from None


def _decompress(dataset: pydicom.Dataset) -> np.ndarray:
    """Through ITK's GDCM, which unlike Pillow knows lossless JPEG and JPEG-LS.

    It gets a copy with the pixels alone, so that it neither rescales nor reorders them, and no
    identity reaches the temporary folder.
    """
    for tag in set(dataset.keys()) - {pydicom.tag.Tag(keyword) for keyword in _PIXEL_MODULE}:
        del dataset[tag]
    dataset.PhotometricInterpretation = "MONOCHROME2"
    dataset.SOPClassUID = dataset.file_meta.MediaStorageSOPClassUID = _MULTI_FRAME_CAPTURE
    dataset.SOPInstanceUID = dataset.file_meta.MediaStorageSOPInstanceUID = UID("2.25.1")
    dataset.save_as(copy := io.BytesIO())
    try:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "pixels.dcm")).write_bytes(copy.getbuffer())
            return sitk.GetArrayFromImage(sitk.ReadImage(str(path), imageIO="GDCMImageIO"))
    except OSError as error:
        raise Unusable(
            f"is compressed, and the temporary folder cannot be written ({error.strerror}); "
            "make room there, or set TMPDIR to another"
        ) from None
