"""The report on what changed: a single HTML file that needs no network."""

from typing import Any

from ..report.page import Html, bullets, document, table, tag
from ..report.slices import AXIAL, PLANES
from ..rigid.outputs import REPORT
from ..rigid.report import HEADLINES
from .figures import change_figures, lesion_figure
from .lesions import Lesion, visit_name
from .maps import ChangeMap, Region
from .plot import volume_plot
from .records import days_of
from .result import ChangeResult, size_fields, visit_folder
from .sizes import as_point
from .subtraction import SIGNS
from .views import View

PICTURED_REGIONS = 6
HEAD_VIEW_MM = 200.0
WIDE_CARDS = "grid-template-columns: repeat(auto-fill, minmax(min(560px, 100%), 1fr))"
SOURCES = {"click": "from a click", "mask": "from a mask", "found": "found by its change"}
GUIDE = (
    "From left to right: baseline, follow-up, change. Orange is increased signal and blue is "
    "decreased. The patient's right (R) is on the left."
)


def render_change_report(result: ChangeResult) -> str:
    """Volumes over time, lesions' outlines and each visit's map. It names no file or patient."""
    banner = tag(
        "header",
        tag("h1", HEADLINES[result.verdict]),
        bullets(result.reasons if result.verdict != "pass" else ()),
        tag("p", "Change since the baseline: measurements only, no diagnosis.", css="quiet"),
        css=f"banner {result.verdict}",
    )
    return document(
        f"Change report: {result.verdict}",
        banner,
        _over_time(result),
        *(_lesion(result, label, lesion) for label, lesion in enumerate(result.lesions, 1)),
        *(_visit(result, number) for number in range(1, len(result.visits) + 1)),
    )


def size_cells(size: dict[str, Any] | None, baseline: dict[str, Any] | None) -> list[str]:
    """Volume, diameters, and the changes in volume and in the diameters' product."""
    if size is None:
        return ["not measured", "", "", ""]
    if not size["volume_ml"] and not (baseline and baseline["volume_ml"]):
        return ["none seen", "", "", ""]
    changes = [
        "" if size is baseline or not baseline else "new" if value is None else f"{value:+.0f}%"
        for value in (size["volume_change_percent"], size["product_change_percent"])
    ]
    diameters = f"{size['long_mm']:.0f} × {size['short_mm']:.0f} mm"
    return [f"{size['volume_ml']:.2f} mL", diameters, *changes]


def _over_time(result: ChangeResult) -> str:
    if not any(visit.change for visit in result.visits):
        return ""
    curves = {
        f"Lesion {label}": [size.volume_ml if size else None for size in lesion.sizes]
        for label, lesion in enumerate(result.lesions, 1)
        if any(lesion.sizes)
    } or {
        f"All regions of {way}": [
            0.0,
            *(visit.change.total_ml(way) if visit.change else None for visit in result.visits),
        ]
        for way in SIGNS
    }
    return tag("section", tag("h2", "Volume over time"), volume_plot(curves, days_of(result)))


def _lesion(result: ChangeResult, label: int, lesion: Lesion) -> Html:
    sizes = size_fields(lesion)
    rows = [[visit_name(n), *size_cells(size, sizes[0])] for n, size in enumerate(sizes)]
    headings = ["Visit", "Volume", "Axial diameters", "Change in volume", "In diameters' product"]
    cards = []
    if shown := [outline for outline in lesion.outlines if outline]:
        largest = max(shown, key=lambda outline: outline.array.size)
        centre, width = as_point(largest.centre), _width_for(max(largest.shape))
        visits = zip(result.views, lesion.outlines, lesion.sizes, strict=True)
        for number, (view, outline, size) in enumerate(visits):
            if view is not None:
                figure = lesion_figure(view, outline, size, centre, width)
                cards.append(tag("article", tag("h3", visit_name(number)), figure, css="card"))
    return tag(
        "section",
        tag("h2", f"Lesion {label}, {SOURCES[lesion.source]}"),
        bullets(lesion.notes),
        table(headings, rows),
        tag("div", *cards, css="cards"),
    )


def _visit(result: ChangeResult, number: int) -> Html:
    visit, first, view = result.visits[number - 1], result.views[0], result.views[number]
    verdict = visit.alignment.verdict
    link = tag("a", "Check the alignment", href=f"{visit_folder(number)}/{REPORT}")
    opening = [
        tag("h2", visit_name(number)),
        tag("p", "Alignment: ", tag("span", verdict, css=f"flag {verdict}"), ". ", link, "."),
        bullets([*(visit.alignment.reasons if verdict != "pass" else ()), *visit.warnings]),
    ]
    if visit.change is None or first is None or view is None:
        return tag("section", *opening)
    return tag("section", *opening, *_change(visit.change, (first, view)))


def _change(change: ChangeMap, views: tuple[View, View]) -> list[Html]:
    scope = (
        f"{change.compared_ml:.0f} mL of brain were compared. Regions under "
        f"{change.smallest_ml:.2f} mL are not listed. The map also shows {change.vessels_ml:.1f} "
        f"mL set aside as vessels, and {change.unlisted_ml:.1f} mL in specks, along the skull or "
        "along edges that have moved."
    )
    headings = ["Region", "Signal", "Volume", "Longest diameter", "Centre, LPS mm"]
    listed = table(headings, map(region_cells, change.regions))
    cards = [
        _card(
            f"Region {region.label}: {region.direction}, {region.volume_ml:.2f} mL",
            change_figures(views, change, AXIAL, region.centre, _width_for(region.diameter_mm)),
        )
        for region in change.regions[:PICTURED_REGIONS]
    ]
    middle = views[0].image.centre
    for axis, plane in zip((2, 1, 0), PLANES, strict=True):
        centre = middle.copy()
        centre[axis] = change.regions[0].centre[axis] if change.regions else middle[axis]
        figures = change_figures(views, change, plane, as_point(centre), HEAD_VIEW_MM)
        cards.append(_card(f"Whole brain, {plane.name}", figures))
    return [
        listed if change.regions else tag("p", "No region of change was found."),
        tag("p", f"{scope} {GUIDE}", css="quiet"),
        tag("div", *cards, css="cards", style=WIDE_CARDS),
    ]


def region_cells(region: Region) -> list[str]:
    return [
        str(region.label),
        f"{region.direction}, enhancing lesion" if region.enhancing else region.direction,
        f"{region.volume_ml:.2f} mL",
        f"{region.diameter_mm:.0f} mm",
        ", ".join(f"{value:.0f}" for value in region.centre),
    ]


def _card(title: str, figures: list[Html]) -> Html:
    return tag("article", tag("h3", title), tag("div", *figures, css="planes"), css="card")


def _width_for(diameter_mm: float) -> float:
    return max(70.0, 1.8 * diameter_mm)
