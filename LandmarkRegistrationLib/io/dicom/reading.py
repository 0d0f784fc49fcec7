"""Reading one DICOM series as a volume. Geometry comes from the slice positions alone."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from ..grids import find_gaps, from_slices
from ..loaded import Loaded, rescale
from ..quiet import quietly
from ..refusals import CUT_SHORT, IN_COLOUR, Unusable, check_size
from .headers import ImageFile, Slice, list_files, read_slices
from .pixels import read_frames
from .series import Stack, choose_stack, make_stacks
from .source import source_of

_NOT_A_SLICE = "is DICOM but not a scan's image with a slice position; give the series' folder"
_VOLUME_SUFFIXES = (".nii", ".nii.gz", ".nrrd", ".nhdr", ".mha", ".mhd")


def read_dicom(path: Path, series: str | None) -> Loaded:
    """``path`` is a folder, a DICOMDIR, or one file that stands for its series in its folder."""
    whole_folder = path.is_dir() or path.name.upper() == "DICOMDIR"
    files = list_files(path if path.is_dir() else path.parent, nested=whole_folder)
    with quietly():
        found = {file: read_slices(file) for file in files}
        if not whole_folder and not found.setdefault(path, read_slices(path)):
            raise Unusable(CUT_SHORT if found[path] is None else _NOT_A_SLICE)
        damaged = sum(slices is None for slices in found.values())
        stacks = make_stacks(each for slices in found.values() for each in slices or ())
        if not stacks:
            raise Unusable(_why_no_images(files, damaged))
        if not whole_folder and series is None:
            stacks = _holding(stacks, {each.file.uid for each in found[path] or ()}, path)
        stack = choose_stack(stacks, series)
        _check(stack)
        array, source = _read_voxels(stack.slices), source_of(stack.slices)
    first = stack.slices[0]
    origins = np.array([each.origin for each in stack.slices])
    volume, warnings = from_slices(array, origins, first.steps)
    if damaged:
        warnings.append(f"lies among damaged DICOM files ({damaged}), which were left out")
    times = [each.file.acquired for each in stack.slices if each.file.acquired]
    read = tuple(file for file, slices in found.items() if slices)
    return Loaded(
        volume,
        read,
        tuple(warnings),
        first.file.patient_key,
        acquired=min(times, default=None),
        gaps=find_gaps(origins, first.steps),
        contrast_agent=any(each.file.contrast_agent for each in stack.slices),
        dicom=source,
    )


def _holding(stacks: list[Stack], uids: set[str], path: Path) -> list[Stack]:
    """The stacks that hold the file, or else a copy of it."""
    exact = [stack for stack in stacks if any(s.file.path == path for s in stack.slices)]
    return exact or [stack for stack in stacks if any(s.file.uid in uids for s in stack.slices)]


def _why_no_images(files: list[Path], damaged: int) -> str:
    if damaged:
        return "holds DICOM files that are truncated or damaged, and no scan; export them again"
    if any(file.name.lower().endswith(_VOLUME_SUFFIXES) for file in files):
        return "is a folder without DICOM images; give the scan's own file in it"
    return "is a folder without DICOM images that state their slice positions"


def _check(stack: Stack) -> None:
    file, count, positions = stack.slices[0].file, len(stack.slices), stack.positions
    if file.colour:
        raise Unusable(IN_COLOUR)
    if count > positions:
        raise Unusable(
            f"has {count} images at {positions} position{'s' * (positions > 1)}: "
            "a time series, or repeated slices; give a single 3D volume"
        )
    if count == 1:
        raise Unusable("holds only one slice; give the folder with the whole series")
    check_size((count, *file.shape[1:]))


def _read_voxels(slices: list[Slice]) -> np.ndarray:
    places: dict[ImageFile, list[int]] = defaultdict(list)
    for place, each in enumerate(slices):
        places[each.file].append(place)
    stored = None
    for file, own in places.items():
        check_size(file.shape)
        frames = read_frames(file)
        if stored is None:
            stored = np.empty((len(slices), *file.shape[1:]), frames.dtype)
        stored = stored.astype(np.promote_types(stored.dtype, frames.dtype), copy=False)
        for place in own:
            stored[place] = frames[slices[place].frame]
    assert stored is not None
    slopes, intercepts = np.array([(s.slope, s.intercept) for s in slices]).T[..., None, None]
    return rescale(stored, slopes, intercepts)
