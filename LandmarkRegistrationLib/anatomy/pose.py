"""Which way the head faces: the tilt correction of Demir 3.1.2, for any pose.

The paper reads the tilt from the nose, which defaced scans and slabs lack. Here a schematic brain
is rotated within the mid-sagittal plane until it covers the real one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..core.geometry import Plane, evenly_scattered, lattice, perpendiculars
from ..core.transforms import apply_affine, from_matvec
from ..core.volume import Volume
from ..imaging.correlation import correlations_with
from .head import Head
from .spheres import Sphere

# An adult brain as ellipsoids (centre, semi-axes), in mm from the point between the eyes: to the
# side, back toward the confluence of sinuses, and up.
SCHEMATIC_BRAIN = (
    ((0, 74, 54), (66, 82, 50)),  # cerebrum
    ((0, 26, 44), (50, 44, 28)),  # frontal lobes
    ((0, 118, 36), (56, 42, 36)),  # occipital lobes
    ((42, 70, 22), (28, 48, 28)),  # temporal lobe
    ((0, 114, 0), (52, 34, 28)),  # cerebellum
    ((0, 86, 0), (16, 16, 34)),  # brain stem
)
SCHEMATIC_AIR = (
    ((0, 32, -6), (18, 42, 16)),  # ethmoid and sphenoid sinuses
    ((26, 18, -32), (18, 22, 18)),  # maxillary sinus
    ((46, 86, -12), (28, 18, 17)),  # petrous bone and mastoid
)
SCHEMATIC_CENTRE = np.array([0.0, 76.0, 14.0])  # where Head.centre lies in a whole head
BRAIN_CENTRE_MM = np.array([0.0, 74.0, 36.0])  # the middle of the brain, in the head's frame
GREY_MATTER = 0.7  # of the tissue level: nothing looks more like brain than this
FACE, NECK = 0.45, 0.7  # how much like brain they look, air being 0
HEADER_TRUST = 0.06  # correlation conceded to a pose that the header calls upright
RIVAL_MARGIN = 0.2  # a pose that correlates this much worse than the best is not refined
SCALE_RANGE = (0.75, 1.2)
SEARCH_POINTS = 240
REFINE_POINTS = 1000
POLISH_POINTS = 2400


@dataclass(frozen=True, eq=False)
class Pose:
    """The head's own frame: x to the patient's left, y backward, z up, origin between the eyes.

    ``matrix`` maps that frame to LPS mm, rigidly. ``scale`` is the brain's size beside the
    schematic one, ``quality`` their correlation, and ``coverage`` the share of it in the scan.
    """

    matrix: np.ndarray
    scale: float
    quality: float
    coverage: float

    def to_world(self, points: ArrayLike) -> np.ndarray:
        return apply_affine(self.matrix, points)

    def to_head(self, points: ArrayLike) -> np.ndarray:
        return (np.asarray(points) - self.matrix[:3, 3]) @ self.matrix[:3, :3]

    @property
    def brain_centre(self) -> np.ndarray:
        """LPS mm."""
        return self.to_world(BRAIN_CENTRE_MM * self.scale)

    @property
    def mirror(self) -> np.ndarray:
        """4x4: the reflection of LPS points in the mid-sagittal plane."""
        return self.matrix @ np.diag([-1, 1, 1, 1]) @ np.linalg.inv(self.matrix)

    @property
    def base(self) -> Plane:
        """The plane through the eyes and, roughly, the confluence; its normal points up."""
        return Plane(self.matrix[:3, 3], self.matrix[:3, 2])


def find_pose(head: Head, midline: Plane, eyes: list[Sphere]) -> Pose:
    solid = _solid_tissue(head)
    anchor = midline.project(np.mean([eye.centre for eye in eyes], 0) if eyes else head.centre)
    basis = np.vstack([midline.normal, perpendiculars(midline.normal)])
    pivot = np.zeros(3) if eyes else SCHEMATIC_CENTRE

    def frames(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows of (side, pitch, back, up, scale) as origins (n, 3) and axes (n, 3, 3), by rows."""
        side, cos, sin = rows[:, 0], np.cos(rows[:, 1]), np.sin(rows[:, 1])
        rotations = np.zeros((len(rows), 9))
        rotations[:, [0, 4, 5, 7, 8]] = np.array([side, cos, sin, -side * sin, side * cos]).T
        axes = rotations.reshape(-1, 3, 3) @ basis
        shifts = rows[:, 2:4] - pivot[1:] * rows[:, 4:]
        return anchor + (shifts[:, None] @ axes[:, 1:])[:, 0], axes

    def scores(rows: np.ndarray, count: int, order: int) -> np.ndarray:
        points, expected = (part[:count] for part in _schematic())
        origins, axes = frames(rows)
        values = solid.sample_pattern(origins, axes * rows[:, 4:, None], points, order, -1)
        seen = (values >= 0).astype(np.float32)
        agreement = correlations_with(values, expected, seen)
        upright = (axes[:, 1, 1] + axes[:, 2, 2]) / 2
        return agreement * np.minimum(seen.mean(1) / 0.4, 1) ** 0.5 + HEADER_TRUST * upright

    backs, ups = ([0], [0]) if eyes else ([-8, 8], [-45, -30, -15, 0, 15])
    rows = lattice([-1, 1], np.radians(np.arange(0, 360, 15)), backs, ups, [1]).reshape(-1, 5)
    starts = _distinct_best(rows, scores(rows, SEARCH_POINTS, 0), 2 if eyes else 4)
    steps = np.diag([0, np.radians(8), 8, 8, 0.05])[[1, 4] if eyes else [1, 2, 3, 4]]
    quality, row = _pattern_search(
        lambda rows: scores(rows, REFINE_POINTS, 1), starts, steps, 0.1 if eyes else 0.2
    )
    if not eyes:  # then this frame alone defines the eyes-confluence plane, so it must be steady
        row = _refine_peak(lambda rows: scores(rows, POLISH_POINTS, 1), row, 0.5 * steps)
    (origin,), (axes,) = frames(row[None])
    matrix, (points, expected) = from_matvec(axes.T, origin), _schematic()
    coverage = solid.contains(apply_affine(matrix, points[expected > NECK] * row[4])).mean()
    return Pose(matrix, float(row[4]), quality, float(coverage))


def _distinct_best(rows: np.ndarray, scores: np.ndarray, count: int) -> np.ndarray:
    """The best rows that differ in side or much in pitch, if they come near the very best."""
    chosen: list[np.ndarray] = []
    worthwhile = scores.max() - RIVAL_MARGIN
    while len(chosen) < count and scores.max() >= worthwhile:
        chosen.append(row := rows[np.argmax(scores)])
        scores[(rows[:, 0] == row[0]) & (np.cos(rows[:, 1] - row[1]) > 0.7)] = -np.inf
    return np.array(chosen)


def _pattern_search(
    score: Callable[[np.ndarray], np.ndarray], rows: np.ndarray, steps: np.ndarray, least: float
) -> tuple[float, np.ndarray]:
    """The best score and row that ``steps``, halved down to ``least``, reach from ``rows``."""
    steps = np.vstack([steps, -steps])
    rows, best, sizes = rows.copy(), score(rows), np.ones(len(rows))
    for _ in range(20):
        # Near a peak, what a start can still gain falls with the square of its step. One that
        # trails the best by more than that is dropped.
        active = np.flatnonzero((sizes > least) & (best > best.max() - 2 * RIVAL_MARGIN * sizes**2))
        if len(active) == 0:
            break
        trials = rows[active, None] + sizes[active, None, None] * steps
        trials[..., 4] = trials[..., 4].clip(*SCALE_RANGE)
        values = score(trials.reshape(-1, 5)).reshape(trials.shape[:2])
        for index, tried, scored in zip(active, trials, values, strict=True):
            if scored.max() > best[index] + 1e-6:
                rows[index], best[index] = tried[scored.argmax()], scored.max()
            else:
                sizes[index] /= 2
    return float(best.max()), rows[best.argmax()]


def _refine_peak(
    score: Callable[[np.ndarray], np.ndarray], row: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """The top of a quadric through the scores around ``row``; it finds a slanting ridge's top."""
    count = len(steps)
    offsets = lattice(*[(-1.0, 0.0, 1.0)] * count).reshape(-1, count)
    offsets = offsets[np.abs(offsets).sum(1) <= 2]
    squares = (offsets[:, :, None] * offsets[:, None]).reshape(len(offsets), -1)
    design = np.column_stack([np.ones(len(offsets)), offsets, squares])
    for _ in range(4):
        terms = np.linalg.lstsq(design, score(row + offsets @ steps), rcond=None)[0]
        bend = -2 * terms[1 + count :].reshape(count, count)
        if np.linalg.eigvalsh(bend)[0] <= 0:
            break
        move = np.linalg.solve(bend, terms[1 : 1 + count])
        row = row + move.clip(-1.5, 1.5) @ steps
        if np.abs(move).max() < 0.5:  # well within the offsets that the quadric was fitted to
            break
    return row


def frame_through(origin: np.ndarray, left: np.ndarray, behind: np.ndarray) -> np.ndarray:
    """The head frame at ``origin`` whose y axis runs toward the point ``behind``."""
    up = np.cross(left, behind - origin)
    up /= np.linalg.norm(up)
    return from_matvec(np.column_stack([left, np.cross(up, left), up]), origin)


def _solid_tissue(head: Head) -> Volume:
    """High in the brain: the darkest value nearby, as bone and air are near all else."""
    darkest = np.clip(head.coarse.array, 0, GREY_MATTER)
    for axis in range(3):  # 6 times as fast as ndimage.minimum_filter
        source, darkest = darkest.swapaxes(0, axis), darkest.copy()
        target = darkest.swapaxes(0, axis)
        np.minimum(target[1:], source[:-1], out=target[1:])
        np.minimum(target[:-1], source[1:], out=target[:-1])
    return head.coarse.with_array(darkest)


def schematic_radius(points: np.ndarray, parts: Sequence = SCHEMATIC_BRAIN) -> np.ndarray:
    """Below 1 for head-frame points (..., 3) inside the schematic brain, or other ``parts``."""
    folded = np.abs(points[..., 0]), points[..., 1], points[..., 2]
    radii = [
        sum(
            ((along - middle) / axis) ** 2
            for along, middle, axis in zip(folded, *part, strict=True)
        )
        for part in parts
    ]
    return np.sqrt(np.min(radii, axis=0))


@cache
def _schematic() -> tuple[np.ndarray, np.ndarray]:
    """Head-frame points in and around the brain, and how much like brain each should look."""
    middle, axes = np.array([0, 72, 34]), np.array([82, 112, 96])
    ball = evenly_scattered(2 * POLISH_POINTS) * 2 - 1
    points = middle + axes * ball[np.linalg.norm(ball, axis=1) < 1]
    brain = np.clip((1.1 - schematic_radius(points)) / 0.25, 0, 1)
    air = np.clip((1.2 - schematic_radius(points, SCHEMATIC_AIR)) / 0.4, 0, 1)
    _, back, up = points.T
    below = ((up < 0) & (back > -5) & (back < 150)) * np.where(back > 50, NECK, FACE)
    return points, np.maximum(brain, below) * (1 - air)
