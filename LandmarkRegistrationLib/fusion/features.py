"""Edgeness and ridgeness in 3D (Maintz 4.3). docs/fusion.md gives the formulas."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.volume import Volume
from ..imaging.filtering import gradient, squared_gradient

FLAT_SLOPE = 0.01  # of tissue's value, per mm: keeps negative powers of Lw finite
SCALES_MM = (1.0, 7.0)  # the range that the paper tried; a finer one is undersampled (4.5.2)

Hessian = tuple[np.ndarray, ...]  # xx, yy, zz, xy, xz, yz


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

    def least_variance(self, blur: np.ndarray) -> np.ndarray:
        """Along each axis in mm², the least blur in all, given that of the voxels themselves.

        Linear interpolation has a kink at each slice, which second derivatives (the signed
        features) would show as a comb. As much blur again as it brings irons those out.
        """
        return blur + np.maximum(2 / 3 * blur * self.is_signed, 0.25)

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
    On a smooth sheet such as the vault, the gradient crosses the sheet everywhere but on the very
    crest, so Lvv is a line far thinner than a voxel, of which a grid catches stray beads. Within
    a voxel of the crest the gradient is therefore taken to have no direction, which leaves v free.
    """
    slopes = gradient(image)
    length = np.sqrt(np.einsum("i...,i...->...", slopes, slopes))
    _, xy, xz = gradient(image.with_array(slopes[0]))
    yz = gradient(image.with_array(slopes[1]))[2]
    hessian = (_second(image, 0), _second(image, 1), _second(image, 2), xy, xz, yz)
    across = _bend_across(hessian, slopes / np.maximum(length, np.float32(1e-12)))
    free = _greatest_bend(hessian)
    change = np.abs(free) * np.float32(image.spacing.min())  # of the gradient, over one voxel
    on_crest = np.exp(-0.5 * np.minimum(length / (change + np.float32(1e-12)), 10) ** 2)
    bend = across + on_crest * (free - across)
    if not alpha:
        return bend
    return bend * np.maximum(np.hypot(length, change), np.float32(FLAT_SLOPE)) ** alpha


def _bend_across(hessian: Hessian, direction: np.ndarray) -> np.ndarray:
    """The eigenvalue of larger magnitude within the plane perpendicular to ``direction``."""
    (xx, yy, zz, xy, xz, yz), (x, y, z) = hessian, direction
    along = x * (x * xx + 2 * (y * xy + z * xz)) + y * (y * yy + 2 * z * yz) + z * z * zz
    half = (xx + yy + zz - along) / 2
    determinant = (
        x * (x * (yy * zz - yz * yz) + 2 * (y * (xz * yz - xy * zz) + z * (xy * yz - xz * yy)))
        + y * (y * (xx * zz - xz * xz) + 2 * z * (xy * xz - yz * xx))
        + z * z * (xx * yy - xy * xy)
    )
    return half + np.copysign(np.sqrt(np.maximum(half * half - determinant, 0)), half)


def _greatest_bend(hessian: Hessian) -> np.ndarray:
    """The eigenvalue of largest magnitude, by the trigonometric solution of the cubic."""
    xx, yy, zz, xy, xz, yz = hessian
    mean = (xx + yy + zz) / 3
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    spread = np.sqrt((xx * xx + yy * yy + zz * zz + 2 * (xy * xy + xz * xz + yz * yz)) / 6)
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - 2 * xz * yz) - yy * xz * xz
    cosine = determinant / np.maximum(2 * spread * spread * spread, np.float32(1e-30))
    angle = np.arccos(cosine.clip(-1, 1)) / 3
    highest = mean + 2 * spread * np.cos(angle)
    lowest = mean + 2 * spread * np.cos(angle + np.float32(2 * np.pi / 3))
    return np.where(highest > -lowest, highest, lowest)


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
