"""The outline of an enhancing lesion: half way up its edge, without the vessels that touch it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.volume import Volume
from ..imaging.filtering import normalised_convolution, smoothed
from ..imaging.morphology import close_ball, dilate_ball, erode_ball, largest_component
from .body import VESSEL_NECK, Neck, main_part
from .masks import Patch, is_slender, thickness_mm, union, with_core

# Brightness is given as a multiple of white matter's.
ENHANCING = 1.12  # white matter's own spread stays below it
FAINTEST = 0.95  # in oedema or in tumour that is dark itself, what enhances may be no brighter
LEAST_CONTRAST, FAINT_CONTRAST = 0.08, 0.2  # above the brain around it: of any lesion, a faint one
SAME_ENHANCEMENT = 0.25  # of a lesion's rise above brain: less, and it does not enhance
BRAIN_PERCENTILE, BRIGHTEST_BRAIN = 75, 1.1  # of the tissue around a lesion
DARKEST_BRAIN = 0.65  # of a lesion's level: beside a bright one, only white matter could mislead
DURA_MM = 4  # how far beyond the brain mask a lesion is looked for
BLUR_MM = 0.7
MARGINS_MM = (8, 24, 50, 90)  # boxes tried in turn, until one holds the lesion
FOOT, SETTLED = 0.3, 0.03  # of a lesion's contrast: the threshold, and the last step to it
RING_MM = 8.0  # a seed this thick may lie in a core
EDGE_BLUR = 0.6  # standard deviation, in voxels, of the scan's own blur and of resampling it
LEVEL_BLUR_MM = 2.5
# Faint enhancement in dark tissue is patchy and fades out: half its height would leave much out.
FAINT_LEVELS, DARK_LEVELS, FAINT_SHARE = (1.1, 1.25), (0.85, 0.95), 0.15
# Of a lesion's contrast: a part so much brighter draws the outline in; a part that has not dimmed.
OUTSHINES, UNDIMMED = 0.25, 0.1
OUTSHONE_SHARE = 0.12  # of a lesion: noise alone moves its edge by less
BREACH_MM = 3
PATCH_GAP_MM, NOTCH = 2, 0.05  # gaps between patches are bridged, if they are brighter than brain


@dataclass(frozen=True, eq=False)
class Outline:
    """A lesion with its core, the ``level`` of what enhances, and that of the ``brain`` around."""

    patch: Patch
    level: float
    brain: float = 1.0

    @property
    def contrast(self) -> float:
        return self.level - self.brain

    @property
    def least(self) -> float:
        """The brightness from which it counts as enhancing at another visit."""
        return max(ENHANCING, self.brain + SAME_ENHANCEMENT * self.contrast)

    @property
    def half(self) -> float:
        return self.brain + self.contrast / 2

    @property
    def foot(self) -> float:
        return _foot(self.level, self.brain)


def outline_lesion(
    image: np.ndarray,
    allowed: np.ndarray,
    seed: Patch,
    voxel_mm: float,
    least: float = ENHANCING,
    wide: bool = False,
    neck: Neck = VESSEL_NECK,
) -> Outline | None:
    """The lesion brighter than ``least`` that overlaps ``seed`` most, or None.

    ``image`` is a view's, ``allowed`` where a lesion may lie, and ``voxel_mm`` the scan's own.
    ``wide`` looks far from the start, as a seed that is only a spot on a thin ring needs.
    """
    near = seed.around(3, image.shape)
    if (level := _level_at(image[near], allowed[near], seed.within(near), least)) is None:
        return None
    for margin in MARGINS_MM[2:] if wide else MARGINS_MM:
        box = seed.around(margin, image.shape)
        found = _body(image[box], allowed[box], seed.within(box), level, neck)
        if found is None or (patch := Patch.of(with_core(found[0]), box)) is None:
            return None
        rough = Outline(patch, *found[1:])
        if rough.level <= least:
            return None
        # A vessel is not followed to its end, but the first box may have cut a ring open.
        if (margin > MARGINS_MM[0] or thickness_mm(seed.mask) < RING_MM) and is_slender(patch):
            return rough
        sides = zip(patch.around(2, image.shape), box, strict=True)
        if all(own.start >= side.start and own.stop <= side.stop for own, side in sides):
            break
    box = rough.patch.around(6 + int(voxel_mm / 2), image.shape)
    mask = _to_half_height(image[box], rough.patch.within(box), rough, voxel_mm)
    final = Patch.of(mask & allowed[box], box)
    return Outline(final, rough.level, rough.brain) if final else None


def counterpart(
    image: np.ndarray, allowed: np.ndarray, lesion: Outline, voxel_mm: float
) -> Outline | None:
    """The same lesion at another visit, or None if only brain and vessels lie there."""
    found = outline_lesion(image, allowed, lesion.patch, voxel_mm, lesion.least)
    return found if found and not is_slender(found.patch) else None


def with_outshone(images: Sequence[np.ndarray], earlier: Patch, later: Patch) -> Patch:
    """The ``later`` outline, with what still enhances as it did within the ``earlier`` one.

    A bright nodule in a faint lesion raises the level at which it is outlined. The faint part has
    not gone, and to lose it would read as shrinkage. ``images`` are those of the two visits.
    """
    box = (union([earlier, later]) or earlier).around(5, images[0].shape)
    old, new = earlier.within(box), later.within(box)
    if (lost := old & ~new).sum() < OUTSHONE_SHARE * earlier.size:
        return later
    before, now = (blur(image[box], BLUR_MM) for image in images)
    brain = float(np.median(before[dilate_ball(old, 5) & ~dilate_ball(old, 2)]))
    contrast = float(np.percentile(before[old], 70)) - brain
    rise = float(np.percentile(now[new], 98) - np.percentile(before[old], 98))
    enhancing = lost & (before > brain + SAME_ENHANCEMENT * contrast)
    undimmed = old & (now > before - SAME_ENHANCEMENT * contrast)
    if min(contrast, rise) < LEAST_CONTRAST or not enhancing.any():
        return later
    dimming = np.median((before - now)[enhancing])
    is_outshone = rise > OUTSHINES * contrast and dimming < UNDIMMED * contrast
    return (Patch.of(new | undimmed, box) or later) if is_outshone else later


def level_nearby(values: np.ndarray, where: np.ndarray, otherwise: float) -> np.ndarray:
    """At each voxel, the mean of the values in ``where`` that lie near it."""
    nearby = partial(blur, sigma_mm=LEVEL_BLUR_MM)
    return normalised_convolution(nearby, where, prior=otherwise, prior_weight=0.005)(values)


def half_height(size: int, voxel_mm: float) -> float:
    """The share of its height at which the true edge of a blurred ball of ``size`` mm³ lies.

    Blur draws the half-height surface inward by its variance over the radius: 4% of 0.5 mL.
    """
    radius = float(np.cbrt(0.75 * size / np.pi))
    return max(0.5 - EDGE_BLUR * voxel_mm / (radius * np.sqrt(2 * np.pi)), 0.44)


def blur(values: np.ndarray, sigma_mm: float) -> np.ndarray:
    return smoothed(Volume(values, np.eye(4)), sigma_mm).array


def _softened(image: np.ndarray, level: float) -> np.ndarray:
    """Dark voxels are raised first, or a core would blur the thin wall around it away."""
    return blur(np.maximum(image, 0.97 * _darkest_brain(level)), BLUR_MM)


def _level_at(
    image: np.ndarray, allowed: np.ndarray, seed: np.ndarray, least: float
) -> float | None:
    """The brightness of the blobs under the seed, as a first guess."""
    values = blur(np.maximum(image, least - 0.15 if least < ENHANCING else 0.97), BLUR_MM)
    blobs = seed & dilate_ball(erode_ball((values > least) & allowed, 1), 1)
    return float(np.percentile(values[blobs], 70)) if blobs.any() else None


def _body(
    image: np.ndarray, allowed: np.ndarray, seed: np.ndarray, level: float, neck: Neck
) -> tuple[np.ndarray, float, float] | None:
    """The body, its level and the brain's. They and the threshold settle together."""
    values, found = _softened(image, level), None
    brain = min(1.0, level - _least_contrast(level))
    for _ in range(5):
        threshold = _foot(level, brain)
        bright = values > threshold
        if (body := main_part(bright, seed, allowed, neck)) is None:
            return None
        enhancing = body & bright
        inner = erode_ball(enhancing, 1)
        level = float(np.median(values[inner if inner.any() else enhancing]))
        around = values[dilate_ball(body, 5) & ~dilate_ball(body, 2) & allowed]
        brain = float(np.percentile(around, BRAIN_PERCENTILE)) if len(around) else 1.0
        brain = float(np.clip(brain, _darkest_brain(level), BRIGHTEST_BRAIN))
        if level - brain < _least_contrast(level):  # it is white matter, or has run into it
            break
        found = body, level, brain
        if abs(threshold - _foot(level, brain)) < SETTLED * (level - brain):
            break
    return found


def _darkest_brain(level: float) -> float:
    return min(1.0, DARKEST_BRAIN * level)


def _least_contrast(level: float) -> float:
    """The nearer a lesion is to white matter, the more it must stand out from what is around it."""
    return float(np.interp(level, (ENHANCING, 1.2), (FAINT_CONTRAST, LEAST_CONTRAST)))


def _foot(level: float, brain: float) -> float:
    """A threshold low enough for the dimmer parts of a lesion; its edge is placed afterwards."""
    return brain + max(FOOT * (level - brain), 0.06)


def _to_half_height(
    values: np.ndarray, body: np.ndarray, rough: Outline, voxel_mm: float
) -> np.ndarray:
    """Move the edge to half way between the levels just inside and just outside each part of it."""
    reach = max(2, round(voxel_mm / 2 + 0.5))
    inner, bright = erode_ball(body, reach), values > rough.foot
    inside = level_nearby(values, inner & erode_ball(bright, 1), rough.level)
    near = dilate_ball(body, 1)
    outside = level_nearby(values, dilate_ball(body, reach + 1) & ~near & ~bright, rough.brain)
    faintness = float(
        np.interp(rough.level, FAINT_LEVELS, (1, 0)) * np.interp(rough.brain, DARK_LEVELS, (1, 0))
    )
    share = faintness * FAINT_SHARE + (1 - faintness) * half_height(int(body.sum()), voxel_mm)
    if faintness:  # so low on the edge, noise would fray it
        values = faintness * blur(values, BLUR_MM) + (1 - faintness) * values
    # Brain beside the lesion must stay out, however dark the fluid or bone that is near it too.
    brain = np.maximum(outside, _darkest_brain(rough.level))
    threshold = np.maximum(outside + share * (inside - outside), brain + 0.1 * (inside - brain))
    core = inner | (erode_ball(body, 1) & ~dilate_ball(bright, 1))
    mask = core | (near & (values > threshold))
    mask |= close_ball(mask, PATCH_GAP_MM) & (values > brain + NOTCH)
    mask = with_core(largest_component(mask))
    # Where a core comes so near the edge that blur hides its wall, the outline runs on over it.
    breach = dilate_ball(mask & (values < brain), BREACH_MM)
    return mask | (close_ball(mask, BREACH_MM) & breach)
