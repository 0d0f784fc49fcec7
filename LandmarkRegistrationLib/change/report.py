"""The report on what changed: a single HTML file that needs no network."""

from typing import Any

import numpy as np

from ..core.volume import Volume
from ..io.file_names import REPORT
from ..report.frame import HEADLINES
from ..report.page import Html, banner, bullets, card, document, section, slice_row, table, tag
from ..report.series import series_section
from ..report.slices import AXIAL, PLANES
from .figures import change_figures, lesion_figure
from .lesions import Lesion, visit_name
from .maps import ChangeMap, Region
from .plot import volume_plot
from .records import days_of
from .result import ChangeResult, size_fields, visit_folder
from .sizes import Point, as_point
from .subtraction import SIGNS
from .views import View

PICTURED_REGIONS = 6
HEAD_VIEW_MM = 200.0
WIDE_CARDS = "grid-template-columns: repeat(auto-fill, minmax(min(560px, 100%), 1fr))"
SOURCES = {
    "diameter": "from a diameter",
    "drawn": "as drawn",
    "click": "from a click",
    "mask": "from a mask",
    "found": "found by its change",
}
SIGNAL_WORDS = {"increase": "Increased signal", "decrease": "Decreased signal"}
ENHANCEMENT_WORDS = {"increase": "New or larger enhancement", "decrease": "Loss of enhancement"}
MIDLINE_MM = 3.0  # a centre this near the mid-sagittal plane is given no side
LPS_ENDS = (("right", "left"), ("anterior", "posterior"), ("inferior", "superior"))
GUIDE = (
    "From left to right: baseline, follow-up, subtraction (follow-up minus baseline). Orange is "
    "increased signal and blue is decreased. The patient's right (R) is on the left."
)


def render_change_report(result: ChangeResult) -> str:
    """Volumes over time, lesions' outlines and each visit's map. It names no file or patient."""
    # Each visit's own section has its warnings, and a sound alignment needs no reasons here.
    reasons = result.reasons if result.verdict != "pass" else ()
    subject = "Change since the baseline: measurements only, no diagnosis."
    return document(
        f"Change report: {result.verdict}",
        banner(result.verdict, HEADLINES[result.verdict], reasons, subject),
        series_section(result.chosen, result.other_series),
        _over_time(result),
        *(_lesion(result, label, lesion) for label, lesion in enumerate(result.lesions, 1)),
        *(_visit(result, number) for number in range(1, len(result.visits) + 1)),
        label=result.label,
    )


def size_cells(size: dict[str, Any] | None, baseline: dict[str, Any] | None) -> list[str]:
    """Volume, diameters, and the changes in volume and in bidimensional product."""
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
        f"{SIGNAL_WORDS[way]}, all regions": [
            0.0,
            *(visit.change.total_ml(way) if visit.change else None for visit in result.visits),
        ]
        for way in SIGNS
    }
    return volume_plot(curves, days_of(result))


def _lesion(result: ChangeResult, label: int, lesion: Lesion) -> Html:
    sizes = size_fields(lesion)
    rows = [[visit_name(n), *size_cells(size, sizes[0])] for n, size in enumerate(sizes)]
    headings = [
        "Visit",
        "Volume",
        "Axial diameters",
        "Change in volume",
        "Change in bidimensional product",
    ]
    cards = []
    if shown := [outline for outline in lesion.outlines if outline]:
        largest = max(shown, key=lambda outline: outline.array.size)
        centre, width = as_point(largest.centre), _width_for(max(largest.shape))
        visits = zip(result.views, lesion.outlines, lesion.sizes, strict=True)
        for number, (view, outline, size) in enumerate(visits):
            if view is not None:
                figure = lesion_figure(view, outline, size, centre, width)
                cards.append(card(visit_name(number), figure))
    title, figures = f"Lesion {label}, {SOURCES[lesion.source]}", tag("div", *cards, css="cards")
    return section(title, "", bullets(lesion.notes), table(headings, rows), figures)


def _visit(result: ChangeResult, number: int) -> Html:
    visit, first, view = result.visits[number - 1], result.views[0], result.views[number]
    verdict = visit.alignment.verdict
    link = tag("a", "Check the alignment", href=f"{visit_folder(number)}/{REPORT}")
    parts = [
        tag("p", "Alignment: ", tag("span", verdict, css=f"flag {verdict}"), ". ", link, "."),
        bullets([*(visit.alignment.reasons if verdict != "pass" else ()), *visit.warnings]),
    ]
    if visit.change and first and view:
        parts += _change(result, visit.change, (first, view))
    return section(visit_name(number), "", *parts)


def _change(result: ChangeResult, change: ChangeMap, views: tuple[View, View]) -> list[Html]:
    scope = (
        f"{change.compared_ml:.0f} mL of brain were compared. Regions under "
        f"{change.smallest_ml:.2f} mL are not listed. The map also shows {change.vessels_ml:.1f} "
        f"mL set aside as vessels, and {change.unlisted_ml:.1f} mL in specks, along the skull or "
        "along edges that have moved."
    )
    baseline = result.visits[0].alignment.baseline.volume
    order, numbers = slice_numbers(baseline, [region.centre for region in change.regions])
    headings = ["Region", "Finding", "Volume", "Longest diameter", "Side", f"Slice, {order}"]
    rows = [
        [*region_cells(region)[:4], side_of(region.centre, result.head_frame), number]
        for region, number in zip(change.regions, numbers, strict=True)
    ]
    cards = []
    for region, cells in zip(change.regions[:PICTURED_REGIONS], rows, strict=False):
        width = _width_for(region.diameter_mm)
        figures = change_figures(views, change, AXIAL, region.centre, width)
        cards.append(card("Region {}: {}, {}".format(*cells), slice_row(figures)))
    middle = views[0].image.centre
    largest = change.regions[0].centre if change.regions else middle
    for plane in PLANES:
        centre = middle + plane.foot(largest - middle)
        figures = change_figures(views, change, plane, as_point(centre), HEAD_VIEW_MM)
        cards.append(card(f"Whole brain, {plane.name}", slice_row(figures)))
    return [
        table(headings, rows) if rows else tag("p", "No region of change was found."),
        tag("p", f"{scope} {GUIDE}", css="quiet"),
        tag("div", *cards, css="cards", style=WIDE_CARDS),
    ]


def region_cells(region: Region) -> list[str]:
    return [
        str(region.label),
        (ENHANCEMENT_WORDS if region.enhancing else SIGNAL_WORDS)[region.direction],
        f"{region.volume_ml:.2f} mL",
        f"{region.diameter_mm:.0f} mm",
        ", ".join(f"{value:.0f}" for value in region.centre),
    ]


def side_of(point: Point, head_frame: np.ndarray) -> str:
    """By the head's own midline, however it lay in the scanner."""
    left_mm = (point - head_frame[:3, 3]) @ head_frame[:3, 0]
    return "Midline" if abs(left_mm) < MIDLINE_MM else "Left" if left_mm > 0 else "Right"


def slice_numbers(scan: Volume, points: list[Point]) -> tuple[str, list[str]]:
    """The order in which the scan's own slices are counted, and each point's slice in it.

    Viewers number slices from either end, so the order is named by anatomy.
    """
    axis = int(np.argmax(scan.spacing)) if scan.spacing.max() > 1.1 * scan.spacing[0] else 0
    step, count = scan.affine[:3, axis], scan.shape[axis]
    along = int(np.argmax(np.abs(step)))
    indices = np.clip(np.rint(scan.to_index(np.reshape(points, (-1, 3)))[:, axis]), 0, count - 1)
    numbers = indices + 1 if step[along] > 0 else count - indices
    return " to ".join(LPS_ENDS[along]), [f"{number:.0f} of {count}" for number in numbers]


def _width_for(diameter_mm: float) -> float:
    return max(70.0, 1.8 * diameter_mm)
