"""Following the superior sagittal sinus, and growing the sinus map from it (Demir 3.1.4)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...imaging.morphology import flooded
from ...imaging.separable import gaussian, gaussian_along
from ..levels import percentiles
from .vault import ANGLES, COLUMNS, DEPTHS_MM, ROWS, SIDES_MM, Vault

FLANK_COLUMNS = 5  # 10 mm: clear of the sinus, which is about that wide
MAX_ASIDE_MM = 18.0
NEAR_MIDLINE = np.abs(SIDES_MM) <= MAX_ASIDE_MM
SAGITTAL_ROWS = np.radians(-8) < ANGLES  # safely above the confluence
GREY_MATTER = 0.8  # white matter being 1
MIN_ENHANCEMENT = 0.22  # over brain and over what lies to either side
# Its lead over white matter plus that over its flanks. Still or clotted blood is bright without
# contrast, but less so.
MIN_LEAD = 0.66
SWERVE_TOLL = 0.08
MAX_RESPONSE = 0.8  # so that a brighter tumour or marrow cannot outbid the whole sinus
# The brain sinks away from the skull at the top, but rests against it at the back.
INSIDE_SKULL = np.interp(ANGLES, np.radians([0, 50]), [-3, -10])[:, None, None] <= DEPTHS_MM
MOUTH_COLUMNS, MOUTH_DEPTH_MM = 2.5, 10  # the fissure's mouth: 5 mm to each side, and this deep
NO_CONTRAST = "The sinuses do not enhance; placed from the brain and skull around them."


@dataclass(frozen=True, eq=False)
class SagittalCourse:
    """The sinus's column and depth at each row of the vault.

    ``blood`` is its brightness where it enhances. Otherwise that is None, and the course is
    that of the fissure between the hemispheres, in whose mouth the sinus lies.
    """

    columns: np.ndarray
    depths_mm: np.ndarray
    blood: float | None
    enhances: np.ndarray  # row by row


def follow_sagittal_sinus(vault: Vault, may_enhance: bool = True) -> SagittalCourse:
    """``may_enhance`` holds for a T1 only: what is bright in a T2 is fluid beside the sinus."""
    layers = gaussian(vault.filled, (1.0, 0.5, 1.0))
    # A sinus is brighter than both its flanks; scalp fat and marrow are sheets, and are not.
    beside = np.maximum(*flanks(layers, FLANK_COLUMNS, 1))
    fissure = _unenhanced_course(vault, layers - beside)
    if not may_enhance:
        return fissure
    # Gyri are such strips too. So blood must outshine white matter, or else lie in the mouth of
    # the fissure, where there is no white matter.
    aside = np.abs(COLUMNS - fissure.columns[:, None])[..., None]
    in_mouth = (aside <= MOUTH_COLUMNS) & (DEPTHS_MM <= MOUTH_DEPTH_MM)
    rival = np.where(in_mouth, np.float32(GREY_MATTER), 1)
    possible = NEAR_MIDLINE[:, None] & INSIDE_SKULL
    bright = np.clip(layers - np.maximum(beside, rival), 0, MAX_RESPONSE) * possible
    judged = SAGITTAL_ROWS & np.isfinite(vault.layer(4, 4)[:, len(SIDES_MM) // 2, 0])
    if judged.sum() < 10 or percentiles(bright.max((1, 2))[judged], 70)[0] < MIN_ENHANCEMENT:
        return fissure
    # Signal often fades toward the vertex, where the sinus still stands out from its flanks.
    tube = np.clip(layers - beside, 0, MAX_RESPONSE) * np.clip((layers - 0.7) / 0.3, 0, 1)
    response = (bright + tube * possible) / 2
    columns, levels = _best_path(response[:, NEAR_MIDLINE])
    columns += NEAR_MIDLINE.argmax()
    along = bright[ROWS, columns, levels]
    level, banks = layers[ROWS, columns, levels], beside[ROWS, columns, levels]
    excess, lead = np.percentile([along[judged], (2 * level - 1 - banks)[judged]], 70, axis=1)
    if excess < MIN_ENHANCEMENT or lead < MIN_LEAD:
        return fissure
    blood = float(np.median(level[judged & (along >= MIN_ENHANCEMENT)]))
    enhances = response[ROWS, columns, levels] > MIN_ENHANCEMENT / 2
    columns, levels = _centred(response, columns, levels)
    return SagittalCourse(columns, DEPTHS_MM[0] + levels, blood, enhances)


def _unenhanced_course(vault: Vault, over_flanks: np.ndarray) -> SagittalCourse:
    shallow = np.minimum(vault.layer(2, 12, 0.0), 1.2).mean(-1)
    dark = np.maximum(np.minimum(*flanks(shallow, FLANK_COLUMNS, 1)) - shallow, 0)
    dark = gaussian_along(gaussian_along(dark, 4.0), 0.7, 1) * np.exp(-0.5 * (SIDES_MM / 9.0) ** 2)
    usual = 1e-4 * np.exp(-0.5 * (SIDES_MM / 4.0) ** 2)
    columns = _running_centre(dark**2 + usual, COLUMNS)
    # Over a shrunken brain the sinus lies well above the cortex, grey between fluid and bone.
    grey = gaussian_along(over_flanks[ROWS, np.rint(columns).astype(int)], 6.0)
    weights = (np.maximum(grey, 0) ** 2 + 1e-3) * np.exp(-0.5 * ((DEPTHS_MM + 1) / 3.5) ** 2)
    return SagittalCourse(
        columns, _running_centre(weights, DEPTHS_MM), None, np.zeros_like(ROWS, bool)
    )


def _running_centre(weights: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The centre of each row of weights, pooled with the rows around it."""
    return np.divide(*gaussian_along([weights @ positions, weights.sum(1)], 5.0, 1))


def grow_sinus_map(vault: Vault, course: SagittalCourse, blood: float) -> np.ndarray:
    """The enhancing cells of ``vault.layers`` that connect to the sagittal sinus."""
    layers = vault.filled
    # Only what is thin across the skull's face counts: that leaves out sheets and masses.
    surround = np.minimum(
        np.maximum(*flanks(layers, FLANK_COLUMNS + 1, 1)), np.maximum(*flanks(layers, 7, 0))
    )
    excess = blood - GREY_MATTER
    cells = (layers > GREY_MATTER + 0.45 * excess) & (layers > surround + 0.15 * excess)
    cells &= INSIDE_SKULL
    path = np.rint([ROWS, course.columns, course.depths_mm - DEPTHS_MM[0]])
    seeds = np.zeros_like(cells)
    seeds[tuple(path.astype(int))] = True
    return flooded(seeds, cells, diagonal=True)


def flanks(values: np.ndarray, steps: int, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """The values ``steps`` cells before and after each cell along an axis."""
    cells = np.arange(values.shape[axis])
    before, after = (values.take(cells + step, axis, mode="clip") for step in (-steps, steps))
    return before, after


def _best_path(response: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (column, level) in each row along the path that gathers most, paying for each swerve."""
    # Flat rows with a border that no path enters, so that a neighbour is a fixed jump away.
    border = ((0, 0), (1, 1), (1, 1))
    totals = np.pad(response, border, constant_values=-np.inf).reshape(len(response), -1)
    width = response.shape[2] + 2
    for previous, total in pairwise(totals):
        across = np.maximum(np.maximum(previous[:-2], previous[2:]), previous[1:-1])
        swerved = np.maximum(across[: -2 * width], across[2 * width :])
        swerved = np.maximum(swerved, across[width:-width]) - SWERVE_TOLL
        inner = slice(width + 1, -width - 1)
        total[inner] += np.maximum(previous[inner], swerved)
    jumps = [width * column + level for column in (-1, 0, 1) for level in (-1, 0, 1)]
    path = [int(totals[-1].argmax())]
    for total in totals[-2::-1]:
        gains = [total.item(path[-1] + jump) - SWERVE_TOLL * bool(jump) for jump in jumps]
        path.append(path[-1] + jumps[gains.index(max(gains))])
    columns, levels = np.divmod(path[::-1], width)
    return columns - 1, levels - 1


def _centred(
    response: np.ndarray, columns: np.ndarray, levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The path moved to the vessel's middle: on a saturated top it is free to wander."""
    across, down = np.arange(response.shape[1]), np.arange(response.shape[2])
    response = response.astype(float) + 1e-4
    for _ in range(3):
        aside = np.exp(-0.5 * (2.0 * (across - columns[:, None]) / 4.0) ** 2)
        deep = np.exp(-0.5 * ((down - levels[:, None]) / 4.0) ** 2)
        # (row, 2, 2): the weighted sum, and its moments in column and in level.
        sums = np.stack([aside, aside * across], 1) @ response @ np.stack([deep, deep * down], 2)
        sums = gaussian_along(sums, 2.0)
        columns, levels = sums[:, 1, 0] / sums[:, 0, 0], sums[:, 0, 1] / sums[:, 0, 0]
    return columns, levels
