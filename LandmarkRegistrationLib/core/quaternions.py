"""Rotations as unit quaternions (x, y, z, w).

SciPy's ``Rotation`` does this too, but takes as long to import as a registration takes to run.
"""

import numpy as np
from numpy.typing import ArrayLike


def rotation_of(quaternion: ArrayLike) -> np.ndarray:
    """The 3x3 matrix. The quaternion need not have length one.

    >>> rotation_of([0, 0, 1, 1]).round().astype(int).tolist()
    [[0, -1, 0], [1, 0, 0], [0, 0, 1]]
    """
    x, y, z, w = np.asarray(quaternion, float).tolist()
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + 2 * (w * cross + cross @ cross) / (x * x + y * y + z * z + w * w)


def quaternion_of(rotation: np.ndarray) -> np.ndarray:
    """That of a 3x3 rotation matrix, with w not negative.

    >>> quaternion_of(np.diag([-1.0, -1.0, 1.0])).tolist()
    [0.0, 0.0, 1.0, 0.0]
    """
    trace, skew = np.trace(rotation), (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]]
    # Four times the quaternion's outer product with itself, whose longest row is the most exact.
    outer = np.block(
        [[rotation + rotation.T + (1 - trace) * np.eye(3), skew[:, None]], [skew, 1 + trace]]
    )
    row = outer[outer.diagonal().argmax()]
    return row / np.linalg.norm(row) * (-1 if row[3] < 0 else 1)
