"""Finding points of the fixed scan in the moving one, by the blocks of voxels around them."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..core.geometry import lattice
from ..core.transforms import unit_vectors
from ..core.volume import Volume
from ..imaging.correlation import centred, normalised_slopes
from ..imaging.fields import DisplacementField
from ..imaging.filtering import gradient

HALF = 3  # voxels from the middle of a block to its faces
WIDTH = 2 * HALF + 1
OFFSETS = lattice(*[np.arange(-HALF, HALF + 1)] * 3).reshape(-1, 3)
MIN_SHOWN = 0.6  # of a block, inside both fields of view
NEARNESS = 0.004  # correlation conceded per squared voxel, so that no block drifts along an edge
REFINE_STEPS = 3
INDEPENDENT_VOXELS = 25.0  # in a block: blur and anatomy tie the others to them
PRIOR_VOXELS, FLOOR_VOXELS = 1.5, 0.08


@dataclass(frozen=True, eq=False)
class Matches:
    """For n fixed points: where each is in the moving scan (LPS mm), and how surely.

    ``shift_mm`` is the distance from where the warp had put it. ``correlation`` is zero for a
    point that the scans do not both show.
    """

    points: np.ndarray
    shift_mm: np.ndarray
    correlation: np.ndarray
    uncertainty_mm: np.ndarray


class Comparison:
    """The fixed image beside the moving one as ``field`` warps it; both have cubic voxels.

    Blocks are cut from the warped image, so they need only shift, not rotate or stretch.
    """

    def __init__(self, fixed: Volume, moving: Volume, field: DisplacementField) -> None:
        self.fixed, self.field = fixed, field
        self.warped = field.resample(moving, fixed, outside=np.nan)

    def blocks(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(n, voxels) of each image around fixed points; NaN outside its field of view."""
        voxels = self._voxels(points)
        own, other = (
            _cut(v.array, voxels, HALF).reshape(-1, WIDTH**3) for v in (self.fixed, self.warped)
        )
        return own, other

    def match(self, points: np.ndarray, reach: int) -> Matches:
        """Search ``reach`` voxels each way, then refine to a part of a voxel by Gauss-Newton."""
        voxels = self._voxels(points)
        own = _cut(self.fixed.array, voxels, HALF)
        shift = _search(own, _cut(self.warped.array, voxels, HALF + reach), reach)
        own = own.reshape(-1, WIDTH**3)
        slopes = np.stack([_cut(s, voxels, HALF) for s in gradient(self.fixed)])
        spacing = float(self.fixed.spacing[0])
        slopes = np.nan_to_num(slopes.reshape(3, -1, WIDTH**3)) * np.float32(spacing)

        # What is shown is settled once, so that the steps all descend one cost.
        around = _cut(self.warped.array, voxels + shift, HALF + 1)
        shown = np.isfinite(own + _shifted(around, np.zeros(shift.shape)))
        own = centred(own, shown)
        values, length = unit_vectors(own), np.linalg.norm(own, axis=1)[:, None] + np.float32(1e-6)
        slopes = normalised_slopes(centred(slopes, shown), values, length).transpose(1, 0, 2)
        hessian = slopes @ slopes.transpose(0, 2, 1)
        part = np.zeros(shift.shape)
        for _ in range(REFINE_STEPS):
            seen = unit_vectors(centred(_shifted(around, part), shown))
            correlation = np.einsum("ij,ij->i", values, seen)
            noise = (2 * np.maximum(1 - correlation, 0.005) / INDEPENDENT_VOXELS)[:, None, None]
            covariance = np.linalg.inv(hessian / noise + np.eye(3) / PRIOR_VOXELS**2)
            residuals = (values - seen)[..., None]
            descent = slopes @ residuals / noise - part[..., None] / PRIOR_VOXELS**2
            part = np.clip(part + (covariance @ descent)[..., 0], -1, 1)
        step = (shift + part) @ self.fixed.affine[:3, :3].T
        return Matches(
            self.field.map(points + step),
            np.linalg.norm(step, axis=1),
            np.where(shown.mean(1) >= MIN_SHOWN, correlation, 0),
            spacing * np.sqrt(np.trace(covariance, axis1=1, axis2=2) + FLOOR_VOXELS**2),
        )

    def _voxels(self, points: np.ndarray) -> np.ndarray:
        return np.rint(self.fixed.to_index(points)).astype(int)


def _cut(array: np.ndarray, voxels: np.ndarray, half: int) -> np.ndarray:
    """The cubes around voxels (n, 3); NaN beyond the array."""
    padded = np.pad(array, 2 * half + 1, constant_values=np.nan)
    corners = np.clip(voxels + half + 1, 0, np.array(array.shape) + 2 * half + 1)
    return sliding_window_view(padded, (2 * half + 1,) * 3)[tuple(corners.T)]


def _shifted(around: np.ndarray, part: np.ndarray) -> np.ndarray:
    """The middle of cubes one voxel wider all round, moved by up to a voxel: (n, voxels)."""
    if not part.any():
        return around[:, 1:-1, 1:-1, 1:-1].reshape(-1, WIDTH**3)
    gaps = (np.arange(WIDTH)[:, None] + 1 - np.arange(WIDTH + 2)).astype(np.float32)
    a, b, c = np.maximum(1 - np.abs(gaps + part.T.astype(np.float32)[..., None, None]), 0)
    cubes = _levelled(around)
    cubes = (a @ cubes.reshape(len(a), WIDTH + 2, -1)).reshape(-1, WIDTH, WIDTH + 2, WIDTH + 2)
    return (b[:, None] @ cubes @ c.transpose(0, 2, 1)[:, None]).reshape(-1, WIDTH**3)


def _levelled(cubes: np.ndarray) -> np.ndarray:
    """Cubes less their mean, and zero where not shown: so the edge of a scan draws no line."""
    flat = cubes.reshape(-1, np.prod(cubes.shape[1:]))
    return centred(flat, np.isfinite(flat)).reshape(cubes.shape)


def _search(blocks: np.ndarray, regions: np.ndarray, reach: int) -> np.ndarray:
    """(n, 3): the whole shift at which each block correlates best with its region."""
    count = 2 * reach + 1
    if not reach or not len(blocks):
        return np.zeros((len(blocks), 3), int)
    blocks, regions = _levelled(blocks), _levelled(regions)
    size, axes = [fft.next_fast_len(regions.shape[1], real=True)] * 3, (1, 2, 3)
    spectrum = fft.rfftn(regions, size, axes) * fft.rfftn(blocks, size, axes).conj()
    products = fft.irfftn(spectrum, size, axes)[:, :count, :count, :count]
    energy = _window_sums(regions**2) - _window_sums(regions) ** 2 / WIDTH**3
    energy *= np.sum(blocks**2, axis=axes, keepdims=True)
    shifts = lattice(*[np.arange(-reach, reach + 1)] * 3).reshape(-1, 3)
    scores = (products / np.sqrt(np.maximum(energy, 1e-6))).reshape(len(blocks), -1)
    return shifts[np.argmax(scores - NEARNESS * np.sum(shifts**2, axis=1), axis=1)]


def _window_sums(cubes: np.ndarray) -> np.ndarray:
    window = sliding_window_view(np.eye(cubes.shape[1], dtype=np.float32), WIDTH, axis=1).sum(-1)
    for _ in range(3):
        cubes = np.tensordot(cubes, window, (1, 0))
    return cubes
