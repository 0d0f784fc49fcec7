"""The rigid fit of patches on skull and brain.

Both scans supply patches to one cost, so swapping them gives the inverse transform.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.progress import Progress
from ..core.transforms import rigid_matrix, rms_difference
from .pairing import Pairing, Scale, View

MIN_PATCHES = 30
USUAL_QUANTILE = 0.3  # of the patches' misfits: one that nothing has disturbed
# A step's scale is the last one's over the share of that step which turned out to be complete.
MIN_STEP_SCALE, MAX_STEP_SCALE, MIN_COMPLETED = 0.5, 3.0, 0.4
NOISE_MM = 0.4  # the step that counts as settled where patches do not correlate at all
# Per scale: the most steps, and the step in mm under which the fit has settled.
SCHEDULE: dict[Scale, tuple[int, float]] = {
    "coarse": (25, 0.15),
    "middle": (12, 0.05),
    "full": (15, 0.002),
}
# (4 x 3, 6): how a point (x, y, z, 1) shifts per unit of rotation and of translation.
JACOBIAN = np.zeros((12, 6))
JACOBIAN[:9, :3] = np.cross(np.eye(3)[:, None], np.eye(3)).reshape(3, 9).T
JACOBIAN[9:, 3:] = np.eye(3)


@dataclass(frozen=True, eq=False)
class PatchTerms:
    """Each of n patches' share in a Gauss-Newton step for a small motion of the baseline.

    Attributes:
        centres: (n, 3), in the baseline.
        correlation: (n,), between the patch and its counterpart.
        descent: (n, 3), minus the gradient of its cost with respect to a shift.
        hessians: (n, 3, 3), the curvature of that cost.
    """

    centres: np.ndarray
    correlation: np.ndarray
    descent: np.ndarray
    hessians: np.ndarray

    def gradients(self, centre: np.ndarray) -> np.ndarray:
        """(n, 6): each patch's descent for a rotation about ``centre`` and a translation."""
        return np.hstack([np.cross(self.centres - centre, self.descent), self.descent])

    def normal_equations(self, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The 6x6 Hessian of that motion and its descent, from the patches' moments."""
        arms = np.ones((4, len(self.centres)))
        arms[:3] = self.centres.T - centre[:, None]
        moments = (arms[:, None] * arms) @ self.hessians.reshape(-1, 9)
        moments = moments.reshape(4, 4, 3, 3).transpose(0, 2, 1, 3).reshape(12, 12)
        hessian = JACOBIAN.T @ moments @ JACOBIAN + 1e-9 * np.eye(6)
        return hessian, (arms @ self.descent).ravel() @ JACOBIAN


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


def patch_terms(views: Sequence[View], matrix: np.ndarray) -> PatchTerms:
    parts = [_terms(view, matrix) for view in views]
    return PatchTerms(*(np.concatenate(part, dtype=float) for part in zip(*parts, strict=True)))


def _terms(view: View, matrix: np.ndarray) -> tuple[np.ndarray, ...]:
    patches = view.patches
    residuals = view.seen(matrix) - patches.values
    misfit = np.einsum("ij,ij->i", residuals, residuals)
    # Inverse variance for patches that match as well as most; tumour, and whatever else has
    # changed or moved, falls off with the square of its misfit.
    usual = np.sort(misfit)[int(USUAL_QUANTILE * len(misfit))] + 1e-4 if len(misfit) else 1.0
    weights = usual / (misfit + usual) ** 2
    descent = (np.einsum("nj,anj->an", residuals, patches.slopes) * weights).T
    hessians = patches.hessians.reshape(-1, 9) * weights[:, None]
    if view.forward:
        descent = -descent
    else:
        rotation = matrix[:3, :3]
        descent = descent @ rotation
        hessians = hessians @ np.einsum("ia,jb->ijab", rotation, rotation).reshape(9, 9)
    centres = view.baseline_centres(matrix)
    return centres, view.correlation(matrix), descent, hessians.reshape(-1, 3, 3)


def _descend(
    views: Sequence[View], matrix: np.ndarray, centre: np.ndarray, limit: int, settled_mm: float
) -> np.ndarray:
    """Gauss-Newton, each step scaled by how the last one fared.

    Noise and outliers make the steps too short, and thick slices too long, by a steady factor.
    """
    gain, previous = 1.0, None
    for _ in range(limit):
        terms = patch_terms(views, matrix)
        hessian, descent = terms.normal_equations(centre)
        step = np.linalg.solve(hessian, descent)
        if previous is not None:
            left = (step @ hessian @ previous) / max(previous @ hessian @ previous, 1e-30)
            gain = min(max(gain / max(1 - left, MIN_COMPLETED), MIN_STEP_SCALE), MAX_STEP_SCALE)
        update = rigid_matrix(gain * step[:3], gain * step[3:], centre)
        matrix, previous = matrix @ update, step
        # Steps far below the noise of the answer are not worth taking.
        noise_mm = NOISE_MM * (1 - float(np.median(terms.correlation))) ** 2
        if rms_difference(update, np.eye(4), centre) < settled_mm + noise_mm:
            break
    return matrix
