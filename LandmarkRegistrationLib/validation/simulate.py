"""Follow-ups with a known answer, simulated from any real head.

The steps are in ``alterations``, for other mixtures than these.
"""

from dataclasses import dataclass

import numpy as np

from ..core.errors import InputError
from ..core.transforms import apply_affine, rigid_matrix, unit_vectors
from ..core.volume import Volume
from . import alterations as alter
from .rough_head import RoughHead, rough_head

CASES = {
    "a": "5° about two axes and (2, 4, -2) mm, with noise",
    "b": "a new 44 mm enhancing mass that displaces brain, with bias field and changed contrast",
    "c": "5 mm slices",
    "d": "40° of rotation and an origin 270 mm away",
    "e": "the skull turns while jaw and neck stay",
    "f": "a 90 mm slab",
}
NOISE = 0.025  # of the brain's intensity
MASS_DIAMETER_MM = 44.0
SLICE_MM = 5.0
FAR_DEGREES = 40.0
FAR_SHIFT_MM = 270.0
SLAB_MM = 90.0


@dataclass(frozen=True, eq=False)
class Simulated:
    """A follow-up and the truth about it.

    Attributes:
        matrix: 4x4, LPS mm, baseline points to follow-up points; in case (e), the skull's.
        centre: the middle of the baseline's cranium, around which to measure an error.
        lesion: where the new mass lies, as a boolean mask on the baseline's grid.
    """

    volume: Volume
    matrix: np.ndarray
    centre: np.ndarray
    lesion: Volume | None = None


def simulate(baseline: Volume, case: str, seed: int = 0) -> Simulated:
    """One of ``CASES``. All have motion and noise; ``seed`` varies all but the motion of (a)."""
    if case not in CASES:
        raise InputError(f"There is no simulated case {case!r}; choose from {', '.join(CASES)}.")
    random = np.random.default_rng([seed, ord(case)])
    head = rough_head(baseline)
    matrix = _motion(case, head, random)
    volume, lesion = baseline, None

    if case == "b":
        place = _mass_centre(head, random)
        volume, lesion = alter.add_mass(volume, head, place, MASS_DIAMETER_MM, random)
        gamma = random.uniform(1.2, 1.4) ** random.choice([-1, 1])
        volume = alter.change_contrast(volume, float(gamma), head.tissue)
        volume = alter.add_bias(volume, head, random.uniform(0.2, 0.3), random)

    if case == "d":
        volume = alter.move(
            volume, matrix, alter.grid_around(apply_affine(matrix, head.points), volume)
        )
    elif case == "e":
        volume = alter.turn_skull(volume, head, matrix)
    else:
        volume = alter.move(volume, matrix)

    if case == "c":
        volume = alter.thick_slices(volume, SLICE_MM)
    elif case == "f":
        middle = apply_affine(matrix, head.centre) + np.array([0, 0, random.uniform(-10, 10)])
        volume = alter.crop(volume, middle, SLAB_MM)
    volume = alter.add_noise(volume, NOISE * abs(head.tissue), random)
    return Simulated(volume, matrix, head.centre, lesion)


def _motion(case: str, head: RoughHead, random: np.random.Generator) -> np.ndarray:
    if case == "a":
        about_y = rigid_matrix(np.radians([0, 5, 0]), centre=head.centre)
        return rigid_matrix(np.radians([0, 0, 5]), (2, 4, -2), head.centre) @ about_y
    if case == "e":
        joint = (head.centre[0], head.centre[1], head.top - alter.SKULL_BASE_MM)
        degrees = random.uniform([2, 0, 8], [5, 3, 12]) * random.choice([-1, 1], 3)
        return rigid_matrix(np.radians(degrees), centre=joint)
    axis, direction = unit_vectors(random.normal(size=(2, 3)))
    angle, shift = (FAR_DEGREES, FAR_SHIFT_MM) if case == "d" else random.uniform(4, [10, 8])
    return rigid_matrix(np.radians(angle) * axis, shift * direction, head.centre)


def _mass_centre(head: RoughHead, random: np.random.Generator) -> np.ndarray:
    """A place in one hemisphere, as far out as leaves the whole mass inside the brain."""
    outward = unit_vectors(
        [random.choice([-1, 1]), random.uniform(-0.8, 1), random.uniform(0.5, 0.9)]
    )
    path = head.centre + np.arange(60)[:, None] * outward
    room = head.depth.sample(path) - alter.BRAIN_DEPTH_MM - MASS_DIAMETER_MM / 2
    return path[np.flatnonzero(room >= min(2.0, room.max()))[-1]]
