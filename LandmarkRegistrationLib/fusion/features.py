"""Edgeness and ridgeness in 3D (Maintz 4.3). docs/fusion.md gives the formulas."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.volume import Volume
from ..imaging.filtering import gradient, squared_gradient

FLAT_SLOPE = 0.01  # of tissue's value, per mm: keeps negative powers of Lw finite


@dataclass(frozen=True)
class Feature:
    """A differential invariant.

    Attributes:
        symbol: its name in the paper.
        scale_mm: the Gaussian's sigma at which the paper found it best (figure 4.4).
        is_signed: whether it changes sign with the image, as between CT and MR at the skull.
        operator: from an image already blurred to that scale, on any orthogonal grid.
    """

    symbol: str
    scale_mm: float
    is_signed: bool
    operator: Callable[[Volume], np.ndarray]

    def of(self, blurred: Volume, is_ct: bool) -> Volume:
        """The response, signed so that the skull is high in CT and in MR alike."""
        response = self.operator(blurred)
        return blurred.with_array(-response if is_ct and self.is_signed else response)


def gradient_magnitude(image: Volume) -> np.ndarray:
    """Lw, per mm."""
    return np.sqrt(squared_gradient(image))


def laplacian(image: Volume) -> np.ndarray:
    """Lii, per mm²."""
    return _second(image, 0) + _second(image, 1) + _second(image, 2)


def ridgeness(image: Volume, alpha: float = 0.0) -> np.ndarray:
    """Lvv times Lw to the power ``alpha``: negative on a ridge, positive in a trough.

    Of the directions perpendicular to the gradient, v is the one in which the image bends most.
    """
    slopes = gradient(image)
    length = np.sqrt(np.einsum("i...,i...->...", slopes, slopes))
    x, y, z = slopes / np.maximum(length, np.float32(1e-12))
    xx, yy, zz = (_second(image, axis) for axis in range(3))
    _, xy, xz = gradient(image.with_array(slopes[0]))
    yz = gradient(image.with_array(slopes[1]))[2]
    # Trace and determinant of the Hessian within the plane perpendicular to the gradient.
    along = x * (x * xx + 2 * (y * xy + z * xz)) + y * (y * yy + 2 * z * yz) + z * z * zz
    half = (xx + yy + zz - along) / 2
    determinant = (
        x * (x * (yy * zz - yz * yz) + 2 * (y * (xz * yz - xy * zz) + z * (xy * yz - xz * yy)))
        + y * (y * (xx * zz - xz * xz) + 2 * z * (xy * xz - yz * xx))
        + z * z * (xx * yy - xy * xy)
    )
    bend = half + np.copysign(np.sqrt(np.maximum(half * half - determinant, 0)), half)
    return bend * np.maximum(length, np.float32(FLAT_SLOPE)) ** alpha if alpha else bend


def _second(image: Volume, axis: int) -> np.ndarray:
    result = np.zeros(image.shape, np.float32)
    values, out = np.moveaxis(image.array, axis, 0), np.moveaxis(result, axis, 0)
    out[1:-1] = values[2:] + values[:-2] - 2 * values[1:-1]
    return result / np.float32(image.spacing[axis] ** 2)


FEATURES = {
    "gradient": Feature("Lw", 1.0, False, gradient_magnitude),
    "laplacian": Feature("Lii", 1.0, True, laplacian),
    "ridge": Feature("Lvv", 2.0, True, ridgeness),
    "ridge-sqrt": Feature("Lvv/√Lw", 2.0, True, partial(ridgeness, alpha=-0.5)),
    "isophote": Feature("Lvv/Lw", 2.0, True, partial(ridgeness, alpha=-1.0)),
}
