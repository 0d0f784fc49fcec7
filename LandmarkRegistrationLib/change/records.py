"""The figures of a comparison as tables. A new column goes last, since scripts count them."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

from .findings import Findings
from .places import measured_at
from .result import size_fields

REGION_COLUMNS = (
    *("visit", "label", "direction", "volume_ml", "diameter_mm", "l", "p", "s"),
    *("days", "kind", "sure", "side", "slice", "lesion"),
)
LESION_COLUMNS = (
    *("lesion", "visit", "days", "volume_ml", "long_mm", "short_mm"),
    *("volume_change_percent", "product_change_percent"),
    *("status", "sure", "repeats", "volume_uncertainty_ml", "diameter_uncertainty_mm"),
    *("side", "slice", "structure", "target_of"),
)
TARGET_COLUMNS = (
    *("criteria", "measure", "visit", "days", "lesions", "value", "uncertainty"),
    *("baseline_percent", "nadir", "nadir_percent", "crossed", "uncertain", "lacks_growth"),
)


def region_rows(findings: Findings) -> Iterator[list[object]]:
    for visit, regions in enumerate(findings.regions, 1):
        for region in regions or ():
            fields = asdict(region) | dict(zip("lps", region.centre, strict=True))
            fields |= {"side": findings.side(region.centre), "slice": findings.slice(region.centre)}
            yield _row(
                REGION_COLUMNS, findings, visit, fields | {"lesion": findings.lesion_of(region)}
            )


def lesion_rows(findings: Findings) -> Iterator[list[object]]:
    for label, lesion in enumerate(findings.lesions, 1):
        for visit, size in enumerate(size_fields(lesion)):
            point = measured_at(lesion.sizes[visit])
            fields = {
                "lesion": label,
                "status": lesion.status_at(visit),
                "sure": lesion.sure,
                "repeats": lesion.repeats,
                "side": findings.side(point),
                "slice": findings.slice(point),
                "structure": findings.structure(label),
                "target_of": findings.target_of(label),
            }
            yield _row(LESION_COLUMNS, findings, visit, fields | (size or {}))


def target_rows(findings: Findings) -> Iterator[list[object]]:
    return (_row(TARGET_COLUMNS, findings, each.visit, asdict(each)) for each in findings.sums)


def _row(
    columns: Iterable[str], findings: Findings, visit: int, fields: dict[str, Any]
) -> list[object]:
    fields = fields | {"visit": visit, "days": findings.day(visit)}
    return [_cell(fields.get(name)) for name in columns]


def _cell(value: object) -> object:
    if isinstance(value, list | tuple):
        return "; ".join(map(str, value))
    return round(value, 3) if isinstance(value, float) else value
