"""The nasal bone, from the profile of the nose (Demir 3.1.2)."""

from functools import partial

import numpy as np

from ...core.geometry import lattice
from ...core.landmarks import Landmark
from ...imaging.filtering import normalised_convolution
from ...imaging.peaks import picked, soft_peak
from ...imaging.separable import gaussian_along
from ..head import Head
from ..pose import Pose
from ..sequence import Sequence
from ..skin import skin_along
from ..uncertainty import CLIPPED_NOSE_MM, CUT_NOSE_MM, NOSE_MM, SURFACE_VOXELS, uncertainty_mm

HEIGHTS_MM = np.arange(-75.0, 31.0)  # over the eyes-confluence plane
SIDES_MM = np.arange(-16.0, 17.0, 2.0)
START_MM = 68.0  # in front of the eyes
SEARCH_MM = 18  # around the outline of the head
ROOT_RANGE_MM = (-14.0, 24.0)
USUAL_ROOT_MM = 6.0  # the root is level with the upper lids
ROOT_SLOPE = 0.25  # the nose begins where the profile starts to run forward this steeply
MIN_LENGTH_MM, MAX_LENGTH_MM = 20.0, 62.0  # from root down to tip
USUAL_HALF_LENGTH_MM = 18.0
# Where the field of view clips the tip: the gap that this leaves in the profile, and the tip's
# height over the gap's lower end, as measured by clipping the whole noses of the development heads.
TIP_IN_GAP_MM, MAX_GAP_MM = ((0, 10, 37), (0, 7.5, 14)), 42
TIP_BEYOND_MM = 8.0  # below the last of a bridge that still runs forward
MIN_BRIDGE_MM = 8.0
MIN_RIDGE_MM, FLANKS_MM = 2.5, np.array([-12, 12])  # the bridge stands out from the skin there
BRIDGE_HEIGHT_MM, BRIDGE_SPREAD_MM = -15, 12  # where it is plainest
MAX_DEVIATION_MM = 8  # of a crooked nose from the midline


def find_nose(head: Head, pose: Pose, sequence: Sequence) -> Landmark:
    """The skin point halfway down from the root of the nose to its tip."""
    grid = lattice(HEIGHTS_MM, SIDES_MM)
    starts = np.stack([grid[..., 1], np.full(grid.shape[:2], -START_MM), grid[..., 0]], axis=-1)
    starts, backward = pose.to_world(starts.reshape(-1, 3)), pose.matrix[:3, 1]
    # The mask, which is quick to read, says where along each ray the skin must be.
    steps = np.arange(0, START_MM + 5, 3.0)
    skipped = steps[head.mask.sample_rays(starts, backward, steps, 0, 0).argmax(1)] - SEARCH_MM / 2
    starts += skipped[:, None] * backward
    distance = skipped + skin_along(head, starts, backward, SEARCH_MM + 4, 0.35)
    forward = START_MM - distance.reshape(grid.shape[:2])
    profile, sides = _ridge(forward)

    near_eyes = (ROOT_RANGE_MM[0] <= HEIGHTS_MM) & (ROOT_RANGE_MM[1] >= HEIGHTS_MM)
    unusual = ((HEIGHTS_MM - USUAL_ROOT_MM) / 10) ** 2  # decides where the profile is straight
    hollow = np.where(near_eyes, -profile - ROOT_SLOPE * HEIGHTS_MM - unusual, np.nan)
    if np.isfinite(profile[np.abs(HEIGHTS_MM - USUAL_ROOT_MM) <= 8]).mean() < 0.8:
        return Landmark.missing("nose", "The nose is not in the scan.")
    root = soft_peak(HEIGHTS_MM, hollow, 0.7)
    height, own_mm, note = _halfway_to_tip(profile, root)

    def at(values: np.ndarray, level: float = height) -> float:
        return float(np.interp(level, HEIGHTS_MM, values))

    row = forward[np.argmin(np.abs(HEIGHTS_MM - height))]
    flanks = np.interp(at(sides) + FLANKS_MM, SIDES_MM, row)
    is_ridge = at(profile) - np.mean(np.where(np.isnan(flanks), -np.inf, flanks)) > MIN_RIDGE_MM
    if not (is_ridge and root - height > MIN_BRIDGE_MM and at(profile) > at(profile, root) + 1.0):
        return Landmark.missing("nose", "The bridge of the nose is cut away or not in the scan.")
    point = pose.to_world([at(sides), -at(profile), height])
    uncertainty = uncertainty_mm(head, sequence, own_mm, SURFACE_VOXELS)
    return Landmark.at("nose", point, "estimated" if note else "detected", uncertainty, note)


def _halfway_to_tip(profile: np.ndarray, root: float) -> tuple[float, float, str]:
    """The landmark's height, the mm that this leaves open, and a note if the tip is not seen."""
    below = root - HEIGHTS_MM
    nose = (below > 0) & (below < MAX_LENGTH_MM)
    tip = _tip(np.where(nose, profile, np.nan))
    if tip is not None and root - tip > MIN_LENGTH_MM:
        return (root + tip) / 2, NOSE_MM, ""
    cut = HEIGHTS_MM[(below > 0) & np.isnan(profile)].max(initial=-np.inf)
    underside = HEIGHTS_MM[nose & (cut > HEIGHTS_MM) & np.isfinite(profile)].max(initial=-np.inf)
    gap = cut - underside if np.isfinite(cut) else np.inf
    if gap < MAX_GAP_MM and root - underside > USUAL_HALF_LENGTH_MM + MIN_LENGTH_MM:
        tip = underside + min(np.interp(gap, *TIP_IN_GAP_MM), gap)
        wanted, own_mm, source = (
            (root + tip) / 2,
            CLIPPED_NOSE_MM,
            "from the skin above and below it",
        )
    else:
        wanted, own_mm = root - USUAL_HALF_LENGTH_MM, CUT_NOSE_MM
        if cut > root - MAX_LENGTH_MM:  # a long bridge belongs to a long nose
            wanted = min(wanted, (root + cut - TIP_BEYOND_MM) / 2)
        source = "at the usual distance from its root"
    height = max(wanted, cut + 1.5)  # no further down the bridge than the scan goes
    note = f"The tip of the nose is not in the scan; placed {source}."
    return height, own_mm + height - wanted, note


def _ridge(forward: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each height, how far forward the skin stands and to which side; NaN where it is cut."""
    middle = forward[:, np.abs(SIDES_MM) <= 4]
    seen = np.isfinite(middle).all(1)
    filled = np.nan_to_num(forward, nan=-50.0)
    # Brows stand further forward than the root between them, so the ridge is sought lower down.
    weights = np.exp((filled - filled.max(1, keepdims=True)) / 1.5)
    sides = weights @ SIDES_MM / weights.sum(1)
    trust = seen * np.exp(-0.5 * ((HEIGHTS_MM - BRIDGE_HEIGHT_MM) / BRIDGE_SPREAD_MM) ** 2)
    sides = np.clip(_along_height(sides, trust, 8.0), -MAX_DEVIATION_MM, MAX_DEVIATION_MM)
    column, share = np.divmod(np.interp(sides, SIDES_MM, np.arange(len(SIDES_MM))), 1)
    left, right = picked(forward, column.astype(int), 0, 1)
    profile = left + share * (right - left)
    seen &= np.isfinite(profile)
    return np.where(seen, _along_height(np.nan_to_num(profile), 1.0 * seen, 1.5), np.nan), sides


def _along_height(values: np.ndarray, trust: np.ndarray, sigma_mm: float) -> np.ndarray:
    blur = partial(gaussian_along, sigma=sigma_mm)
    return normalised_convolution(blur, trust, least_weight=1e-12)(values)


def _tip(standing: np.ndarray) -> float | None:
    """The height at which the nose stands out most, if the profile is seen to turn there."""
    if not np.isfinite(standing).any():
        return None
    top = int(np.nanargmax(standing))
    around = standing[max(top - 4, 0) : top + 5]
    if len(around) < 9 or not np.isfinite(around).all() or around[0] > around[4] - 0.2:
        return None
    return soft_peak(HEIGHTS_MM, standing, 0.7)
