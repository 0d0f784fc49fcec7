"""The confluence of sinuses (Demir 3.1.4)."""

import numpy as np

from ...core.geometry import lattice
from ...core.landmarks import Landmark
from ...core.volume import Volume
from ...imaging.peaks import soft_peak
from ...imaging.separable import gaussian_along
from ..head import Head
from ..sequence import Sequence
from ..uncertainty import CONFLUENCE_MM, CT_CONFLUENCE_MM, UNENHANCED_CONFLUENCE_MM, uncertainty_mm
from .sinus_map import GREY_MATTER, NO_CONTRAST, SagittalCourse, flanks
from .vault import ANGLES, DEPTHS_MM, ROWS, SIDES_MM, Vault

USUAL_ANGLE, ANGLE_SPREAD = np.radians(-30.0), np.radians(16.0)  # of the confluence
ARM_MM = np.arange(6.0, 31.0, 2.0)  # the part of each transverse sinus that is followed
ARM_SLOPES = np.arange(-0.3, 0.16, 0.03)  # rows per mm outward
FLANK_ROWS = 6  # about 10 mm
SINUS_RADIUS_MM = 4.0
USUAL_DEPTH_MM, DEPTH_RANGE_MM = 7.0, (3.0, 11.0)  # of the confluence, under the brain's envelope
FLOW_VOID = ("T2", "FLAIR", "PD")  # spin echoes, in which flowing blood gives no signal
MIN_TRANSVERSE = 0.5  # mm of thickness times enhancement, over both sides
# The groove of an unenhanced scan. All were chosen for the development heads.
CORTEX_MM, FOLDS_MM = (1, 9), (4, 16)  # depths that show the groove, and gyri or folia
BRIGHTEST = 1.3  # of white matter: a vessel or fat counts for no more
SLOPE_SOFTNESS = 0.02  # of white matter: slopes this nearly as dark as the best share the vote
FISSURE_MM = 10  # to each side of the midline, where the fissure hides the texture
TEXTURE_RANGE = (-0.7, 1)  # the share by which texture may weaken or strengthen a groove


def find_confluence(
    head: Head,
    vault: Vault,
    course: SagittalCourse,
    sinus_map: np.ndarray | None,
    sequence: Sequence,
) -> Landmark:
    """Where the transverse sinuses leave the sagittal one."""
    label = "sinus_confluence"
    row = None if sinus_map is None else _widest_row(vault, course, sinus_map)
    detected = row is not None
    if row is None:
        row = _groove_row(vault, course)
    column = np.interp(row + 4, ROWS, course.columns)
    if sinus_map is not None and detected:
        point = _centre_of_map(vault, sinus_map, row, column)
    else:
        darkest = _darkest_so_far(vault, row, column)
        depth = _depth_before_bone(darkest)
        if sequence in FLOW_VOID:  # marrow can hide the bone's face, and fluid the brain's
            depth = (depth + _depth_beyond_brain(darkest)) / 2
        point = vault.point(row, column, depth)
    # Cerebellum below and occipital lobes above must be in view, or the level is a guess.
    around = vault.point(row + np.array([[-8], [8]]), column + np.array([-7, 0, 7]), 12.0)
    if not head.shows(point) or head.shows(around).sum(1).min() < 2:
        return Landmark.missing(label, "The back of the head is not in the scan at this level.")
    if detected:
        return Landmark.at(label, point, "detected", uncertainty_mm(head, sequence, CONFLUENCE_MM))
    note = (
        NO_CONTRAST if sinus_map is None else "No transverse sinus enhances; placed from the brain."
    )
    own_mm = CT_CONFLUENCE_MM if head.is_ct else UNENHANCED_CONFLUENCE_MM
    return Landmark.at(label, point, "estimated", uncertainty_mm(head, sequence, own_mm), note)


def _along_arms(values: np.ndarray, course: SagittalCourse, weights: np.ndarray) -> np.ndarray:
    """(row, side, slope): the mean of a map along each line that a transverse sinus may take."""
    rows = ROWS[:60]
    middle = gaussian_along(course.columns, 3.0)[rows + 6]
    side, slope, arm = lattice([-1, 1], ARM_SLOPES, ARM_MM).reshape(-1, 3).T
    arms = np.column_stack([slope * (arm - ARM_MM[0]), side * arm / (SIDES_MM[1] - SIDES_MM[0])])
    starts = np.column_stack([np.zeros(len(rows)), rows, middle])
    found = Volume(values[None], np.eye(4)).sample_pattern(starts, np.eye(3)[1:], arms)
    return found.reshape(len(rows), 2, len(ARM_SLOPES), -1) @ weights / weights.sum()


def _likeliest_row(scores: np.ndarray, spread: float = ANGLE_SPREAD) -> float:
    prior = np.exp(-0.5 * ((ANGLES[: len(scores)] - USUAL_ANGLE) / spread) ** 2)
    best = np.argmax(scores * prior)
    near = np.abs(ROWS[: len(scores)] - best) <= 5
    return soft_peak(ROWS[: len(scores)][near], scores[near], 0.12 * abs(scores[best]) + 1e-9)


def _widest_row(vault: Vault, course: SagittalCourse, sinus_map: np.ndarray) -> float | None:
    """The row where the sinus map reaches farthest sideways, by its moment about the sinus.

    Rows may slope, and either side may supply it all: one transverse sinus is often dominant.
    """
    layers = vault.filled
    ridge = np.clip(layers - np.maximum(*flanks(layers, FLANK_ROWS, 0)), 0, 1) * sinus_map
    thickness = gaussian_along(ridge.sum(-1), 1.0)
    moments = _along_arms(thickness, course, np.sqrt(ARM_MM)).max(-1).sum(-1)
    row = _likeliest_row(moments, 2 * ANGLE_SPREAD)  # an enhancing sinus speaks for itself
    return row if moments[round(row)] > MIN_TRANSVERSE else None


def _groove_row(vault: Vault, course: SagittalCourse) -> float:
    """The row of the groove between occipital lobes and cerebellum, where the sinuses run."""
    shallow = np.minimum(vault.layer(*CORTEX_MM, GREY_MATTER), BRIGHTEST).mean(-1)
    smooth = gaussian_along(shallow, 1.0)
    lines = _along_arms(smooth, course, np.ones(len(ARM_MM)))
    lines = gaussian_along(lines, 0.5)
    below, above = flanks(gaussian_along(lines, 1.5), FLANK_ROWS, 0)
    # A groove is darker than both banks, so the darker bank counts three times as much.
    dark = 0.5 * np.minimum(below, above) + 0.25 * (below + above) - lines
    groove = (SLOPE_SOFTNESS * np.log(np.mean(np.exp(dark / SLOPE_SOFTNESS), axis=-1))).sum(-1)
    # Gyri lie above the groove and the finely folded, even-looking cerebellum below it.
    deep = np.minimum(vault.layer(*FOLDS_MM, GREY_MATTER), BRIGHTEST)
    rough = np.abs(np.diff(deep, 2, axis=1))[:, np.abs(SIDES_MM[1:-1]) > FISSURE_MM].mean((1, 2))
    smoother, rougher = flanks(gaussian_along(rough, 3.0), FLANK_ROWS + 1, 0)
    texture = ((rougher - smoother) / (rougher + smoother + 1e-6))[: len(groove)]
    return _likeliest_row(np.maximum(groove, 0) * (1 + np.clip(2 * texture, *TEXTURE_RANGE)) + 1e-6)


def _centre_of_map(vault: Vault, sinus_map: np.ndarray, row: float, column: float) -> np.ndarray:
    """The sinus map's centre of mass at that level, beside the sagittal sinus."""
    rows, columns, levels = np.nonzero(sinus_map)
    weights = np.exp(-0.5 * ((rows - row) / 2.0) ** 2 - 0.5 * ((columns - column) / 3.5) ** 2)
    weights = weights * (vault.layers[sinus_map] - GREY_MATTER) + 1e-30
    depth = np.average(DEPTHS_MM[levels], weights=weights)
    return vault.point(row, np.average(columns, weights=weights), depth)


def _darkest_so_far(vault: Vault, row: float, column: float) -> np.ndarray:
    """At each of ``DEPTHS_MM``, the darkest value met on the way out from the brain."""
    rows, columns = np.ogrid[: len(ANGLES), : len(SIDES_MM)]
    weights = np.exp(-0.5 * ((rows - row) / 2.0) ** 2 - 0.5 * ((columns - column) / 1.5) ** 2)
    profile = np.einsum("ij,ijk->k", (weights / weights.sum()).astype(np.float32), vault.filled)
    return np.minimum.accumulate(profile[::-1])[::-1]


def _depth_beyond_brain(darkest: np.ndarray) -> float:
    """A flow void begins where the brain ends."""
    darkest = np.minimum(darkest, 1)
    void = darkest[DEPTHS_MM >= 0].min()  # further out, marrow may be followed by darker bone
    outside = np.clip((darkest[-1] - darkest) / max(darkest[-1] - void, 1e-6), 0, 1)
    return float(DEPTHS_MM[0] + outside.sum() - SINUS_RADIUS_MM)


def _depth_before_bone(darkest: np.ndarray) -> float:
    """The occipital protuberance bulges inward here; the confluence lies just within it."""
    in_bone = np.clip((0.85 - darkest / max(darkest[DEPTHS_MM >= 14].mean(), 1e-6)) / 0.3, 0, 1)
    depth = in_bone[DEPTHS_MM > -7].sum() - 6.5 + SINUS_RADIUS_MM
    # Flowing blood can be as dark as bone, so the measurement is only half believed.
    return float(np.clip((depth + USUAL_DEPTH_MM) / 2, *DEPTH_RANGE_MM))
