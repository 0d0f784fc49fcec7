"""The rigid fit of patches on skull and brain.

Both scans supply patches to one cost, so swapping them gives the inverse transform.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.geometry import percentiles
from ..core.progress import Progress
from ..core.transforms import rigid_matrix, rms_difference
from .pairing import Pairing, Scale, View

MIN_PATCHES = 30
NOISE_MM = 0.4  # the step that counts as settled where patches do not correlate at all
# Per scale: the most steps, and the step in mm under which the fit has settled.
SCHEDULE: dict[Scale, tuple[int, float]] = {
    "coarse": (25, 0.15),
    "middle": (12, 0.05),
    "full": (15, 0.002),
}
# (4 x 3, 6): how a point (x, y, z, 1) shifts per unit of turn and of translation.
LEVERS = np.zeros((12, 6))
LEVERS[:9, :3] = np.cross(np.eye(3)[:, None], np.eye(3)).reshape(3, 9).T
LEVERS[9:, 3:] = np.eye(3)


@dataclass(frozen=True, eq=False)
class Pulls:
    """What each of n patches says about a small motion of the baseline, to first order.

    Attributes:
        centres: (n, 3), in the baseline.
        correlation: (n,), between the patch and its counterpart.
        force: (n, 3), the weighted mismatch along each direction.
        stiffness: (n, 3, 3), by how much a shift of 1 mm would relieve it.
    """

    centres: np.ndarray
    correlation: np.ndarray
    force: np.ndarray
    stiffness: np.ndarray

    def forces(self, centre: np.ndarray) -> np.ndarray:
        """(n, 6): each patch's force on a turn about ``centre`` and on a translation."""
        return np.hstack([np.cross(self.centres - centre, self.force), self.force])

    def normal_equations(self, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The 6x6 stiffness of that motion, and the force on it, from the patches' moments."""
        arms = np.ones((4, len(self.centres)))
        arms[:3] = self.centres.T - centre[:, None]
        moments = (arms[:, None] * arms) @ self.stiffness.reshape(-1, 9)
        moments = moments.reshape(4, 4, 3, 3).transpose(0, 2, 1, 3).reshape(12, 12)
        hessian = LEVERS.T @ moments @ LEVERS + 1e-9 * np.eye(6)
        return hessian, (arms @ self.force).ravel() @ LEVERS


def fit_patches(
    pairing: Pairing,
    start: np.ndarray,
    scales: Sequence[Scale] = ("coarse", "middle", "full"),
    progress: Progress | None = None,
    *,
    held_out: bool = False,
    settled_mm: float = 0.0,
) -> np.ndarray | None:
    """Refine ``start`` (4x4, baseline to follow-up); None if the scans share too few patches."""
    matrix, fitted = start, False
    for scale in scales:
        if progress is not None:
            progress.check()
        views = pairing.views(scale, matrix, held_out=held_out)
        if sum(len(view.in_brain) for view in views) >= MIN_PATCHES:
            limit, settled = SCHEDULE[scale]
            matrix = _descend(views, matrix, pairing.centre, limit, max(settled, settled_mm))
            fitted = True
    return matrix if fitted else None


def measure_pulls(views: Sequence[View], matrix: np.ndarray) -> Pulls:
    parts = [_pulls(view, matrix) for view in views]
    return Pulls(*(np.concatenate(part, dtype=float) for part in zip(*parts, strict=True)))


def _pulls(view: View, matrix: np.ndarray) -> tuple[np.ndarray, ...]:
    patches = view.patches
    residuals = view.seen(matrix) - patches.values
    misfit = np.einsum("ij,ij->i", residuals, residuals)
    # Inverse variance for patches that match as well as most; tumour, and whatever else has
    # changed or moved, falls off with the square of its misfit.
    usual = np.sort(misfit)[int(0.3 * len(misfit))] + 1e-4 if len(misfit) else 1.0
    weights = usual / (misfit + usual) ** 2
    force = (np.einsum("nj,anj->an", residuals, patches.slopes) * weights).T
    stiffness = patches.stiffness.reshape(-1, 9) * weights[:, None]
    if view.forward:
        force = -force
    else:
        turn = matrix[:3, :3]
        force = force @ turn
        stiffness = stiffness @ np.einsum("ia,jb->ijab", turn, turn).reshape(9, 9)
    centres = view.baseline_centres(matrix)
    return centres, view.correlation(matrix), force, stiffness.reshape(-1, 3, 3)


def _descend(
    views: Sequence[View], matrix: np.ndarray, centre: np.ndarray, limit: int, settled_mm: float
) -> np.ndarray:
    """Gauss-Newton, each step scaled by how the last one fared.

    Noise and outliers make the steps too short, and thick slices too long, by a steady factor.
    """
    gain, previous = 1.0, None
    for _ in range(limit):
        pulls = measure_pulls(views, matrix)
        hessian, force = pulls.normal_equations(centre)
        step = np.linalg.solve(hessian, force)
        if previous is not None:
            left = (step @ hessian @ previous) / max(previous @ hessian @ previous, 1e-30)
            gain = float(np.clip(gain / max(1 - left, 0.4), 0.5, 3.0))
        update = rigid_matrix(gain * step[:3], gain * step[3:], centre)
        matrix, previous = matrix @ update, step
        # Steps far below the noise of the answer are not worth taking.
        noise_mm = NOISE_MM * (1 - percentiles(pulls.correlation, 50)[0]) ** 2
        if rms_difference(update, np.eye(4), centre) < settled_mm + noise_mm:
            break
    return matrix
