"""3D differential operators that respond to well-defined points (Rohr, section 6)."""

from collections.abc import Callable
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import ndimage

from ..core.volume import Volume
from ..imaging.filtering import smoothed

Operator = Literal["foerstner", "curvature", "hessian"]
Symmetric = tuple[np.ndarray, ...]  # the elements xx, yy, zz, xy, xz, yz
ELEMENTS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


class Derivatives:
    """Of an image that is smooth already, per mm along its array axes.

    Every response is the same whichever way those axes point.
    """

    def __init__(self, image: Volume, window_mm: float) -> None:
        self.image, self.window_mm = image, window_mm
        self.slopes = np.gradient(image.array, *image.spacing.astype(np.float32))

    @cached_property
    def structure(self) -> Symmetric:
        """The structure tensor: products of slopes, averaged over a Gaussian window."""
        products = (self.slopes[a] * self.slopes[b] for a, b in ELEMENTS)
        return tuple(smoothed(self.image.with_array(p), self.window_mm).array for p in products)

    @cached_property
    def hessian(self) -> Symmetric:
        steps = self.image.spacing.astype(np.float32)
        return tuple(np.gradient(self.slopes[a], steps[b], axis=b) for a, b in ELEMENTS)

    def structure_at(self, voxels: np.ndarray) -> np.ndarray:
        """(n, 3, 3) at integer indices (n, 3)."""
        tensors = np.empty((len(voxels), 3, 3))
        for (a, b), element in zip(ELEMENTS, self.structure, strict=True):
            tensors[:, a, b] = tensors[:, b, a] = element[tuple(voxels.T)]
        return tensors


def foerstner(derivatives: Derivatives) -> np.ndarray:
    """Corners: the structure tensor's determinant over its trace."""
    tensor = derivatives.structure
    return np.maximum(_determinant(tensor), 0) / (tensor[0] + tensor[1] + tensor[2] + 1e-12)


def curvature(derivatives: Derivatives) -> np.ndarray:
    """Tips and saddles: the isosurface's Gaussian curvature times the slope to the fourth."""
    x, y, z = derivatives.slopes
    xx, yy, zz, xy, xz, yz = _adjugate(derivatives.hessian)
    mixed = xy * x * y + xz * x * z + yz * y * z
    return np.abs(xx * x * x + yy * y * y + zz * z * z + 2 * mixed)


def hessian(derivatives: Derivatives) -> np.ndarray:
    """Blobs, and lines that cross a plane: the product of the Hessian's eigenvalues."""
    return np.abs(_determinant(derivatives.hessian))


OPERATORS: dict[str, Callable[[Derivatives], np.ndarray]] = {
    "foerstner": foerstner,
    "curvature": curvature,
    "hessian": hessian,
}


def peaks(response: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The local maxima off the border: their voxels (n, 3), and the same to a part of a voxel."""
    is_peak = (response == ndimage.maximum_filter(response, 3)) & (response > 0)
    voxels = np.argwhere(is_peak[1:-1, 1:-1, 1:-1]) + 1
    top, exact = response[tuple(voxels.T)], voxels.astype(float)
    for axis, step in enumerate(np.eye(3, dtype=int)):
        before, after = (top - response[tuple((voxels + sign * step).T)] for sign in (-1, 1))
        exact[:, axis] += 0.5 * (before - after) / np.maximum(before + after, 1e-30)
    return voxels, exact


def edge_intersection(
    derivatives: Derivatives, index: np.ndarray, window_mm: float
) -> tuple[np.ndarray, float]:
    """Förstner's second step: the index nearest to all tangent planes around ``index``.

    Also their RMS distance from it in mm, which is small at a true corner or tip.
    """
    spacing = derivatives.image.spacing
    reach = 2.5 * window_mm / spacing
    low = np.maximum(np.ceil(index - reach), 0).astype(int)
    box = tuple(map(slice, low, (index + reach).astype(int) + 1))
    slopes = np.stack([slope[box] for slope in derivatives.slopes], axis=-1)
    offsets = (np.indices(slopes.shape[:3]).reshape(3, -1).T + low - index) * spacing
    planes = slopes.reshape(-1, 3) * np.exp(-np.sum(offsets**2, 1) / (4 * window_mm**2))[:, None]
    heights = np.sum(planes * offsets, axis=1)
    step = np.linalg.lstsq(planes, heights)[0]
    miss = np.linalg.norm(planes @ step - heights) / np.linalg.norm(planes)
    return index + step / spacing, float(miss)


def _adjugate(matrix: Symmetric) -> Symmetric:
    xx, yy, zz, xy, xz, yz = matrix
    diagonal = (yy * zz - yz * yz, xx * zz - xz * xz, xx * yy - xy * xy)
    return (*diagonal, xz * yz - xy * zz, xy * yz - xz * yy, xy * xz - xx * yz)


def _determinant(matrix: Symmetric) -> np.ndarray:
    xx, yy, zz, xy, xz, yz = matrix
    return xx * (yy * zz - yz * yz) + xy * (2 * xz * yz - xy * zz) - yy * xz * xz
