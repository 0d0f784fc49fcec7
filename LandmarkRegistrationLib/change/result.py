"""What ``measure_change`` returns."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..core.result import Result
from ..core.series import Series
from ..rigid import RegistrationResult
from .lesions import Lesion, visit_name
from .maps import ChangeMap
from .sizes import percent_change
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


@dataclass(frozen=True, eq=False)
class ChangeResult(Result):
    """The follow-ups in the order given, each compared with the baseline, and the lesions.

    The verdict is the worst of the alignments', and at best ``review`` with a note or a caution.
    """

    visits: tuple[Visit, ...]
    lesions: tuple[Lesion, ...]
    views: tuple[View | None, ...] = field(repr=False)  # the baseline's first
    head_frame: np.ndarray = field(repr=False)  # 4x4, the baseline's pose

    @property
    def chosen(self) -> dict[str, Series]:
        """The series that were compared, by visit."""
        series = [self.visits[0].alignment.series[0], *(v.alignment.series[1] for v in self.visits)]
        return {visit_name(number): each for number, each in enumerate(series)}

    def _json_fields(self) -> dict[str, object]:
        return {
            "visits": [_visit_fields(*each) for each in enumerate(self.visits, 1)],
            "lesions": [_lesion_fields(*each) for each in enumerate(self.lesions, 1)],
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


def _lesion_fields(label: int, lesion: Lesion) -> dict[str, Any]:
    names = ("source", "kind", "sure", "status", "statuses", "events", "repeats", "notes")
    return {"label": label, **{n: getattr(lesion, n) for n in names}, "sizes": size_fields(lesion)}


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
