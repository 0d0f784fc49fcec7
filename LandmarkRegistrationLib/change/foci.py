"""Small bright lesions that appeared, grew or faded: the peaks of the map that stand alone.

Noise, a vessel and an edge that slipped all make peaks too. But a vessel or an edge goes on
through every sphere around its peak, and what only slipped is found close by in the other scan.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..anatomy.sequence import Sequence
from ..core.geometry import lattice, sphere_directions
from ..core.volume import Volume
from .masks import Patch, most_overlapping
from .outline import ENHANCING, blur
from .subtraction import SIGNS, Direction, Subtraction
from .views import View

RADII_MM = np.arange(2.0, 13.0)
DIRECTIONS = sphere_directions(120)
SHELL = 3  # spheres, from the one that encloses the focus outward
RADIUS_COST = 0.02  # of the peak per mm, so that the nearest quiet sphere is the one chosen
CLUTTER_PERCENTILE, CLUTTER_SIGMAS = 87, 1.5  # the same point of a normal distribution
SHIFT_MM, SHIFT_VOXELS = 1.5, 0.6  # how far an edge may seem to move
SURROUND_MM = 4.0
OUTLINE_BLUR_MM, FOOT = 0.5, 0.35
EDGE = 0.4  # of its peak: where the true edge of a blurred ball of 3 to 6 mm lies
# Levels, as shares of the brain's.
HYPERINTENSE = 0.08  # above the tissue around
LEAST_T1, SURE_T1 = 0.88, 1.05  # in cortex or oedema, a small lesion stays darker than white matter
LEAST_T1_HEIGHT, DOSE_HEIGHT = 0.11, 0.3  # dose and timing alter what enhanced already
FLUID = 0.7
CONFLUENT_RISE, CONFLUENT_SCORE = 0.25, 10.0


@dataclass(frozen=True)
class Limits:
    """The least strength, the greatest leak and the least novelty of a grade of finding."""

    strength: float
    leak: float
    novelty: float


# On a T1 vessels make most false peaks, and strong ones; elsewhere noise does, and weak ones.
# A brain holds some 40,000 independent spots, of which noise alone lifts one above 4.2.
SURE = {True: Limits(10.0, 0.3, 0.3), False: Limits(8.0, 0.35, 0.5)}  # by whether it is a T1
DOUBTFUL = {True: Limits(7.0, 0.35, 0.3), False: Limits(5.3, 0.45, 0.4)}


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
        before: the other visit's level there without blur, which would dim a thin vessel.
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
    before: float
    tissue: float
    in_brain: float

    @property
    def strength(self) -> float:
        return min(self.score, self.contrast)

    def grade(self, sequence: Sequence) -> Literal["sure", "doubtful"] | None:
        """None for a peak that is no lesion, or too weak to tell from the rest."""
        is_t1 = sequence == "T1"
        if self.bright < self.tissue + HYPERINTENSE or not self._is_plausible(is_t1):
            return None
        if self._meets(SURE[is_t1], is_t1) and (self.bright > SURE_T1 or not is_t1):
            return "sure"
        if not is_t1 and self._is_confluent():
            return "sure"
        # On T2, what was bright already is mostly a sulcus that the slices cut differently.
        if sequence == "T2" and self.dark > self.tissue + HYPERINTENSE:
            return None
        return "doubtful" if self._meets(DOUBTFUL[is_t1], is_t1) else None

    def _is_plausible(self, is_t1: bool) -> bool:
        """A metastasis may lie on the brain. A FLAIR lesion lies in it: bright fluid is flow."""
        if is_t1:
            enhanced = self.before > ENHANCING and self.dark > self.tissue + HYPERINTENSE
            least = DOSE_HEIGHT if enhanced else LEAST_T1_HEIGHT
            return self.height > least and self.bright > LEAST_T1 and self.in_brain > 0.2
        return self.dark > 0.75 * self.tissue and self.bright > FLUID and self.in_brain > 0.8

    def _meets(self, limits: Limits, is_t1: bool) -> bool:
        # A lesion that grew by a millimetre is not novel, but unlike a vessel it is an island.
        novel = self.novelty > limits.novelty or (is_t1 and self.prominence > 0.5)
        return novel and self.strength > limits.strength and self.leak < limits.leak

    def _is_confluent(self) -> bool:
        """Whether it is plainly a lesion, though part of a change too long to enclose."""
        return (
            self.score > CONFLUENT_SCORE
            and self.novelty > SURE[False].novelty
            and self.bright > self.tissue + CONFLUENT_RISE
            and self.in_brain > 0.95
        )


def find_foci(
    pair: Subtraction, views: tuple[View, View], direction: Direction, where: np.ndarray
) -> Iterator[Focus]:
    """Every peak of the change in this direction among the voxels ``where``."""
    bright, dark = (Volume(each, np.eye(4)) for each in pair.blurred[:: -SIGNS[direction]])
    peaks = _peaks(bright, dark, where)
    spheres = (RADII_MM[:, None, None] * DIRECTIONS).reshape(-1, 3)
    near = np.vstack([np.zeros(3), DIRECTIONS[::3], DIRECTIONS[1::9] / 2]) @ _slack(views)
    shared = Volume(pair.shared.view(np.uint8), np.eye(4))
    sharp = (pair.first, pair.second)[direction == "decrease"]
    cross = np.concatenate([[0], dark.jumps, -dark.jumps])
    for peak in peaks:
        at = tuple(peak.tolist())
        own, other = (
            each.sample(peak + spheres).reshape(len(RADII_MM), -1) for each in (bright, dark)
        )
        level, height = float(bright.array[at]), float(bright.array[at] - dark.array[at])
        change = (own - other) / height
        leaks = change.max(axis=1)
        edge = int(np.argmin((leaks + RADIUS_COST * RADII_MM)[: 1 - SHELL]))
        yield Focus(
            at,
            direction,
            score=abs(float(pair.score[at])),
            contrast=1 / clutter(change[edge : edge + SHELL]),
            height=height,
            radius_mm=float(RADII_MM[edge]),
            leak=float(leaks[edge]),
            novelty=(level - float(dark.sample(peak + near).max())) / height,
            prominence=(level - float(own.max(axis=1).min())) / height,
            bright=level,
            dark=level - height,
            before=float(sharp.take(np.dot(peak, dark.jumps) + cross, mode="clip").max()),
            tissue=float(np.median(other[1:6])),
            in_brain=float(shared.sample(peak + SURROUND_MM * DIRECTIONS, 0).mean()),
        )


def clutter(change: np.ndarray) -> float:
    """The standard deviation of the change around a finding; a second lesion there is ignored."""
    return max(float(np.percentile(np.abs(change), CLUTTER_PERCENTILE)) / CLUTTER_SIGMAS, 1e-3)


def outline_focus(pair: Subtraction, focus: Focus, reach_mm: float) -> Patch | None:
    """The changed voxels around the peak, no farther than ``reach_mm``."""
    spot = Patch(tuple(slice(at, at + 1) for at in focus.index), np.ones((1, 1, 1), bool))
    box, sign = spot.around(int(reach_mm), pair.score.shape), SIGNS[focus.direction]
    seed = spot.within(box)
    # The map's own blur would make a 3 mm lesion a millimetre wider, so it only bounds the outline.
    sharp = blur(sign * pair.difference[box], OUTLINE_BLUR_MM)
    smooth = sign * (pair.blurred[1][box] - pair.blurred[0][box])
    mask = (sharp > EDGE * max(sharp[seed][0], focus.height)) & (smooth > FOOT * focus.height)
    own = most_overlapping(mask | seed, seed)
    return None if own is None else Patch.of(own, box)


def _peaks(bright: Volume, dark: Volume, where: np.ndarray) -> np.ndarray:
    """(n, 3) indices at which ``bright`` exceeds ``dark`` by more than at any neighbour."""
    flat = np.flatnonzero(where)
    steps = lattice(*[(-1, 0, 1)] * 3).reshape(-1, 3).astype(int) @ bright.jumps
    first, second = bright.array.reshape(-1), dark.array.reshape(-1)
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
