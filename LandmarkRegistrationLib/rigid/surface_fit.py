"""The rigid fit of two scalps (Demir 3.2.2), with the landmarks kept in the cost."""

from collections.abc import Callable

import numpy as np

from ..anatomy.scalp import Scalp
from ..core.geometry import sphere_directions
from ..core.parallel import inner, matmul
from ..core.transforms import (
    HEAD_RADIUS_MM,
    apply_affine,
    rms_difference,
    unit_vectors,
)
from ..imaging.robust import biweight, robust_sigma
from .distortion import JACOBIAN, RIGID, STRAIN, halfway_step
from .landmark_fit import LandmarkPairs

MIN_SHARED_POINTS = 100  # about 50 cm² on each scan
APPROACH_STEPS, NEAR_MM = 30, 0.15
JOINT_STEPS, SETTLED_MM = 4, 0.05
SAME_PAIRS_MM = 0.8  # after a smaller move, most points keep their nearest neighbour
FIRST_LIMIT_MM, LAST_LIMIT_MM = 15.0, 0.6  # distances beyond the limit do not count
# Between two visits a scalp differs by a scanner's strain, by dents, and by ripples from the
# slices. Their sizes are in units of the scatter that a plain fit leaves, and come from real pairs.
STRAIN_SIZE, DENT_SIZE, RIPPLE_SIZE = 0.45, 1.0, 4.0
DENT_RADIANS = 0.35  # seen from the brain's middle: about 30 mm, as from a pillow or an ear pad
DENTS = sphere_directions(100)[:70].astype(np.float32)  # the rest would lie in the neck
GAP_MM = 2.0
MIN_SCATTER_MM = 0.05
LANDMARK_SIGMAS = 2.0  # a pair this many of its uncertainties apart has half its weight
AFFINE = JACOBIAN[:12, : STRAIN.stop]

HeadFrame = Callable[[np.ndarray], np.ndarray]


class ScalpPair:
    """Measures each scalp's points by the other's signed distance function."""

    def __init__(self, fixed: Scalp, moving: Scalp) -> None:
        self.fixed, self.moving = fixed, moving
        # Neighbours err alike, so every other point tells as much as all of them.
        self._points = fixed.points[::2], moving.points[::2]
        self._paired: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        self._last: tuple[np.ndarray, tuple[np.ndarray, np.ndarray, np.ndarray]] | None = None

    def measure(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where both are seen: the mm between them (n,), and baseline places and normals (3, n)."""
        if self._last is None or self._last[0] is not matrix:  # each fit begins where one ended
            self._last = matrix, self._measure(matrix)
        return self._last[1]

    def _measure(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        fixed, moving = self.fixed, self.moving
        forward = apply_affine(matrix, self._points[0])
        back = apply_affine(np.linalg.inv(matrix), self._points[1])
        places = np.hstack([self._points[0].T, back.T])
        paired = self._paired
        if not paired or rms_difference(matrix, paired[0], places.mean(1)) > SAME_PAIRS_MM:
            paired = self._paired = matrix, moving.nearest(forward), fixed.nearest(back)
        forward_distance, forward_normals = moving.signed_distance(forward, paired[1])
        back_distance, back_normals = fixed.signed_distance(back, paired[2])
        distances = np.concatenate([forward_distance, -back_distance])
        normals = np.hstack([matrix[:3, :3].T @ forward_normals.T, back_normals.T])
        shared = np.flatnonzero(np.isfinite(distances))
        return distances[shared], places.take(shared, 1), normals.take(shared, 1)

    def scatter_mm(self, matrix: np.ndarray) -> float:
        """How far the scalps lie apart, beyond a uniform gap."""
        if not (len(self.fixed.points) and len(self.moving.points)):
            return np.inf
        distances = self.measure(matrix)[0]
        enough = len(distances) >= MIN_SHARED_POINTS
        return robust_sigma(distances - np.median(distances)) if enough else np.inf


def fit_surfaces(
    scalps: ScalpPair, start: np.ndarray, head_frame: HeadFrame, pairs: LandmarkPairs
) -> np.ndarray | None:
    """Refine ``start`` (4x4, fixed to moving); None if the scalps share too little.

    A plain fit of two domes slides: it turns by degrees to explain a dent of a millimetre. So
    dents and strain are fitted too, and the landmark ``pairs`` hold what the scalps leave open.
    ``head_frame`` gives the head's axes and middle in the fixed scan under any matrix, as a 4x4.
    """
    if min(len(scalps.fixed.points), len(scalps.moving.points)) < MIN_SHARED_POINTS:
        return None
    near = _approach(scalps, start)
    return None if near is None else _joint_fit(scalps, near, head_frame, pairs)


def _approach(scalps: ScalpPair, matrix: np.ndarray) -> np.ndarray | None:
    """The plain fit, by Gauss-Newton steps in exponential coordinates.

    A uniform gap between the scalps is solved for as well: a change of contrast or weight moves
    the whole skin, and on a dome that would otherwise be taken for a shift toward the vertex.
    """
    gap, narrowing = 0.0, 2 * FIRST_LIMIT_MM
    for _ in range(APPROACH_STEPS):
        distances, places, normals = scalps.measure(matrix)
        if len(distances) < MIN_SHARED_POINTS:
            return None
        centre, residuals = places.mean(1), distances + gap
        jacobian = np.ones((RIGID.stop + 1, len(distances)))
        jacobian[RIGID] = _along(normals, places - centre[:, None], RIGID.stop)
        scatter = robust_sigma(residuals)
        narrowing = min(0.5 * narrowing, 16 * scatter)  # a close start needs no wide net
        limit = max(4.7 * scatter, narrowing, LAST_LIMIT_MM)
        weighted = jacobian * biweight(residuals, limit)
        # Slight damping holds the directions that a band of scalp leaves open.
        damping = np.diag([HEAD_RADIUS_MM**2] * 3 + [1.0] * 4) * 1e-3 * len(distances)
        step = -np.linalg.solve(weighted @ jacobian.T + damping, weighted @ residuals)
        update = halfway_step(step, centre)
        matrix, gap = matrix @ update, gap + step[6]
        if rms_difference(update, np.eye(4), centre) < NEAR_MM:
            break
    return matrix


def _joint_fit(
    scalps: ScalpPair, matrix: np.ndarray, head_frame: HeadFrame, pairs: LandmarkPairs
) -> np.ndarray:
    """Generalised least squares for the motion, then strain, the gap and the dents."""
    scatter = max(scalps.scatter_mm(matrix), MIN_SCATTER_MM)
    sizes = [1.0] * 3 + [HEAD_RADIUS_MM] * 3 + [STRAIN_SIZE * scatter] * 6
    prior = np.diag(np.array([*sizes, GAP_MM, *[DENT_SIZE * scatter] * len(DENTS)]) ** -2.0)
    solution = np.zeros(len(prior))
    for _ in range(JOINT_STEPS):
        distances, places, normals = scalps.measure(matrix)
        if len(distances) < MIN_SHARED_POINTS:
            break
        frame = head_frame(matrix)
        centre = frame[:3, 3]
        arms, design = places - centre[:, None], np.ones((len(prior), len(distances)), np.float32)
        design[: STRAIN.stop] = _along(normals, arms, STRAIN.stop)
        design[-len(DENTS) :] = _dents(arms.T @ frame[:3, :3])
        left = distances + solution[RIGID.stop :].astype(np.float32) @ design[RIGID.stop :]
        left -= np.median(left)
        limit = max(4.7 * robust_sigma(left), LAST_LIMIT_MM)
        roots = np.sqrt(biweight(left, limit)) / (RIPPLE_SIZE * scatter)
        design *= roots.astype(np.float32)
        hessian = prior + inner(design, design)
        gradient = (design @ (roots * distances).astype(np.float32)).astype(float)
        jacobian, offsets, weights = _landmark_terms(pairs, matrix, centre)
        hessian[: STRAIN.stop, : STRAIN.stop] += (jacobian * weights) @ jacobian.T
        gradient[: STRAIN.stop] += (jacobian * weights) @ offsets
        solution = -np.linalg.solve(hessian, gradient)
        update = halfway_step(solution, centre)
        matrix = matrix @ update
        if rms_difference(update, np.eye(4), centre) < SETTLED_MM:
            break
    return matrix


def _along(directions: np.ndarray, arms: np.ndarray, count: int) -> np.ndarray:
    """(count, n): how far each parameter moves the points at ``arms`` along ``directions``."""
    return AFFINE[:, :count].T @ np.vstack([directions, *(arm * directions for arm in arms)])


def _dents(places: np.ndarray) -> np.ndarray:
    """(dents, n): overlapping bumps at head-frame places (n, 3), whose squares add up to one."""
    bumps = matmul(DENTS / np.float32(DENT_RADIANS**2), unit_vectors(places).T.astype(np.float32))
    np.exp(bumps, out=bumps)
    bumps /= np.sqrt(np.einsum("ij,ij->j", bumps, bumps))
    return bumps


def _landmark_terms(
    pairs: LandmarkPairs, matrix: np.ndarray, centre: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The Jacobian (12, 3n), residuals (3n,) and Cauchy weights of the pairs' coordinates."""
    back = apply_affine(np.linalg.inv(matrix), pairs.moving)
    offsets, arms = pairs.fixed - back, (pairs.fixed + back) / 2 - centre
    jacobian = _along(np.tile(np.eye(3), len(arms)), arms.repeat(3, 0).T, STRAIN.stop)
    # Each point's uncertainty already speaks of its distance from another scan's.
    variances = pairs.sigma**2 / 2 + np.sum(offsets**2, axis=1) / LANDMARK_SIGMAS**2
    return jacobian, offsets.ravel(), np.repeat(3 / variances, 3)
