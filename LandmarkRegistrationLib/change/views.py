"""Each visit on one 1 mm LPS grid around the baseline's brain, bias-corrected."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..anatomy.detection import Anatomy
from ..anatomy.head import Head
from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..imaging.filtering import cropped, smoothed
from ..imaging.resampling import resample, upsampled
from ..rigid import Alignment
from .intensity import bias_field

PointMap = Callable[[np.ndarray], np.ndarray]
MARGIN_MM = 10.0  # around the brain, for a tumour against the dura
MIN_BRAIN_ML = 30.0
COARSER = 1.5  # a voxel this many times longer than the other scan's is imitated


class TooLittleBrain(Exception):
    """There is too little brain in a scan, or in both at once, to match intensities on."""


@dataclass(frozen=True, eq=False)
class View:
    """One visit in the baseline's space. The arrays' axes run along L, P and S, 1 mm apart.

    Attributes:
        alignment: baseline points to this scan's points, with the scanners' distortion.
        image: air is 0 and the brain's brightest common tissue 1.
        brain: this visit's own brain mask.
        sinuses: points of its enhancing sinuses.
        seen: where the scan holds data: not beyond its edge, nor where slices are missing.
    """

    anatomy: Anatomy
    alignment: Alignment
    image: Volume
    brain: np.ndarray
    sinuses: np.ndarray
    seen: np.ndarray

    @property
    def matrix(self) -> np.ndarray:
        """4x4, the rigid part of ``alignment``."""
        return self.alignment.matrix

    @property
    def voxel_mm(self) -> float:
        return self.anatomy.head.voxel_mm

    @property
    def voxel_mm3(self) -> float:
        return 1000 * self.anatomy.head.scan.volume.voxel_ml

    @property
    def voxel_edges(self) -> np.ndarray:
        """The scan's three voxel edges as columns, in the baseline's LPS mm."""
        return self.matrix[:3, :3].T @ self.anatomy.head.scan.volume.affine[:3, :3]


def grid_around(brain: Volume, anatomy: Anatomy) -> Volume:
    """The grid of all views, from the baseline's brain mask. Its voxels hold nothing."""
    points = brain.to_world(np.argwhere(brain.array))
    # Start on a voxel of the scan: an axial 1 mm scan is then copied, not interpolated.
    origin = anatomy.head.scan.volume.affine[:3, 3]
    low = origin + np.floor(points.min(axis=0) - MARGIN_MM - origin)
    shape = np.ceil(points.max(axis=0) + MARGIN_MM - low).astype(int) + 1
    return Volume(np.empty(shape, bool), from_matvec(np.eye(3), low))


def brain_on(grid: Volume, brain: Volume, matrix: np.ndarray) -> np.ndarray:
    """A 2 mm brain mask on the grid, whose points the 4x4 ``matrix`` takes to the mask's."""
    halved = Volume(np.empty(np.array(grid.shape) // 2 + 1), grid.affine @ np.diag([2, 2, 2, 1]))
    share = resample(brain.with_array(brain.array.view(np.uint8)), halved, matrix)
    return upsampled(share, grid) > 0.5


def make_view(
    anatomy: Anatomy, alignment: Alignment, grid: Volume, brain: np.ndarray, agreed: np.ndarray
) -> View:
    """``brain`` is the visit's own mask on the grid, and the bias is fitted within ``agreed``."""
    head = anatomy.head
    part = _at_most_1_mm(head, alignment.forward(grid.corners))
    values = _sampled(part, grid, alignment.forward, np.nan)
    seen = np.isfinite(values)
    np.maximum(values, np.float32(head.floor), out=values)
    values -= np.float32(head.window.air)
    values[~seen] = 0
    seen &= ~gaps_on(grid, anatomy, alignment)
    values /= bias_field(values, agreed & seen)
    sinuses = np.zeros(grid.shape, bool)
    points = alignment.backward(anatomy.sinus_points)
    sinuses[tuple(np.rint(grid.to_index(points[grid.contains(points, 1)])).astype(int).T)] = True
    return View(anatomy, alignment, grid.with_array(values), brain, sinuses, seen)


def gaps_on(grid: Volume, anatomy: Anatomy, alignment: Alignment) -> np.ndarray:
    """The voxels of the grid at which slices are missing from the scan."""
    missing = np.zeros(grid.shape, bool)
    for gap in anatomy.head.scan.gaps:
        middle, axes, pattern = _rows(grid, alignment.forward)
        depths = (middle @ gap.normal)[:, None] + (axes @ gap.normal) @ pattern.T
        missing |= ((depths > gap.depths_mm[0]) & (depths < gap.depths_mm[1])).reshape(grid.shape)
    return missing


def as_coarse_as(view: View, other: View) -> np.ndarray:
    """``view.image`` as the other scan's voxels would have sampled it, if they are coarser.

    No blur can stand in for this: what a thick slice shows depends on just where it lay.
    """
    edges = other.voxel_edges
    lengths = np.linalg.norm(edges, axis=0)
    own = np.linalg.norm(view.voxel_edges.T @ (edges / lengths), axis=0)
    if not np.any(lengths > COARSER * np.maximum(own, 1.0)):
        return view.image.array
    corners = other.alignment.forward(view.image.corners)
    theirs = cropped(other.anatomy.head.scan.volume, corners, 0.0)
    strides = np.maximum(np.floor(1 / lengths), 1).astype(int)
    parts = np.where(lengths > COARSER * np.maximum(own, 1.0), np.ceil(lengths), 1).astype(int)
    shape = -(-np.array(theirs.shape) // strides)
    coarse = theirs.affine @ np.diag([*strides, 1.0])
    fine = coarse @ from_matvec(np.diag(1 / parts), (1 / parts - 1) / 2)
    thin = Volume(np.empty(shape * parts, bool), fine)
    values = _sampled(view.image, thin, other.alignment.backward, 0.0)
    averaged = values.reshape(np.column_stack([shape, parts]).ravel()).mean(axis=(1, 3, 5))
    return _sampled(Volume(averaged, coarse), view.image, other.alignment.forward, 0.0)


def _sampled(volume: Volume, grid: Volume, mapping: PointMap, outside: float) -> np.ndarray:
    """The volume at the points to which a second-degree ``mapping`` takes the grid's voxels."""
    return volume.sample_pattern(*_rows(grid, mapping), outside=outside).reshape(grid.shape)


def _rows(grid: Volume, mapping: PointMap) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mapped rows of the grid, as ``sample_pattern`` takes them.

    Each row becomes a parabola, so its two ends and its middle are all that need be mapped.
    """
    indices = np.moveaxis(np.indices((*grid.shape[:2], 3)), 0, -1) * (1, 1, (grid.shape[2] - 1) / 2)
    points = mapping(grid.to_world(indices.reshape(-1, 3)))
    first, middle, last = points.reshape(-1, 3, 3).swapaxes(0, 1)
    along = np.linspace(-1, 1, grid.shape[2])
    axes = np.stack([(last - first) / 2, (last + first) / 2 - middle], axis=1)
    return middle, axes, np.column_stack([along, along**2])


def _at_most_1_mm(head: Head, corners: np.ndarray) -> Volume:
    """Finer voxels are averaged, since picking among them would only add noise."""
    part = cropped(head.scan.volume, corners, 2 * head.voxel_mm)
    finer = part.spacing < 0.8
    if not finer.any():
        return part
    return smoothed(part, np.sqrt(np.maximum(1 - part.spacing**2, 0) / 12) * finer)
