"""What ``measure_change`` returns."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..atlas import AtlasResult
from ..core.result import Result
from ..core.scan import Scan
from ..core.series import Series
from ..rigid import RegistrationResult
from .criteria import TargetSum
from .findings import Findings
from .lesions import Lesion, by_visit, visit_name
from .maps import ChangeMap
from .places import last_seen, structure_of
from .sizes import percent_change
from .summary import headline, summary_sentences
from .views import View


@dataclass(frozen=True, eq=False)
class Visit:
    """One follow-up. ``change`` is None, and ``note`` says why, if it could not be compared.

    ``cautions`` say what else a reader must check: contrast, missing slices, the visits' order.
    """

    alignment: RegistrationResult
    change: ChangeMap | None
    days: float | None = None
    note: str = ""
    cautions: tuple[str, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*filter(None, [self.note]), *self.cautions, *self.alignment.warnings)

    @property
    def doubts(self) -> tuple[str, ...]:
        """All that keeps this visit from passing."""
        reasons = self.alignment.reasons if self.alignment.verdict != "pass" else ()
        return (*filter(None, [self.note]), *self.cautions, *reasons)


@dataclass(frozen=True, eq=False)
class ChangeResult(Result):
    """The follow-ups in the order given, each compared with the baseline, and the lesions.

    The verdict is the worst of the alignments', and at best ``review`` with a note or a caution.
    """

    visits: tuple[Visit, ...]
    lesions: tuple[Lesion, ...]
    views: tuple[View | None, ...] = field(repr=False)  # the baseline's first
    head_frame: np.ndarray = field(repr=False)  # 4x4, the baseline's pose
    targets: tuple[int, ...] | None = None  # the labels of the lesions that the user chose
    atlas: AtlasResult | None = field(default=None, repr=False)  # fitted to the baseline

    @property
    def baseline(self) -> Scan:
        return self.visits[0].alignment.baseline

    @property
    def own_warnings(self) -> tuple[str, ...]:
        """The warnings that belong to no one visit, such as those about a mask."""
        of_visits = tuple(warning for visit in self.visits for warning in visit.warnings)
        return tuple(each for each in self.warnings if not each.endswith(of_visits))

    @property
    def summary(self) -> tuple[str, ...]:
        """The finding at the last visit, in sentences that are ready to paste."""
        others = (
            f"{each.title}: {each.note}"
            for each in self.other_series
            if isinstance(each.result, ChangeResult)
        )
        return (*summary_sentences(self.findings), *others)

    @property
    def sums(self) -> tuple[TargetSum, ...]:
        """The target lesions' sums at each visit, with the size thresholds that they cross."""
        return self.findings.sums

    @cached_property
    def findings(self) -> Findings:
        maps = [visit.change for visit in self.visits]
        views = [view for view in self.views if view]
        latest = [next(filter(None, each.outlines[::-1]), None) for each in self.lesions]
        return Findings(
            self.lesions,
            days=[visit.days for visit in self.visits],
            regions=[change.regions if change else None for change in maps],
            head_frame=self.head_frame,
            scan=self.baseline.volume,
            sequence=next((change.sequence for change in maps if change), "T1"),
            searched=not self.lesions or any(each.source == "found" for each in self.lesions),
            followup_slice_mm=views[-1].voxel_mm if views else 1.0,
            unseen=1 - float(views[-1].seen[views[0].brain].mean()) if views else 0.0,
            doubts=by_visit([visit.doubts for visit in self.visits]),
            targets=self.targets,
            structures=[
                structure_of(each, self.atlas) if each and self.atlas else "" for each in latest
            ],
        )

    @property
    def chosen(self) -> dict[str, Series]:
        """The series that were compared, by visit."""
        series = [self.visits[0].alignment.series[0], *(v.alignment.series[1] for v in self.visits)]
        return {visit_name(number): each for number, each in enumerate(series)}

    def _json_fields(self) -> dict[str, object]:
        findings, visits = self.findings, enumerate(self.visits, 1)
        return {
            "headline": headline(findings),
            "summary": self.summary,
            "visits": [_visit_fields(n, visit) | findings.burden(n) for n, visit in visits],
            "lesions": [_lesion_fields(findings, n + 1) for n in range(len(self.lesions))],
            "sums": self.sums,
        }


def visit_folder(number: int) -> str:
    return f"visit_{number}"


def size_fields(lesion: Lesion) -> list[dict[str, Any] | None]:
    """Each visit's size, with its change since the baseline (the group's, once it has one)."""
    fields: list[dict[str, Any] | None] = []
    for visit, size in enumerate(lesion.sizes):
        compared = lesion.compared_sizes(visit)
        first, now = compared[0], compared[visit]
        volume = product = None
        if first and now:
            volume = percent_change(first.volume_ml, now.volume_ml)
            product = percent_change(first.long_mm * first.short_mm, now.long_mm * now.short_mm)
        changes = {"volume_change_percent": volume, "product_change_percent": product}
        fields.append(asdict(size) | changes if size else None)
    return fields


def _lesion_fields(findings: Findings, label: int) -> dict[str, Any]:
    lesion = findings.lesions[label - 1]
    names = ("source", "kind", "sure", "status", "statuses", "events", "repeats", "notes")
    return {
        "label": label,
        **{name: getattr(lesion, name) for name in names},
        "side": findings.side(last_seen(lesion)),
        "structure": findings.structure(label),
        "target_of": findings.target_of(label),
        "sizes": size_fields(lesion),
    }


def _visit_fields(number: int, visit: Visit) -> dict[str, Any]:
    change = visit.change
    return {
        "folder": visit_folder(number),
        "days": visit.days,
        "series": visit.alignment.series_fields(),
        "verdict": visit.alignment.verdict,
        "reasons": visit.alignment.reasons,
        "warnings": visit.warnings,
        "matrix": visit.alignment.matrix,
        "regions": change.regions if change else [],
        "increase_ml": change and change.total_ml("increase"),
        "decrease_ml": change and change.total_ml("decrease"),
        "vessels_ml": change and change.vessels_ml,
        "unlisted_ml": change and change.unlisted_ml,
        "smallest_ml": change and change.smallest_ml,
        "compared_ml": change and change.compared_ml,
    }
