"""The stored pixel values of a DICOM file, compressed or not."""

import tempfile
from pathlib import Path

import numpy as np
import pydicom
import SimpleITK as sitk
from pydicom.uid import UID, ImplicitVRLittleEndian

from ..refusals import Unusable
from .headers import ImageFile

_MULTI_FRAME_CAPTURE = UID("1.2.840.10008.5.1.4.1.1.7.3")
_PIXEL_MODULE = (
    *("SamplesPerPixel", "NumberOfFrames", "Rows", "Columns", "PixelData"),
    *("BitsAllocated", "BitsStored", "HighBit", "PixelRepresentation"),
)


def read_frames(file: ImageFile) -> np.ndarray:
    """All frames of a file, (frames, rows, columns), before slope and intercept."""
    fault, syntax_name = "is truncated or damaged", ""
    try:
        dataset = pydicom.dcmread(str(file.path), force=True)
        syntax = dataset.file_meta.get("TransferSyntaxUID") or ImplicitVRLittleEndian
        dataset.file_meta.TransferSyntaxUID = syntax
        if syntax.is_compressed and "PixelData" in dataset:
            fault += ", or compressed in a way that cannot be read"
            syntax_name = f" ({syntax.name})"
            frames = _decompress(dataset)
        else:
            frames = dataset.pixel_array
        return frames.reshape(file.shape).astype(frames.dtype.newbyteorder("="), copy=False)
    except MemoryError:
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
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "pixels.dcm"))
        dataset.save_as(path)
        return sitk.GetArrayFromImage(sitk.ReadImage(path, imageIO="GDCMImageIO"))
