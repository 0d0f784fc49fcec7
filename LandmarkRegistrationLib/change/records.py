"""The figures of a comparison as rows, for result.json, the tables and the report."""

from dataclasses import asdict
from typing import Any

from .lesions import Lesion
from .pipeline import ChangeResult, Visit
from .sizes import percent_change

REGION_COLUMNS = ("visit", "label", "direction", "volume_ml", "diameter_mm", "l", "p", "s")
LESION_COLUMNS = (
    "lesion",
    "visit",
    "days",
    "volume_ml",
    "long_mm",
    "short_mm",
    "volume_change_percent",
    "product_change_percent",
)


def visit_folder(number: int | str) -> str:
    return f"visit_{number}"


def result_fields(result: ChangeResult) -> dict[str, Any]:
    numbered = list(enumerate(result.visits, 1))
    worst = [(n, visit) for n, visit in numbered if visit.alignment.verdict == result.verdict]

    def named(number: int, sentence: str) -> str:
        return f"Follow-up {number}: {sentence}" if len(numbered) > 1 else sentence

    return {
        "verdict": result.verdict,
        "reasons": [named(n, each) for n, visit in worst for each in visit.alignment.reasons],
        "warnings": [named(n, each) for n, visit in numbered for each in warnings_of(visit)],
        "visits": [_visit_fields(*each) for each in numbered],
        "lesions": [
            {"label": n, "source": each.source, "notes": each.notes, "sizes": size_fields(each)}
            for n, each in enumerate(result.lesions, 1)
        ],
    }


def warnings_of(visit: Visit) -> list[str]:
    return [*filter(None, [visit.note]), *visit.alignment.warnings]


def size_fields(lesion: Lesion) -> list[dict[str, Any] | None]:
    """Each visit's size, with its change since the baseline."""
    first = lesion.sizes[0]
    volume, product = (first.volume_ml, first.long_mm * first.short_mm) if first else (0.0, 0.0)
    return [
        None
        if size is None
        else asdict(size)
        | {
            "volume_change_percent": percent_change(volume, size.volume_ml),
            "product_change_percent": percent_change(product, size.long_mm * size.short_mm),
        }
        for size in lesion.sizes
    ]


def days_of(result: ChangeResult) -> list[float | None]:
    return [0, *(visit.days for visit in result.visits)]


def region_rows(result: ChangeResult) -> list[list[object]]:
    return [
        [number, r.label, r.direction, *map(_rounded, (r.volume_ml, r.diameter_mm, *r.centre))]
        for number, visit in enumerate(result.visits, 1)
        for r in (visit.change.regions if visit.change else ())
    ]


def lesion_rows(result: ChangeResult) -> list[list[object]]:
    return [
        [label, number, days, *(_rounded(size and size[name]) for name in LESION_COLUMNS[3:])]
        for label, lesion in enumerate(result.lesions, 1)
        for number, (days, size) in enumerate(
            zip(days_of(result), size_fields(lesion), strict=True)
        )
    ]


def _visit_fields(number: int, visit: Visit) -> dict[str, Any]:
    change = visit.change
    return {
        "folder": visit_folder(number),
        "days": visit.days,
        "verdict": visit.alignment.verdict,
        "reasons": visit.alignment.reasons,
        "warnings": warnings_of(visit),
        "matrix": visit.alignment.matrix,
        "regions": [asdict(region) for region in change.regions] if change else [],
        "increase_ml": change and change.total_ml("increase"),
        "decrease_ml": change and change.total_ml("decrease"),
        "vessels_ml": change and change.vessels_ml,
        "unlisted_ml": change and change.unlisted_ml,
        "smallest_ml": change and change.smallest_ml,
        "compared_ml": change and change.compared_ml,
    }


def _rounded(value: Any) -> float | None:
    return None if value is None else round(value, 3)
