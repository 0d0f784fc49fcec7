"""Rigid and affine transforms as 4x4 matrices acting on LPS millimetres."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .parallel import BLAS_SERIAL_LIMIT
from .quaternions import quaternion_of, rotation_of

HEAD_RADIUS_MM = 80.0  # the ball over which Jenkinson (FMRIB TR99MJ1) averages an error
FEW_VALUES = 900
SERIAL_POINTS = BLAS_SERIAL_LIMIT // 9


def apply_affine(matrix: np.ndarray, points: ArrayLike) -> np.ndarray:
    """Map points of shape (..., 3) through a 4x4 matrix; twice as fast as a plain product.

    >>> apply_affine(from_matvec(2 * np.eye(3), (10, 0, 0)), [1, 2, 3])
    array([12.,  4.,  6.])
    """
    points = np.asarray(points)
    if points.size <= FEW_VALUES:
        return points @ matrix[:3, :3].T + matrix[:3, 3]
    # As three long rows, since NumPy loops slowly over a last axis of three.
    rows, mapped = points.reshape(-1, 3).T, np.empty((3, points.size // 3))
    for first in range(0, points.size // 3, SERIAL_POINTS):
        part = slice(first, first + SERIAL_POINTS)
        np.matmul(matrix[:3, :3], rows[:, part], out=mapped[:, part])
    mapped += matrix[:3, 3:]
    return mapped.T.reshape(points.shape)


def from_matvec(linear: ArrayLike, translation: ArrayLike) -> np.ndarray:
    """The 4x4 matrix of ``x -> linear @ x + translation``."""
    matrix = np.eye(4)
    matrix[:3, :3] = linear
    matrix[:3, 3] = translation
    return matrix


def rigid_matrix(
    rotation_vector: ArrayLike, translation: ArrayLike = (0, 0, 0), centre: ArrayLike = (0, 0, 0)
) -> np.ndarray:
    """Rotate about ``centre`` by exponential coordinates (axis times radians), then translate.

    >>> apply_affine(rigid_matrix(np.radians([0, 0, 90]), centre=(1, 0, 0)), [3, 0, 0]).round(9)
    array([1., 2., 0.])
    """
    vector = np.asarray(rotation_vector, float)
    angle = math.hypot(*vector) or 1e-30
    rotation = rotation_of([*vector * (math.sin(angle / 2) / angle), math.cos(angle / 2)])
    centre = np.asarray(centre, float)
    return from_matvec(rotation, centre - rotation @ centre + np.asarray(translation))


def rms_difference(
    first: np.ndarray, second: np.ndarray, centre: ArrayLike, radius: float = HEAD_RADIUS_MM
) -> float:
    """RMS distance in mm between where two matrices send a ball around ``centre`` (Jenkinson).

    >>> rms_difference(np.eye(4), from_matvec(np.eye(3), (3, 4, 0)), centre=(0, 0, 0))
    5.0
    """
    difference = first - second
    shift = apply_affine(difference, centre)
    return float(np.sqrt(radius**2 / 5 * np.sum(difference[:3, :3] ** 2) + shift @ shift))


def angle_between(first: np.ndarray, second: np.ndarray) -> float:
    """The angle in degrees between the rotations of two rigid matrices.

    >>> round(angle_between(np.eye(4), rigid_matrix(np.radians([0, 30, 0]))), 9)
    30.0
    """
    *vector, scalar = quaternion_of(first[:3, :3].T @ second[:3, :3])
    return math.degrees(2 * math.atan2(math.hypot(*vector), scalar))


def unit_vectors(vectors: ArrayLike) -> np.ndarray:
    """Vectors of shape (..., n) scaled to length one, twice as fast as by ``linalg.norm``.

    >>> unit_vectors([[3, 4], [0, 0]]).tolist()
    [[0.6, 0.8], [0.0, 0.0]]
    """
    vectors = np.asarray(vectors)
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return vectors / np.maximum(lengths, 1e-12)[..., None]
