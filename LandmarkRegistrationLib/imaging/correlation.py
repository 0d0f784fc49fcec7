"""Normalised cross-correlation."""

import numpy as np

from ..core.parallel import matmul


def centred(values: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """Values less their mean along the last axis, where ``shown``; zero elsewhere."""
    values = np.where(shown, values, 0)
    count = np.maximum(shown.sum(-1, keepdims=True, dtype=np.float32), 1)
    return (values - values.sum(-1, keepdims=True) / count) * shown


def correlation(first: np.ndarray, second: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """Along the last axis, of the values that are ``shown``; zero where either side is flat."""
    a, b = centred(first, shown), centred(second, shown)
    spread = np.sqrt((a * a).sum(-1) * (b * b).sum(-1))
    return (a * b).sum(-1) / np.maximum(spread, 1e-9 * np.maximum(shown.sum(-1), 1))


def normalised_slopes(slopes: np.ndarray, unit: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The slopes (3, n, m) of centred patches, made in place into those of their unit vectors.

    ``unit`` is (n, m), and ``length`` (n, 1) what the patches were divided by.
    """
    slopes -= unit * np.einsum("nj,anj->an", unit, slopes)[..., None]
    slopes /= length
    return slopes


def detrending(offsets: np.ndarray) -> np.ndarray:
    """(m, m): takes the overall slope out of patches whose voxels lie at ``offsets`` (m, 3)."""
    return (np.eye(len(offsets)) - offsets @ np.linalg.pinv(offsets)).astype(np.float32)


def correlations_with(rows: np.ndarray, common: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted ``correlation`` of (k, n) rows with one (n,) vector, for values near one.

    Sums of powers make it 7 times as fast.
    """
    powers = np.array([np.ones_like(common), common, common * common], np.float32).T
    weighted = rows * weights
    total, b, bb = matmul(weights, powers).T.astype(float)
    a, ab, _ = matmul(weighted, powers).T.astype(float)
    aa, total = np.einsum("ij,ij->i", weighted, rows), np.maximum(total, 1e-9)
    spread = np.maximum(aa - a * a / total, 1e-5 * total) * np.maximum(
        bb - b * b / total, 1e-5 * total
    )
    return (ab - a * b / total) / np.sqrt(spread)
