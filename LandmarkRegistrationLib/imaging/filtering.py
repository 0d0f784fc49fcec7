"""Smoothing and reducing volumes in one pass over the voxels."""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..core.transforms import from_matvec
from ..core.volume import Volume
from .morphology import bounding_box
from .separable import filtered, softened

REACH_SIGMAS = 3.0
TURNED_ROWS, PAGE_BYTES = 8, 4096
SHORT_SIGMA = 0.56  # voxels: up to it, three weights of the same variance do as well


def smoothed(
    volume: Volume,
    sigma_mm: ArrayLike,
    spacing_mm: ArrayLike | None = None,
    floor: float = -np.inf,
    gain: float = 1.0,
) -> Volume:
    """A Gaussian-blurred float32 copy, on the same voxels or on new ones ``spacing_mm`` apart.

    The new grid shares the old one's axes and centre, so the answer does not depend on how the
    file ordered or flipped its axes. Values below ``floor`` are raised to it first, and all are
    multiplied by ``gain``. SciPy's Gaussian takes 3 times as long, and 8 for a reduced copy.
    """
    to_old, counts = _respacing(volume, spacing_mm)
    start, step, affine = to_old[:3, 3], np.diag(to_old)[:3], volume.affine @ to_old
    sigma, shape = np.asarray(sigma_mm) / volume.spacing, np.array(volume.shape)
    if (step == 1).all() and sigma.max() < SHORT_SIGMA + 1e-6 and shape.min() > 2:
        shares = [_weights(3, 1, 1, 7, each)[0] @ (np.arange(7) - 3) ** 2 / 2 for each in sigma]
        return Volume(softened(volume.array, shares, floor, gain), affine)
    weights = list(map(_weights, start, step, counts, shape, sigma))
    weights[0] = weights[0] * np.float32(gain)
    return Volume(filtered(volume.array, weights, floor), affine)


def normalised_convolution(
    blur: Callable[[np.ndarray], np.ndarray],
    certainty: np.ndarray,
    prior: float = 0.0,
    prior_weight: float = 0.0,
    least_weight: float = 0.0,
) -> Callable[[np.ndarray], np.ndarray]:
    """A function that gives the mean of values under ``blur``, weighted by their ``certainty``.

    With nothing certain nearby it tends to ``prior``, or by ``least_weight`` to zero.
    """
    weight = np.maximum(blur(certainty) + prior_weight, least_weight)
    return lambda values: (blur(values * certainty) + prior_weight * prior) / weight


def local_mean(
    certainty: Volume, sigma_mm: float, spacing_mm: ArrayLike | None = None, **priors: float
) -> Callable[[np.ndarray], Volume]:
    """``normalised_convolution`` by ``smoothed``, of arrays on the grid of ``certainty``."""
    affine = certainty.affine @ _respacing(certainty, spacing_mm)[0]
    mean = normalised_convolution(
        lambda values: smoothed(certainty.with_array(values), sigma_mm, spacing_mm).array,
        certainty.array,
        **priors,
    )
    return lambda values: Volume(mean(values), affine)


def band_passed(volume: Volume, finest_mm: float, broadest_mm: float) -> Volume:
    """The detail between two Gaussian blurs."""
    fine = smoothed(volume, finest_mm).array if finest_mm else volume.array
    return volume.with_array(fine - smoothed(volume, broadest_mm).array)


def cropped(volume: Volume, points: ArrayLike, margin_mm: float) -> Volume:
    """A view of the voxels within ``margin_mm`` of the box around LPS ``points`` (n, 3)."""
    indices = volume.to_index(np.reshape(points, (-1, 3)))
    reach = margin_mm / volume.spacing
    last = np.array(volume.shape) - 1
    low = np.clip(np.floor(indices.min(0) - reach), 0, last).astype(int)
    high = np.clip(np.ceil(indices.max(0) + reach), low, last).astype(int)
    view = volume.array[tuple(slice(a, b + 1) for a, b in zip(low, high, strict=True))]
    return Volume(view, volume.affine @ from_matvec(np.eye(3), low))


def trimmed(volume: Volume, margin: int) -> Volume:
    """A copy of the voxels around all that is not zero, with ``margin`` more on every side."""
    box = bounding_box(volume.array != 0)
    corner = [side.start - margin for side in box]
    return Volume(np.pad(volume.array[box], margin), volume.affine @ from_matvec(np.eye(3), corner))


def nearest_lps(volume: Volume) -> Volume:
    """The same voxels with array axes ordered and flipped to run nearest to L, P and S."""
    cosines = volume.affine[:3, :3] / volume.spacing
    strength = np.round(np.abs(cosines), 6)
    order = [0, 0, 0]
    for _ in range(3):
        world, axis = np.unravel_index(np.argmax(strength), (3, 3))
        order[world] = int(axis)
        strength[world, :] = strength[:, axis] = -1
    signs = np.where(cosines[range(3), order] < 0, -1, 1)
    array = volume.array.transpose(order)[tuple(slice(None, None, sign) for sign in signs)]
    flip = from_matvec(np.diag(signs), (signs < 0) * (np.array(array.shape) - 1))
    # A few rows at a time stay in the cache, unless a stride of whole pages maps them to one place.
    along = 2 if array.strides[2] % PAGE_BYTES == 0 else 1
    turned = np.empty(array.shape, array.dtype)
    for first in range(0, array.shape[along], TURNED_ROWS):
        part = (slice(None),) * along + (slice(first, first + TURNED_ROWS),)
        turned[part] = array[part]
    return Volume(turned, volume.affine[:, [*order, 3]] @ flip)


def gradient(volume: Volume) -> np.ndarray:
    """Central differences per mm, (3, *shape), zero on the border; 3 times as fast as NumPy's."""
    result, flat = np.empty((3, *volume.shape), np.float32), volume.array.reshape(-1)
    for axis, jump in enumerate(volume.jumps):
        # One long loop over the flat array; what it gets wrong is the border.
        out = result[axis].reshape(-1)[jump:-jump]
        np.subtract(flat[2 * jump :], flat[: -2 * jump], out=out)
        out *= np.float32(0.5 / volume.spacing[axis])
        result[axis].swapaxes(0, axis)[[0, -1]] = 0
    return result


def squared_gradient(volume: Volume) -> np.ndarray:
    slopes = gradient(volume)
    return np.einsum("i...,i...->...", slopes, slopes)


def _respacing(volume: Volume, spacing_mm: ArrayLike | None) -> tuple[np.ndarray, np.ndarray]:
    """The 4x4 from a centred grid of that spacing to the volume's indices, and the grid's shape."""
    step = np.ones(3) if spacing_mm is None else np.asarray(spacing_mm) / volume.spacing
    shape = np.array(volume.shape)
    counts = np.maximum(np.floor(shape / step + 1e-3).astype(int), 1)
    return from_matvec(np.diag(step), (shape - 1 - (counts - 1) * step) / 2), counts


@lru_cache(maxsize=32)  # axes, and the two scans of a pair, are often alike
def _weights(start: float, step: float, count: int, size: int, sigma: float) -> np.ndarray:
    """(count, size) weights at even steps: linear interpolation convolved with a Gaussian."""
    reach, sigma = 1 + REACH_SIGMAS * sigma, max(sigma, 1e-6)
    positions = (start + step * np.arange(count)).clip(0, size - 1)[:, None]
    taps = min(int(2 * reach) + 1, size)
    cells = np.ceil(positions - reach).clip(0, size - taps) + np.arange(-1, taps + 1)
    x = (positions - cells) / sigma
    # A tent is the second difference of a ramp, and so is a blurred tent of a blurred ramp.
    ramp = sigma * (np.maximum(x, 0) + np.interp(np.abs(x), *_ramp_excess()))
    near = ramp[:, 2:] - 2 * ramp[:, 1:-1] + ramp[:, :-2]
    near *= (near >= 1e-4) & (np.abs(x[:, 1:-1]) < reach / sigma)
    weights = np.zeros((len(positions), size), np.float32)
    rows = np.arange(len(positions))[:, None]
    weights[rows, cells[:, 1:-1].astype(int)] = near / near.sum(1, keepdims=True)
    return weights


@cache
def _ramp_excess() -> tuple[np.ndarray, np.ndarray]:
    """Distances in sigmas from a ramp's corner, and by how much a blur raises it there."""
    x = np.linspace(0, 6, 6001)
    tail = np.array([math.erfc(each) for each in (x / np.sqrt(2)).tolist()]) / 2
    return x, np.exp(-0.5 * x * x) / np.sqrt(2 * np.pi) - x * tail
