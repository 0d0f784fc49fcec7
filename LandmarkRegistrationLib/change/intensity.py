"""Removing bias, and matching two scans' intensities on the tissue that did not change."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import legvander

from ..imaging.robust import biweight, robust_fit, robust_sigma, weighted_fit

STEP = 4  # voxels between samples
BLOCK, BLOCK_FILL, BLOCK_PERCENTILE, MIN_BLOCKS = 12, 0.6, 88, 100
# The polynomial's degree, and the misfit in log brightness from which a block is ignored.
BLOCK_STEPS = ((1, 0.8), (1, 0.5), (2, 0.4), (2, 0.25), (2, 0.18), (3, 0.16), (3, 0.14), (3, 0.14))
BIAS_DEGREE = 5  # bends over about 50 mm: too stiff to follow a lesion
KNOTS = np.array([1, 4, 10, 18, 28, 40, 52, 64, 76, 86, 94, 98, 99.5, 99.9])  # percentiles
TISSUE = 0.35  # darker samples are fluid, whose ratio is noise
# The degree, and the least misfit that counts as change: stiff and forgiving at first.
BIAS_STEPS = ((2, 0.5), (3, 0.3), (3, 0.2), (4, 0.13), (BIAS_DEGREE, 0.08), (BIAS_DEGREE, 0.04))
OUTLIER_SIGMAS = 4.0
ENHANCEMENT_SPREAD = 0.2  # how much dose and timing alter what enhances in both scans
MAX_ALLOWANCE = 0.05  # what enhances tells nothing about the bias
RIDGE = 1e-6
TABLE_RANGE, TABLE_STEPS = (-2, 30), 1024  # the brain's level being 1; entries for each unit
SAMPLED = (slice(None, None, STEP),) * 3


def bias_field(values: np.ndarray, brain: np.ndarray) -> np.ndarray:
    """A smooth field that follows the brain's brightest common tissue: white matter, on T1.

    Each block votes with its upper level. Those that hold a tumour or only cortex are outvoted.
    """
    # A block is read as 2 mm voxels, which have less noise.
    whole = tuple(slice(size - size % BLOCK) for size in values.shape)
    taken = _blocks(
        np.mean([values[whole][i::2, j::2, k::2] for i, j, k in np.ndindex(2, 2, 2)], 0)
    )
    inside = _blocks(brain[whole][::2, ::2, ::2]) & (taken > 0)
    full = inside.mean(axis=-1) > BLOCK_FILL
    if np.count_nonzero(full) < MIN_BLOCKS:
        level = np.percentile(values[brain], BLOCK_PERCENTILE) if brain.any() else 1.0
        return np.full(values.shape, max(level, 1e-30), np.float32)
    ranked = np.sort(np.where(inside, taken, np.inf)[full], axis=-1)
    rank = inside[full].sum(axis=-1) * BLOCK_PERCENTILE // 100
    logs = np.log(ranked[np.arange(len(rank)), rank], dtype=float)
    level, centres = np.median(logs), BLOCK * np.argwhere(full) + BLOCK // 2
    terms = {degree: _terms(centres, values.shape, degree) for degree in dict(BLOCK_STEPS)}
    fitted = robust_fit(((terms[d], limit) for d, limit in BLOCK_STEPS), logs - level, RIDGE)
    degree = max(terms)
    return _field(fitted, terms[degree], values.shape, degree) * np.float32(np.exp(level))


def matched(
    moving: np.ndarray, fixed: np.ndarray, brain: np.ndarray
) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """The field to divide ``moving`` by, and the curve that then makes it look like ``fixed``.

    The two are fitted in turn, and what they cannot explain is left out.
    """
    where = brain[SAMPLED]
    own, wanted = moving[SAMPLED][where].astype(float), fixed[SAMPLED][where].astype(float)
    terms = _terms(STEP * np.argwhere(where), moving.shape, BIAS_DEGREE)
    tissue = (own > TISSUE) & (wanted > TISSUE)
    allowance = enhancement_allowance(own, wanted)
    gain, unchanged = np.ones(len(own)), np.ones(len(own), bool)
    order = np.sum(_powers(BIAS_DEGREE), axis=0)
    for degree, least in BIAS_STEPS:
        knots = _curve((own / gain)[unchanged], wanted[unchanged])
        ratio = np.log(np.maximum(own, 1e-3) / np.maximum(np.interp(wanted, *knots[::-1]), 1e-3))
        misfit = ratio - np.log(gain)
        limit = max(OUTLIER_SIGMAS * robust_sigma(misfit[tissue]), least)
        weights = biweight(misfit, limit) * tissue * (allowance < MAX_ALLOWANCE)
        fitted = weighted_fit(terms[:, order <= degree], ratio, weights, RIDGE)
        gain = np.exp(terms[:, order <= degree] @ fitted)
        residuals = np.interp(own / gain, *knots) - wanted
        spread = np.hypot(max(robust_sigma(residuals), 0.005), allowance)
        unchanged = np.abs(residuals) < OUTLIER_SIGMAS * spread
    knots = _curve((own / gain)[unchanged], wanted[unchanged])
    bias = _field(fitted, terms, moving.shape, BIAS_DEGREE)
    return bias, _tabulated(knots)


def enhancement_allowance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The spread to expect where both scans are brighter than brain."""
    return ENHANCEMENT_SPREAD * np.maximum(np.minimum(first, second) - 1, 0)


def _blocks(halved: np.ndarray) -> np.ndarray:
    """(a, b, c, voxels): the blocks of an array whose voxels are twice as wide."""
    side = BLOCK // 2
    a, b, c = (size // side for size in halved.shape)
    cubes = halved.reshape(a, side, b, side, c, side)
    return np.einsum("aibjck->abcijk", cubes).reshape(a, b, c, side**3)


def _curve(own: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """(2, n) knots through equal percentiles, carried on in a straight line at both ends."""
    knots = np.array([np.percentile(own, KNOTS), np.percentile(wanted, KNOTS)])
    knots += 1e-6 * np.arange(len(KNOTS))
    low, high = knots[:, 3] - knots[:, 0], knots[:, -1] - knots[:, 3]
    below, above = (100 * np.array([1, np.clip(y / x, 0.5, 2)]) for x, y in (low, high))
    return np.column_stack([knots[:, 0] - below, knots, knots[:, -1] + above])


def _tabulated(knots: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The curve as a table, which is read 5 times as fast as ``np.interp`` on a whole head."""
    low, high = TABLE_RANGE
    table = np.interp(np.arange(low, high, 1 / TABLE_STEPS), *knots).astype(np.float32)

    def curve(values: np.ndarray) -> np.ndarray:
        places = values * np.float32(TABLE_STEPS)
        places += np.float32(0.5 - low * TABLE_STEPS)
        return table.take(places.astype(np.int32), mode="clip")

    return curve


def _bases(shape: tuple[int, ...], degree: int) -> list[np.ndarray]:
    return [legvander(np.linspace(-1, 1, size), degree) for size in shape]


def _powers(degree: int) -> tuple[np.ndarray, ...]:
    return np.nonzero(np.indices((degree + 1,) * 3).sum(axis=0) <= degree)


def _terms(indices: np.ndarray, shape: tuple[int, ...], degree: int) -> np.ndarray:
    axes = zip(_bases(shape, degree), indices.T, _powers(degree), strict=True)
    return np.prod([basis[index][:, power] for basis, index, power in axes], axis=0)


def _field(
    fitted: np.ndarray, terms: np.ndarray, shape: tuple[int, ...], degree: int
) -> np.ndarray:
    """The exponential of a polynomial, held to the range that it has over its samples."""
    field = np.zeros((degree + 1,) * 3, np.float32)
    field[_powers(degree)] = fitted
    for basis in _bases(shape, degree):
        field = np.tensordot(field, basis.astype(np.float32), (0, 1))
    sampled = terms @ fitted
    return np.exp(np.clip(field, float(sampled.min()), float(sampled.max()), out=field), out=field)
