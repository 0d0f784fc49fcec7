"""A DICOM RT Structure Set as a mask of its target."""

import re

import numpy as np
import pydicom

from ...core.transforms import from_matvec, unit_vectors
from ...core.volume import Volume
from ..grids import slice_step
from ..loaded import Loaded
from ..refusals import Unusable, check_size

PIXEL_MM = 0.5  # where the contours do not lie on a scan's slices
ON_SLICE = 0.1  # of a slice: contours are stored with as little as two decimals
_TARGETS = ("GTV", "CTV", "PTV")  # each holds the one before, with a margin
_NOT_TISSUE = re.compile(r"external|body|skin|patient|support|couch|fixation|bolus", re.I)


def read_contours(dataset: pydicom.Dataset, grid: Volume | None) -> Loaded:
    """The voxels whose centres the contours enclose: on ``grid``, if they lie on its slices."""
    structures, warnings = _choose(dataset)
    loops = [loop for structure in structures.values() for loop in structure]
    grid = _grid_for(loops, grid, _slab_mm(dataset))
    mask = np.zeros(grid.shape, bool)
    for structure in structures.values():
        planes: dict[int, list[np.ndarray]] = {}
        for loop in map(grid.to_index, structure):
            planes.setdefault(round(loop[:, 0].mean()), []).append(loop[:, 1:])
        for k, polygons in planes.items():
            mask[k] |= _enclosed(polygons, grid.shape[1:])
    rois = (roi for roi in dataset.StructureSetROISequence if roi.ROINumber in structures)
    frame = str(next(rois).get("ReferencedFrameOfReferenceUID") or "") or None
    return Loaded(grid.with_array(mask), warnings=warnings, frame_of_reference=frame)


def _choose(dataset: pydicom.Dataset) -> tuple[dict[int, list[np.ndarray]], tuple[str, ...]]:
    """The closed contours (n, 3) by structure. A plan also outlines organs and the whole head."""
    drawn = {}
    for roi in dataset.ROIContourSequence:
        loops = [
            np.array(contour.ContourData, float).reshape(-1, 3)
            for contour in roi.get("ContourSequence") or ()
            if str(contour.ContourGeometricType).startswith("CLOSED")
        ]
        if loops := [loop for loop in loops if _area(loop).any()]:
            drawn[roi.ReferencedROINumber] = loops
    names = {
        roi.ROINumber: str(roi.get("ROIName") or "") for roi in dataset.StructureSetROISequence
    }
    kinds = {
        seen.ReferencedROINumber: str(seen.get("RTROIInterpretedType") or "")
        for seen in dataset.get("RTROIObservationsSequence") or ()
    }
    words = {n: (kinds.get(n, "").upper(), names.get(n, "").strip().upper()) for n in drawn}
    choices = {
        f"the {target}": [n for n in drawn if any(word.startswith(target) for word in words[n])]
        for target in _TARGETS
    }
    tissue = [n for n in drawn if not any(map(_NOT_TISSUE.fullmatch, words[n]))]
    choices["those that are not organs"] = [n for n in tissue if words[n][0] != "ORGAN"]
    choices["all but the body outline"] = tissue
    for which, numbers in choices.items():
        if numbers:
            warning = f"has {len(drawn)} structures, of which {len(numbers)} counted ({which})"
            return {n: drawn[n] for n in numbers}, (warning,) * (len(drawn) > 1)
    raise Unusable("is an RTSTRUCT without closed contours, other than the body's")


def _slab_mm(dataset: pydicom.Dataset) -> float:
    contours = (c for roi in dataset.ROIContourSequence for c in roi.get("ContourSequence") or ())
    return float(next(contours).get("ContourSlabThickness") or 0)


def _area(loop: np.ndarray) -> np.ndarray:
    """Along the loop's normal, and twice as long as its area."""
    centred = loop - loop.mean(axis=0)
    return np.cross(centred, np.roll(centred, -1, axis=0)).sum(axis=0)


def _grid_for(loops: list[np.ndarray], scan: Volume | None, slab_mm: float) -> Volume:
    """An empty grid around the loops, each of which lies in one slice along its first axis."""
    points = np.concatenate(loops)
    affine = _slices_of(scan, loops) if scan else None
    if affine is None:
        normal = unit_vectors(max(map(_area, loops), key=np.linalg.norm))
        if max(np.ptp(loop @ normal) for loop in loops) > PIXEL_MM:
            raise Unusable("is an RTSTRUCT whose contours are not parallel; export one plane of it")
        depths = np.array([loop.mean(axis=0) @ normal for loop in loops])
        across = np.linalg.svd(normal[None])[2][1:] * PIXEL_MM
        axes = np.column_stack([normal * slice_step(depths, normal, slab_mm, scan, 0), *across])
        # A quarter of a pixel aside, so that no centre falls on an edge along an axis.
        affine = from_matvec(axes, loops[0].mean(axis=0) + across.sum(axis=0) / 4)
    whole = Volume(np.empty((0, 0, 0)), affine)
    indices = np.rint(whole.to_index(points)).astype(int)
    shape = (np.ptp(indices, axis=0) + 1).tolist()
    check_size(shape)
    corner = whole.to_world(indices.min(axis=0))
    return Volume(np.broadcast_to(False, shape), from_matvec(affine[:3, :3], corner))


def _slices_of(scan: Volume, loops: list[np.ndarray]) -> np.ndarray | None:
    """The scan's affine, with the axis first on whose slices all the loops lie."""
    indices = [scan.to_index(loop) for loop in loops]
    off = np.max([np.abs(each - np.rint(each.mean(axis=0))).max(axis=0) for each in indices], 0)
    if off.min() > ON_SLICE:
        return None
    return scan.affine[:, [*np.roll(range(3), -int(off.argmin())), 3]]


def _enclosed(polygons: list[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """By the even-odd rule, so that a contour within a contour is a hole.

    Pillow's polygon would add every pixel that the edge touches, half a pixel all round.
    """
    starts = np.concatenate(polygons)
    ends = np.concatenate([np.roll(polygon, -1, axis=0) for polygon in polygons])
    lines = np.arange(shape[0])[:, None]
    rows, edges = np.nonzero((starts[:, 0] <= lines) != (ends[:, 0] <= lines))
    start, along = starts[edges], (ends - starts)[edges]
    columns = np.ceil(start[:, 1] + (rows - start[:, 0]) / along[:, 0] * along[:, 1])
    crossings = np.zeros((shape[0], shape[1] + 1), int)
    np.add.at(crossings, (rows, columns.clip(0, shape[1]).astype(int)), 1)
    return crossings.cumsum(axis=1)[:, :-1] % 2 == 1
