"""The scalp as a signed distance function (Demir 3.2.2)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from ..core.geometry import sphere_directions
from ..core.parallel import matmul
from ..core.transforms import HEAD_RADIUS_MM, unit_vectors
from .head import Head
from .pose import Pose
from .skin import skin_along
from .skull import has_skull

RAYS = 4000  # about 5 mm apart on the scalp
EDGE_SHARE = 0.25  # low on the edge, where it is skin: higher up, the fat's contrast moves it
NEIGHBOURS, MIN_NEIGHBOURS = 9, 5
LOWEST_MM = -25.0  # kept below the pose's base, as the eyes-confluence plane may lie lower
ROUGHNESS_MM = 0.7  # beyond it: an ear, a marker, or the rim of a cut
# No scalp is so flat over so much: temples and the slopes of the crown reach 1,400 mm².
FLAT_MM, FLAT_DEGREES, FLAT_AREA_MM2 = 0.6, 5.0, 1550.0
RADII_MM = np.arange(42.0, 130.0, 4.0)  # from the brain's middle, between which the skin lies
CURVATURE_RADIUS_MM = 90  # of the scalp, as it falls away under a tangent plane
HOLE_MM = 4.5  # a place this far to the side of every point lies over a hole
MIN_POINTS = 100
SEARCH_BATCH = 120  # points at a time, whose distances then stay in the cache
# On the golden spiral, a ray's neighbours lie this many places before or after it.
FIBONACCI_STEPS = (*range(1, 14), 21, 26, 34, 42, 55, 89, 144)  # near the poles, their doubles too


@dataclass(frozen=True, eq=False)
class Surface:
    """Points (n, 3) in LPS mm, and their outward unit normals."""

    points: np.ndarray
    normals: np.ndarray

    def where(self, kept: np.ndarray) -> Self:
        return type(self)(self.points[kept], self.normals[kept])


class Scalp(Surface):
    """Points on true scalp. Cuts are holes in it."""

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The index of the scalp's point that is nearest to each of ``points`` (n, 3).

        So few are compared faster than SciPy's k-d tree is imported.
        """
        centre = self.points.mean(0)
        own = self.points - centre
        terms = np.vstack([own.T, -np.einsum("ij,ij->i", own, own) / 2]).astype(np.float32)
        places = np.column_stack([points - centre, np.ones(len(points))]).astype(np.float32)
        nearest = np.empty(len(points), int)
        for first in range(0, len(points), SEARCH_BATCH):
            part = slice(first, first + SEARCH_BATCH)
            nearest[part] = matmul(places[part], terms).argmax(1)
        return nearest

    def signed_distance(
        self, points: np.ndarray, nearest: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Mm outside the scalp (negative within) and its gradient; NaN over a hole.

        ``nearest``, if given, was found for these points or for ones close by.
        """
        nearest = self.nearest(points) if nearest is None else nearest
        offsets, normals = points - self.points.take(nearest, 0), self.normals.take(nearest, 0)
        distance = np.einsum("ij,ij->i", offsets, normals)
        aside = np.einsum("ij,ij->i", offsets, offsets) - distance**2
        distance += aside / (2 * CURVATURE_RADIUS_MM)
        return np.where(aside < HOLE_MM**2, distance, np.nan), normals


def find_scalp(head: Head, pose: Pose) -> Scalp | None:
    """None if the scan has no scalp: it is skull-stripped, or shows too little of it."""
    origin, upward, radii = pose.brain_centre, sphere_directions(RAYS), RADII_MM
    count = np.count_nonzero(pose.base.height(origin) + HEAD_RADIUS_MM * upward[:, 2] > LOWEST_MM)
    directions = upward[:count] @ pose.matrix[:3, :3].T
    inside = head.mask.sample_rays(origin, directions, radii, 0, 0) > 0
    leaves = radii[np.argmax((np.arange(len(radii)) > inside.argmax(1)[:, None]) & ~inside, axis=1)]
    leaves[~inside.any(1)] = radii[0]
    starts = origin + directions * (leaves + 6)[:, None]
    distance = skin_along(head, starts, -directions, 20, EDGE_SHARE)
    rays = np.flatnonzero(np.isfinite(distance))
    if len(rays) < MIN_POINTS:
        return None
    points, directions = starts[rays] - directions[rays] * distance[rays, None], directions[rays]
    normals, roughness = _normals(points - origin, _neighbours(rays), directions)
    kept = roughness < max(ROUGHNESS_MM, 0.2 * head.voxel_mm)
    kept &= ~_on_cuts(points, normals, rays % 14 == 0)
    scalp = Scalp(points[kept], normals[kept])
    if kept.sum() < MIN_POINTS or not has_skull(head, scalp.points, scalp.normals):
        return None
    return scalp


@cache
def _neighbouring_rays() -> np.ndarray:
    directions = sphere_directions(RAYS)
    others = np.arange(RAYS)[:, None] + np.r_[0, FIBONACCI_STEPS, np.negative(FIBONACCI_STEPS)]
    cosines = np.einsum("ia,ika->ik", directions, directions.take(others, 0, mode="clip"))
    cosines[(others < 0) | (others >= RAYS)] = -1
    return np.take_along_axis(others, np.argsort(-cosines)[:, :NEIGHBOURS], 1).T.copy()


def _neighbours(rays: np.ndarray) -> np.ndarray:
    """(NEIGHBOURS, n): the places in ``rays`` of those around each, itself first; -1 if absent."""
    places = np.full(RAYS, -1)
    places[rays] = np.arange(len(rays))
    return places.take(_neighbouring_rays().take(rays, axis=1))


def _normals(
    points: np.ndarray, neighbours: np.ndarray, outward: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's normal, from the plane through its neighbours, and their RMS height over it."""
    present = neighbours >= 0
    counts = present.sum(0)
    around = points.T.take(neighbours, axis=1) * present
    around = (around - around.sum(1, keepdims=True) / counts) * present
    spread = np.einsum("aki,bki->abi", around, around) / counts
    # The adjugate of a flat cloud's covariance turns any vector nearly onto its normal.
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = spread
    ab, ac, bc = xz * yz - xy * zz, xy * yz - xz * yy, xy * xz - xx * yz
    adjugate = np.array(
        [[yy * zz - yz**2, ab, ac], [ab, xx * zz - xz**2, bc], [ac, bc, xx * yy - xy**2]]
    )
    normals = unit_vectors(
        np.einsum("abi,bi->ai", adjugate, np.einsum("abi,ib->ai", adjugate, outward)).T
    )
    squares = np.einsum("ia,ai->i", normals, np.einsum("abi,ib->ai", spread, normals))
    return normals, np.where(counts >= MIN_NEIGHBOURS, np.sqrt(np.abs(squares)), np.inf)


def _on_cuts(points: np.ndarray, normals: np.ndarray, tried: np.ndarray) -> np.ndarray:
    """Large flat faces through the ``tried`` points, left by defacing or by earlier cropping."""
    area = 4 * np.pi * 85.0**2 / RAYS
    points, normals = (points - points.mean(0)).astype(np.float32), normals.astype(np.float32)
    seeds, facing = points[tried], normals[tried]
    flat = matmul(facing, normals.T.copy()) > np.float32(np.cos(np.radians(FLAT_DEGREES)))
    wide = flat.sum(1, dtype=np.int16) * area > FLAT_AREA_MM2
    seeds, facing, flat = seeds[wide], facing[wide], flat[wide]
    flat &= np.abs(matmul(facing, points.T) - np.sum(facing * seeds, axis=1)[:, None]) < FLAT_MM
    flat = flat[flat.sum(1) * area > FLAT_AREA_MM2].astype(np.float32)
    planes = unit_vectors(matmul(flat, normals))
    centres = matmul(flat, points) / flat.sum(1, keepdims=True)
    heights = matmul(planes, points.T) - np.sum(planes * centres, 1)[:, None]
    return np.any(np.abs(heights) < 1.5, axis=0)
