"""The difference between two visits, and its size beside the noise at each place."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from scipy.optimize import nnls

from ..core.parallel import run_in_parallel
from ..core.volume import Volume
from ..imaging.filtering import local_mean, smoothed, squared_gradient
from ..imaging.morphology import dilate_ball, erode_ball
from ..imaging.resampling import upsampled
from ..imaging.robust import robust_fit, robust_sigma
from .intensity import bias_field, enhancement_allowance, matched
from .views import MIN_BRAIN_ML, TooLittleBrain, View, as_coarse_as

Direction = Literal["increase", "decrease"]
SIGNS: dict[Direction, int] = {"increase": 1, "decrease": -1}
BLUR_MM = 0.9
LEAST_NOISE = 0.01  # of the brain's level, so that two copies of one scan show nothing
LEAST_SLIP_MM = 0.1  # no two scans put an edge in just the same place
EDGE_BINS = (0, 25, 50, 70, 85, 95, 100)  # percentiles of steepness
ONE_MASK_MM = 6  # what only one brain mask holds may be a tumour, but farther out it is neck
LOCAL_MM, LOCAL_STEP = 10.0, 2
OUTLIER_SIGMAS = 4.0
SHARPNESS_STEP = 37  # voxels between samples
BLUR_RANGE_MM2 = (0.1, 4.0)  # variance: less is not worth a pass, and more is no matter of blur


@dataclass(frozen=True, eq=False)
class Subtraction:
    """Arrays on the grid of the two views.

    Attributes:
        first, second: the two visits at the same resolution and bias, each with its own contrast.
        blurred: the two after a slight blur, equally sharp and with the baseline's contrast.
        difference: follow-up less baseline, as a share of the brain's level.
        score: that difference after a slight blur, in standard deviations of the local noise.
        shared: the brain of both visits.
        inside: the brain of either visit, as far as both scans show it.
        seen: what both scans show, without their outermost slices.
        noise: the standard deviation of the blurred difference in flat tissue.
    """

    first: np.ndarray
    second: np.ndarray
    blurred: tuple[np.ndarray, np.ndarray]
    difference: np.ndarray
    score: np.ndarray
    shared: np.ndarray
    inside: np.ndarray
    seen: np.ndarray
    noise: float


def subtract(baseline: View, followup: View) -> Subtraction:
    # The outermost slice is only half filled by interpolation, and is often darker too.
    rim = int(np.ceil(max(baseline.voxel_mm, followup.voxel_mm))) + 1
    seen = erode_ball(baseline.seen & followup.seen, rim)
    shared = baseline.brain & followup.brain & seen
    if np.count_nonzero(shared) < 1000 * MIN_BRAIN_ML:
        raise TooLittleBrain
    grid = baseline.image
    inner = erode_ball(shared, 2)

    def prepared(view: View, other: View) -> tuple[np.ndarray, np.ndarray]:
        values = as_coarse_as(view, other)
        if view is baseline:  # its bias is fitted anew, since one mask alone may have leaked
            values = values / bias_field(values, shared)
        return values, smoothed(grid.with_array(values), BLUR_MM).array

    (first, fixed), (second, moving) = run_in_parallel(
        partial(prepared, baseline, followup), partial(prepared, followup, baseline)
    )
    bias, match = matched(moving, fixed, inner)
    second = second / bias
    (fixed, moving), difference = run_in_parallel(
        lambda: _equally_sharp(
            grid.with_array(fixed), grid.with_array(match(moving / bias)), inner
        ),
        lambda: match(second) - first,
    )
    change = moving - fixed
    # An edge that both scans have may slip; one that only one has is the change itself.
    slopes = (partial(squared_gradient, grid.with_array(each)) for each in (fixed, moving))
    steepness = np.minimum(*run_in_parallel(*slopes))
    noise, slip = _noise_model(
        change[::3, ::3, ::3], steepness[::3, ::3, ::3], shared[::3, ::3, ::3]
    )
    expected = noise**2 + slip**2 * steepness + enhancement_allowance(fixed, moving) ** 2
    score = change / np.sqrt(expected)
    score /= _local_excess(grid.with_array(score), shared)
    inside = (baseline.brain | followup.brain) & seen & dilate_ball(shared, ONE_MASK_MM)
    shown = dilate_ball(baseline.brain | followup.brain, 4) & seen
    difference *= shown
    score *= shown
    return Subtraction(
        first, second, (fixed, moving), difference, score, shared, inside, seen, noise
    )


def _equally_sharp(
    fixed: Volume, moving: Volume, brain: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Along each axis the sharper scan is blurred to match, or every sulcus would seem to change.

    A blur of variance v adds v / 2 times the second derivative, so one regression finds all three.
    """
    first, second = fixed.array.reshape(-1), moving.array.reshape(-1)
    at = np.flatnonzero(brain[1:-1])[::SHARPNESS_STEP] + fixed.jumps[0]
    before, here, after = (
        (first[places] + second[places]) / 2
        for places in (at[:, None] + step * fixed.jumps for step in (-1, 0, 1))
    )
    change = (second[at] - first[at]).astype(float)
    limit = 2 * OUTLIER_SIGMAS * max(robust_sigma(change), LEAST_NOISE)
    excess = 2 * robust_fit([(before - 2 * here + after, limit)] * 2, change)
    least, most = BLUR_RANGE_MM2
    if excess.max() > least:
        fixed = smoothed(fixed, np.sqrt(excess.clip(0, most)))
    if excess.min() < -least:
        moving = smoothed(moving, np.sqrt((-excess).clip(0, most)))
    return fixed.array, moving.array


def _noise_model(
    change: np.ndarray, steepness: np.ndarray, brain: np.ndarray
) -> tuple[float, float]:
    """The noise in flat tissue, and the mm by which edges seem to slip."""
    order = np.argsort(steepness[brain], kind="stable")
    groups = np.split(order, [len(order) * share // 100 for share in EDGE_BINS[1:-1]])
    change, steepness = change[brain], steepness[brain]
    variances = np.array([max(robust_sigma(change[group]), 1e-3) ** 2 for group in groups])
    terms = np.array([(1.0, np.median(steepness[group])) for group in groups])
    noise, slip = np.sqrt(nnls(terms / variances[:, None], np.ones(len(groups)))[0])
    return max(float(noise), LEAST_NOISE), max(float(slip), LEAST_SLIP_MM)


def _local_excess(score: Volume, brain: np.ndarray) -> np.ndarray:
    """How much noisier than the model each neighbourhood is: far from the coil, or in a ghost."""
    every = (slice(None, None, LOCAL_STEP),) * 3
    sizes = np.abs(score.array[every])
    # A lesion and its fringe are not noise.
    usable = brain[every] & ~dilate_ball(erode_ball(sizes > OUTLIER_SIGMAS, 1), 3)
    coarse = Volume(usable, score.affine @ np.diag([*[LOCAL_STEP] * 3, 1.0]))
    mean = local_mean(coarse, LOCAL_MM, prior_weight=0.01)(np.minimum(sizes, OUTLIER_SIGMAS))
    excess = mean.array / np.sqrt(2 / np.pi)  # the mean size of unit Gaussian noise
    return upsampled(mean.with_array(np.maximum(excess, 1)), score)
