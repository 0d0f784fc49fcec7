"""The ways in which a second scan differs from the first. Each returns a new volume."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..core.parallel import run_in_parallel
from ..core.transforms import apply_affine, from_matvec, unit_vectors
from ..core.volume import Volume
from .phantom.shapes import ramp
from .rough_head import RoughHead

PointMap = Callable[[np.ndarray], np.ndarray]
Seed = int | np.random.Generator

SKULL_BASE_MM = 155.0  # from the vertex to the foramen magnum
NECK_BLEND_MM = 25.0  # the upper two vertebrae, which take up a turn of the head
BRAIN_DEPTH_MM = 18.0  # scalp, skull and dura
BRAIN_FLOOR_MM = 25.0  # from the cranium's centre down to the roof of the orbits
PUSHED_FRACTION = 0.9  # of a mass's radius; the rest replaces brain in place
MASS_REACH = 3.0  # radii


def deform(volume: Volume, grid: Volume, grid_to_volume: PointMap) -> Volume:
    """``volume`` on ``grid`` by cubic splines, through any map of LPS points (n, 3)."""
    spline = ndimage.spline_filter(volume.array, output=np.float32, mode="mirror")
    air = float(volume.array.min())
    result = np.full(grid.shape, air, np.float32)
    first_slice = grid.to_world(np.indices((1, *grid.shape[1:])).reshape(3, -1).T)

    def fill(start: int) -> None:
        for number in range(start, len(result), 2):
            points = grid_to_volume(first_slice + number * grid.affine[:3, 0])
            seen = volume.contains(points)
            result[number].reshape(-1)[seen] = ndimage.map_coordinates(
                spline, volume.to_index(points[seen]).T, mode="mirror", prefilter=False
            )

    run_in_parallel(lambda: fill(0), lambda: fill(1))
    return grid.with_array(np.maximum(result, air, out=result))


def move(volume: Volume, matrix: np.ndarray, grid: Volume | None = None) -> Volume:
    """The scan with what was at ``x`` now at ``matrix @ x``, on its own grid or on ``grid``."""
    inverse = np.linalg.inv(matrix)
    return deform(volume, grid or volume, lambda points: apply_affine(inverse, points))


def grid_around(points: np.ndarray, like: Volume, margin_mm: float = 8.0) -> Volume:
    """An empty grid with the axes and spacing of ``like`` that holds all ``points`` (n, 3)."""
    indices, margin = like.to_index(points), margin_mm / like.spacing
    low, high = indices.min(axis=0) - margin, indices.max(axis=0) + margin
    shape = np.ceil(high - low).astype(int) + 1
    return Volume(np.zeros(shape, bool), like.affine @ from_matvec(np.eye(3), low))


def turn_skull(volume: Volume, head: RoughHead, matrix: np.ndarray) -> Volume:
    """Move the skull by ``matrix`` while jaw and neck stay, blending beneath the skull base."""
    inverse = np.linalg.inv(matrix)

    def source(points: np.ndarray) -> np.ndarray:
        in_skull = apply_affine(inverse, points)
        stays = ramp(head.top - in_skull[:, 2:] - SKULL_BASE_MM, 0, NECK_BLEND_MM)
        return in_skull + stays * (points - in_skull)

    return deform(volume, volume, source)


def add_noise(volume: Volume, sigma: float, seed: Seed = 0) -> Volume:
    """Rician noise, as in a magnitude image; ``sigma`` is in the scan's own units."""
    random = np.random.default_rng(seed)
    real, imaginary = np.float32(sigma) * random.standard_normal((2, *volume.shape), np.float32)
    floor = min(float(volume.array.min()), 0.0)
    real += volume.array
    return volume.with_array(np.hypot(real - floor, imaginary) + floor)


def add_bias(volume: Volume, head: RoughHead, strength: float = 0.25, seed: Seed = 0) -> Volume:
    """Multiply by a smooth random field that spans ``1 ± strength`` over the head."""
    random = np.random.default_rng(seed)
    waves = unit_vectors(random.normal(size=(3, 3))) * 2 * np.pi / random.uniform(250, 450, (3, 1))
    phases = random.uniform(0, 2 * np.pi, 3)
    over_head = np.sin(head.points @ waves.T + phases).sum(axis=1)
    indices = np.indices(volume.shape, np.float32, sparse=True)
    field = np.zeros(volume.shape, np.float32)
    for (*steps, start), phase in zip(waves @ volume.affine[:3], phases, strict=True):
        along = (float(step) * index for step, index in zip(steps, indices, strict=True))
        field += np.sin(sum(along, float(start + phase)))
    field = (field - float(over_head.min())) / float(np.ptp(over_head))
    gain = np.maximum(1 + strength * (2 * field - 1), 0)
    return volume.with_array((volume.array * gain).astype(np.float32))


def change_contrast(volume: Volume, gamma: float, pivot: float) -> Volume:
    """Raise intensities to the power ``gamma``, keeping the value ``pivot`` as it is."""
    ratio = volume.array.astype(np.float32) / np.float32(pivot)
    return volume.with_array(np.copysign(np.abs(ratio) ** gamma, ratio) * np.float32(pivot))


def thick_slices(volume: Volume, thickness_mm: float = 5.0, axis: int | None = None) -> Volume:
    """Average into touching slices along an array axis, by default the most nearly axial one.

    A scan whose slices are already that thick is returned as it is.
    """
    axis = _axial_axis(volume) if axis is None else axis
    width, size = thickness_mm / volume.spacing[axis], volume.shape[axis]
    if width <= 1:
        return volume
    count = max(int((size - 1) / width), 1)
    edges = (size - 1 - count * width) / 2 + width * np.arange(count + 1)
    # Integrating the linear interpolant keeps each slice centred for any ratio of thicknesses.
    offsets = np.clip(edges[:, None] - np.arange(size), -1, 1)
    weights = np.diff(offsets - offsets * np.abs(offsets) / 2, axis=0) / width
    averaged = np.tensordot(weights.astype(np.float32), volume.array, (1, axis))
    to_old = np.eye(4)
    to_old[axis, [axis, 3]] = width, edges[0] + width / 2
    return Volume(np.ascontiguousarray(np.moveaxis(averaged, 0, axis)), volume.affine @ to_old)


def crop(volume: Volume, centre: ArrayLike, length_mm: float, axis: int | None = None) -> Volume:
    """Keep a slab around ``centre``, along an array axis or the most nearly axial one."""
    axis = _axial_axis(volume) if axis is None else axis
    size = volume.shape[axis]
    count = int(np.clip(round(length_mm / volume.spacing[axis]), 1, size))
    start = int(np.clip(round(volume.to_index(centre)[axis] - (count - 1) / 2), 0, size - count))
    kept = np.take(volume.array, range(start, start + count), axis)
    return Volume(kept, volume.affine @ from_matvec(np.eye(3), start * np.eye(3)[axis]))


def add_mass(
    volume: Volume, head: RoughHead, centre: ArrayLike, diameter_mm: float, seed: Seed = 0
) -> tuple[Volume, Volume]:
    """Grow an enhancing mass with a necrotic core and oedema. It pushes brain, but not skull.

    Returns the altered scan and the mass as a boolean mask on the same grid.
    """
    centre, radius = np.asarray(centre, float), diameter_mm / 2
    middle, reach = volume.to_index(centre), MASS_REACH * radius / volume.spacing
    low = np.clip(middle - reach, 0, volume.shape).astype(int)
    high = np.clip(middle + reach + 1, 0, volume.shape).astype(int)
    box = tuple(map(slice, low, high))
    near = Volume(volume.array[box], volume.affine @ from_matvec(np.eye(3), low))

    def softness(points: np.ndarray) -> np.ndarray:
        under_vault = ramp(head.depth.sample(points) - BRAIN_DEPTH_MM, 0, 12)
        return under_vault * ramp(points[..., 2] - head.centre[2] + BRAIN_FLOOR_MM, 0, 15)

    def source(points: np.ndarray) -> np.ndarray:
        distance = np.linalg.norm(points - centre, axis=-1)
        # Brain does not compress: each shell keeps its volume, until the skull stops it.
        push = distance - np.cbrt(np.maximum(distance**3 - (PUSHED_FRACTION * radius) ** 3, 0))
        push *= softness(points) * ramp(distance / radius, MASS_REACH, MASS_REACH - 1)
        return points - push[:, None] * unit_vectors(points - centre)

    points = near.to_world(np.moveaxis(np.indices(near.shape), 0, -1))
    distance = np.linalg.norm(points - centre, axis=-1)
    oedema = 0.2 * ramp(distance / radius, 1.8, 0.8) * softness(points)
    brain = deform(near, near, source).array * (1 - oedema)
    waves = np.random.default_rng(seed).normal(scale=0.3, size=(3, 8))
    mottle = np.sin((points - centre) @ waves + np.arange(8)).sum(axis=-1) / 2
    enhancing = max(head.brightest, 1.6 * head.tissue) * (0.9 + 0.07 * mottle)
    alive = ramp(distance / radius + 0.08 * mottle, 0.35, 0.55)
    mass = alive * enhancing + (1 - alive) * 0.6 * head.tissue
    inside = np.clip(0.5 + (radius - distance) / volume.spacing.min(), 0, 1)
    altered, mask = volume.array.astype(np.float32), np.zeros(volume.shape, bool)
    altered[box], mask[box] = brain + inside * (mass - brain), distance <= radius
    return volume.with_array(altered), volume.with_array(mask)


def _axial_axis(volume: Volume) -> int:
    return int(np.argmax(np.abs(volume.affine[2, :3]) / volume.spacing))
