"""The rigid transform between two sets of landmarks (Demir 3.2.1)."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from ..core.errors import InputError
from ..core.landmarks import LandmarkSet, order_advice, paired_labels, title_of
from ..core.result import LandmarkMethod
from ..core.transforms import apply_affine, from_matvec

MIN_PAIRS = 3
MIN_SPREAD_MM = 2.0  # points closer than this to one line (or plane) leave a rotation open
OUTLIER_MIN_MM = 3.0  # no pair is blamed for less than a careful click can be off
OUTLIER_SIGMAS = 3.0
OUTLIER_ROUNDS = 20  # with many pairs, enough to shed the worst while a drag stays fluid
OUTLIER_SUSPECTS = 8  # pairs with the largest residuals, tried in each round


@dataclass(frozen=True, eq=False)
class LandmarkFit:
    """``matrix`` maps fixed to moving points; ``residuals`` are in mm, outliers' too."""

    matrix: np.ndarray
    residuals: dict[str, float]
    outliers: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class LandmarkPairs:
    """Points (n, 3) placed in both scans, and the mm (n,) by which each pair may differ."""

    fixed: np.ndarray
    moving: np.ndarray
    sigma: np.ndarray

    @classmethod
    def of(cls, fixed: LandmarkSet, moving: LandmarkSet, labels: list[str]) -> "LandmarkPairs":
        points = (np.reshape([s[k].position for k in labels], (-1, 3)) for s in (fixed, moving))
        sigma = [np.hypot(fixed[k].uncertainty_mm, moving[k].uncertainty_mm) for k in labels]
        return cls(next(points), next(points), np.array(sigma))


def fit_landmarks(
    fixed: LandmarkSet, moving: LandmarkSet, method: LandmarkMethod = "rigid"
) -> LandmarkFit:
    """Fit the pairs placed in both sets.

    ``rigid`` weights each pair by its uncertainty and leaves out a pair that the others
    contradict. ``affine-polar`` is the paper's solution: unweighted, every pair counted.

    Raises:
        InputError: too few pairs, pairs on a line, or swapped eyes.
    """
    if method not in get_args(LandmarkMethod):
        raise InputError(f"Unknown landmark fit {method!r}; choose rigid or affine-polar.")
    labels = paired_labels(fixed, moving)
    if len(labels) < MIN_PAIRS:
        raise InputError.shareable(_too_few(fixed, moving, len(labels)))
    pairs = LandmarkPairs.of(fixed, moving, labels)
    source, target, sigma = pairs.fixed, pairs.moving, pairs.sigma
    if min(_spread(source)[1], _spread(target)[1]) < MIN_SPREAD_MM:
        raise InputError.shareable(
            "The landmarks are collinear (on one line), which leaves the rotation about that "
            "line open; add a pair away from it."
        )
    if _eyes_swapped(labels, source, target):
        raise InputError.shareable(
            "The left and right eye appear swapped in one of the two landmark sets; "
            "left and right are the patient's."
        )
    used = np.ones(len(labels), bool)
    if method == "affine-polar":
        matrix = _affine_polar(source, target)
    else:
        used = _consistent_pairs(source, target, sigma)
        matrix = rigid_least_squares(source[used], target[used], sigma[used] ** -2)
    residuals = np.linalg.norm(apply_affine(matrix, source) - target, axis=1)
    return LandmarkFit(
        matrix,
        dict(zip(labels, residuals.tolist(), strict=True)),
        tuple(label for label, kept in zip(labels, used, strict=True) if not kept),
    )


def rigid_least_squares(
    source: np.ndarray, target: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """The rotation and translation that best send (n, 3) ``source`` to ``target`` (Kabsch)."""
    share = np.full(len(source), 1 / len(source)) if weights is None else weights / weights.sum()
    source_mean, target_mean = share @ source, share @ target
    rotation = _nearest_rotation((target - target_mean).T * share @ (source - source_mean))
    return from_matvec(rotation, target_mean - rotation @ source_mean)


def _nearest_rotation(linear: np.ndarray) -> np.ndarray:
    u, _, vt = np.linalg.svd(linear)
    u[:, 2] *= np.sign(np.linalg.det(u @ vt))  # never a reflection
    return u @ vt


def _affine_polar(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    if min(_spread(source)[2], _spread(target)[2]) < MIN_SPREAD_MM:
        raise InputError.shareable(
            "The affine-polar fit needs four pairs that are not in one plane; "
            "add a pair or use the rigid fit."
        )
    source_mean, target_mean = source.mean(0), target.mean(0)
    # The paper solves for moving to fixed; the nearest rotation of its inverse is the transpose.
    backward = np.linalg.lstsq(target - target_mean, source - source_mean, rcond=None)[0].T
    rotation = _nearest_rotation(backward).T
    return from_matvec(rotation, target_mean - rotation @ source_mean)


def _spread(points: np.ndarray) -> np.ndarray:
    """RMS extent in mm along the three principal axes, the longest first."""
    return np.linalg.svd(points - points.mean(0), compute_uv=False) / np.sqrt(len(points))


def _misfits(
    source: np.ndarray, target: np.ndarray, sigma: np.ndarray, used: np.ndarray
) -> np.ndarray:
    """Every pair's distance in mm under the fit to the ``used`` ones."""
    matrix = rigid_least_squares(source[used], target[used], sigma[used] ** -2)
    return np.linalg.norm(apply_affine(matrix, source) - target, axis=1)


def _consistent_pairs(source: np.ndarray, target: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Drop, one at a time, the pair without which the rest agree far better.

    A bad point drags a fit toward itself and can leave a good one the largest residual, so each
    suspect is judged by a fit that did not see it.
    """
    used = np.ones(len(source), bool)
    for _ in range(min(max(1, len(source) // 4), len(source) - MIN_PAIRS, OUTLIER_ROUNDS)):
        scores = np.where(used, _misfits(source, target, sigma, used) / sigma, -1)
        trials = []
        for suspect in np.argsort(-scores)[: min(OUTLIER_SUSPECTS, used.sum())]:
            rest = used.copy()
            rest[suspect] = False
            if _spread(source[rest])[1] >= MIN_SPREAD_MM:
                misfits = _misfits(source, target, sigma, rest)
                trials.append((np.sum((misfits / sigma)[rest] ** 2), suspect, misfits[suspect]))
        if not trials:
            break
        cost, suspect, misfit = min(trials)
        # A rigid fit absorbs two points' worth of the scatter.
        scatter = np.sqrt(cost / (used.sum() - 3))
        gain = np.sum(scores[used] ** 2) - cost
        if misfit < OUTLIER_MIN_MM or gain < (OUTLIER_SIGMAS * max(scatter, 0.5)) ** 2:
            break
        used[suspect] = False
    return used


def _eyes_swapped(labels: list[str], source: np.ndarray, target: np.ndarray) -> bool:
    if not {"eye_left", "eye_right"} <= set(labels) or len(labels) == MIN_PAIRS:
        return False
    left, right = labels.index("eye_left"), labels.index("eye_right")
    swapped = target.copy()
    swapped[[left, right]] = target[[right, left]]
    as_given, exchanged = (
        np.linalg.norm(apply_affine(rigid_least_squares(source, points), source) - points)
        for points in (target, swapped)
    )
    return bool(as_given > 2 * exchanged + OUTLIER_MIN_MM)


def _too_few(fixed: LandmarkSet, moving: LandmarkSet, count: int) -> str:
    lone = [title_of(label) for label in sorted(set(fixed.placed) ^ set(moving.placed))]
    which = f" Placed in one scan only: {', '.join(lone[:8])}." if lone else ""
    fault = f"Fewer than three landmarks are placed in both scans (there are {count}).{which}"
    return " ".join([fault, *order_advice(fixed, moving)])
