"""The fit of patches on skull and brain: a rigid motion, and the distortion beside it.

Both scans supply patches to one cost, so swapping them gives the inverse transform.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.parallel import matmul
from ..core.progress import Progress
from ..core.transforms import rms_difference
from .distortion import JACOBIAN, MONOMIALS, QUADRATIC, RIGID, STRAIN, Alignment, monomials
from .pairing import Pairing, Scale, View

MIN_PATCHES = 30
USUAL_QUANTILE = 0.3  # of the patches' misfits: one that nothing has disturbed
# A step's scale is the last one's over the share of that step which turned out to be complete.
MIN_STEP_SCALE, MAX_STEP_SCALE, MIN_COMPLETED = 0.5, 3.0, 0.4
NOISE_MM = 0.4  # the step that counts as settled where patches do not correlate at all
# Per scale: the most steps, the step in mm under which the fit has settled, and its parameters.
SCHEDULE: dict[Scale, tuple[int, float, int]] = {
    "coarse": (25, 0.15, RIGID.stop),
    "middle": (12, 0.05, STRAIN.stop),
    "full": (15, 0.004, QUADRATIC.stop),
}
# RMS mm of one mode of distortion, at most. Scanners differ by a fifth of this.
MAX_STRAIN_MM, MAX_QUADRATIC_MM = 1.0, 0.2
LEAST_MODE_MM = 0.015  # less is no scanner's: a large mass bends the whole brain as much
GROUP_MM = 40.0  # errors of patches this close are taken to be shared
MODES = np.linalg.pinv(JACOBIAN)[RIGID.stop :]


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

    def grouped(self, values: np.ndarray, frame: np.ndarray) -> np.ndarray:
        """(k, groups): the patches' ``values`` (n, k), summed over cubes in a 4x4 ``frame``."""
        cubes = np.floor(frame[:3, :3].T @ (self.centres - frame[:3, 3]).T / GROUP_MM).astype(int)
        cubes -= cubes.min(1, keepdims=True)
        groups = np.ravel_multi_index(tuple(cubes), tuple(cubes.max(1) + 1))
        return np.array([np.bincount(groups, part) for part in values.T])

    def normal_equations(self, centre: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The Hessian and the descent of the first ``count`` parameters, from moments."""
        size = MONOMIALS if count > STRAIN.stop else 4
        terms, jacobian = monomials(self.centres - centre)[:size], JACOBIAN[: 3 * size, :count]
        first, second = np.triu_indices(size)
        moments = np.empty((size, size, 9))
        moments[first, second] = moments[second, first] = matmul(
            terms[first] * terms[second], self.hessians.reshape(-1, 9)
        )
        blocks = moments.reshape(size, size, 3, 3).transpose(0, 2, 1, 3).reshape(3 * size, -1)
        hessian = jacobian.T @ blocks @ jacobian + 1e-9 * np.eye(count)
        return hessian, (terms @ self.descent).ravel() @ jacobian

    def prior(
        self, hessian: np.ndarray, descent: np.ndarray, modes: np.ndarray, frame: np.ndarray
    ) -> np.ndarray:
        """The weight that draws each parameter to zero (empirical Bayes).

        A kind of distortion is allowed as far as its estimate exceeds that estimate's own
        noise. Where there is none, the fit is as precise as a purely rigid one.
        """
        noise = np.sum(self.grouped(self.descent, frame) ** 2) / np.trace(hessian[3:6, 3:6]) + 1e-12
        variances = np.full(QUADRATIC.stop, np.inf)
        variances[STRAIN], variances[QUADRATIC] = MAX_STRAIN_MM**2, MAX_QUADRATIC_MM**2
        variances, now = variances[: len(descent)], np.concatenate([np.zeros(RIGID.stop), modes])
        inverse = np.linalg.inv(hessian + np.diag(noise / variances))
        estimate = now + inverse @ (descent - noise / variances * now)
        excess = estimate**2 - noise * np.diag(inverse) - LEAST_MODE_MM**2
        for kind in (STRAIN, QUADRATIC):
            if len(excess[kind]):
                variances[kind] = np.clip(excess[kind].mean(), 1e-8, variances[kind])
        return noise / variances


def fit_patches(
    pairing: Pairing,
    start: Alignment,
    scales: Sequence[Scale] = ("coarse", "middle", "full"),
    progress: Progress | None = None,
    *,
    held_out: bool = False,
    rigid_only: bool = False,
    settled_mm: float = 0.0,
) -> Alignment | None:
    """Refine ``start``; None if the scans share too few patches.

    ``rigid_only`` leaves its distortion as it is.
    """
    alignment, fitted = start, False
    for scale in scales:
        if progress is not None:
            progress.check()
        views = pairing.views(scale, alignment, held_out=held_out)
        if sum(len(view.in_brain) for view in views) >= MIN_PATCHES:
            limit, settled, count = SCHEDULE[scale]
            # On a shell of bone alone, a quadratic term cannot be told from a translation.
            count = min(count, STRAIN.stop) if pairing.by_skull else count
            count = RIGID.stop if rigid_only else count
            alignment = _descend(pairing, views, alignment, count, limit, max(settled, settled_mm))
            fitted = True
    return alignment if fitted else None


def patch_terms(views: Sequence[View], alignment: Alignment) -> PatchTerms:
    parts = [_terms(view, alignment) for view in views]
    return PatchTerms(*(np.concatenate(part, dtype=float) for part in zip(*parts, strict=True)))


def modes_of(alignment: Alignment, count: int) -> np.ndarray:
    """The distortion among the first ``count`` parameters."""
    if alignment.distortion is None:
        return np.zeros(count - RIGID.stop)
    return MODES[: count - RIGID.stop] @ alignment.distortion.coefficients.ravel()


def _terms(view: View, alignment: Alignment) -> tuple[np.ndarray, ...]:
    patches, seen = view.patches, view.seen(alignment)
    misfit = np.maximum(2 - 2 * seen.correlation, 0)  # the patches have length one
    # Inverse variance for patches that match as well as most; tumour, and whatever else has
    # changed or moved, falls off with the square of its misfit.
    usual = np.sort(misfit)[int(USUAL_QUANTILE * len(misfit))] + 1e-4 if len(misfit) else 1.0
    weights = usual / (misfit + usual) ** 2
    # A patch is orthogonal to its own slopes, so its counterpart stands for their residual.
    descent = (np.einsum("nj,anj->an", seen.values, patches.slopes) * weights).T
    hessians = patches.hessians.reshape(-1, 9) * weights[:, None]
    if view.forward:
        descent = -descent
    else:
        rotation = alignment.matrix[:3, :3]
        descent = descent @ rotation
        hessians = hessians @ np.einsum("ia,jb->ijab", rotation, rotation).reshape(9, 9)
    return view.baseline_centres(alignment), seen.correlation, descent, hessians.reshape(-1, 3, 3)


def _descend(
    pairing: Pairing,
    views: Sequence[View],
    alignment: Alignment,
    count: int,
    limit: int,
    settled_mm: float,
) -> Alignment:
    """Gauss-Newton, each step scaled by how the last one fared.

    Noise and outliers make the steps too short, and thick slices too long, by a steady factor.
    """
    gain, previous, modes = 1.0, None, modes_of(alignment, count)
    for _ in range(limit):
        frame = pairing.midway(alignment.matrix)
        centre = frame[:3, 3]
        terms = patch_terms(views, alignment)
        hessian, descent = terms.normal_equations(centre, count)
        if len(modes):
            prior = terms.prior(hessian, descent, modes, frame)
            descent[RIGID.stop :] -= prior[RIGID.stop :] * modes
            hessian += np.diag(prior)
        step = np.linalg.solve(hessian, descent)
        if previous is not None:
            left = (step @ hessian @ previous) / max(previous @ hessian @ previous, 1e-30)
            gain = min(max(gain / max(1 - left, MIN_COMPLETED), MIN_STEP_SCALE), MAX_STEP_SCALE)
        before, previous, change = alignment.matrix, step, gain * step[RIGID.stop :]
        modes = modes + change
        alignment = alignment.updated(gain * step[RIGID], modes, centre)
        # Steps far below the noise of the answer are not worth taking.
        noise_mm = NOISE_MM * (1 - float(np.median(terms.correlation))) ** 2
        moved_mm = max(rms_difference(alignment.matrix, before, centre), np.linalg.norm(change) / 4)
        if moved_mm < settled_mm + noise_mm:
            break
    return alignment
