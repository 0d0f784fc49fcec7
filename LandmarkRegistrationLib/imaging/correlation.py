"""Normalised cross-correlation."""

import numpy as np

from ..core.parallel import matmul


def correlation(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted Pearson correlation along the last axis; zero where either side is flat."""
    share = weights / np.maximum(weights.sum(-1, keepdims=True), 1e-9)
    a = first - (first * share).sum(-1, keepdims=True)
    b = second - (second * share).sum(-1, keepdims=True)
    spread = np.sqrt((a * a * share).sum(-1) * (b * b * share).sum(-1))
    return (a * b * share).sum(-1) / np.maximum(spread, 1e-9)


def correlations_with(rows: np.ndarray, common: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """``correlation`` of (k, n) rows with one (n,) vector, in fewer passes, for values near one."""
    powers = np.array([np.ones_like(common), common, common * common], np.float32).T
    weighted = rows * weights
    total, b, bb = matmul(weights, powers).T.astype(float)
    a, ab, _ = matmul(weighted, powers).T.astype(float)
    aa, total = np.einsum("ij,ij->i", weighted, rows), np.maximum(total, 1e-9)
    spread = np.maximum(aa - a * a / total, 1e-5 * total) * np.maximum(
        bb - b * b / total, 1e-5 * total
    )
    return (ab - a * b / total) / np.sqrt(spread)
