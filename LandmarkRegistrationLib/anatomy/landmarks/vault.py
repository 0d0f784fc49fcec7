"""The inside of the skull near the midline, unrolled into a flat map.

The dural sinuses lie against the skull. In this map they are lines, and scalp fat, however
bright, is outside it.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ...core.volume import Volume
from ...imaging.filtering import normalised_convolution
from ...imaging.peaks import picked
from ...imaging.robust import biweight
from ...imaging.separable import gaussian, gaussian_along
from ..head import Head
from ..pose import Pose

AXIS_MM = np.array([88.0, 32.0])  # head-frame (back, up) of the line that the rays leave from
ANGLES = np.radians(np.arange(-64.0, 140.0, 1.5))  # from straight back, over the top
ROWS = np.arange(len(ANGLES))
SIDES_MM = np.arange(-36.0, 37.0, 2.0)
COLUMNS = np.arange(len(SIDES_MM))
RADII_MM = np.arange(34.0, 111.0, 1.0)
DEPTHS_MM = np.arange(-10.0, 21.0, 1.0)
SEARCH_MM = 32.0  # the skull's inner face lies no deeper under the skin of the vault
NECK_ANGLES, NECK_MUSCLE_MM = np.radians([-35, 0]), [50, 0]  # more cover, under the occiput
WHITE_ASIDE_MM, WHITE_DEPTH_MM = 12, 10  # white matter lies clear of the fissure and the cortex
WHITE_ROWS = 30  # to each side, over which its level is the median


@dataclass(frozen=True, eq=False)
class Vault:
    """Maps indexed by ``ANGLES`` and ``SIDES_MM``.

    Attributes:
        radius: mm from the axis to the skull's inner face.
        seen: whether the scan shows that face there.
        layers: the image at each of ``DEPTHS_MM`` under it, white matter being 1; NaN outside
            the scan.
    """

    pose: Pose
    radius: np.ndarray
    seen: np.ndarray
    layers: np.ndarray

    def point(self, row: ArrayLike, column: ArrayLike, depth_mm: ArrayLike) -> np.ndarray:
        """LPS mm of fractional map positions."""
        row, column = np.broadcast_arrays(np.asarray(row, float), np.asarray(column, float))
        cells = np.stack([np.zeros_like(row), row, column], axis=-1)
        radius = Volume(self.radius[None], np.eye(4)).sample(cells)
        angle, side = np.interp(row, ROWS, ANGLES), np.interp(column, COLUMNS, SIDES_MM)
        starts, outward = _rays(self.pose, np.asarray(angle), np.asarray(side))
        return starts + outward * np.asarray(radius - depth_mm)[..., None]

    def layer(self, shallowest_mm: float, deepest_mm: float, unseen: float = np.nan) -> np.ndarray:
        """The layers in a range of depths, with ``unseen`` outside the scan."""
        first, last = np.searchsorted(DEPTHS_MM, [shallowest_mm, deepest_mm])
        layers = self.layers[..., first : last + 1]
        return np.where(np.isnan(layers), np.float32(unseen), layers)

    @cached_property
    def filled(self) -> np.ndarray:
        """All layers, dark outside the scan."""
        return self.layer(DEPTHS_MM[0], DEPTHS_MM[-1], 0.0)


def unroll_vault(head: Head, pose: Pose, has_scalp: bool) -> Vault:
    radii = RADII_MM * pose.scale
    # Every second ray will do for a surface this smooth.
    starts, outward = _rays(pose, ANGLES[::2, None], SIDES_MM[::2])
    shape = (*starts.shape[:2], -1)
    depth = head.depth.sample_rays(starts, outward, radii, 0).reshape(shape)
    edges, found = _inner_face(_profiles(head, starts, outward, radii), depth, has_scalp)
    radius, seen = _smooth_surface(radii[0] + edges * pose.scale, found)
    radius, seen = _doubled(radius), _doubled(seen * 1.0) > 0.5
    starts, outward = _rays(pose, ANGLES[:, None], SIDES_MM)
    starts += outward * radius[..., None]
    layers = _profiles(head, starts, outward, -DEPTHS_MM)
    layers /= _white_matter(layers).astype(np.float32)[:, None, None]
    return Vault(pose, radius, seen, layers)


def _profiles(head: Head, starts: np.ndarray, outward: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """(rows, columns, steps): the image along rays, at an odd number of steps of about 1 mm."""
    # The image has 2 mm voxels, so every second value is the mean of its neighbours.
    even = head.image.sample_rays(starts, outward, steps[::2], 1, np.nan)
    values = np.empty((len(even), len(steps)), np.float32)
    values[:, ::2], values[:, 1::2] = even, (even[:, :-1] + even[:, 1:]) / 2
    return values.reshape(*starts.shape[:2], -1)


def _doubled(values: np.ndarray) -> np.ndarray:
    """A map of every second ray, interpolated to all."""
    for size in (len(ANGLES), len(SIDES_MM)):
        twice = np.concatenate([values.repeat(2, 0), values[-1:]])
        values = ((twice[:-1] + twice[1:]) / 2)[:size].T
    return values


def _white_matter(layers: np.ndarray) -> np.ndarray:
    """The level of the brightest brain tissue, row by row, unmoved by a tumour."""
    deep = layers[
        :, np.abs(SIDES_MM) >= WHITE_ASIDE_MM, np.searchsorted(DEPTHS_MM, WHITE_DEPTH_MM) :
    ]
    deep = np.sort(np.where(np.isnan(deep), 1, deep).reshape(len(layers), -1))
    level = np.pad(deep[:, int(0.8 * deep.shape[1])], WHITE_ROWS, "symmetric")
    level = np.sort(sliding_window_view(level, 2 * WHITE_ROWS + 1))[:, WHITE_ROWS]
    return np.maximum(gaussian_along(level, 8.0), 0.3)


def _rays(pose: Pose, angle: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the rays leave the axis, and their directions: both (..., 3) in LPS."""
    left, back, up = pose.matrix[:3, :3].T
    starts = pose.to_world([0, *AXIS_MM * pose.scale]) + side[..., None] * left
    outward = np.cos(angle)[..., None] * back + np.sin(angle)[..., None] * up
    starts, outward = np.broadcast_arrays(starts, outward)
    return starts.copy(), outward


def _inner_face(
    profiles: np.ndarray, depth: np.ndarray, has_scalp: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Where each ray, going out, first falls halfway from brain to the darkness of bone."""
    inside = np.isfinite(profiles)
    blur = partial(gaussian, sigmas=(0.8, 0.8, 0))  # sulci are narrow and the skull is not
    mean = normalised_convolution(blur, inside, least_weight=1e-3)
    values = mean(np.where(inside, np.minimum(profiles, 1.2), 0))
    last = values.shape[-1] - 1
    steps = np.arange(last + 1, dtype=np.int16)
    skin = np.sum((depth > 0) & inside, axis=-1, keepdims=True, dtype=np.int16)
    deepest = SEARCH_MM + np.interp(ANGLES[::2], NECK_ANGLES, NECK_MUSCLE_MM)[:, None, None]
    searched = (steps >= skin - deepest.astype(np.int16)) & inside
    if has_scalp:  # bone is the darkness that something brighter follows, unlike air
        beyond = np.maximum.accumulate((values * (steps < skin))[..., ::-1], axis=-1)[..., ::-1]
        rising = beyond > values + 0.1
        searched &= steps < (rising * (steps + 1)).max(-1, keepdims=True)
    first = np.argmax(searched, axis=-1)
    brain = picked(values, np.minimum(first, last - 8), *range(9)).mean(0).clip(0.8, 1.0)
    bone = np.where(searched, values, np.inf).min(-1)
    level = np.maximum(0.5 * (brain + np.minimum(bone, brain)), 0.6)
    fallen = searched & (values < level[..., None])
    index = np.maximum(np.argmax(fallen, axis=-1), 1)
    before, after = picked(values, index, -1, 0)
    edges = index - 1 + np.clip((before - level) / np.maximum(before - after, 1e-6), 0, 1)
    found = picked(fallen, index, 0)[0] & (bone < 0.95 * brain) & (index > first)
    return edges, found & picked(inside, np.minimum(index + 2, last), 0)[0]


def _smooth_surface(radius: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A robust low-order surface through the rays' edges, and where they bear it out."""
    rows, columns = (np.linspace(-1, 1, size) for size in radius.shape)
    knots = np.linspace(-1, 1, 13)
    bumps = np.exp(-0.5 * ((rows[:, None] - knots) / (knots[1] - knots[0])) ** 2)
    bumps /= bumps.sum(1, keepdims=True)
    powers = columns[:, None] ** np.arange(3)
    # The surface is bumps @ terms @ powers.T, so its normal equations split by axis.
    bump_pairs, power_pairs = (
        (a[:, None] * a[..., None]).reshape(len(a), -1) for a in (bumps, powers)
    )
    bend = np.kron(np.diff(np.eye(len(knots)), 2, axis=0), np.eye(3))
    penalty = 0.05 * bend.T @ bend + 1e-6 * np.eye(bend.shape[1])
    weights = found * 1.0
    for limit in (20, 12, 8, 6, 5, 5):
        normal = (bump_pairs.T @ (weights @ power_pairs)).reshape(len(knots), len(knots), 3, 3)
        normal = normal.transpose(0, 2, 1, 3).reshape(penalty.shape)
        terms = np.linalg.solve(normal + penalty, (bumps.T @ (weights * radius) @ powers).ravel())
        surface = bumps @ terms.reshape(-1, 3) @ powers.T
        misses = radius - surface
        # A sulcus or a cavity stops a ray early; nothing makes one go far past the bone.
        weights = found * biweight(misses, limit) * np.where(misses > 0, 1.0, 0.4)
    support = gaussian_along(gaussian_along(weights > 0.1, 1.5), 1.5, 1)
    return surface, support > 0.4
