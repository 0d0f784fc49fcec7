"""A DICOM Segmentation (SEG) as a label map of its segments' numbers."""

import numpy as np

from ...core.transforms import from_matvec
from ...core.volume import Volume
from ..grids import slice_step
from ..loaded import Loaded
from ..refusals import Unusable, check_size
from .files import File
from .headers import read_slices
from .pixels import read_frames
from .stacks import Stack
from .tags import Tags


def read_segmentation(path: File, tags: Tags, grid: Volume | None) -> Loaded:
    """Writers leave out the frames that are empty, so nothing is interpolated between frames."""
    slices = list(read_slices(path, tags))
    if not slices:
        raise Unusable("is a DICOM SEG that does not state where its frames lie; export it again")
    first, stack = slices[0], Stack(slices)
    if not all(np.allclose(each.steps, first.steps, atol=1e-3) for each in slices):
        raise Unusable("is a DICOM SEG whose frames are not parallel; export one plane of it")
    groups = tags.frames()
    stated = abs(groups[0].number("SpacingBetweenSlices"))
    step = slice_step(stack.depths, stack.normal, stated, grid, first.thickness_mm)
    axes = np.column_stack([stack.normal * step, *first.steps])
    offsets = np.array([each.origin for each in slices]) - first.origin
    places = np.rint(np.linalg.solve(axes, offsets.T).T).astype(int)
    corner, (rows, columns) = places.min(axis=0), first.file.shape[1:]
    shape = (np.ptp(places, axis=0) + np.array([1, rows, columns])).tolist()
    check_size(shape)
    mask, frames = np.zeros(shape, np.uint16), read_frames(first.file)
    half = tags.number("MaximumFractionalValue") / 2  # 0 for binary frames and label maps
    for each, (k, row, column) in zip(slices, places - corner, strict=True):
        # A frame that names no segment is a label map itself.
        number = int(groups[each.frame].number("ReferencedSegmentNumber")) or frames[each.frame]
        np.copyto(
            mask[k, row : row + rows, column : column + columns],
            number,
            "unsafe",
            where=frames[each.frame] > half,
        )
    volume = Volume(mask, from_matvec(axes, first.origin + axes @ corner))
    return Loaded(volume, frame_of_reference=first.file.frame_of_reference)
