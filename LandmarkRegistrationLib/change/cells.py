"""The findings as the cells of tables, for the report, the command line and the panel."""

from .criteria import UNITS, Rule, TargetSum
from .findings import Findings
from .lesions import Lesion, visit_name
from .maps import Region
from .phrases import diameters, numbered, percent
from .places import last_seen, slice_name
from .result import size_fields
from .sizes import Size
from .uncertainty import with_uncertainty

LESION_HEADINGS = ("Lesion", "Position", "Status", "Diameters", "Was", "Volume", "Change")
VISIT_HEADINGS = (
    "Status",
    "Diameters",
    "Volume",
    "Change in bidimensional product",
    "Change in volume",
)
STATUS_WORDS = {"baseline": "", "absent": "none seen", "unmeasured": "not measured"}
CHANGES = ("product_change_percent", "volume_change_percent")


def lesion_cells(findings: Findings, label: int) -> dict[str, str]:
    """One row for a lesion: at the last visit that was compared, against the baseline."""
    lesion = findings.lesions[label - 1]
    status, now, volume, *changes = visit_cells(lesion, findings.visit).values()
    if lesion.repeats:
        status = f"same as lesion {lesion.repeats}"
    named = zip(("product", "volume"), changes, strict=True)
    cells = (
        str(label),
        position(findings, label),
        status if lesion.sure else f"{status}, doubtful",
        now,
        _diameters(lesion.sizes[0]),
        volume,
        ", ".join(f"{name} {change}" for name, change in named if change),
    )
    return dict(zip(LESION_HEADINGS, cells, strict=True))


def visit_cells(lesion: Lesion, visit: int) -> dict[str, str]:
    """One row for a lesion at one visit. After a merge or split, change is that of the group."""
    size, fields, status = lesion.sizes[visit], size_fields(lesion)[visit], lesion.status_at(visit)
    words = [STATUS_WORDS.get(status, status)]
    if size and (events := [each for each in lesion.events if each.visit <= visit]):
        verb = "merged with" if events[-1].kind == "merge" else "split from"
        words = [f"{verb} {numbered('lesion', events[-1].others)}", f"together {words[0]}"]
    volume = ""
    if size and size.volume_ml:
        volume = f"{with_uncertainty(size.volume_ml, size.volume_uncertainty_ml)} mL"
    values = [
        fields[name] if fields and visit and status != "resolved" else None for name in CHANGES
    ]
    changes = ["" if value is None else percent(value) for value in values]
    cells = ("; ".join(words), _diameters(size), volume, *changes)
    return dict(zip(VISIT_HEADINGS, cells, strict=True))


def position(findings: Findings, label: int) -> str:
    """Such as ``Left, Precuneus, slice 41 of 52``."""
    point = last_seen(findings.lesions[label - 1])
    place = slice_name(findings.scan, point) if point and findings.scan else ""
    parts = findings.side(point), findings.structure(label), place
    return ", ".join(filter(None, parts))


def sum_cells(total: TargetSum, rule: Rule) -> list[str]:
    """The sum, its change from the baseline and from the nadir, and the thresholds crossed."""
    if total.value is None:
        return ["not measured", "", "", ""]
    figures = total.value, total.uncertainty or 0.0
    if figures[1] >= 100:  # a product; its last digit means nothing
        figures = round(figures[0], -1), round(figures[1], -1)
    value = f"{with_uncertainty(*figures)} {UNITS[total.measure]}"
    if total.nadir is None:
        return [value, "", "", ""]
    fall, rise = total.baseline_percent, total.nadir_percent
    since = "" if fall is None else percent(fall, (*rule.decreases, rule.increase))
    nadir = percent(rise, [rule.increase]) if rise is not None else "from zero"
    words = [
        f"{limit:+d}% crossed{', within the uncertainty' * (limit in total.uncertain)}"
        for limit in total.crossed
    ] or ["none crossed"]
    if total.lacks_growth:
        words.append(f"{rule.increase:+d}% is reached, but no lesion grew {rule.growth_mm} mm")
    elif not total.crossed:
        words += [f"{limit:+d}% is within the uncertainty" for limit in total.uncertain]
    return [value, since, f"{nadir} ({visit_name(total.nadir).lower()})", "; ".join(words)]


def region_cells(region: Region) -> list[str]:
    return [
        str(region.label),
        region.kind if region.sure else f"{region.kind} (doubtful)",
        f"{region.volume_ml:.2f} mL",
        f"{region.diameter_mm:.0f} mm",
        ", ".join(f"{value:.0f}" for value in region.centre),
    ]


def _diameters(size: Size | None) -> str:
    return diameters(size, "×") if size and size.volume_ml else ""
