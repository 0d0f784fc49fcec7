"""The tip of the dens (Demir 3.1.6), in 3D.

The paper seeks a dark disc on a slice chosen by hand, and finds others like it. Here the cord is
followed down from the pons, and a peg with a dark cortex is sought just in front of it.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import scipy

from ...core.geometry import lattice, sphere_directions
from ...core.landmarks import Landmark
from ...core.volume import Volume
from ...imaging.peaks import soft_peak
from ..head import Head
from ..pose import Pose
from .brain_stem import MEDULLA_BACK_MM, Stem
from .template_fit import Template, fit_template, midline_closeup, place

CORD_LEVELS_MM = np.arange(-20.0, -81.0, -2.0)  # along the stem, from the middle of the pons
CORD_SIDES_MM, CORD_BACKS_MM = np.arange(-10.0, 11.0), np.arange(-16.0, 33.0)
TIP_LEVELS_MM = (-60.0, -32.0)
AHEAD_OF_CORD_MM = np.arange(12.0, 23.0, 2.0)
RADIUS_MM = 5.0  # of an adult dens
CORTEX_MM, BEYOND_MM = 4.0, 6.5  # from its axis: the dark shell, and the ligaments and fat around
SHAFT_MM = 12.0  # below the rounded top
SCALES = (0.9, 1.1)
BONE_CONTRAST = 0.3
MIN_SCORE = 0.55
BLANK = 0.03  # of the tissue nearby: darker than any ligament
MAX_VOXEL_MM = 5.0  # half of its width


def find_dens(head: Head, pose: Pose, stem: Stem | None) -> Landmark:
    """The tip of the dens: where its long axis leaves the cortex at the top."""
    if stem is None:
        return Landmark.missing("dens", "The brain stem, which leads to the dens, is not seen.")
    if head.voxel_mm > MAX_VOXEL_MM:
        return Landmark.missing("dens", "The slices are too thick to show the dens.")
    starts = _starts(_follow_cord(stem), stem)
    image = midline_closeup(head, pose, starts[:, :3].min(0) - 25, starts[:, :3].max(0) + 20)
    level = np.percentile(image.sample(starts[:, :3]), 75)
    image = image.with_array(image.array / max(float(level), 0.1))
    # Once every edge counts as plainly seen, many placements tie; strength tells them apart.
    placement, _ = fit_template(image, replace(_template(), contrast=3 * BONE_CONTRAST), starts)
    score = float(_template().scores(image, placement))
    # An edge of the scan, or of its padding, looks like the top of a dark peg.
    if not np.all(image.sample(place(_template().brighter, placement), outside=0) > BLANK):
        return Landmark.missing("dens", "The dens is not in the scan, or only its top is.")
    if score < MIN_SCORE:
        return Landmark.missing("dens", "The outline of the dens is not seen in the scan.")
    uncertainty = np.hypot(0.8 / score, 0.35 * head.voxel_mm)
    return Landmark.at("dens", pose.to_world(_tip(image, placement)), "detected", uncertainty)


def _tip(image: Volume, placement: np.ndarray) -> np.ndarray:
    """Where, going up the axis, dark cortex gives way to the ligaments and fat above it."""
    heights = np.arange(0.0, 2 * RADIUS_MM, 0.25)
    across = [-1.5, 0, 1.5]
    grid = lattice(across, across, heights)
    profile = image.sample(place(grid.reshape(-1, 3), placement)).reshape(9, -1).mean(0)
    # On a logarithmic scale the edge of the bone outweighs that of bright fat further up.
    rise = np.gradient(np.log(np.maximum(profile, 0) + BONE_CONTRAST), heights)
    height = soft_peak(heights, np.where(np.abs(heights - RADIUS_MM) < 3, rise, np.nan), 0.02)
    return place(np.array([[0, 0, height]]), placement)[0]


def _follow_cord(stem: Stem) -> np.ndarray:
    """Head-frame points (levels, 3): the smoothest path of bright discs ringed by fluid."""
    grid = lattice(CORD_LEVELS_MM, CORD_SIDES_MM, CORD_BACKS_MM + MEDULLA_BACK_MM)[..., [1, 2, 0]]
    points = place(grid.reshape(-1, 3), stem.placement).reshape(grid.shape)
    values = stem.tissue.sample(points, outside=0)
    inner, outer = (scipy.ndimage.gaussian_filter(values, (0.7, s, s)) for s in (2.5, 5.0))
    totals = inner - outer
    totals[0] -= 0.005 * np.sum(lattice(CORD_SIDES_MM, CORD_BACKS_MM) ** 2, axis=-1)
    bending = -0.01 * np.sum(lattice([-1, 0, 1], [-2, -1, 0, 1, 2]) ** 2, axis=-1)
    for level in range(1, len(totals)):
        totals[level] += scipy.ndimage.grey_dilation(totals[level - 1], structure=bending)
    cells = lattice(*map(np.arange, totals.shape[1:]))
    path, allowed = [], np.zeros(totals.shape[1:])
    for total, section in zip(totals[::-1], points[::-1], strict=True):
        cell = np.unravel_index(np.argmax(total + allowed), allowed.shape)
        path.append(section[cell])
        steps = np.abs(cells - cell)
        allowed = np.where((steps <= (1, 2)).all(-1), -0.01 * np.sum(steps**2, -1), -np.inf)
    return scipy.ndimage.gaussian_filter1d(np.array(path[::-1]), 2.0, axis=0, mode="nearest")


def _starts(cord: np.ndarray, stem: Stem) -> np.ndarray:
    """Placements (n, 5) of the rounded top's centre, in front of the cord and leaning with it."""
    starts = []
    tips = CORD_LEVELS_MM + RADIUS_MM
    for level in map(int, np.flatnonzero((tips >= TIP_LEVELS_MM[0]) & (tips <= TIP_LEVELS_MM[1]))):
        _, back, up = cord[level] - cord[min(level + 6, len(cord) - 1)]
        pitch = np.arctan2(-back, up)
        offsets = lattice([-3, 0, 3], -AHEAD_OF_CORD_MM, [0]).reshape(-1, 3)
        for point in place(offsets, np.array([*cord[level], pitch, 1])):
            starts += [(*point, pitch + lean, 1) for lean in np.radians([-12, 0])]
    return np.array(starts)


@cache
def _template() -> Template:
    """The cortex is darker than what surrounds it, over the top and down both sides and the back.

    In front lies the joint with the atlas, which is as dark as the cortex.
    """
    top = sphere_directions(120)
    top = top[(top[:, 2] > 0) & (top[:, 1] > -0.7)]
    angle, level = (
        lattice(np.radians(np.arange(-120, 121, 30)), -np.linspace(2, SHAFT_MM, 5)).reshape(-1, 2).T
    )
    outward = np.vstack([top, np.column_stack([np.sin(angle), np.cos(angle), 0 * angle])])
    axis = np.outer(np.concatenate([np.zeros(len(top)), level]), (0, 0, 1))
    return Template(axis + BEYOND_MM * outward, axis + CORTEX_MM * outward, BONE_CONTRAST, SCALES)
