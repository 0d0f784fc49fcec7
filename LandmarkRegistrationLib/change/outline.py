"""The outline of an enhancing lesion: half way up its edge, without the vessels that touch it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.volume import Volume
from ..imaging.filtering import normalised_convolution, smoothed
from ..imaging.morphology import (
    close_ball,
    dilate,
    dilate_ball,
    erode_ball,
    fill_holes,
    largest_component,
)
from .masks import Patch, is_slender, most_overlapping, thickness_mm, with_core

ENHANCING = 1.12  # of white matter, whose own spread stays below it
SAME_ENHANCEMENT = 0.25  # of a lesion's rise above brain: less, and it does not enhance
DURA_MM = 4  # how far beyond the brain mask a lesion may be followed
BLUR_MM = 0.7
DARKEST = 0.97
MARGINS_MM = (8, 24, 50, 90)  # boxes tried in turn, until one holds the lesion
RING_GAP_MM = 2  # half the widest gap in a ring that still encloses its core
NECK_SHARE, NECK_RANGE_MM = 0.17, (1, 5)  # radius of what is cut off, by the lesion's thickness
FOOT, LOWEST_FOOT = 0.3, 1.08
RING_MM = 8.0  # a seed this thick may lie in a core
EDGE_BLUR = 0.6  # standard deviation, in voxels, of the scan's own blur and of resampling it
LEVEL_BLUR_MM = 2.5


@dataclass(frozen=True, eq=False)
class Outline:
    """A lesion with its core. ``level`` is the brightness of the part that enhances."""

    patch: Patch
    level: float

    @property
    def least(self) -> float:
        """The brightness from which it counts as enhancing at another visit."""
        return max(ENHANCING, 1 + SAME_ENHANCEMENT * (self.level - 1))


def outline_lesion(
    image: np.ndarray,
    allowed: np.ndarray,
    seed: Patch,
    voxel_mm: float,
    least: float = ENHANCING,
    wide: bool = False,
) -> Outline | None:
    """The lesion brighter than ``least`` that overlaps ``seed`` most, or None.

    ``image`` is a view's, ``allowed`` where a lesion may lie, and ``voxel_mm`` the scan's own.
    ``wide`` looks far from the start, as a seed that is only a spot on a thin ring needs.
    """
    for margin in MARGINS_MM[2:] if wide else MARGINS_MM:
        box = seed.around(margin, image.shape)
        # Dark voxels are raised first, or a core would blur the thin wall around it away.
        values = blur(np.maximum(image[box], DARKEST), BLUR_MM)
        found = _body(values, allowed[box], seed.within(box), least)
        if found is None or (rough := Patch.of(with_core(found[0]), box)) is None:
            return None
        level = found[1]
        # A vessel is not followed to its end, but the first box may have cut a ring open.
        if (margin > MARGINS_MM[0] or thickness_mm(seed.mask) < RING_MM) and is_slender(rough):
            return Outline(rough, level)
        sides = zip(rough.around(2, image.shape), box, strict=True)
        if all(own.start >= side.start and own.stop <= side.stop for own, side in sides):
            break
    assert rough is not None
    box = rough.around(6 + int(voxel_mm / 2), image.shape)
    mask = _to_half_height(image[box], rough.within(box), level, voxel_mm)
    final = Patch.of(mask & allowed[box], box)
    return Outline(final, level) if final else None


def counterpart(
    image: np.ndarray, allowed: np.ndarray, lesion: Outline, voxel_mm: float
) -> Outline | None:
    """The same lesion at another visit, or None if only brain and vessels lie there."""
    found = outline_lesion(image, allowed, lesion.patch, voxel_mm, lesion.least)
    return found if found and not is_slender(found.patch) else None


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


def _body(
    values: np.ndarray, allowed: np.ndarray, seed: np.ndarray, least: float
) -> tuple[np.ndarray, float] | None:
    """Threshold and levels settle together, from the brightest blob under the seed."""
    bright = (values > least) & allowed
    candidates = values[seed & dilate_ball(erode_ball(bright, 1), 1)]
    if not len(candidates):
        return None
    level = float(np.percentile(candidates, 70))
    threshold, body = _foot(level), None
    for _ in range(4):
        bright = (values > threshold) & allowed
        if (body := _main_part(bright, seed)) is None:
            return None
        enhancing = body & bright
        inner = erode_ball(enhancing, 1)
        level = float(np.median(values[inner if inner.any() else enhancing]))
        settled, threshold = threshold, _foot(level)
        if abs(settled - threshold) < 0.06 * (level - 1):
            break
    return (body, level) if body is not None and level > least else None


def _foot(level: float) -> float:
    """A threshold low enough for the dimmer parts of a lesion; its edge is placed afterwards."""
    return max(1 + FOOT * (level - 1), LOWEST_FOOT)


def _main_part(bright: np.ndarray, seed: np.ndarray) -> np.ndarray | None:
    """The bright mass at the seed with its core filled, cut off where it narrows."""
    walls = close_ball(bright, RING_GAP_MM)
    cores = fill_holes(walls) & ~walls
    solid = fill_holes(bright | (dilate_ball(cores, RING_GAP_MM + 1) & (walls | cores)))
    if (piece := most_overlapping(erode_ball(solid, 1), dilate_ball(seed, 1))) is None:
        return None
    tight = Patch.of(dilate_ball(piece, 1))
    assert tight is not None
    neck = int(np.clip(round(NECK_SHARE * thickness_mm(tight.mask)), *NECK_RANGE_MM))
    for radius in range(neck, 0, -1):
        core = most_overlapping(erode_ball(solid, radius) & piece, dilate_ball(seed, radius + 1))
        if core is not None:
            body = dilate_ball(core, radius) & solid
            for _ in range(min(radius - 1, 2)):  # the bumps that the ball could not enter
                body = dilate(body) & solid
            return body if (body & bright).any() else None
    return None


def _to_half_height(
    values: np.ndarray, body: np.ndarray, level: float, voxel_mm: float
) -> np.ndarray:
    """Move the edge to half way between the levels just inside and just outside each part of it."""
    reach = max(2, round(voxel_mm / 2 + 0.5))
    inner, bright = erode_ball(body, reach), values > _foot(level)
    inside = level_nearby(values, inner & erode_ball(bright, 1), level)
    near = dilate_ball(body, 1)
    outside = level_nearby(values, dilate_ball(body, reach + 1) & ~near & ~bright, 1.0)
    share = half_height(int(body.sum()), voxel_mm)
    # Brain beside the lesion must stay out, however dark the fluid or bone that is near it too.
    threshold = np.maximum(outside + share * (inside - outside), 1 + 0.1 * (inside - 1))
    core = inner | (erode_ball(body, 1) & ~dilate_ball(bright, 1))
    return with_core(largest_component(core | (near & (values > threshold))))
