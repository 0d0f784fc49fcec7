"""The change map of one follow-up, and its list of regions."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..anatomy.sequence import Sequence
from ..core.progress import Progress
from ..core.volume import Volume
from .comparability import only_enhanced
from .masks import Patch, longest_mm
from .regions import Search
from .screening import Found
from .sizes import Point, as_point
from .small_lesions import smallest_lesion
from .subtraction import SIGNS, Direction, Subtraction
from .views import View
from .wording import kind_of


@dataclass(frozen=True)
class Region:
    """Connected voxels whose signal changed.

    Attributes:
        label: its value in the label volume.
        centre: its centroid in the baseline's LPS mm.
        diameter_mm: the longest, in any direction.
        signal_percent: the median difference, as a percentage of white matter.
        enhancing: whether it is what a lesion that is bright on T1 gained or lost.
        sure: False for a doubtful finding, which noise or a vessel might also explain.
        kind: the finding in a radiologist's words.
        score: its greatest change, in standard deviations of the local noise.
    """

    label: int
    direction: Direction
    centre: Point
    volume_ml: float
    diameter_mm: float
    signal_percent: float
    enhancing: bool
    sure: bool = True
    kind: str = ""
    score: float | None = None

    def __post_init__(self) -> None:
        if not self.kind:  # the first release stored none, and took every scan for a contrast T1
            kind = kind_of(self.direction, "T1", contrast=True, bright=self.enhancing, whole=False)
            object.__setattr__(self, "kind", kind)


@dataclass(frozen=True, eq=False)
class ChangeMap:
    """The volumes share a 1 mm grid around the baseline's brain, and are 0 outside the skull.

    Attributes:
        regions: the sure ones, largest first, and then the doubtful ones, strongest first.
        patches: each region's voxels.
        subtraction: follow-up less baseline after matching, in percent of white matter.
        score: the same in standard deviations of the local noise.
        labels: each region's ``label``.
        vessels_ml: changed voxels that were set aside as vessels.
        unlisted_ml: other changed voxels that belong to no region.
        smallest_ml: the smallest region that these scans' voxels allow.
        compared_ml: the brain that both scans show.
        sequence: that of the two scans.
        masses: the enhancing lesions to which sure regions belong.
        brightened: the other sure regions of increase on a T1.
    """

    regions: tuple[Region, ...]
    subtraction: Volume
    score: Volume
    labels: Volume
    vessels_ml: float
    unlisted_ml: float
    smallest_ml: float
    compared_ml: float
    sequence: Sequence
    patches: tuple[Patch, ...] = field(repr=False)
    masses: tuple[Patch, ...] = field(repr=False)
    brightened: tuple[Patch, ...] = field(repr=False)

    def total_ml(self, direction: Direction) -> float:
        """The volume of the sure regions."""
        own = (r.volume_ml for r in self.regions if r.sure and r.direction == direction)
        return round(sum(own), 3)


def map_change(baseline: View, followup: View, progress: Progress) -> ChangeMap:
    progress.report(0.0, "Subtracting")
    search, grid = Search(baseline, followup), baseline.image
    progress.report(0.6, "Outlining what changed")
    found, pair = search.run(progress), search.pair
    listed = [each for each in found if not each.is_vessel]
    if enhanced := only_enhanced(baseline, followup):  # the agent alone brightens that visit
        way = "increase" if enhanced is followup else "decrease"
        listed = [replace(each, sure=each.sure and each.direction != way) for each in listed]
    listed.sort(key=lambda e: (not e.sure, -e.patch.size if e.sure else -_score(e, pair)))
    labels = np.zeros(grid.shape, np.uint16)
    for label, each in enumerate(listed, 1):
        labels[each.patch.box][each.patch.mask] = label
    vessels = (each.patch for each in found if each.is_vessel)
    outlined = [each for each in listed if each.sure and search.sequence == "T1"]
    return ChangeMap(
        regions=tuple(_region(label, each, search) for label, each in enumerate(listed, 1)),
        subtraction=grid.with_array(100 * pair.difference),
        score=grid.with_array(pair.score),
        labels=grid.with_array(labels),
        vessels_ml=sum(int(np.sum(labels[each.box][each.mask] == 0)) for each in vessels) / 1000,
        unlisted_ml=int(np.count_nonzero(search.strong & search.free)) / 1000,
        smallest_ml=min(search.smallest, smallest_lesion(search.views)) / 1000,
        compared_ml=int(np.count_nonzero(pair.inside)) / 1000,
        sequence=search.sequence,
        patches=tuple(each.patch for each in listed),
        masses=tuple(each.lesion for each in outlined if each.lesion),
        brightened=tuple(
            each.patch for each in outlined if each.direction == "increase" and not each.lesion
        ),
    )


def _region(label: int, found: Found, search: Search) -> Region:
    patch, way = found.patch, found.direction
    brighter = search.views[way == "increase"].anatomy
    contrast = brighter.enhanced or bool(brighter.head.scan.contrast_agent)
    return Region(
        label,
        way,
        centre=as_point(search.views[0].image.to_world(patch.indices.mean(axis=0))),
        volume_ml=patch.size / 1000,
        diameter_mm=longest_mm(patch),
        signal_percent=100 * float(np.median(search.pair.difference[patch.box][patch.mask])),
        enhancing=bool(found.lesion),
        sure=found.sure,
        kind=kind_of(
            way, search.sequence, contrast=contrast, bright=found.bright, whole=found.whole
        ),
        score=_score(found, search.pair),
    )


def _score(found: Found, pair: Subtraction) -> float:
    return float(np.max(SIGNS[found.direction] * pair.score[found.patch.box][found.patch.mask]))
