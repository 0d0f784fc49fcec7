"""The figures of a comparison as rows, for the tables and the report."""

from typing import Any

from .result import ChangeResult, size_fields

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


def _rounded(value: Any) -> float | None:
    return None if value is None else round(value, 3)
