"""The exact top of a correlation peak: where the sum over a whole lattice has no slope."""

import numpy as np

from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..imaging.filtering import gradient
from .correlation import LEVER_MM, by_parameters, similarity

HESSIAN_STRIDE = 7  # the Hessian sets how fast the steps converge, and not where
PROBE_VOXELS = 0.3
LONGEST_STEP_VOXELS = 0.5
FARTHEST_VOXELS = 2.0  # beyond that, the other volume ends where the weight does not
SETTLED_MM = 0.005
MAX_STEPS = 20
FLATTEST = 0.02  # of the greatest curvature


def settle(first: Volume, other: Volume, weight: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Quasi-Newton steps in pose and size, from a 4x4 ``start`` near the peak to its top.

    The volumes share a grid of cubic voxels, toward whose border ``weight`` falls smoothly to
    zero. A climb on scattered samples stops wherever their noise puts it, and they are dealt anew
    whenever a voxel joins the mask. A lattice has no such noise. Only the first volume is
    differentiated, so the blur of interpolating the other moves no peak.
    """
    i, j, k = (steps % 2 for steps in np.indices(first.shape, sparse=True))
    cells = np.flatnonzero((weight > 0) & (i == j) & (j == k))  # body-centred: a quarter of all
    # By parts, the weighted sum of (other * first' - first * other') is that of other * slopes.
    tapered = first.array * weight
    plain, weighted = (
        gradient(first.with_array(values)).reshape(3, -1).take(cells, axis=1)
        for values in (first.array, tapered)
    )
    slopes = plain * weight.take(cells) + weighted
    # A change of size has a divergence too, which in central differences sums six neighbours.
    jumps = np.concatenate([first.jumps, -first.jumps])[:, None]
    by_size = tapered.take(cells + jumps, mode="clip").sum(axis=0) / np.float32(2 * LEVER_MM)
    voxel, middle = float(first.spacing[0]), (np.array(first.shape)[:, None] - 1) / 2
    offsets = (voxel * (np.unravel_index(cells, first.shape) - middle)).astype(np.float32)
    frame = from_matvec(first.affine[:3, :3] / voxel, first.centre)

    def descent(placed: np.ndarray, stride: int = 1) -> np.ndarray:
        """The slope of minus the correlation, where ``placed`` sends the offsets."""
        at = offsets[:, ::stride]
        seen = other.sample_pattern(placed[:3, 3], placed[:3, :3].T, at.T)
        by_step = by_parameters(at, slopes[:, ::stride] * seen)
        by_step[6] += (by_size[::stride] * seen).sum()
        return stride * by_step

    placed, probe = start @ frame, PROBE_VOXELS * voxel
    ahead, behind = (
        np.array([descent(placed @ similarity(step), HESSIAN_STRIDE) for step in steps])
        for steps in (probe * np.eye(7), -probe * np.eye(7))
    )
    curvatures, axes = np.linalg.eigh((ahead - behind + (ahead - behind).T) / (4 * probe))
    if curvatures[-1] <= 0:
        return start
    # A dome is almost flat in some directions, where so few voxels cannot tell the curvature.
    hessian = axes * np.maximum(curvatures, FLATTEST * curvatures[-1]) @ axes.T
    slope, travel = descent(placed), np.zeros(7)
    for _ in range(MAX_STEPS):
        step = -np.linalg.solve(hessian, slope)
        length = float(np.linalg.norm(step))
        step /= max(length / (LONGEST_STEP_VOXELS * voxel), 1)
        placed = placed @ similarity(step)
        travel += step
        if length < SETTLED_MM or np.linalg.norm(travel) > FARTHEST_VOXELS * voxel:
            break
        slope, before = descent(placed), slope
        change, expected = slope - before, hessian @ step
        if change @ step > 0:  # the BFGS update; SciPy's own would need the sum's values too
            hessian += np.outer(change, change) / (change @ step)
            hessian -= np.outer(expected, expected) / (expected @ step)
    return placed @ np.linalg.inv(frame)
