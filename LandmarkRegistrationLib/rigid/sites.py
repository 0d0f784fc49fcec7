"""Where in a head the patches are taken."""

from dataclasses import dataclass

import numpy as np

from ..anatomy.detection import MIN_POSE_QUALITY, Anatomy
from ..anatomy.pose import schematic_radius
from ..core.geometry import lattice, sphere_directions
from ..core.volume import Volume
from ..imaging.filtering import cropped

CELL = 3  # voxels of the 2 mm copy: one site in each 6 mm cube spreads them evenly
WITHIN_CELL = lattice(*[np.arange(CELL)] * 3).reshape(-1, 3)
SKIN_MM = 6.0  # skin gives way to cushions and coil
CRANIUM = 1.22  # in radii of the schematic brain: takes in the skull, leaves jaw and neck
FACE = 1.45  # likewise with orbits and sinuses, which tell one skull from another
OUTLINE_MM = sphere_directions(100) * (88, 112, 88) + (0, 72, 38)  # around all of that
BRAIN, BRAIN_DEPTH_MM = 0.95, 16.0
# The strongest edges that are kept in the brain and around it. Fat in marrow and scalp shifts
# with the sequence and the scanner, so the brain leads, unless a CT shows little but bone.
BRAIN_SHARES, SKULL_SHARES = (0.65, 0.4), (0.15, 0.7)


@dataclass(frozen=True, eq=False)
class Sites:
    """Points (n, 3) in LPS mm, in an order of which any leading part covers the head.

    ``in_brain`` marks those deep enough to show brain alone.
    """

    points: np.ndarray
    in_brain: np.ndarray


def choose_sites(anatomy: Anatomy, by_skull: bool) -> Sites:
    """The strongest edge in each cell of skull and brain that has a clear one."""
    head, pose = anatomy.head, anatomy.pose
    image, mask = head.image, head.mask
    if pose.quality >= MIN_POSE_QUALITY:
        around = pose.to_world(OUTLINE_MM * pose.scale)
        image, mask = cropped(image, around, 0.0), cropped(mask, around, 0.0)
    counts = np.array(image.shape) // CELL
    cells = np.argwhere(mask.array[tuple(slice(1, n * CELL, CELL) for n in counts)])
    strength, within = _strongest_edges(image, cells)
    points = image.to_world(cells * CELL + within)

    depth = head.depth.sample(points)
    radius = np.zeros(len(points))
    if pose.quality >= MIN_POSE_QUALITY:
        radius = schematic_radius(pose.to_head(points) / pose.scale)
    usable = (depth > SKIN_MM) & (radius < (FACE if by_skull else CRANIUM))
    in_brain = (radius < BRAIN) & (depth > BRAIN_DEPTH_MM)
    kept = np.zeros(len(points), bool)
    for part, share in zip(
        (in_brain, ~in_brain), SKULL_SHARES if by_skull else BRAIN_SHARES, strict=True
    ):
        members = np.flatnonzero(usable & part)
        kept[members[np.argsort(-strength[members])[: round(share * len(members))]]] = True
    # Shuffled before they are sifted, so that a site more or less leaves the others' order.
    order = np.random.default_rng(0).permutation(len(points))
    order = order[kept[order]]
    return Sites(points[order], in_brain[order])


def _strongest_edges(image: Volume, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each cell (n, 3), its largest squared difference and the voxel (n, 3) that has it."""
    values = image.array.clip(np.float32(-np.inf), np.float32(1.6))
    flat, squares = values.reshape(-1), np.zeros(values.size, np.float32)
    slab = image.jumps[0]
    inner, rise = squares[slab:-slab], np.empty(max(values.size - 2 * slab, 0), np.float32)
    for jump in image.jumps:
        np.subtract(flat[slab + jump :][: len(rise)], flat[slab - jump :][: len(rise)], out=rise)
        inner += np.square(rise, out=rise)
    faces = squares.reshape(image.shape)
    faces[:, [0, -1]] = faces[..., [0, -1]] = 0
    blocks = squares.take((cells * CELL @ image.jumps)[:, None] + WITHIN_CELL @ image.jumps)
    best = blocks.argmax(1)
    return blocks[np.arange(len(best)), best], WITHIN_CELL[best]
