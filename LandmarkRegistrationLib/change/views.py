"""Each visit on one 1 mm LPS grid around the baseline's brain, bias-corrected."""

from dataclasses import dataclass

import numpy as np

from ..anatomy.brain import find_brain
from ..anatomy.detection import Anatomy
from ..anatomy.head import Head
from ..core.transforms import apply_affine, from_matvec
from ..core.volume import Volume
from ..imaging.filtering import cropped, smoothed
from ..imaging.resampling import resample
from .intensity import bias_field

MARGIN_MM = 10.0  # around the brain, for a tumour against the dura
MIN_BRAIN_ML = 30.0
COARSER = 1.5  # a voxel this many times longer than the other scan's is imitated


class TooLittleBrain(Exception):
    """There is too little brain in a scan, or in both at once, to match intensities on."""


@dataclass(frozen=True, eq=False)
class View:
    """One visit in the baseline's space. The arrays' axes run along L, P and S, 1 mm apart.

    Attributes:
        matrix: 4x4, baseline points to this scan's points.
        image: air is 0 and the brain's brightest common tissue 1.
        brain: this visit's own brain mask.
        sinuses: points of its enhancing sinuses.
        seen: where the scan holds data.
    """

    anatomy: Anatomy
    matrix: np.ndarray
    image: Volume
    brain: np.ndarray
    sinuses: np.ndarray
    seen: np.ndarray

    @property
    def voxel_mm(self) -> float:
        return self.anatomy.head.voxel_mm

    @property
    def voxel_edges(self) -> np.ndarray:
        """The scan's three voxel edges as columns, in the baseline's LPS mm."""
        return self.matrix[:3, :3].T @ self.anatomy.head.scan.volume.affine[:3, :3]


def baseline_view(anatomy: Anatomy) -> View:
    brain = _brain_of(anatomy)
    points = brain.to_world(np.argwhere(brain.array))
    # Start on a voxel of the scan: an axial 1 mm scan is then copied, not interpolated.
    origin = anatomy.head.scan.volume.affine[:3, 3]
    low = origin + np.floor(points.min(axis=0) - MARGIN_MM - origin)
    shape = np.ceil(points.max(axis=0) + MARGIN_MM - low).astype(int) + 1
    grid = Volume(np.empty(shape, bool), from_matvec(np.eye(3), low))
    return _view(anatomy, brain, np.eye(4), grid)


def followup_view(anatomy: Anatomy, matrix: np.ndarray, baseline: View) -> View:
    return _view(anatomy, _brain_of(anatomy), matrix, baseline.image, baseline.brain)


def as_coarse_as(view: View, other: View) -> np.ndarray:
    """``view.image`` as the other scan's voxels would have sampled it, if they are coarser.

    No blur can stand in for this: what a thick slice shows depends on just where it lay.
    """
    edges = other.voxel_edges
    lengths = np.linalg.norm(edges, axis=0)
    own = np.linalg.norm(view.voxel_edges.T @ (edges / lengths), axis=0)
    if not np.any(lengths > COARSER * np.maximum(own, 1.0)):
        return view.image.array
    corners = apply_affine(other.matrix, view.image.corners)
    theirs = cropped(other.anatomy.head.scan.volume, corners, 0.0)
    strides = np.maximum(np.floor(1 / lengths), 1).astype(int)
    parts = np.where(lengths > COARSER * np.maximum(own, 1.0), np.ceil(lengths), 1).astype(int)
    shape = -(-np.array(theirs.shape) // strides)
    coarse = np.linalg.inv(other.matrix) @ theirs.affine @ np.diag([*strides, 1.0])
    fine = coarse @ from_matvec(np.diag(1 / parts), (1 / parts - 1) / 2)
    values = resample(view.image, Volume(np.empty(shape * parts, bool), fine)).array
    averaged = values.reshape(np.column_stack([shape, parts]).ravel()).mean(axis=(1, 3, 5))
    return resample(Volume(averaged, coarse), view.image).array


def _brain_of(anatomy: Anatomy) -> Volume:
    brain = find_brain(anatomy)
    if brain.array.sum() * brain.voxel_ml < MIN_BRAIN_ML:
        raise TooLittleBrain
    return brain


def _view(
    anatomy: Anatomy,
    brain: Volume,
    matrix: np.ndarray,
    grid: Volume,
    agreed: np.ndarray | bool = True,
) -> View:
    head = anatomy.head
    part = _at_most_1_mm(head, apply_affine(matrix, grid.corners))
    image = resample(part, grid, matrix, outside=np.nan)
    seen = np.isfinite(image.array)
    values = np.where(seen, np.maximum(image.array, head.floor) - head.window.air, np.float32(0))
    inside = resample(brain.with_array(brain.array.view(np.uint8)), grid, matrix).array > 0.5
    bias = bias_field(values, inside & seen & agreed)
    sinuses = np.zeros(grid.shape, bool)
    points = apply_affine(np.linalg.inv(matrix), anatomy.sinus_points)
    sinuses[tuple(np.rint(grid.to_index(points[grid.contains(points, 1)])).astype(int).T)] = True
    return View(anatomy, matrix, grid.with_array(values / bias), inside, sinuses, seen)


def _at_most_1_mm(head: Head, corners: np.ndarray) -> Volume:
    """Finer voxels are averaged, since picking among them would only add noise."""
    part = cropped(head.scan.volume, corners, 2 * head.voxel_mm)
    finer = part.spacing < 0.8
    if not finer.any():
        return part
    return smoothed(part, np.sqrt(np.maximum(1 - part.spacing**2, 0) / 12) * finer)
