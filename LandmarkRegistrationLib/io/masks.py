"""A mask for a given scan: where it lies on that scan, and what speaks against it."""

import os
from pathlib import Path

import numpy as np

from ..core.scan import Scan
from ..core.volume import Volume
from .images.nifti import header_of
from .images.nifti_header import FORMS_AGREE_MM, rival_placement
from .quiet import quietly
from .refusals import reading
from .scans import ScanSource, load_mask
from .signatures import SIGNATURE_BYTES, is_dicom

_NRRD_START_BYTES = 1024  # the dimension is among a header's first fields


def read_mask_on(
    source: ScanSource, scan: Scan, role: str = "mask"
) -> tuple[Volume, tuple[str, ...]]:
    """``read_mask`` for a mask that was drawn on ``scan``, with warnings about the ``role``."""
    loaded = load_mask(source, scan.volume)
    mask, doubts = _placed(loaded.volume, scan)
    if not mask.array.any():
        doubts.append("is empty: it marks no voxel")
    if _differ(loaded.patient_key, scan.patient_key):
        doubts.append("has another patient ID than its scan")
    elif _differ(loaded.frame_of_reference, scan.frame_of_reference):
        doubts.append("was drawn in another frame of reference than its scan's; check its place")
    return mask, tuple(f"The {role} {doubt}." for doubt in (*loaded.warnings, *doubts))


def read_outlines(source: ScanSource, grid: Volume | None) -> Scan | None:
    """The file of a DICOM SEG by its segments' numbers, or of an RTSTRUCT; None for any other.

    Contours are filled on ``grid`` if they fit it. A Slicer segmentation of several layers, which
    no label map can hold, gives their union.
    """
    if not (isinstance(source, str | os.PathLike) and (path := Path(source)).is_file()):
        return None
    if path.name.lower().endswith(".seg.nrrd") and _has_layers(path):
        merged = load_mask(path).volume
        warning = "The mask has overlapping segments, so all were merged into one label."
        return Scan(merged.with_array(merged.array.view(np.uint8)), str(path), (warning,))
    with reading(path, shareable=True):
        with path.open("rb") as file:
            if not is_dicom(file.read(SIGNATURE_BYTES)):
                return None
        from .dicom.headers import read_contents
        from .dicom.studies import read_dicom_mask

        with quietly():
            if not read_contents(path).is_mask:
                return None
        loaded = read_dicom_mask(path, grid)
    volume = loaded.volume.with_array(loaded.volume.array.astype(np.uint16))
    return Scan(volume, str(path), tuple(f"The mask {each}." for each in loaded.warnings))


def _has_layers(path: Path) -> bool:
    with reading(path, shareable=True), path.open("rb") as file:
        return b"\ndimension: 4" in file.read(_NRRD_START_BYTES)


def _placed(mask: Volume, scan: Scan) -> tuple[Volume, list[str]]:
    """A tool that prefers the scan's other NIfTI form writes that one into the mask."""
    own, header = scan.volume, header_of(scan)
    if (apart := _apart_mm(mask, own)) <= FORMS_AGREE_MM:
        return mask, []
    if header is not None and (rival := rival_placement(header)) is not None:
        if _apart_mm(mask, Volume(own.array, rival)) > FORMS_AGREE_MM:
            return mask, ["may follow either its scan's qform or its sform; check its place"]
        moved = Volume(mask.array, own.affine @ np.linalg.inv(rival) @ mask.affine)
        return moved, ["follows the form of its scan that was not used, and was moved onto it"]
    if sorted(mask.shape) == sorted(own.shape):
        return mask, [f"has its scan's size but lies up to {apart:.1f} mm from it; check its place"]
    return mask, []


def _apart_mm(first: Volume, second: Volume) -> float:
    """How far the corners of two grids are from each other, in whatever order their axes are."""
    distances = np.linalg.norm(first.corners[:, None] - second.corners, axis=-1)
    return float(max(distances.min(axis=0).max(), distances.min(axis=1).max()))


def _differ(first: str | None, second: str | None) -> bool:
    return bool(first and second and first != second)
