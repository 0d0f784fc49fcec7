"""A DICOM folder, file or archive as series to choose from, or as a mask."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import pydicom

from ...core.scan import Candidate, Scan
from ...core.volume import Volume
from ..choice import Study
from ..loaded import Loaded
from ..quiet import quietly
from ..refusals import CUT_SHORT, Unusable, reading
from .contours import read_contours
from .files import File
from .folders import is_collection, read_headers, search_folder
from .headers import patient_key, read_contents
from .reading import read_stack
from .segmentations import read_segmentation
from .series import companions, describe_series, entries, likely_stacks, named_stacks, split_visits
from .stacks import Stack
from .tags import Tags


def open_study(
    path: Path, series: str | None, name: str, as_scan: Callable[[Loaded], Scan]
) -> Study:
    """The series that may be meant, of which no pixel is read until one is asked for."""
    folder = search_folder(path)
    found, lines = describe_series(folder.stacks), entries(folder.stacks)

    def read(stack: Stack) -> Scan:
        with reading(name, shareable=True):
            scan = as_scan(read_stack(stack, folder))
        visit = next(each for each in split_visits(folder.stacks) if stack in each)
        others = tuple(map(candidate, companions(stack, visit, found)))
        return replace(scan, series=found[stack], others=others)

    def candidate(stack: Stack) -> Candidate:
        return Candidate(found[stack], partial(read, stack), lines[stack])

    given = folder.given if series is None else named_stacks(folder.stacks, series)
    stacks = likely_stacks(given, found)
    study = Study(name, tuple(map(candidate, stacks)), _dilemma(stacks))
    if len(split_visits(stacks)) > 1:  # no quality of a series says which visit is meant
        raise study.toss_up()
    return study


def read_dicom_mask(path: Path, grid: Volume | None) -> Loaded:
    """A SEG or an RTSTRUCT, alone or as the only one in a folder; or else a series of images."""
    with quietly():
        found = read_headers(path)[0] if is_collection(path) else {path: read_contents(path)}
        outlines = [file for file, contents in found.items() if contents.is_mask]
        if len(outlines) == 1:
            return _read_outline(outlines[0], grid)
    if outlines:
        raise Unusable(f"holds {len(outlines)} outlines (SEG or RTSTRUCT); give the file of one")
    folder = search_folder(path)
    stacks = likely_stacks(folder.given, describe_series(folder.stacks))
    if len(stacks) > 1:
        raise Unusable(f"holds {len(stacks)} series; give one file of the mask's series")
    return read_stack(stacks[0], folder)


def _read_outline(file: File, grid: Volume | None) -> Loaded:
    try:
        with file.open("rb") as stream:
            dataset = pydicom.dcmread(stream, force=True)
        if (tags := Tags(dataset)).text("Modality") == "SEG":
            loaded = read_segmentation(file, tags, grid)
        else:
            loaded = read_contours(dataset, grid)
    except (MemoryError, Unusable):
        raise
    except Exception:  # pydicom has no error class of its own for a malformed file
        raise Unusable(CUT_SHORT) from None
    return replace(loaded, patient_key=patient_key(tags))


def _dilemma(stacks: list[Stack]) -> str:
    if all(stack.acquisition for stack in stacks):
        return "several acquisitions that overlap"
    if all(stack.contrast for stack in stacks):
        return "several echoes or image types at each position"
    return f"{len(stacks)} series"
