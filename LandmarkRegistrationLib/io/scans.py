"""Reading scans and masks, from files or from memory, with the same checks for all."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import time
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..core.itk import ItkImage
from ..core.parallel import in_background, run_in_parallel
from ..core.scan import Candidate, Scan
from ..core.series import Series
from ..core.verdict import patient_ids_differ
from ..core.volume import Volume
from .choice import Study, choose_by_headers
from .formats import load_image
from .grids import MAX_SHEAR, shear, unshear
from .loaded import Loaded
from .refusals import MAX_FIELD_OF_VIEW_MM, MIN_FIELD_OF_VIEW_MM, MIN_SLICES, Unusable, reading

ScanSource: TypeAlias = str | os.PathLike | ItkImage | Volume | Scan
DATED_BEFORE = "The follow-up is dated before the baseline; check their order."


def read_scan(source: ScanSource, *, series: str | None = None, role: str = "scan") -> Scan:
    """A finite, non-constant 3D scan in C order on an orthogonal grid, or ``InputError``.

    Args:
        source: an image file, a DICOM file, folder or ZIP, or an image in memory, which is never
            altered. The result may share its voxels, or be read-only.
        series: the number, description or UID of a DICOM series. By default it is the one that
            the headers show to be best, and a warning says which.
        role: what warnings call the scan, such as ``baseline``.
    """
    return _read_best(find_series(source, series=series, role=role), role)


def find_series(source: ScanSource, *, series: str | None = None, role: str = "scan") -> Study:
    """The series that ``read_scan`` could read: one, unless ``source`` is a DICOM study."""
    return _open(source, series, role, _as_scan)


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


def read_ahead(path: Path, series: str | None, role: str) -> Callable[[], ScanSource]:
    """Begin to unpack a ``.nii.gz``, and give the scan when asked; any other path stays a path.

    Unpacking needs no interpreter, so a command can load the rest of its code meanwhile.
    """
    is_file = os.path.isfile(path)  # noqa: PTH113 (a Path raises where it may not look)
    if is_file and path.name.lower().endswith(".nii.gz"):
        return in_background(partial(read_scan, path, series=series, role=role))
    return lambda: path


def read_image(source: ScanSource, *, series: str | None = None, role: str = "image") -> Scan:
    """Any image with its own values and grid. Unlike a scan it may be thin, small or empty."""
    return _read_best(_open(source, series, role, _as_image), role)


def read_mask(source: ScanSource) -> Volume:
    """A boolean volume on the mask's own grid, true where any layer is neither zero nor NaN."""
    return load_mask(source).volume


def load_mask(source: ScanSource, grid: Volume | None = None) -> Loaded:
    """``read_mask`` with what the file states. Contours are filled on ``grid`` if they fit it."""
    if isinstance(source, Scan):
        source = source.volume
    name = _name(source, "mask")
    with reading(name, shareable=True):
        loaded = load_image(source, layers=True)
        if isinstance(loaded, Path):
            from .dicom.studies import read_dicom_mask

            loaded = read_dicom_mask(loaded, grid)
        _check_grid(loaded.volume)
        array = _plain(loaded.volume.array)
        return replace(loaded, volume=loaded.volume.with_array((array > 0) | (array < 0)))


def pair_warnings(baseline: Scan, followup: Scan) -> list[str]:
    """What the two scans' DICOM headers say against pairing them. No identity is named."""
    warnings = []
    if patient_ids_differ(baseline, followup):
        warnings.append("The two scans have different patient IDs; check that they are one person.")
    first, second = baseline.acquired, followup.acquired
    if first and second:
        timed = time.min not in (first.time(), second.time())  # midnight stands for no time
        if second < first if timed else second.date() < first.date():
            warnings.append(DATED_BEFORE)
    return warnings


def _name(source: ScanSource, role: str) -> str:
    return (
        os.fsdecode(source) if isinstance(source, str | os.PathLike) and source else f"The {role}"
    )


def _open(
    source: ScanSource, series: str | None, role: str, check: Callable[[Loaded], Loaded]
) -> Study:
    name = _name(source, role)

    def finish(loaded: Loaded) -> Scan:
        loaded = check(loaded)
        sentences = tuple(f"The {role} {warning}." for warning in loaded.warnings)
        return Scan(name=name, **vars(replace(loaded, warnings=sentences)))

    if isinstance(source, Scan):
        scan = source
    else:
        with reading(name, shareable=True):
            if isinstance(found := load_image(source, layers=False), Path):
                from .dicom.studies import open_study

                return open_study(found, series, name, finish)
            scan = finish(found)
    return Study(scan.name, (Candidate(scan.series or Series.of(scan.volume), lambda: scan),))


def _read_best(study: Study, role: str) -> Scan:
    scan = choose_by_headers(study).read()
    if (count := len(study.candidates)) == 1:
        return scan
    chosen = f"The {role} is {scan.series}, the best of the {count} in its study."
    return replace(scan, warnings=(chosen, *scan.warnings))


def _as_image(loaded: Loaded) -> Loaded:
    _check_grid(loaded.volume)
    array, lost = _finite(_plain(loaded.volume.array))
    warnings = (*loaded.warnings, *lost)
    return replace(loaded, volume=loaded.volume.with_array(array), warnings=warnings)


def _as_scan(loaded: Loaded) -> Loaded:
    loaded = _as_image(loaded)
    _check_extent(volume := loaded.volume)
    if _is_constant(volume.array):
        raise Unusable("is constant: every voxel has the same value")
    if shear(volume.affine) <= MAX_SHEAR:
        return loaded
    warning = "has sheared axes; it was resampled to an orthogonal grid"
    return replace(loaded, volume=unshear(volume), warnings=(*loaded.warnings, warning))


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
