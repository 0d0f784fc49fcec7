"""What a comparison found, apart from its images: all that sentences and tables are made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.volume import Volume
from .criteria import Criteria, TargetSum, criteria_for, target_sums
from .lesions import Lesion, summed
from .maps import Region
from .places import last_seen, nearest_lesion, side_of, slice_numbers
from .sizes import Point, percent_change

BURDEN = (
    "lesion_count",
    "new_lesions",
    "lesion_volume_ml",
    "volume_change_ml",
    "volume_change_percent",
)
REGION_REACH_MM = 3.0  # from a region's centre to the lesion whose change it is
REGION_EXCESS = 3.0  # a region this many times a lesion's volume is more than that lesion


@dataclass(frozen=True, eq=False)
class Findings:
    """A lesion's label is its place in ``lesions``, counted from 1. Visit 0 is the baseline.

    Attributes:
        days: of each follow-up since the baseline, where known.
        regions: of each follow-up; None if it could not be compared.
        head_frame, scan: the baseline's pose and voxels, which give sides and slices.
        searched: whether the whole brain was searched for lesions, not only given places.
        followup_slice_mm: the spacing of the last compared follow-up's slices.
        unseen: the share of the baseline's brain that this follow-up leaves out.
        doubts: sentences that a reader must weigh before using any figure.
        targets: the labels of the target lesions, if the user chose them.
        structures: for each lesion, its name in an atlas.
    """

    lesions: Sequence[Lesion]
    days: Sequence[float | None] = (None,)
    regions: Sequence[Sequence[Region] | None] = ((),)
    head_frame: np.ndarray | None = None
    scan: Volume | None = None
    sequence: str = "T1"
    searched: bool = False
    followup_slice_mm: float = 1.0
    unseen: float = 0.0
    doubts: Sequence[str] = ()
    targets: Sequence[int] | None = None
    structures: Sequence[str] = ()

    @property
    def compared(self) -> list[int]:
        """The visits that have figures, the baseline among them."""
        return [0, *(visit for visit, own in enumerate(self.regions, 1) if own is not None)]

    @property
    def visit(self) -> int:
        """The last visit that has figures."""
        return self.compared[-1]

    @property
    def counted(self) -> dict[int, Lesion]:
        """The sure lesions by label, each once."""
        return {n: each for n, each in enumerate(self.lesions, 1) if each.sure and not each.repeats}

    @property
    def shared_notes(self) -> list[str]:
        """The notes that every lesion has, which need be said only once."""
        first = self.lesions[0].notes if self.lesions else ()
        return [note for note in first if all(note in each.notes for each in self.lesions)]

    @property
    def slice_mm(self) -> float:
        return 1.0 if self.scan is None else float(self.scan.spacing.max())

    @cached_property
    def targets_by_criteria(self) -> dict[Criteria, tuple[int, ...]]:
        chosen = None if self.targets is None else tuple(sorted(set(self.targets)))
        return {
            criteria: criteria.targets(self.lesions, self.slice_mm) if chosen is None else chosen
            for criteria in criteria_for(self.sequence)
        }

    @cached_property
    def sums(self) -> tuple[TargetSum, ...]:
        return tuple(
            each
            for criteria, targets in self.targets_by_criteria.items()
            for each in target_sums(criteria, self.lesions, targets)
        )

    def day(self, visit: int) -> float | None:
        return self.days[visit - 1] if visit else 0

    def target_of(self, label: int) -> list[str]:
        """The names of the criteria under which a lesion is a target."""
        return [each.name for each, labels in self.targets_by_criteria.items() if label in labels]

    def burden(self, visit: int) -> dict[str, float | None]:
        """The sure lesions at a follow-up, together. None stands for what was not measured."""
        figures: dict[str, float | None] = dict.fromkeys(BURDEN)
        # Other sequences are not searched for lesions, so a count of none would mislead.
        if visit not in self.compared or (self.sequence != "T1" and not self.lesions):
            return figures
        lesions = self.counted.values()
        was, now = (summed([each.sizes[at] for each in lesions]) for at in (0, visit))
        figures["lesion_count"] = sum(each.outlines[visit] is not None for each in lesions)
        figures["new_lesions"] = sum(each.status_at(visit) == "new" for each in lesions)
        if now:
            figures["lesion_volume_ml"] = round(now.volume_ml, 3)
        if was and now:
            figures["volume_change_ml"] = round(now.volume_ml - was.volume_ml, 3)
            figures["volume_change_percent"] = percent_change(was.volume_ml, now.volume_ml)
        return figures

    def lesion_of(self, region: Region) -> int | None:
        """The label of the lesion that accounts for a region, if one does."""
        return self._lesions_by_region[region]

    @cached_property
    def _lesions_by_region(self) -> dict[Region, int | None]:
        return {each: self._accounting_for(each) for own in self.regions for each in own or ()}

    def _accounting_for(self, region: Region) -> int | None:
        label = nearest_lesion(self.lesions, region.centre, REGION_REACH_MM)
        if label is None or (region.sure and not self.lesions[label - 1].sure):
            return None
        outlines = filter(None, self.lesions[label - 1].outlines)
        largest_ml = max(np.count_nonzero(each.array) * each.voxel_ml for each in outlines)
        return label if region.volume_ml <= REGION_EXCESS * largest_ml else None

    def other_regions(self, visit: int) -> list[Region]:
        """The regions of a follow-up that no lesion accounts for."""
        return [each for each in self.regions[visit - 1] or () if not self.lesion_of(each)]

    def side(self, point: Point | None) -> str:
        return "" if point is None or self.head_frame is None else side_of(point, self.head_frame)

    def slice(self, point: Point | None) -> str:
        """Such as ``41 of 52``, in the baseline."""
        return "" if point is None or self.scan is None else slice_numbers(self.scan, point)[1][0]

    def structure(self, label: int) -> str:
        """Without the atlas's own side, where that repeats the lesion's."""
        side = self.side(last_seen(self.lesions[label - 1])).lower()
        return self.structures[label - 1].removesuffix(f" ({side})") if self.structures else ""
