"""The rigid fit of two scalps (Demir 3.2.2)."""

import numpy as np

from ..anatomy.scalp import Scalp
from ..core.transforms import HEAD_RADIUS_MM, apply_affine, rigid_matrix, rms_difference
from ..imaging.robust import biweight, robust_sigma

MIN_SHARED_POINTS = 200  # about 50 cm² on each scan
ITERATIONS = 30
SETTLED_MM = 0.01
SAME_PAIRS_MM = 0.8  # after a smaller move, most points keep their nearest neighbour
FIRST_LIMIT_MM, LAST_LIMIT_MM = 15.0, 0.6  # distances beyond the limit do not count


def fit_surfaces(fixed: Scalp, moving: Scalp, start: np.ndarray) -> np.ndarray | None:
    """Refine ``start`` (4x4, fixed to moving); None if the scalps share too little.

    Each scalp's points are drawn to the zero level of the other's signed distance function, by
    Gauss-Newton steps in exponential coordinates. A uniform gap between the two is solved for
    as well: a change of contrast or weight moves the whole skin, and on a dome that would
    otherwise be taken for a shift toward the vertex.
    """
    if min(len(fixed.points), len(moving.points)) < MIN_SHARED_POINTS / 2:
        return None
    matrix, gap = start, 0.0
    narrowing, paired_at = 2 * FIRST_LIMIT_MM, None
    for _ in range(ITERATIONS):
        forward, back = (
            apply_affine(matrix, fixed.points),
            apply_affine(np.linalg.inv(matrix), moving.points),
        )
        # Centre and step treat both scalps alike, so swapping them retraces the same path.
        places = np.hstack([fixed.points.T, back.T])
        centre = places.mean(1)
        if paired_at is None or rms_difference(matrix, paired_at, centre) > SAME_PAIRS_MM:
            paired_at, nearest = matrix, (moving.nearest(forward), fixed.nearest(back))
        forward_distance, forward_normals = moving.signed_distance(forward, nearest[0])
        back_distance, back_normals = fixed.signed_distance(back, nearest[1])
        residuals = np.concatenate([forward_distance, -back_distance]) + gap
        shared = np.isfinite(residuals)
        if shared.sum() < MIN_SHARED_POINTS:
            return None
        scatter = robust_sigma(residuals[shared])
        residuals[~shared] = 0
        a, b, c = np.vstack([forward_normals @ matrix[:3, :3], back_normals]).T
        x, y, z = places - centre[:, None]
        jacobian = np.array([y * c - z * b, z * a - x * c, x * b - y * a, a, b, c, shared])
        narrowing = min(0.5 * narrowing, 16 * scatter)  # a close start needs no wide net
        limit = max(4.7 * scatter, narrowing, LAST_LIMIT_MM)
        weighted = jacobian * (biweight(residuals, limit) * shared)
        # Slight damping holds the directions that a band of scalp leaves open.
        damping = np.diag([HEAD_RADIUS_MM**2] * 3 + [1.0] * 4) * 1e-3 * shared.sum()
        step = -np.linalg.solve(weighted @ jacobian.T + damping, weighted @ residuals)
        update = rigid_matrix(step[:3], step[3:6], centre - step[3:6] / 2)
        matrix, gap = matrix @ update, gap + step[6]
        if narrowing < limit and rms_difference(update, np.eye(4), centre) < SETTLED_MM:
            break
    return matrix
