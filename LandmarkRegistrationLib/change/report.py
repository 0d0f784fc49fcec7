"""The report on what changed: a single HTML file that needs no network."""

from ..io.file_names import REPORT
from ..report.frame import interval, warning_section
from ..report.page import (
    Html,
    bullets,
    captioned,
    card,
    document,
    folded,
    quiet,
    section,
    slice_row,
    table,
    tag,
)
from ..report.plot import COLOURS
from ..report.series import series_section
from ..report.slices import PLANES
from .cells import region_cells
from .figures import Frame, change_figures
from .findings import Findings
from .lesions import Lesion, summed, visit_name
from .maps import ChangeMap
from .places import slice_name, slice_numbers, structure_of
from .plot import volume_plot
from .report_lesions import lesion_section
from .report_targets import target_section
from .result import ChangeResult, visit_folder
from .sizes import Size, as_point
from .subtraction import Direction
from .summary import CAUTION, headline
from .views import View

PICTURED_REGIONS = 12
SIGNAL_WORDS: dict[Direction, str] = {
    "increase": "Increased signal",
    "decrease": "Decreased signal",
}
GUIDE = (
    "In a subtraction (follow-up minus baseline), orange is increased signal and blue is "
    "decreased. The patient's right (R) is on the left."
)


def render_change_report(result: ChangeResult) -> str:
    """The finding, each lesion, the plot and the sums, then the maps. It names no file."""
    return document(
        "Change report",
        _finding(result),
        warning_section(result.own_warnings),
        lesion_section(result),
        _over_time(result),
        target_section(result.findings),
        series_section(result.chosen, result.other_series),
        *(_visit(result, number) for number in range(1, len(result.visits) + 1)),
        label=result.label,
    )


def _finding(result: ChangeResult) -> Html:
    """A sound alignment earns no colour here: it says nothing about the patient."""
    sentences = (
        tag("p", each, css="flag" if each.startswith(CAUTION) else "") for each in result.summary
    )
    lines = []
    for number, visit in enumerate(result.visits, 1):
        verdict, link = visit.alignment.verdict, f"{visit_folder(number)}/{REPORT}"
        lines += [
            f"{visit_name(number)}, {interval(visit.days)}. " if len(result.visits) > 1 else "",
            "Alignment: ",
            tag("a", verdict, href=link, css="" if verdict == "pass" else f"flag {verdict}"),
            Html(".<br>"),
        ]
    hide = tag("label", Html('<input type="checkbox" id="bare">'), " Hide outlines and calipers")
    return tag(
        "header",
        tag(
            "h1",
            headline(result.findings),
            " (see the caution)" * bool(result.findings.visit and result.findings.doubts),
        ),
        tag("div", *sentences, css="sentences"),
        tag("p", *lines, "Measurements only, no diagnosis. ", hide, css="quiet"),
        css=f"banner finding {'' if result.verdict == 'pass' else result.verdict}",
    )


def _over_time(result: ChangeResult) -> str:
    findings = result.findings
    # One visit's regions make no curve.
    if not findings.visit or not (findings.counted or len(findings.compared) > 2):
        return ""
    curves = _lesion_curves(findings) or {
        f"{words}, all regions": [
            Size(),
            *(Size(v.change.total_ml(way)) if v.change else None for v in result.visits),
        ]
        for way, words in SIGNAL_WORDS.items()
    }
    if not any(size and size.volume_ml for curve in curves.values() for size in curve):
        return ""
    return tag("section", volume_plot(curves, [0, *findings.days]), css="plot")


def _lesion_curves(findings: Findings) -> dict[str, list[Size | None]]:
    """A curve for each lesion. Where the colours run out, the smallest lesions share one."""
    sizes = {n: list(each.sizes) for n, each in findings.counted.items() if any(each.sizes)}
    ranked = sorted(sizes, key=lambda n: -max(size.volume_ml for size in sizes[n] if size))
    rest = ranked[len(COLOURS) - 1 :] if len(ranked) > len(COLOURS) else []
    curves = {f"Lesion {n}": _while_apart(findings.counted[n]) for n in sizes if n not in rest}
    if rest:
        visits = zip(*(sizes[label] for label in rest), strict=True)
        curves[f"The other {len(rest)} together"] = list(map(summed, visits))
    return curves


def _while_apart(lesion: Lesion) -> list[Size | None]:
    """Within another lesion it has no size of its own, and a zero would read as gone."""
    within = [
        any(
            visit >= each.visit if each.kind == "merge" else visit < each.visit
            for each in lesion.events
        )
        for visit in range(len(lesion.sizes))
    ]
    sizes = zip(lesion.sizes, lesion.outlines, within, strict=True)
    return [None if is_within and outline is None else size for size, outline, is_within in sizes]


def _visit(result: ChangeResult, number: int) -> Html:
    visit, first, view = result.visits[number - 1], result.views[0], result.views[number]
    parts: list[str] = [bullets(visit.warnings)]
    if visit.change and first and view:
        parts += _change(result, number, visit.change, (first, view))
    return section(f"{visit_name(number)}, {interval(visit.days)}: change map", "", *parts)


def _change(
    result: ChangeResult, number: int, change: ChangeMap, views: tuple[View, View]
) -> list[str]:
    def row(frame: Frame) -> Html:
        figures = change_figures(views, change, frame)
        return slice_row(captioned(figure, name) for name, figure in figures.items())

    findings, scan = result.findings, result.baseline.volume
    others = sorted(
        findings.other_regions(number), key=lambda r: (not r.sure, r.direction != "increase")
    )
    cards = [
        card(
            "Region {}: {}, {}".format(*region_cells(region)),
            quiet(f"{findings.side(region.centre)}, {slice_name(scan, region.centre)}"),
            row(Frame.around(region.centre, region.diameter_mm)),
        )
        for region in others[:PICTURED_REGIONS]
    ]
    through = change.regions[0].centre if change.regions else as_point(views[0].image.centre)
    for plane in PLANES:
        cards.append(
            card(f"Whole brain, {plane.name}", row(Frame.of_head(views[0], through, plane)))
        )
    scope = (
        f"{change.compared_ml:.0f} mL of brain were compared. Regions under "
        f"{change.smallest_ml:.2g} mL are not listed. The map also shows {change.vessels_ml:.1f} "
        f"mL set aside as vessels, and {change.unlisted_ml:.1f} mL in specks, along the skull or "
        "along edges that have moved."
    )
    regions = tag("p", "No region of change was found.")
    if change.regions:
        regions = _regions(result, change)
        if not others:
            regions = folded("Regions of change, all within the lesions above", regions)
    return [
        quiet(f"{scope} {GUIDE}"),
        regions,
        tag("div", *cards, css="cards wide"),
    ]


def _regions(result: ChangeResult, change: ChangeMap) -> Html:
    findings, atlas = result.findings, result.atlas
    order, _ = slice_numbers(result.baseline.volume, [])
    headings = ["Region", "Finding", "Volume", "Longest diameter", "Side", f"Slice, {order}"]
    rows = (
        [
            *region_cells(region)[:4],
            findings.side(region.centre),
            findings.slice(region.centre),
            str(findings.lesion_of(region) or ""),
            *([structure_of(patch.on(change.labels), atlas)] if atlas else []),
        ]
        for region, patch in zip(change.regions, change.patches, strict=True)
    )
    return table([*headings, "Lesion", *(["Structure"] if atlas else [])], rows)
