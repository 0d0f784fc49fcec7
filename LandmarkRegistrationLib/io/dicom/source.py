"""What a scan keeps of its DICOM series, so that results can be filed beside it."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pydicom

from ...core.scan import DicomSource, Scan
from ...core.transforms import unit_vectors
from ..quiet import quietly
from ..refusals import Unusable, reading
from .headers import Slice, read_contents
from .stacks import make_stacks

SAME_PLACE_VOXELS = 0.25


def source_of(slices: Sequence[Slice]) -> DicomSource:
    """``slices`` are one stack, in order along its normal."""
    first, last = slices[0], slices[-1]
    down, across = slices[0].steps
    normal = unit_vectors(np.cross(across, down))
    return DicomSource(
        _header(first),
        tuple((s.file.uid, s.frame + 1 if s.file.shape[0] > 1 else None) for s in slices),
        normal,
        np.array([each.origin for each in slices]) @ normal,
        (last.instance, last.frame) < (first.instance, first.frame),
    )


def with_source(scan: Scan, files: Iterable[str | os.PathLike[str]]) -> Scan:
    """A scan that another program read from these files, ready for export as DICOM.

    Raises:
        InputError: they are not one series, or the scan has been moved or cropped since.
    """
    with reading(scan.name, shareable=True), quietly():
        stacks = make_stacks(each for file in files for each in read_contents(Path(file)).slices)
        if len(stacks) != 1:
            raise Unusable("has DICOM files that are missing, or are not one series; load it again")
        slices = stacks[0].slices
        pixels = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * (
            np.array(slices[0].file.shape[1:]) - 1
        )
        corners = [each.origin + pixels @ each.steps for each in (slices[0], slices[-1])]
        stated, own = map(scan.volume.to_index, (np.concatenate(corners), scan.volume.corners))
        if np.abs(stated[:, None] - own).max(axis=2).min(axis=1).max() > SAME_PLACE_VOXELS:
            raise Unusable("no longer lies where its DICOM files say; load it again, untransformed")
        return replace(scan, dicom=source_of(slices))


def _header(image: Slice) -> pydicom.Dataset:
    with image.file.path.open("rb") as file:
        return pydicom.Dataset(pydicom.dcmread(file, stop_before_pixels=True, force=True))
