"""The shape of a lesion among bright voxels: with its dark core, without the vessels at it."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from ..imaging.morphology import close_ball, dilate, dilate_ball, erode_ball, fill_holes
from .masks import Patch, extremes, most_overlapping, parts, thickness_mm, whole_box

RING_GAP_MM = 2  # half the widest gap in a ring that is simply bridged
WALL_SHARE = 0.7  # of a core's surface that must enhance, if its ring is open
SMALLEST_OPEN_CORE = 30  # voxels of 2 mm


class Neck(NamedTuple):
    """The radius of what is cut off from a lesion: a share of its thickness, up to a limit."""

    share: float
    most_mm: int


VESSEL_NECK, SINUS_NECK = Neck(0.17, 5), Neck(0.33, 7)


def main_part(
    bright: np.ndarray, seed: np.ndarray, allowed: np.ndarray, neck: Neck
) -> np.ndarray | None:
    """The bright mass at the seed with its core filled, cut off where it narrows."""
    solid = with_cores(bright & allowed) & allowed
    if (piece := most_overlapping(erode_ball(solid, 1), dilate_ball(seed, 1))) is None:
        return None
    tight = Patch.of(dilate_ball(piece, 1))
    assert tight is not None
    widest = int(np.clip(round(neck.share * thickness_mm(tight.mask)), 1, neck.most_mm))
    for radius in range(widest, 0, -1):
        core = most_overlapping(erode_ball(solid, radius) & piece, dilate_ball(seed, radius + 1))
        if core is not None:
            body = dilate_ball(core, radius) & solid
            for _ in range(min(radius - 1, 2)):  # the bumps that the ball could not enter
                body = dilate(body) & solid
            return body if (body & bright).any() else None
    return None


def with_cores(bright: np.ndarray) -> np.ndarray:
    """The bright voxels, and the inside of each ring that they form."""
    walls = close_ball(bright, RING_GAP_MM)
    cores = (fill_holes(walls) | open_cores(bright)) & ~walls
    return fill_holes(bright | (dilate_ball(cores, RING_GAP_MM + 1) & (walls | cores)))


def open_cores(bright: np.ndarray) -> np.ndarray:
    """What a ring encloses in some slices, and covers on most sides, though it is not closed."""
    walls = dilate_ball(bright, RING_GAP_MM)[::2, ::2, ::2]
    cores = np.zeros(walls.shape, bool)
    for hole in parts(planar_holes(walls), SMALLEST_OPEN_CORE):
        box = hole.around(1, walls.shape)
        inside = hole.within(box)
        if (covered := walls[box][dilate(inside) & ~inside].mean()) > WALL_SHARE:
            cores[box] |= inside if covered == 1 else _convex(inside) & ~walls[box]
    if not cores.any():
        return np.zeros(bright.shape, bool)
    fine = cores.repeat(2, 0).repeat(2, 1).repeat(2, 2)[whole_box(bright.shape)]
    # Out to the wall, without spilling through the opening.
    return close_ball(fine | bright, RING_GAP_MM + 1) & dilate_ball(fine, RING_GAP_MM + 2)


def _convex(mask: np.ndarray) -> np.ndarray:
    """An opening that no slice closes leaves a notch in the core, which its convex hull fills."""
    inside, points = mask.copy(), np.argwhere(~mask)
    for plane in ConvexHull(extremes(mask), qhull_options="QJ").equations:
        points = points[points @ plane[:3] + plane[3] < 0.01]
    inside[tuple(points.T)] = True
    return inside


def planar_holes(mask: np.ndarray) -> np.ndarray:
    """What the mask encloses within a slice along any axis."""
    outside = np.pad(~mask, 1, constant_values=True)
    holes = np.zeros(outside.shape, bool)
    for axis in range(3):
        in_slice = ndimage.generate_binary_structure(3, 1)
        in_slice.swapaxes(0, axis)[[0, 2]] = False
        labels, _ = ndimage.label(outside, in_slice)
        corners = tuple(slice(None) if each == axis else slice(1) for each in range(3))
        holes |= outside & (labels != labels[corners])
    return holes[1:-1, 1:-1, 1:-1]
