"""Fitting spheres to an edge in the image, several at once (Demir 3.1.3)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.geometry import sphere_directions
from ..core.parallel import matmul
from ..core.transforms import unit_vectors
from ..core.volume import Volume
from ..imaging.peaks import peak
from ..imaging.robust import biweight

RADIUS_RANGE_MM = (8.5, 14.5)
BAND_MM = 2.0  # thickness of the regions compared inside and outside the sphere
STEP_MM = 0.5
REACH_MM = 4.0  # how far from the sphere an edge is sought
SETTLED_MM = 0.03
FADED = 0.5  # of the level within the sphere
# The images are blurred by a millimetre, so every second step is read and the rest interpolated.
_STEPS_MM = np.arange(-REACH_MM - BAND_MM, REACH_MM + BAND_MM + STEP_MM, STEP_MM)
OFFSETS_MM = _STEPS_MM[::2]
NEAR_EDGE = np.flatnonzero(OFFSETS_MM >= -3)
_INTERPOLATION = np.maximum(1 - abs(OFFSETS_MM[:, None] - _STEPS_MM) / (2 * STEP_MM), 0)
_APART_MM = _STEPS_MM[:, None] - _STEPS_MM[np.abs(_STEPS_MM) <= REACH_MM]
_BANDS = np.sign(_APART_MM) * (abs(_APART_MM) <= BAND_MM) * STEP_MM / BAND_MM
# Turns a profile into the mean of the outer band less that of the inner one, at each step.
CONTRAST = (_INTERPOLATION @ _BANDS).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Sphere:
    """``quality``, 0 to 1, is the share of its surface that the scan confirms."""

    centre: np.ndarray
    radius: float
    quality: float


def fit_spheres(
    image: Volume,
    centres: np.ndarray,
    radii: ArrayLike,
    gains: np.ndarray,
    rays: int,
    iterations: int,
) -> list[Sphere]:
    """Move and size spheres from ``centres`` until the bands inside and outside differ most.

    For each, its gain scales the image so that tissue is 1 and the sphere darker than it.

    The bands are compared ray by ray. One mean for the whole outside, as in the paper, lets the
    orbital fat behind the globe outweigh the lid in front of it.
    """
    directions = sphere_directions(rays)
    design = np.column_stack([directions, np.ones(rays)])
    fits = np.column_stack([centres, np.broadcast_to(radii, len(centres))])
    heights, misses, seen = np.zeros((3, len(fits), rays))
    moving = np.arange(len(fits))
    for iteration in range(iterations):
        starts = fits[moving, None, :3] + directions * fits[moving, 3:, None]
        outward = np.broadcast_to(directions, starts.shape)
        profiles = image.sample_rays(starts, outward, OFFSETS_MM, 1, np.nan)
        # A ray that leaves the scan does so at one of its ends.
        whole = np.isfinite(profiles[:, 0] + profiles[:, -1])
        # Signal that dies away within the sphere, at the end of a coil or a slab, is no edge.
        inner = np.sort(np.where(whole, profiles[:, 0], 0).reshape(-1, rays))[:, 3 * rays // 4]
        whole &= profiles.T[NEAR_EDGE].max(0) >= FADED * inner.repeat(rays)
        profiles[~whole] = 0
        contrast = matmul(profiles, CONTRAST).reshape(len(moving), rays, -1)
        contrast *= gains[moving, None, None].astype(np.float32)
        place, height = peak(contrast)
        shifts = STEP_MM * place - REACH_MM
        weights = (height / 0.25).clip(0, 1) * biweight(shifts, max(4.5 - iteration, 2.5))
        weighted = design.T * weights[:, None]
        hessian = weighted @ design + 0.01 * rays * np.eye(4)
        steps = np.linalg.solve(hessian, weighted @ shifts[..., None])[..., 0]
        fits[moving] += steps
        fits[:, 3] = fits[:, 3].clip(*RADIUS_RANGE_MM)
        heights[moving], misses[moving] = height, shifts - steps @ design.T
        seen[moving] = whole.reshape(-1, rays)
        moving = moving[np.square(steps).sum(1) >= SETTLED_MM**2]
        if len(moving) == 0:
            break
    # An edge that crosses the sphere by chance does not face its centre.
    edges = fits[:, None, :3] + directions * (fits[:, 3:] + misses)[..., None]
    around = image.sample_pattern(edges, 1.5 * np.eye(3), np.vstack([np.eye(3), -np.eye(3)]))
    slopes = unit_vectors(around[:, :3] - around[:, 3:]).reshape(edges.shape)
    facing = np.sign(gains)[:, None] * np.einsum("kij,ij->ki", slopes, directions)
    support = (heights / 0.12).clip(0, 1) * biweight(misses, 2.5) * np.maximum(facing, 0) ** 4
    qualities = support.sum(1) / np.maximum(seen.sum(1), 0.6 * rays)
    return [
        Sphere(fit[:3], float(fit[3]), float(quality))
        for fit, quality in zip(fits, qualities, strict=True)
    ]
