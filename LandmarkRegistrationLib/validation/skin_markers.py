"""Oil capsules on the scalp (Demir 4.3.1): painting them in, finding them and erasing them."""

from itertools import permutations

import numpy as np
from scipy.spatial.distance import cdist

from ..core.errors import InputError
from ..core.geometry import lattice, sphere_directions
from ..core.transforms import apply_affine
from ..core.volume import Volume
from ..imaging.filtering import cropped, smoothed
from ..rigid import rigid_least_squares
from .rough_head import RoughHead

COUNT = 6
RADIUS_MM = 5.0
GAP_MM = 3.0  # of tape and hair, so that erasing a marker spares the skin
MIN_APART_MM = 30.0
LOWEST = -0.1  # sine of the angle under the cranium's centre; skin below moves with the neck


def choose_places(
    head: RoughHead, volumes: tuple[Volume, Volume], motion: np.ndarray
) -> np.ndarray:
    """Six well-spread baseline points just off the scalp, in view both before and after."""
    directions = sphere_directions(400)
    directions = directions[directions[:, 2] > LOWEST]
    radii = np.arange(140.0, 0.0, -0.5)
    inside = head.depth.sample(head.centre + directions[:, None] * radii[:, None], outside=-1) > 0
    points = head.centre + directions * (radii[inside.argmax(1)] + GAP_MM + RADIUS_MM)[:, None]
    usable = inside.any(1)
    for volume, there in zip(volumes, (points, apply_affine(motion, points)), strict=True):
        usable &= volume.contains(there, RADIUS_MM + volume.spacing / 2)
    points = points[usable]
    chosen = [points[0]] if len(points) else []
    while 0 < len(chosen) < COUNT and (room := cdist(points, chosen).min(1)).max() > MIN_APART_MM:
        chosen.append(points[room.argmax()])
    if len(chosen) < COUNT:
        raise InputError.shareable(
            "The scan has too little air around the scalp to hold six markers."
        )
    return np.array(chosen)


def paint(volume: Volume, centres: np.ndarray, brightness: float) -> Volume:
    """A copy with a ball at each centre; a voxel is as bright as the ball fills it."""
    painted = volume.with_array(volume.array.astype(np.float32))
    within = lattice(*[(np.arange(4) - 1.5) / 4] * 3).reshape(-1, 3) @ volume.affine[:3, :3].T
    for centre in centres:
        values, points = _around(painted, centre)
        filled = (np.linalg.norm(points[..., None, :] + within - centre, axis=-1) < RADIUS_MM).mean(
            -1
        )
        values += filled * (brightness - values)
    return painted


def locate(volume: Volume) -> np.ndarray:
    """The centres (6, 3) of the brightest balls, from the voxels alone and in no known order."""
    blobs = smoothed(volume, RADIUS_MM / 2, 2.0)
    strength = blobs.array - smoothed(blobs, RADIUS_MM).array
    centres = []
    for _ in range(COUNT):
        centre = blobs.to_world(np.unravel_index(strength.argmax(), strength.shape))
        cropped(blobs.with_array(strength), centre, 2 * RADIUS_MM).array[:] = -np.inf
        for _ in range(3):
            values, points = _around(volume, centre)
            near = _touched(volume, points, centre)
            weights = np.maximum(values[near] - 0.3 * values[near].max(), 0)
            centre = weights @ points[near] / weights.sum()
        centres.append(centre)
    return np.array(centres)


def fit_markers(fixed: np.ndarray, moving: np.ndarray) -> np.ndarray:
    """The rigid matrix between two unordered sets of markers, under the pairing that fits best."""
    orders = (moving[list(order)] for order in permutations(range(COUNT)))
    fits = ((rigid_least_squares(fixed, points), points) for points in orders)
    return min(fits, key=lambda fit: np.linalg.norm(apply_affine(fit[0], fixed) - fit[1]))[0]


def erase(volume: Volume, centres: np.ndarray) -> Volume:
    """A copy with each marker replaced by voxels drawn from the air beside it."""
    erased, random = volume.with_array(volume.array.copy()), np.random.default_rng(0)
    for centre in centres:
        values, points = _around(erased, centre)
        marker = _touched(volume, points, centre)
        beside = values[~marker]
        values[marker] = random.choice(beside[beside <= np.percentile(beside, 70)], marker.sum())
    return erased


def _around(volume: Volume, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A view of the voxels near a marker, and their LPS points."""
    box = cropped(volume, centre, RADIUS_MM + 3)
    return box.array, box.to_world(np.moveaxis(np.indices(box.shape), 0, -1))


def _touched(volume: Volume, points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Whether any part of each voxel lies in the marker, allowing for an error in its centre."""
    along_axes = np.abs((points - centre) @ (volume.affine[:3, :3] / volume.spacing))
    return np.linalg.norm(np.maximum(along_axes - volume.spacing / 2, 0), axis=-1) < RADIUS_MM + 0.7
