"""Cross-validation of the morph: patches of the brain that it never sees are its test.

A morph with thousands of free translations can match any texture where it is fitted. Only a
right one also matches in the gaps between.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..core.geometry import lattice
from ..core.volume import Volume
from ..imaging.correlation import correlation
from .chamfer import Mapping3D
from .texture import Edges

PITCH_MM = 18.0  # between the patches, which lie on a cubic lattice
PATCH_MM = 9.0  # so an eighth of the brain is held out
TESTED_MM = 6.0  # of each patch's middle; blur ties its rim to fitted voxels
WALL_MM = 2.5  # nearer than this to a fitted surface, a point is not tested
REGION_PATCHES = 24  # about a tenth of a brain; fewer give too noisy a correlation


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Edges that guided no fit, and the number of the patch that each lies in."""

    edges: Edges
    patches: np.ndarray

    def greatest_loss(self, before: Mapping3D, after: Mapping3D) -> tuple[float, np.ndarray]:
        """The most that correlation fell in any group of neighbouring patches, and its points.

        The fall tells more than the level, which is low wherever gyri vary between people.
        """
        points = self.edges.points
        if not len(points):
            return 0.0, points
        centres = points[np.unique(self.patches, return_index=True)[1]]
        _, groups = KDTree(centres).query(centres, np.arange(min(REGION_PATCHES, len(centres))) + 1)
        grouped = np.zeros((len(centres),) * 2, bool)
        np.put_along_axis(grouped, groups, True, axis=1)
        members = grouped[:, self.patches]
        first, second = (
            correlation(self.edges.values, self.edges.target.sample(mapping(points)), members)
            for mapping in (before, after)
        )
        worst = np.argmax(first - second)
        return float(first[worst] - second[worst]), points[members[worst]]


def patch_points(grid: Volume) -> np.ndarray:
    """(n, 3) LPS mm: 27 points in the middle of every patch."""
    ends = np.array(grid.shape) * grid.spacing
    centres = lattice(*(np.arange(0, end, PITCH_MM) for end in ends)).reshape(-1, 1, 3)
    offsets = lattice(*[(-1, 0, 1)] * 3).reshape(-1, 3) * TESTED_MM / 3
    return grid.to_world((centres + offsets).reshape(-1, 3) / grid.spacing)


def hold_out(edges: Edges, grid: Volume, walls: np.ndarray) -> tuple[Edges, HeldOut]:
    """The edges to fit, and those to test by.

    The lattice follows the axes of ``grid``. ``walls`` are the (n, 3) fitted surface points.
    """
    places = grid.to_index(edges.points) * grid.spacing / PITCH_MM
    cells = np.rint(places)
    span = 2 * PITCH_MM * np.abs(places - cells).max(1)
    tested = span < TESTED_MM
    gaps, _ = KDTree(walls).query(edges.points[tested], distance_upper_bound=WALL_MM)
    tested[tested] = np.isinf(gaps)
    patches = np.unique(cells[tested], axis=0, return_inverse=True)[1].ravel()
    return edges.where(span > PATCH_MM), HeldOut(edges.where(tested), patches)
