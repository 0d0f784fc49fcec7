"""The peaks of the map, each with the measures that tell a small lesion from the rest.

Noise, a vessel and an edge that slipped all make peaks too. But a vessel or an edge goes on
through every sphere around its peak, and what only slipped is found close by in the other scan.
"""

from dataclasses import dataclass

import numpy as np

from ..core.geometry import lattice, sphere_directions
from ..core.volume import Volume
from .masks import Patch, most_overlapping
from .outline import blur
from .subtraction import SIGNS, Direction, Subtraction
from .views import View

RADII_MM = np.arange(2.0, 13.0)
DIRECTIONS = sphere_directions(120)
SPHERES = (RADII_MM[:, None, None] * DIRECTIONS).reshape(-1, 3)
BALL = np.vstack([np.zeros(3), DIRECTIONS[::3], DIRECTIONS[1::9] / 2])
CROSS = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
TISSUE_SPHERES = slice(1, 6)  # 3 to 7 mm
SHELL = 3  # spheres, from the one that encloses the focus outward
RADIUS_COST = 0.02  # of the peak per mm, so that the nearest quiet sphere is the one chosen
CLUTTER_PERCENTILE, CLUTTER_SIGMAS = 87, 1.5  # the same point of a normal distribution
SHIFT_MM, SHIFT_VOXELS = 1.5, 0.6  # how far an edge may seem to move
SURROUND_MM = 4.0
OUTLINE_BLUR_MM, FOOT = 0.5, 0.35
EDGE = 0.4  # of its peak: where the true edge of a blurred ball of 3 to 6 mm lies
FLUID = 0.7  # of the brain's level: no lesion that is bright on its sequence is this dark


@dataclass(frozen=True)
class Focus:
    """A peak of the change, and what lies around it. Levels are shares of the brain's.

    Attributes:
        index: its voxel.
        score: its height in standard deviations of the local noise.
        contrast: its height in standard deviations of the change on a shell around it.
        height: the change at the peak.
        radius_mm: of the sphere that encloses it best.
        leak: the greatest change on that sphere, as a share of the height.
        novelty: the share of the height that no nearby voxel of the other visit explains.
        prominence: by what share of the height it outshines a whole sphere at its own visit.
        bright, dark: its level at the visit where it is brighter, and at the other.
        sharp_bright, sharp_dark, sharp_novelty: the same without the map's blur.
        tissue: the level of the tissue around it.
        in_brain: the share of its surroundings that both brain masks hold.
    """

    index: tuple[int, ...]
    direction: Direction
    score: float
    contrast: float
    height: float
    radius_mm: float
    leak: float
    novelty: float
    prominence: float
    bright: float
    dark: float
    sharp_bright: float
    sharp_dark: float
    sharp_novelty: float
    tissue: float
    in_brain: float

    @property
    def strength(self) -> float:
        return min(self.score, self.contrast)


def find_foci(
    pair: Subtraction, views: tuple[View, View], direction: Direction, where: np.ndarray
) -> list[Focus]:
    """Every peak of the change in this direction among the voxels ``where``, unless in fluid."""
    bright, dark = pair.blurred[:: -SIGNS[direction]]
    peaks = _peaks(bright, dark, where)
    if not len(peaks):
        return []

    def around(array: np.ndarray, offsets: np.ndarray, order: int = 1) -> np.ndarray:
        return Volume(array, np.eye(4)).sample_pattern(peaks, np.eye(3), offsets, order)

    at, rows = tuple(peaks.T), np.arange(len(peaks))
    level, height = bright[at], bright[at] - dark[at]
    own, other = (
        around(each, SPHERES).reshape(len(peaks), len(RADII_MM), -1) for each in (bright, dark)
    )
    # Without the blur, which leaves a lesion of 3 mm less than half of its height.
    slack = BALL @ _slack(views)
    offsets = np.vstack([CROSS, slack])
    first = around(pair.first, offsets)
    sharp, sharp_other = (first + around(pair.difference, offsets), first)[:: SIGNS[direction]]
    summit = np.argmax((sharp - sharp_other)[:, : len(CROSS)], axis=1)
    top, rise = sharp[rows, summit], (sharp - sharp_other)[rows, summit]
    change = own - other
    leaks = change.max(axis=2) / height[:, None]
    edge = np.argmin((leaks + RADIUS_COST * RADII_MM)[:, : 1 - SHELL], axis=1)
    shell = change[rows[:, None], edge[:, None] + np.arange(SHELL)].reshape(len(peaks), -1)
    measures = {
        "score": np.abs(pair.score[at]),
        "contrast": height / clutter(shell),
        "height": height,
        "radius_mm": RADII_MM[edge],
        "leak": leaks[rows, edge],
        "novelty": (level - around(dark, slack).max(axis=1)) / height,
        "prominence": (level - own.max(axis=2).min(axis=1)) / height,
        "bright": level,
        "dark": dark[at],
        "sharp_bright": top,
        "sharp_dark": sharp_other[:, : len(CROSS)].max(axis=1),
        "sharp_novelty": (top - sharp_other.max(axis=1)) / np.maximum(rise, height),
        "tissue": np.median(other[:, TISSUE_SPHERES], axis=(1, 2)),
        "in_brain": around(pair.shared.view(np.uint8), SURROUND_MM * DIRECTIONS, 0).mean(axis=1),
    }
    return [
        Focus(tuple(peak), direction, **{name: float(each[row]) for name, each in measures.items()})
        for row, peak in enumerate(peaks.tolist())
    ]


def clutter(change: np.ndarray) -> np.ndarray:
    """The standard deviation along the last axis, which a second lesion nearby does not raise."""
    return np.maximum(np.percentile(np.abs(change), CLUTTER_PERCENTILE, -1) / CLUTTER_SIGMAS, 1e-4)


def outline_focus(
    pair: Subtraction, focus: Focus, reach_mm: float, free: np.ndarray
) -> Patch | None:
    """The changed ``free`` voxels around the peak, no farther than ``reach_mm``."""
    spot = Patch.at(np.array(focus.index))
    box, sign = spot.around(int(reach_mm), pair.score.shape), SIGNS[focus.direction]
    seed = spot.within(box)
    # The map's own blur would make a 3 mm lesion a millimetre wider, so it only bounds the outline.
    sharp = blur(sign * pair.difference[box], OUTLINE_BLUR_MM)
    smooth = sign * (pair.blurred[1][box] - pair.blurred[0][box])
    mask = (sharp > EDGE * max(sharp[seed][0], focus.height)) & (smooth > FOOT * focus.height)
    own = most_overlapping((mask & free[box]) | seed, seed)
    return None if own is None else Patch.of(own, box)


def _peaks(bright: np.ndarray, dark: np.ndarray, where: np.ndarray) -> np.ndarray:
    """(n, 3) indices at which ``bright`` exceeds ``dark`` by more than at any neighbour."""
    flat = np.flatnonzero(where)
    steps = lattice(*[(-1, 0, 1)] * 3).reshape(-1, 3).astype(int) @ Volume(bright, np.eye(4)).jumps
    first, second = bright.reshape(-1), dark.reshape(-1)
    flat = flat[(first[flat] > FLUID) & (first[flat] > second[flat])]
    heights = first[flat] - second[flat]
    for step in steps:
        beside = first.take(flat + step, mode="clip") - second.take(flat + step, mode="clip")
        flat, heights = flat[heights >= beside], heights[heights >= beside]
    return np.transpose(np.unravel_index(flat, where.shape))


def _slack(views: tuple[View, View]) -> np.ndarray:
    """3x3 that turns the unit ball into the shifts that the coarser scan's voxels leave open."""
    edges = max(views, key=lambda view: view.voxel_mm).voxel_edges.T
    lengths = np.linalg.norm(edges, axis=1, keepdims=True)
    return edges / lengths * np.maximum(SHIFT_MM, SHIFT_VOXELS * lengths)
