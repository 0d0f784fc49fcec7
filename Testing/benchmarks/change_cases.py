"""Visits with lesions of known volume, simulated in real heads."""

from dataclasses import dataclass, replace

import numpy as np

from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, unit_vectors
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.imaging.filtering import cropped
from LandmarkRegistrationLib.validation import alterations as alter
from LandmarkRegistrationLib.validation.rough_head import rough_head
from LandmarkRegistrationLib.validation.simulate import NOISE

# Four places, one in each quarter of the cerebrum, with the largest lesion that each must hold.
OUTWARD = ((1, -0.9, 0.7), (-1, 0.9, 0.6), (-1, -0.9, 0.7), (1, 0.9, 0.6))
ROOM_ML = (1, 4, 12, 40)
# What each visit holds at those places. Masses push brain; the other kinds are painted over it.
VISITS = {
    "none": (),
    "masses": (("mass", 0.5), ("mass", 2), ("mass", 10), ("mass", 20)),
    "grown": (("mass", 1), ("mass", 4), ("mass", 12), ("mass", 40)),
    "painted": (("solid", 0.5), ("added", 2), ("dark", 5), ("ring", 40)),
}


@dataclass(frozen=True)
class Visit:
    """``matrix`` maps the head's points to this visit's, in which ``centres`` lie."""

    volume: Volume
    matrix: np.ndarray
    centres: np.ndarray


def radius_mm(volume_ml):
    return float(np.cbrt(750 * volume_ml / np.pi))


def simulate_visit(volume, lesions, seed):
    """The head with ``lesions``, then moved, under a new contrast, bias field and noise."""
    random, head = np.random.default_rng(seed), rough_head(volume)
    places = np.array([_place(head, *each) for each in zip(OUTWARD, ROOM_ML, strict=True)])
    original = volume
    for (kind, ml), centre in reversed(list(zip(lesions, places, strict=False))):
        white = float(np.percentile(cropped(original, centre, 20).array, 85))
        level = white * random.uniform(1.5, 2.1)
        if kind == "mass":
            lit = replace(head, brightest=level / 0.9)
            volume, _ = alter.add_mass(volume, lit, centre, 2 * radius_mm(ml), random)
        else:
            volume = paint(volume, kind, centre, ml, level, white)
    gamma = float(random.uniform(1.15, 1.35) ** random.choice([-1, 1]))
    volume = alter.change_contrast(volume, gamma, head.tissue)
    volume = alter.add_bias(volume, head, random.uniform(0.2, 0.3), random)
    axis, direction = unit_vectors(random.normal(size=(2, 3)))
    matrix = rigid_matrix(np.radians(random.uniform(4, 10)) * axis, 5 * direction, head.centre)
    volume = alter.add_noise(alter.move(volume, matrix), NOISE * head.tissue, random)
    return Visit(volume, matrix, apply_affine(matrix, places))


def paint(volume, kind, centre, volume_ml, level, white):
    """A lobed lesion of exactly this volume: ``solid``, ``ring``, ``dark``, or ``added`` signal."""
    volume = volume.with_array(volume.array.astype(np.float32))
    radius = radius_mm(volume_ml)
    near = cropped(volume, centre, 1.6 * radius + 2)
    offsets = near.to_world(np.moveaxis(np.indices(near.shape), 0, -1)) - centre
    x, y, z = np.moveaxis(unit_vectors(offsets), -1, 0)
    lobes = 1 + 0.1 * np.sin(4 * x + 1) * np.cos(3 * y) + 0.06 * np.sin(5 * z)
    distance = np.linalg.norm(offsets * (1.1, 0.85, 1.1), axis=-1) / lobes
    low, high = 0.0, 2 * radius
    for _ in range(20):
        edge = (low + high) / 2
        share = np.clip(0.5 + (edge - distance) / volume.spacing.min(), 0, 1)
        small = share.sum() * volume.spacing.prod() < 1000 * volume_ml
        low, high = (edge, high) if small else (low, edge)
    wall = np.clip(distance - (edge - 3), 0, 1)
    values = {
        "solid": level,
        "ring": wall * level + (1 - wall) * 0.5 * white,
        "dark": 0.35 * near.array,
        "added": near.array + level - white,
    }[kind]
    near.array[...] += share * (values - near.array)
    return volume


def _place(head, outward, volume_ml):
    """As far out as leaves the lesion beneath the dura."""
    path = head.centre + np.arange(70)[:, None] * unit_vectors(outward)
    room = head.depth.sample(path) - alter.BRAIN_DEPTH_MM - radius_mm(volume_ml)
    return path[np.flatnonzero(room >= min(3.0, room.max()))[-1]]
