"""The change map of one follow-up, and its list of regions."""

from dataclasses import dataclass, field

import numpy as np

from ..core.progress import Progress
from ..core.volume import Volume
from .masks import Patch, longest_mm
from .regions import Search
from .sizes import Point, as_point
from .subtraction import Direction
from .views import View


@dataclass(frozen=True)
class Region:
    """Connected voxels whose signal changed.

    Attributes:
        label: its value in the label volume.
        centre: its centroid in the baseline's LPS mm.
        diameter_mm: the longest, in any direction.
        signal_percent: the median difference, as a percentage of white matter.
        enhancing: whether it is what an enhancing lesion gained or lost.
    """

    label: int
    direction: Direction
    centre: Point
    volume_ml: float
    diameter_mm: float
    signal_percent: float
    enhancing: bool


@dataclass(frozen=True, eq=False)
class ChangeMap:
    """The volumes share a 1 mm grid around the baseline's brain, and are 0 outside the skull.

    Attributes:
        regions: the largest first.
        subtraction: follow-up less baseline after matching, in percent of white matter.
        score: the same in standard deviations of the local noise.
        labels: each region's ``label``.
        vessels_ml: changed voxels that were set aside as vessels.
        unlisted_ml: other changed voxels that belong to no region.
        smallest_ml: the smallest region that these scans' voxels allow.
        compared_ml: the brain that both scans show.
        masses: the enhancing lesions to which regions belong.
        brightened: the other regions of increase.
    """

    regions: tuple[Region, ...]
    subtraction: Volume
    score: Volume
    labels: Volume
    vessels_ml: float
    unlisted_ml: float
    smallest_ml: float
    compared_ml: float
    masses: tuple[Patch, ...] = field(repr=False)
    brightened: tuple[Patch, ...] = field(repr=False)

    def total_ml(self, direction: Direction) -> float:
        return round(sum(r.volume_ml for r in self.regions if r.direction == direction), 3)


def map_change(baseline: View, followup: View, progress: Progress) -> ChangeMap:
    progress.report(0.0, "Subtracting")
    search, grid = Search(baseline, followup), baseline.image
    progress.report(0.6, "Outlining what changed")
    found = sorted(search.run(progress), key=lambda each: -each.patch.size)
    listed = [each for each in found if not each.is_vessel]
    percent = 100 * search.pair.difference
    labels, regions = np.zeros(grid.shape, np.uint16), []
    for label, each in enumerate(listed, 1):
        patch = each.patch
        labels[patch.box][patch.mask] = label
        centre = as_point(grid.to_world(patch.indices.mean(axis=0)))
        signal = float(np.median(percent[patch.box][patch.mask]))
        size = (patch.size / 1000, longest_mm(patch))
        regions.append(Region(label, each.direction, centre, *size, signal, bool(each.lesion)))
    return ChangeMap(
        regions=tuple(regions),
        subtraction=grid.with_array(percent),
        score=grid.with_array(search.pair.score),
        labels=grid.with_array(labels),
        vessels_ml=sum(each.patch.size for each in found if each.is_vessel) / 1000,
        unlisted_ml=int(np.count_nonzero(search.strong & search.free)) / 1000,
        smallest_ml=search.smallest / 1000,
        compared_ml=int(np.count_nonzero(search.pair.inside)) / 1000,
        masses=tuple(each.lesion for each in listed if each.lesion),
        brightened=tuple(
            each.patch for each in listed if each.direction == "increase" and not each.lesion
        ),
    )
