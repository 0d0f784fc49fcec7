"""The correlation of two feature volumes, and its nearest maximum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..core.geometry import evenly_scattered
from ..core.transforms import from_matvec, rigid_matrix
from ..core.volume import Volume
from ..imaging.filtering import local_mean
from ..imaging.resampling import upsampling

LEVER_MM = 50.0  # makes a unit of rotation or of size move the head about as far as one of shift


def similarity(step: np.ndarray) -> np.ndarray:
    """The 4x4 about the origin for three rotations, three shifts and perhaps a size, all in mm."""
    matrix = rigid_matrix(step[:3] / LEVER_MM, step[3:6])
    matrix[:3, :3] *= np.exp(step[6:].sum() / LEVER_MM)
    return matrix


def by_parameters(offsets: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """A sum's slope by the seven parts of a small step, from its slopes by points (3, n)."""
    moments = np.einsum("in,jn->ij", offsets, slopes).astype(float) / LEVER_MM
    by_rotation = (moments - moments.T)[[1, 2, 0], [2, 0, 1]]
    return np.concatenate([by_rotation, slopes.sum(axis=1), [np.trace(moments)]])


def normalised(feature: Volume, counts: np.ndarray, reach_mm: float, quiet: float) -> Volume:
    """Zero mean and like contrast within about ``reach_mm``; zero where ``counts`` is false.

    A plain correlation would be ruled by whatever is brightest, such as fat next to a coil.
    Places with less than ``quiet`` times the usual contrast are not amplified to full strength.
    """
    mean = mean_within(feature.with_array(counts), reach_mm)
    detail = (feature.array - mean(feature.array)) * counts
    power = detail * detail
    usual = float(power.sum()) / max(int(np.count_nonzero(counts)), 1)
    return feature.with_array(detail / np.sqrt(mean(power) + np.float32(quiet**2 * usual + 1e-20)))


def mean_within(mask: Volume, reach_mm: float) -> Callable[[np.ndarray], np.ndarray]:
    """A function that averages values on the mask's grid over its voxels nearby."""
    mean = local_mean(mask, reach_mm, np.maximum(mask.spacing, reach_mm / 1.2), prior_weight=1e-3)

    def enlarged(coarse: Volume) -> np.ndarray:
        first, second, third = upsampling(coarse, mask)
        return second @ (np.tensordot(first, coarse.array, 1) @ third.T)

    return lambda values: enlarged(mean(values))


def scattered_in(mask: Volume, count: int) -> np.ndarray:
    """Up to ``count`` LPS points (n, 3), spread evenly over a mask and off its voxels' centres.

    On the centres, interpolation would blur one scan and not the other, which shifts the peak.
    """
    voxels = np.flatnonzero(mask.array)
    if len(voxels) > count:
        picks = (np.arange(count) + np.arange(count) * 0.381966 % 1) * len(voxels) / count
        voxels = voxels[picks.astype(int)]
    indices = np.column_stack(np.unravel_index(voxels, mask.shape))
    return mask.to_world(indices + evenly_scattered(len(voxels)) - 0.5)


def interpolate(volume: Volume, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Trilinear values (..., n) at ``indices`` (3, n), and their slopes per voxel (3, ..., n).

    The array may have leading axes of channels. Beyond it the value is that of its edge.
    6 times as fast as differences of ``ndimage.map_coordinates``.
    """
    *channels, _, rows, columns = volume.shape
    last = np.array(volume.shape[-3:], np.float32)[:, None] - np.float32(1.001)
    inside = np.clip(indices, 0, last)
    cell = inside.astype(np.intp)
    i, j, k = (inside - cell).astype(np.float32)
    corners = (np.indices((2, 2, 2)).T @ [1, columns, rows * columns])[..., None]
    first = (cell[0] * rows + cell[1]) * columns + cell[2]
    cube = volume.array.reshape(*channels, -1).take(first + corners, axis=-1)
    cube = np.moveaxis(cube, (-4, -3, -2), (0, 1, 2))
    by_i = cube[1] - cube[0]
    square = cube[0] + i * by_i
    by_j, by_i = square[1] - square[0], by_i[0] + j * (by_i[1] - by_i[0])
    line = square[0] + j * by_j
    by_k = line[1] - line[0]
    slopes = np.stack([by_i[0] + k * (by_i[1] - by_i[0]), by_j[0] + k * (by_j[1] - by_j[0]), by_k])
    return line[0] + k * by_k, slopes


@dataclass(frozen=True, eq=False)
class Correlation:
    """One scan's ``values`` (..., n) at its ``points`` (n, 3), against the ``other`` volume.

    Where the other scan shows nothing it should be zero, so that no overlap scores zero.
    """

    points: np.ndarray
    values: np.ndarray
    other: Volume

    @classmethod
    def between(cls, first: Volume, other: Volume, points: np.ndarray) -> "Correlation":
        return cls(points, interpolate(first, first.to_index(points).T)[0], other)

    def maximise(
        self, start: np.ndarray, settled_mm: float, *, free_size: bool = False
    ) -> tuple[float, np.ndarray]:
        """The correlation at the peak nearest ``start``, and the matrix there.

        That is as rigid as ``start``, unless ``free_size`` lets it scale too.
        """
        centre = self.points.mean(axis=0)
        offsets = np.ascontiguousarray((self.points - centre).T, np.float32)
        placed = start @ from_matvec(np.eye(3), centre)
        to_index = np.linalg.inv(self.other.affine) @ placed
        own = self.values / np.float32(max(float(np.linalg.norm(self.values)), 1e-12))
        voxel = float(self.other.spacing.min())

        def loss(step: np.ndarray) -> tuple[float, np.ndarray]:
            moved = similarity(step * voxel)
            whole = (to_index @ moved)[:3].astype(np.float32)
            seen, slopes = interpolate(self.other, whole[:, :3] @ offsets + whole[:, 3:])
            length = max(float(np.sqrt(np.square(seen).sum(dtype=float))), 1e-12)
            score = float((own * seen).sum(dtype=float)) / length
            slopes *= (own - seen * (score / length)) / length
            slopes = whole[:, :3].T @ slopes.reshape(3, -1, offsets.shape[1]).sum(axis=1)
            by_step = by_parameters(offsets, slopes)
            # Half the rotation carries that gradient over to the rotation vector itself.
            by_step[:3] = similarity(step[:6] * voxel / 2)[:3, :3] @ by_step[:3]
            by_step[3:6] = np.linalg.solve(moved[:3, :3].T, by_step[3:6])
            return -score, -voxel * by_step[: len(step)]

        # A peak is about two voxels wide, which turns a distance from it into a slope.
        options = {"gtol": 0.05 * settled_mm / voxel, "ftol": 1e-7, "maxfun": 50, "maxls": 6}
        steps = np.zeros(7 if free_size else 6)
        best = optimize.minimize(loss, steps, jac=True, method="L-BFGS-B", options=options)
        matrix = placed @ similarity(best.x * voxel) @ from_matvec(np.eye(3), -centre)
        return -float(best.fun), matrix
