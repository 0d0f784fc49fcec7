"""Reading one DICOM series as a volume. Geometry comes from the slice positions alone."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from ..grids import find_gaps, from_slices
from ..loaded import Loaded, rescale
from ..quiet import quietly
from ..refusals import IN_COLOUR, Unusable, check_size
from .folders import Folder
from .headers import ImageFile, Slice
from .pixels import read_frames
from .source import source_of
from .stacks import Stack


def read_stack(stack: Stack, folder: Folder) -> Loaded:
    _check(stack)
    with quietly():
        array, source = _read_voxels(stack.slices), source_of(stack.slices)
    first = stack.slices[0]
    origins = np.array([each.origin for each in stack.slices])
    volume, warnings = from_slices(array, origins, first.steps)
    times = [each.file.acquired for each in stack.slices if each.file.acquired]
    paths = (each.file.path for each in stack.slices)
    return Loaded(
        volume,
        tuple(dict.fromkeys([*folder.files, *(path for path in paths if isinstance(path, Path))])),
        (*warnings, *folder.warnings),
        first.file.patient_key,
        acquired=min(times, default=None),
        gaps=find_gaps(origins, first.steps),
        contrast_agent=any(each.contrast_agent for each in stack.slices),
        dicom=source,
        frame_of_reference=first.file.frame_of_reference,
    )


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
        frames = read_frames(file)
        if stored is None:
            stored = np.empty((len(slices), *file.shape[1:]), frames.dtype)
        stored = stored.astype(np.promote_types(stored.dtype, frames.dtype), copy=False)
        for place in own:
            stored[place] = frames[slices[place].frame]
    assert stored is not None
    slopes, intercepts = np.array([(s.slope, s.intercept) for s in slices]).T[..., None, None]
    values = rescale(stored, slopes, intercepts)
    if slices[0].file.negative:  # MONOCHROME1: the highest value is black
        return np.subtract(values.max(), values, dtype=np.promote_types(values.dtype, np.uint16))
    return values
