"""Carrying a scan, a label map or landmarks through a saved result."""

import os
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import SimpleITK as sitk

from ..core.errors import InputError
from ..core.geometry import lattice
from ..core.landmarks import Landmark, LandmarkSet
from ..core.scan import Scan
from ..core.transforms import apply_affine, from_matvec
from ..core.volume import Volume
from ..imaging.fields import DisplacementField
from ..imaging.labels import is_label_map
from ..imaging.resampling import air_value, on_grid, resample, typed_like
from .frames import Frame
from .grids import nearest_orthogonal
from .images.writing import write_image
from .landmarks.files import SUFFIXES, read_landmarks, write_landmarks
from .masks import read_outlines
from .saved_alignment import SavedAlignment, read_alignment
from .scans import ScanSource, read_image
from .staging import PathLike

SAME_GRID_MM = 0.01
LISTED_LABELS = 10


@dataclass(frozen=True, eq=False)
class Carried:
    """What arrived in the other scan's space. ``inputs`` must not be overwritten."""

    content: Volume | LandmarkSet
    warnings: tuple[str, ...]
    inputs: tuple[PathLike, ...]
    is_label_map: bool = False
    like: Scan | None = None

    def write(self, path: PathLike) -> None:
        if isinstance(self.content, LandmarkSet):
            write_landmarks(self.content, path, inputs=self.inputs)
        else:
            write_image(self.content, path, like=self.like, inputs=self.inputs)


def apply(
    directory: PathLike,
    source: ScanSource | LandmarkSet,
    output: PathLike | None = None,
    *,
    inverse: bool = False,
    labels: bool | None = None,
    reference: ScanSource | None = None,
) -> sitk.Image | LandmarkSet:
    """Carry an image or landmarks from the follow-up (moving scan) to the baseline (fixed scan).

    A verdict other than ``pass``, and anything lost on the way, is issued as a ``UserWarning``.

    Args:
        directory: a saved result of any method, rigid or elastic.
        source: a scan or label map, as a path or a SimpleITK image, or landmarks or their file.
        output: a file to write as well.
        inverse: carry from the baseline to the follow-up instead.
        labels: whether the image is a label map, whose values must not be mixed. By default its
            values decide.
        reference: an image whose grid the output takes, in place of the destination scan's.

    Raises:
        InputError: the result or the source cannot be used.
        OutputError: ``output`` cannot be written, or is an input.
    """
    if not isinstance(directory, str | os.PathLike):
        raise InputError("apply needs the folder of a saved result; save the result first.")
    alignment = read_alignment(directory)
    carried = carry(alignment, source, inverse=inverse, labels=labels, reference=reference)
    if output is not None:
        carried.write(output)
    verdict = " ".join([f"The alignment's verdict is {alignment.verdict}.", *alignment.reasons])
    for sentence in ([] if alignment.verdict == "pass" else [verdict]) + list(carried.warnings):
        warnings.warn(sentence, stacklevel=2)
    content = carried.content
    return content if isinstance(content, LandmarkSet) else content.to_sitk()


def carry(
    alignment: SavedAlignment,
    source: ScanSource | LandmarkSet,
    *,
    inverse: bool = False,
    labels: bool | None = None,
    reference: ScanSource | None = None,
    series: str | None = None,
    frame: Frame | None = None,
) -> Carried:
    """The work of ``apply``. ``series`` and ``frame`` are as for the readers."""
    paths = [each for each in (source, reference) if isinstance(each, str | os.PathLike)]
    if isinstance(source, str | os.PathLike) and is_landmark_file(source):
        source = read_landmarks(source, frame)
    if isinstance(source, LandmarkSet):
        carried = _carry_landmarks(alignment, source, inverse)
    else:
        like = None if reference is None else read_image(reference, role="reference")
        outlines = read_outlines(source, alignment.grids.get("fixed" if inverse else "moving"))
        image = outlines or read_image(source, series=series)
        labels = True if outlines and labels is None else labels
        carried = _carry_image(alignment, image, inverse, labels, like)
    inputs = (*carried.inputs, *paths, *alignment.files)
    return replace(carried, warnings=alignment.warnings + carried.warnings, inputs=inputs)


def is_landmark_file(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (*SUFFIXES, ".txt") and not Path(path).is_dir()


def _carry_points(alignment: SavedAlignment, points: np.ndarray, inverse: bool) -> np.ndarray:
    """The transform runs from fixed to moving, so it is the way back that uses it as it is."""
    if isinstance(transform := alignment.transform, DisplacementField):
        return transform.map(points) if inverse else transform.unmap(points)
    return apply_affine(transform if inverse else np.linalg.inv(transform), points)


def _carry_landmarks(alignment: SavedAlignment, landmarks: LandmarkSet, inverse: bool) -> Carried:
    placed = landmarks.placed.values()
    points = np.reshape([each.point for each in placed], (-1, 3))
    moved = [
        replace(each, position=tuple(point))
        if np.isfinite(point).all()
        else Landmark.missing(each.label, "the warp cannot be inverted here")
        for each, point in zip(placed, _carry_points(alignment, points, inverse), strict=True)
    ]
    lost = sum(not each.placed for each in moved)
    note = f"The warp cannot be inverted at {lost} of the points, which are now missing."
    return Carried(landmarks.replacing(*moved), (note,) if lost else (), ())


def _carry_image(
    alignment: SavedAlignment, image: Scan, inverse: bool, labels: bool | None, like: Scan | None
) -> Carried:
    volume, notes = image.volume, list(image.warnings)
    start, end = ("fixed", "moving") if inverse else ("moving", "fixed")
    grids = alignment.grids
    if grids and _same_grid(volume, grids.get(end)) and not _same_grid(volume, grids.get(start)):
        notes.append(
            "The image already lies on the grid of the scan that it was carried to; "
            "check the direction (--inverse)."
        )
    if (grid := like.volume if like else alignment.grid(end)) is None:
        grid = _carried_grid(alignment, volume, inverse)
        notes.append(
            f"The result does not record the {end} scan's grid, so the output lies in that scan's "
            "space on a grid of its own; give the scan as --reference for its grid."
        )
    labels = is_label_map(volume) if labels is None else labels
    order, outside = (0, 0.0) if labels else (1, air_value(volume))
    if isinstance(transform := alignment.transform, DisplacementField):
        if inverse:
            folded = transform.jacobian_determinant().array.min() <= 0
            transform, failed = transform.inverted(grid)
            if folded or failed:
                fault = "folds" if folded else "cannot be inverted"
                notes.append(f"The warp {fault} in places; there the output is approximate.")
        moved = transform.resample(volume, grid, order, outside)
    else:
        matrix = np.linalg.inv(transform) if inverse else transform
        moved = resample(volume, grid, matrix, 0) if labels else on_grid(volume, grid, matrix)
    if (moved.array == outside).all() and (volume.array != outside).any():
        raise InputError.about(
            image.name,
            "leaves nothing on the other scan's grid; check which scan it belongs to, and the "
            "direction (--inverse). If it is very small, give a finer --reference.",
        )
    if labels and len(lost := np.setdiff1d(volume.array[volume.array != 0], moved.array)):
        listed = ", ".join(f"{each:.10g}" for each in lost[:LISTED_LABELS])
        notes.append(
            f"These labels fall outside the new grid or between its voxels: {listed}"
            + (f" and {len(lost) - LISTED_LABELS} more." if len(lost) > LISTED_LABELS else ".")
        )
    inputs = (*image.files, *(like.files if like else ()))
    return Carried(
        moved if labels else typed_like(moved, volume), tuple(notes), inputs, labels, like
    )


def _same_grid(volume: Volume, grid: Volume | None) -> bool:
    if grid is None or grid.shape != volume.shape:
        return False
    return np.allclose(grid.corners, volume.corners, rtol=0, atol=SAME_GRID_MM)


def _carried_grid(alignment: SavedAlignment, volume: Volume, inverse: bool) -> Volume:
    """A grid that holds all of the volume. Under a rigid motion it is the same voxels, moved."""
    transform = alignment.transform
    linear = transform.linear if isinstance(transform, DisplacementField) else transform
    affine = (linear if inverse else np.linalg.inv(linear)) @ volume.affine
    axes = nearest_orthogonal(affine) * volume.spacing
    points = volume.to_world(lattice(*(np.linspace(0, size - 1, 17) for size in volume.shape)))
    offsets = _carry_points(alignment, points.reshape(-1, 3), inverse) - affine[:3, 3]
    indices = np.linalg.solve(axes, offsets.T).round(3)
    low, high = np.floor(np.nanmin(indices, axis=1)), np.ceil(np.nanmax(indices, axis=1))
    shape = tuple((high - low + 1).astype(int).tolist())
    return Volume(np.broadcast_to(0, shape), from_matvec(axes, affine[:3, 3] + axes @ low))
