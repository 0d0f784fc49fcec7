"""What each patch says about a small motion, and how far it is believed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core.parallel import inner, run_in_parallel
from ..imaging.separable import gaussian
from .distortion import JACOBIAN, MONOMIALS, QUADRATIC, RIGID, STRAIN, Alignment, monomials
from .pairing import View

PARALLEL_PATCHES = 1500  # for fewer, a second thread costs more than it saves
USUAL_QUANTILE = 0.3  # of the patches' misfits: one that nothing has disturbed
# RMS mm of one mode of distortion, at most. Scanners differ by a fifth of this.
MAX_STRAIN_MM, MAX_QUADRATIC_MM = 1.0, 0.2
LEAST_MODE_MM = 0.015  # less is no scanner's: a large mass bends the whole brain as much
STEEPEST = 100.0  # per mm²: only a blank patch beside an edge changes faster as it moves
GROUP_MM = 40.0  # errors of patches this close are taken to be shared
NEIGHBOURHOOD_MM = 12.0
# A neighbourhood with this many times the usual squared drift has half its weight. Much less
# would discount the local distortion of real scans, differently for each pair.
DRIFT_RATIO = 6.0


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

    def weighted(self, weights: np.ndarray) -> "PatchTerms":
        descent, hessians = self.descent * weights[:, None], self.hessians * weights[:, None, None]
        return replace(self, descent=descent, hessians=hessians)

    def steadiness(self, frame: np.ndarray) -> np.ndarray:
        """(n,): near 1, but less where a whole neighbourhood has moved against the rest.

        Brain beside a growing mass shifts too little for any one patch to match worse.
        """
        centre = frame[:3, 3]
        step = np.linalg.solve(*self.normal_equations(centre, RIGID.stop))
        shifts = (self.centres - centre) @ np.cross(step[:3], np.eye(3)) + step[3:]
        left = self.descent - np.einsum("nab,nb->na", self.hessians, shifts)
        cubes, shape = self._cubes(frame, NEIGHBOURHOOD_MM)

        def pooled(values: np.ndarray, sigma: float) -> np.ndarray:
            sums = np.bincount(cubes, values, np.prod(shape)).reshape(shape)
            return gaussian(sums, [sigma] * 3, "constant").take(cubes)

        # The variance of a weighted sum goes with the squared weights: a narrower Gaussian.
        noise = pooled(np.einsum("naa->n", self.hessians), 0.5**0.5)
        drift = sum(pooled(part, 1.0) ** 2 for part in left.T) / (noise + 1e-12)
        return 1 / (1 + (drift / (DRIFT_RATIO * np.median(drift) + 1e-12)) ** 2)

    def _cubes(self, frame: np.ndarray, size_mm: float) -> tuple[np.ndarray, tuple[int, ...]]:
        """Each patch's flat index in a grid of cubes in a 4x4 ``frame``, and that grid's shape."""
        cubes = np.floor(frame[:3, :3].T @ (self.centres - frame[:3, 3]).T / size_mm).astype(int)
        cubes -= cubes.min(1, keepdims=True)
        shape = tuple(cubes.max(1) + 1)
        return np.ravel_multi_index(tuple(cubes), shape), shape

    def grouped(self, values: np.ndarray, frame: np.ndarray) -> np.ndarray:
        """(k, groups): the patches' ``values`` (n, k), summed over cubes in a 4x4 ``frame``."""
        groups = self._cubes(frame, GROUP_MM)[0]
        return np.array([np.bincount(groups, part) for part in values.T])

    def normal_equations(self, centre: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The Hessian and the descent of the first ``count`` parameters, from moments."""
        size = MONOMIALS if count > STRAIN.stop else 4
        terms, jacobian = monomials(self.centres - centre)[:size], JACOBIAN[: 3 * size, :count]
        first, second = np.triu_indices(size)
        terms32, moments = terms.astype(np.float32), np.empty((size, size, 9))
        moments[first, second] = moments[second, first] = inner(
            terms32[first] * terms32[second], self.hessians.reshape(-1, 9).T.astype(np.float32)
        )
        blocks = moments.reshape(size, size, 3, 3).transpose(0, 2, 1, 3).reshape(3 * size, -1)
        hessian = jacobian.T @ blocks @ jacobian + 1e-9 * np.eye(count)
        return hessian, inner(terms, self.descent.T).ravel() @ jacobian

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


def patch_terms(views: Sequence[View], alignment: Alignment) -> PatchTerms:
    first, second = (partial(_terms, view, alignment) for view in views)
    is_long = len(views[0].in_brain) > PARALLEL_PATCHES
    parts = run_in_parallel(first, second) if is_long else (first(), second())
    return PatchTerms(*(np.concatenate(part, dtype=float) for part in zip(*parts, strict=True)))


def _terms(view: View, alignment: Alignment) -> tuple[np.ndarray, ...]:
    patches, seen = view.patches, view.seen(alignment)
    misfit = np.maximum(2 - 2 * seen.correlation, 0)  # the patches have length one
    # Inverse variance for patches that match as well as most; tumour, and whatever else has
    # changed or moved, falls off with the square of its misfit.
    usual = np.sort(misfit)[int(USUAL_QUANTILE * len(misfit))] + 1e-4 if len(misfit) else 1.0
    weights = usual / (misfit + usual) ** 2 * (np.einsum("naa->n", patches.hessians) < STEEPEST)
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
