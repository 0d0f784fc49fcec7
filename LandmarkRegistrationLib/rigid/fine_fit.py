"""The fit of patches on skull and brain: a rigid motion, and the distortion beside it.

Both scans supply patches to one cost, so swapping them gives the inverse transform.
"""

from collections.abc import Sequence

import numpy as np

from ..anatomy.levels import percentiles
from ..core.progress import Progress
from ..core.transforms import rms_difference
from .distortion import JACOBIAN, QUADRATIC, RIGID, STRAIN, Alignment
from .pairing import Pairing, Scale, View
from .patch_terms import patch_terms

MIN_PATCHES = 30
# A step's scale is the last one's over the share of that step which turned out to be complete.
MIN_STEP_SCALE, MAX_STEP_SCALE, MIN_COMPLETED = 0.5, 3.0, 0.4
MAX_FIRST_STEP_SCALE = 1.5  # taken over from the scale before
NOISE_MM = 0.4  # the step that counts as settled where patches do not correlate at all
# Per scale: the most steps, the step in mm under which the fit has settled, and its parameters.
# That step is still taken, and leaves a tenth to a third of its length.
SCHEDULE: dict[Scale, tuple[int, float, int]] = {
    "coarse": (25, 0.15, RIGID.stop),
    "middle": (12, 0.05, STRAIN.stop),
    "full": (15, 0.08, QUADRATIC.stop),
}
MODES = np.linalg.pinv(JACOBIAN)[RIGID.stop :]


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

    ``rigid_only`` leaves its distortion as it is. ``settled_mm`` replaces that of full detail.
    """
    if start is pairing.optimum and not held_out:
        return start
    alignment, gain, fitted = start, 1.0, False
    for scale in scales:
        if progress is not None:
            progress.check()
        views = pairing.views(scale, alignment, held_out=held_out)
        if sum(len(view.in_brain) for view in views) >= MIN_PATCHES:
            limit, settled, count = SCHEDULE[scale]
            # On a shell of bone alone, a quadratic term cannot be told from a translation.
            count = min(count, STRAIN.stop) if pairing.by_skull else count
            count = RIGID.stop if rigid_only else count
            settled = (settled_mm or settled) if scale == "full" else settled
            is_final = scale == "full" and not held_out
            alignment, gain = _descend(
                pairing, views, alignment, count, limit, settled, is_final, gain
            )
            gain = min(max(gain, 1.0), MAX_FIRST_STEP_SCALE)
            fitted = True
    return alignment if fitted else None


def modes_of(alignment: Alignment, count: int) -> np.ndarray:
    """The distortion among the first ``count`` parameters."""
    if alignment.distortion is None:
        return np.zeros(count - RIGID.stop)
    return MODES[: count - RIGID.stop] @ alignment.distortion.coefficients.ravel()


def _descend(
    pairing: Pairing,
    views: Sequence[View],
    alignment: Alignment,
    count: int,
    limit: int,
    settled_mm: float,
    is_final: bool,
    gain: float,
) -> tuple[Alignment, float]:
    """Gauss-Newton, each step scaled by how the last one fared: the first by ``gain``.

    Noise and outliers make the steps too short, and thick slices too long, by a steady factor.
    """
    previous, modes, steadiness = None, modes_of(alignment, count), None
    for _ in range(limit):
        frame = pairing.midway(alignment.matrix)
        centre = frame[:3, 3]
        terms = patch_terms(views, alignment)
        if is_final:
            steadiness = terms.steadiness(frame) if steadiness is None else steadiness
            terms = terms.weighted(steadiness)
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
        # Steps far below the noise of the answer are not worth taking. But where patches match
        # poorly the steps shrink slowly, so that a short one still leaves much.
        (match,) = percentiles(terms.correlation, 50)
        least_mm = settled_mm * (match**2 if is_final else 1) + NOISE_MM * (1 - match) ** 2
        moved_mm = max(rms_difference(alignment.matrix, before, centre), np.linalg.norm(change) / 4)
        if moved_mm < least_mm:
            pairing.optimum = alignment if is_final else pairing.optimum
            break
    return alignment, gain
