"""The smooth distortion between two scanners, which a rigid transform leaves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.transforms import apply_affine, rigid_matrix

# A distortion neither shifts nor rotates this ball around the brain's centre. So the rigid part
# means the same for every pair of scans, whichever part of the head they share.
BRAIN_RADIUS_MM = 65.0
_FIRST, _SECOND = np.triu_indices(3)
MONOMIALS = 10  # 1, x, y, z, xx, xy, xz, yy, yz, zz
RIGID, STRAIN, QUADRATIC = slice(0, 6), slice(6, 12), slice(12, 30)


def _jacobian() -> np.ndarray:
    """(MONOMIALS x 3, 30): the displacement's coefficients per unit of each parameter.

    The parameters are a rotation in radians, a translation in mm, and then 24 modes of
    distortion that are orthogonal over the ball, each moving it by 1 mm RMS.
    """
    jacobian, axes = np.zeros((MONOMIALS, 3, 30)), np.eye(3)
    jacobian[1:4, :, :3] = np.cross(axes[:, None], axes).transpose(1, 2, 0)
    jacobian[0, :, 3:6] = axes
    for mode, (a, b) in enumerate(zip(_FIRST, _SECOND, strict=True), STRAIN.start):
        strain = np.sqrt(5 if a == b else 2.5) / BRAIN_RADIUS_MM
        jacobian[1 + a, b, mode] = jacobian[1 + b, a, mode] = strain
    # The mean of xx over a unit ball is 1/5, of xxyy 1/35, and of xxxx 3/35.
    means = (_FIRST == _SECOND) / 5
    covariance = np.eye(6) / 35 + np.diag(means) / 7 + np.outer(means, means) * (25 / 35 - 1)
    squares = np.linalg.inv(np.linalg.cholesky(covariance)).T
    modes = np.vstack([-means @ squares, np.zeros((3, 6)), squares / BRAIN_RADIUS_MM**2])
    return np.hstack([jacobian.reshape(-1, 30)[:, : QUADRATIC.start], np.kron(modes, axes)])


JACOBIAN = _jacobian()


def halfway_step(step: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """4x4 of a rotation vector and a translation (6,), whose negative is its exact inverse.

    So a fit retraces its path when the two scans are swapped.
    """
    return rigid_matrix(step[:3], step[3:6], centre - step[3:6] / 2)


def monomials(offsets: np.ndarray) -> np.ndarray:
    """(MONOMIALS, n) of offsets (n, 3) from a centre."""
    terms = np.ones((MONOMIALS, len(offsets)))
    terms[1:4] = offsets.T
    np.multiply(terms[1 + _FIRST], terms[1 + _SECOND], out=terms[4:])
    return terms


@dataclass(frozen=True, eq=False)
class Distortion:
    """The baseline's point ``x`` lies in the follow-up at ``matrix @ (x + shift(x))``.

    Attributes:
        centre: LPS mm in the baseline.
        coefficients: (10, 3). The shift in LPS mm is their product with 1, x, y, z, xx, xy, xz,
            yy, yz and zz, where x, y and z are mm from ``centre``.
    """

    centre: np.ndarray
    coefficients: np.ndarray

    def shift(self, points: ArrayLike) -> np.ndarray:
        """The displacement in mm at baseline points (..., 3)."""
        offsets = np.reshape(points, (-1, 3)) - self.centre
        return (self.coefficients.T @ monomials(offsets)).T.reshape(np.shape(points))

    @property
    def scale(self) -> float:
        """By what share the follow-up is larger along the direction in which it differs most."""
        return float(max(np.linalg.eigvalsh(self.coefficients[1:4]), key=abs))

    @property
    def rms_mm(self) -> float:
        """Over the ball within which the brain lies."""
        return float(np.linalg.norm(np.linalg.lstsq(JACOBIAN, self.coefficients.ravel())[0]))


@dataclass(frozen=True, eq=False)
class Alignment:
    """A rigid ``matrix`` (4x4, baseline to follow-up), and the distortion that it leaves."""

    matrix: np.ndarray
    distortion: Distortion | None = None

    def forward(self, points: np.ndarray) -> np.ndarray:
        """Baseline points (n, 3) in the follow-up."""
        shift = self.distortion.shift(points) if self.distortion else 0
        return apply_affine(self.matrix, points + shift)

    def backward(self, points: np.ndarray) -> np.ndarray:
        """Follow-up points (n, 3) in the baseline, to first order in the distortion."""
        points = apply_affine(np.linalg.inv(self.matrix), points)
        return points - self.distortion.shift(points) if self.distortion else points

    def updated(self, step: np.ndarray, modes: np.ndarray, centre: np.ndarray) -> "Alignment":
        """Moved by a rigid ``step`` (6,) about ``centre``, with any new ``modes``."""
        distortion = self.distortion
        if len(modes):
            coefficients = JACOBIAN[:, RIGID.stop :][:, : len(modes)] @ modes
            distortion = Distortion(centre, coefficients.reshape(-1, 3))
        return Alignment(self.matrix @ halfway_step(step, centre), distortion)
