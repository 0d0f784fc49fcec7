"""Reading scans and masks, from files or from memory, with the same checks for all."""

import os
from collections.abc import Sequence
from datetime import time
from pathlib import Path
from typing import TypeAlias

import numpy as np
import SimpleITK as sitk

from ..core.parallel import run_in_parallel
from ..core.scan import Scan
from ..core.verdict import patient_ids_differ
from ..core.volume import Volume
from .grids import MAX_SHEAR, shear, unshear
from .images.itk import from_image, itk_format, read_with_itk
from .images.nifti import read_header, read_nifti
from .loaded import Loaded
from .refusals import (
    MAX_FIELD_OF_VIEW_MM,
    MIN_FIELD_OF_VIEW_MM,
    MIN_SLICES,
    Unusable,
    check_file,
    check_size,
    reading,
)
from .signatures import SIGNATURE_BYTES, is_dicom, unknown_format

ScanSource: TypeAlias = str | os.PathLike | sitk.Image | Volume | Scan


def read_scan(source: ScanSource, *, series: str | None = None, role: str = "scan") -> Scan:
    """A finite, non-constant 3D scan in C order on an orthogonal grid, or ``InputError``.

    Args:
        source: a NIfTI, NRRD, MetaImage or DICOM file, a DICOM folder, or an image in memory,
            which is never altered. The result may share its voxels, or be read-only.
        series: the number, description or UID of a series in a DICOM folder.
        role: what warnings call the scan, such as ``baseline``.
    """
    if isinstance(source, Scan):
        return source
    name = _name(source, role)
    with reading(name, shareable=True):
        loaded = _load(source, series, layers=False)
        volume, warnings = loaded.volume, list(loaded.warnings)
        _check_grid(volume)
        _check_extent(volume)
        array, lost = _finite(_plain(volume.array))
        warnings += lost
        if _is_constant(array):
            raise Unusable("is constant: every voxel has the same value")
        volume = volume.with_array(array)
        if shear(volume.affine) > MAX_SHEAR:
            volume = unshear(volume)
            warnings.append("has sheared axes; it was resampled to an orthogonal grid")
    sentences = tuple(f"The {role} {warning}." for warning in warnings)
    recorded = loaded.patient_key, loaded.acquired, loaded.gaps, loaded.contrast_agent
    return Scan(volume, name, sentences, loaded.files, *recorded, dicom=loaded.dicom)


def read_pair(
    sources: Sequence[ScanSource],
    series: Sequence[str | None] = (None, None),
    roles: Sequence[str] = ("baseline", "follow-up"),
) -> tuple[Scan, Scan]:
    """``read_scan`` for two scans at once."""
    return run_in_parallel(
        lambda: read_scan(sources[0], series=series[0], role=roles[0]),
        lambda: read_scan(sources[1], series=series[1], role=roles[1]),
    )


def read_image(source: ScanSource, *, series: str | None = None, role: str = "image") -> Scan:
    """Any image with its own values and grid. Unlike a scan it may be thin, small or empty."""
    if isinstance(source, Scan):
        return source
    name = _name(source, role)
    with reading(name, shareable=True):
        loaded = _load(source, series, layers=False)
        _check_grid(loaded.volume)
        array, warnings = _finite(_plain(loaded.volume.array))
    sentences = tuple(f"The {role} {warning}." for warning in (*loaded.warnings, *warnings))
    return Scan(loaded.volume.with_array(array), name, sentences, loaded.files)


def read_mask(source: ScanSource) -> Volume:
    """A boolean volume on the mask's own grid, true where any layer is neither zero nor NaN."""
    if isinstance(source, Scan):
        source = source.volume
    with reading(_name(source, "mask"), shareable=True):
        volume = _load(source, None, layers=True).volume
        _check_grid(volume)
        array = _plain(volume.array)
        return volume.with_array((array > 0) | (array < 0))


def pair_warnings(baseline: Scan, followup: Scan) -> list[str]:
    """What the two scans' DICOM headers say against pairing them. No identity is named."""
    warnings = []
    if patient_ids_differ(baseline, followup):
        warnings.append("The two scans have different patient IDs; check that they are one person.")
    first, second = baseline.acquired, followup.acquired
    if first and second:
        timed = time.min not in (first.time(), second.time())  # midnight stands for no time
        if second < first if timed else second.date() < first.date():
            warnings.append("The follow-up is dated before the baseline; check their order.")
    return warnings


def _name(source: ScanSource, role: str) -> str:
    return (
        os.fsdecode(source) if isinstance(source, str | os.PathLike) and source else f"The {role}"
    )


def _load(source: ScanSource, series: str | None, *, layers: bool) -> Loaded:
    if isinstance(source, Volume):
        return Loaded(_three_axes(source))
    if isinstance(source, sitk.Image):
        return Loaded(from_image(source, layers=layers))
    if not isinstance(source, str | os.PathLike):
        raise Unusable(f"is of type {type(source).__name__}; give a path or a SimpleITK image")
    if not source:
        raise Unusable("has an empty path; give a file or a DICOM folder")
    path = Path(source)
    if not path.is_dir():
        check_file(path)
        with path.open("rb") as file:
            start = file.read(SIGNATURE_BYTES)
        if image_io := itk_format(path, start):
            return read_with_itk(path, image_io, layers=layers)
        if (header := read_header(path)) is not None:
            return read_nifti(path, header)
        if not is_dicom(start):
            raise Unusable(unknown_format(start))
    from .dicom.reading import read_dicom

    return read_dicom(path, series)


def _three_axes(volume: Volume) -> Volume:
    array = np.asarray(volume.array)
    size = array.shape + (1,) * (3 - array.ndim)
    check_size(size)
    return Volume(array.reshape(size[:3]), np.asarray(volume.affine, float))


def _check_grid(volume: Volume) -> None:
    affine = volume.affine
    sound = affine.shape == (4, 4) and np.isfinite(affine).all() and volume.spacing.min() > 0
    if not sound or abs(np.linalg.det(affine[:3, :3] / volume.spacing)) < 0.1:
        raise Unusable("has no usable voxel size or orientation; export it again")


def _check_extent(volume: Volume) -> None:
    if (count := min(volume.shape)) < MIN_SLICES:
        slices = "one slice" if count == 1 else f"{count} slices"
        raise Unusable(f"holds only {slices}; give a 3D scan of the head")
    longest = (volume.spacing * volume.shape).max()
    if not MIN_FIELD_OF_VIEW_MM <= longest <= MAX_FIELD_OF_VIEW_MM:
        raise Unusable(f"measures {longest:.4g} mm across; check the unit of its voxel size")


def _plain(array: np.ndarray) -> np.ndarray:
    """Voxels in C order and in a type that SciPy and ITK both take, copied only if need be."""
    kind = array.dtype.kind
    if kind not in "biuf":
        raise Unusable(f"holds voxels of type {array.dtype}; give a magnitude image")
    dtype = np.dtype(np.uint8) if kind == "b" else array.dtype.newbyteorder("=")
    if kind == "f" and array.itemsize not in (4, 8):
        dtype = np.dtype(np.float32)
    return np.ascontiguousarray(array, dtype)


def _finite(array: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The array with background for NaN and infinity, and a warning if there were any."""
    if array.dtype.kind != "f" or (finite := np.isfinite(array)).all():
        return array, []
    if not finite.any():
        raise Unusable("holds no finite voxel: all are NaN or infinite")
    background = array.min(where=finite, initial=0)  # zero in MRI, lower in CT
    lost = array.size - np.count_nonzero(finite)
    warning = f"has {lost:,} NaN or infinite voxels, which were taken as background"
    return np.where(finite, array, background), [warning]


def _is_constant(array: np.ndarray) -> bool:
    middle = array[len(array) // 2]  # settles it for any real scan
    return bool(middle.min() == middle.max() and array.min() == array.max())
