"""Where in a head the patches are taken."""

from dataclasses import dataclass

import numpy as np

from ..anatomy.detection import MIN_POSE_QUALITY, Anatomy
from ..anatomy.pose import schematic_radius

SKIN_MM = 6.0  # skin gives way to cushions and coil
CRANIUM = 1.22  # in radii of the schematic brain: takes in the skull, leaves jaw and neck
FACE = 1.45  # likewise with orbits and sinuses, which tell one skull from another
BRAIN, BRAIN_DEPTH_MM = 0.95, 16.0
# The share of edges that count as clear, in the brain and around it. Fat in marrow and scalp shifts
# with the sequence and the scanner, so the brain leads, unless a CT shows little but bone.
BRAIN_SHARES, SKULL_SHARES = (0.65, 0.4), (0.15, 0.7)


@dataclass(frozen=True, eq=False)
class Sites:
    """Points (n, 3) in LPS mm. ``in_brain`` marks those deep enough to show brain alone.

    The first ``clear`` lie on clear edges, in an order of which any leading part covers the head.
    """

    points: np.ndarray
    in_brain: np.ndarray
    clear: int

    @property
    def clearest(self) -> np.ndarray:
        return self.points[: self.clear]


def choose_sites(anatomy: Anatomy, by_skull: bool) -> Sites:
    """The strongest edge in each cell of skull and brain; ``by_skull``, only the clear ones."""
    head, pose = anatomy.head, anatomy.pose
    points, strength = head.detail().edges, head.detail().strengths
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
    order = np.concatenate([order, np.flatnonzero(usable & ~kept & (not by_skull))])
    return Sites(points[order], in_brain[order], int(kept.sum()))
