"""An outline along the strongest edge around a line, for what brightness alone cannot outline."""

from collections.abc import Sequence

import numpy as np

from ..core.volume import Volume
from ..imaging.filtering import squared_gradient
from ..imaging.morphology import dilate_ball, erode_ball
from .masks import Box, Patch, flooded, most_overlapping, with_core
from .outline import blur

EDGE_BLUR_MM = 0.8
REACH = 1.25  # of the line's half: a lesion may be longer in another direction
END_SLACK_MM = 1.5  # by which a hand misses the edge
LEAST_STEP = 0.05  # of white matter: no less is an edge
SAME_STEP, UNCHANGED_STEP = 0.5, 0.75  # of the step where the line was drawn
MOVED = 0.3  # of the outline: if more differs, the line no longer fits the lesion
GROWTH_MM = 6


def line_through(ends: np.ndarray, inset_mm: float = 0.0) -> np.ndarray:
    """(n, 3) indices of the voxels between two ``ends``, short of each by ``inset_mm``."""
    length = float(np.linalg.norm(ends[1] - ends[0]))
    inset = min(inset_mm / length, 0.4)
    shares = np.linspace(inset, 1 - inset, int(2 * length) + 2)[:, None]
    return np.rint(ends[0] + shares * (ends[1] - ends[0])).astype(int)


def outline_across(images: Sequence[np.ndarray], ends: np.ndarray) -> list[Patch | None]:
    """At each visit, the lesion across which a line runs; ``ends`` (2, 3) are indices.

    It may be brighter or darker than what is around it, and the line may be of any visit.
    """
    radius = float(np.linalg.norm(ends[1] - ends[0])) / 2
    line = Patch.through(line_through(ends, END_SLACK_MM))
    box = line.around(int(2 * radius) + GROWTH_MM + 2, images[0].shape)
    offsets = np.moveaxis(np.mgrid[box], 0, -1) - ends.mean(axis=0)
    along = np.abs(offsets @ (ends[1] - ends[0])) / (2 * radius)
    outer = np.linalg.norm(offsets, axis=-1) > REACH * radius + END_SLACK_MM
    outer |= along > radius + END_SLACK_MM
    inner = dilate_ball(line.within(box), 1) & ~outer
    visits = [blur(image[box], EDGE_BLUR_MM) for image in images]
    masks = [_within_edge(values, inner, outer) for values in visits]
    steps = np.array([_step(*each) for each in zip(visits, masks, strict=True)])
    strongest = float(np.abs(steps).max())
    if strongest < LEAST_STEP:
        return [None] * len(images)
    first = int(np.argmax(np.abs(steps) >= UNCHANGED_STEP * strongest))
    sign, drawn = np.sign(steps[first]), masks[first]
    least = SAME_STEP * _core(sign * visits[first], drawn)[1]
    return [
        Patch.of(mask, box)
        if step / steps[first] >= UNCHANGED_STEP and (mask ^ drawn).sum() < MOVED * drawn.sum()
        else _changed(sign * values, drawn, least, int(radius), box)
        for values, mask, step in zip(visits, masks, steps, strict=True)
    ]


def _changed(
    values: np.ndarray, drawn: np.ndarray, least: float, radius: int, box: Box
) -> Patch | None:
    """The lesion at a visit where its edge has left the line's ends; None if it is gone."""
    beyond = ~dilate_ball(drawn, max(GROWTH_MM, radius))
    core, contrast = _core(values, drawn)
    if contrast < max(least, LEAST_STEP):
        return None
    return Patch.of(_within_edge(values, core, beyond), box)


def _core(values: np.ndarray, mask: np.ndarray) -> tuple[np.ndarray, float]:
    """The brightest of the mask, and by how much it exceeds the tissue well outside."""
    core = mask & (values >= np.percentile(values[mask], 85))
    around = dilate_ball(mask, GROWTH_MM + 2) & ~dilate_ball(mask, GROWTH_MM)
    return core, float(np.median(values[core]) - np.median(values[around]))


def _within_edge(values: np.ndarray, inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
    relief = squared_gradient(Volume(values, np.eye(4)))
    basin = flooded(relief, inner + 2 * outer.astype(np.uint8)) == 1
    kept = most_overlapping(dilate_ball(erode_ball(basin, 1), 1) | inner, inner)
    assert kept is not None
    return with_core(kept)


def _step(values: np.ndarray, mask: np.ndarray) -> float:
    inside, outside = mask & ~erode_ball(mask, 2), dilate_ball(mask, 2) & ~mask
    return float(np.median(values[inside]) - np.median(values[outside]))
