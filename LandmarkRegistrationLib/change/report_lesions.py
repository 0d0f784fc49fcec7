"""The part of the change report that shows each lesion's visits side by side."""

from collections.abc import Iterator

import numpy as np

from ..core.transforms import apply_affine
from ..report.page import Html, bullets, captioned, card, folded, join, quiet, section, table, tag
from ..report.pictures import grey
from .cells import LESION_HEADINGS, VISIT_HEADINGS, lesion_cells, position, visit_cells
from .figures import Frame, lesion_marks, locator, size_on_slice, subtraction
from .lesions import Lesion, visit_name
from .phrases import diameters
from .places import last_seen, measured_at, slice_name
from .result import ChangeResult
from .sizes import Size, as_point

PICTURED_DOUBTFUL = 8
MOST_ABREAST = 6
SAME_SLICE_MM = 0.5
OWN_FIGURE_SHARE = 0.8  # a visit whose product is smaller on the shared slice is shown at its own
SOURCES = {
    "click": "Outlined from a click.",
    "diameter": "Outlined from a diameter.",
    "mask": "Outlined from a rough mask.",
    "drawn": "Measured as drawn.",
}
GUIDE = (
    "Each row shows one axial slice at every visit, the one on which the lesion was last "
    "measured. The patient's right (R) is on the left. Slice numbers are each scan's own, counted "
    "from inferior, from anterior or from the right. A status is against the baseline and goes by "
    "volume: stable means within the uncertainty shown. In a subtraction (follow-up minus "
    "baseline), orange is increased signal and blue is decreased."
)


def lesion_section(result: ChangeResult) -> str:
    """A table of the sure lesions and a card for each, and the doubtful ones apart from them."""
    if not (lesions := dict(enumerate(result.lesions, 1))):
        return ""
    sure = [label for label, each in lesions.items() if each.sure]
    doubtful = [label for label in lesions if label not in sure]
    parts = [
        bullets(result.findings.shared_notes),
        _overview(result, sure) if len(sure) > 1 else "",
    ]
    parts += [_card(result, label) for label in sure if not lesions[label].repeats]
    if doubtful:
        pictured = (_card(result, label) for label in doubtful[:PICTURED_DOUBTFUL])
        guide = "Noise or a vessel might explain these. They are in no count or sum."
        parts += [tag("h2", "Doubtful lesions"), quiet(guide), _overview(result, doubtful)]
        parts.append(
            folded(f"Pictures of the first {min(len(doubtful), PICTURED_DOUBTFUL)}", *pictured)
        )
    return section("Lesions", GUIDE, *parts)


def _overview(result: ChangeResult, labels: list[int]) -> Html:
    rows = [list(lesion_cells(result.findings, label).values())[1:] for label in labels]
    links = (tag("a", str(label), href=f"#lesion-{label}") for label in labels)
    return table(LESION_HEADINGS, ([link, *row] for link, row in zip(links, rows, strict=True)))


def _card(result: ChangeResult, label: int) -> Html:
    findings, lesion = result.findings, result.lesions[label - 1]
    rows = (
        [visit_name(visit), day_cell(findings.day(visit)), *visit_cells(lesion, visit).values()]
        for visit in range(len(lesion.sizes))
    )
    remarks = [SOURCES.get(lesion.source, "")]
    if criteria := findings.target_of(label):
        remarks.append(f"Target lesion for {' and '.join(criteria)}.")
    remarks += [note for note in lesion.notes if note not in findings.shared_notes]
    # Beside the visits stand the whole slice and the subtraction.
    columns = min(max(len(findings.compared) + 2, 4), MOST_ABREAST)
    title = ": ".join(filter(None, [f"Lesion {label}", position(findings, label)]))
    return card(
        title,
        tag("div", *_figures(result, label, lesion), css="visits", style=f"--columns: {columns}"),
        table(["Visit", "Day", *VISIT_HEADINGS], rows),
        quiet(" ".join(filter(None, remarks))),
        id=f"lesion-{label}",
    )


def _figures(result: ChangeResult, label: int, lesion: Lesion) -> Iterator[Html]:
    if (seen_at := last_seen(lesion)) is None:
        return
    corners = np.vstack([outline.corners for outline in lesion.outlines if outline])[:, :2]
    middle, extent = (corners.min(0) + corners.max(0)) / 2, float(np.ptp(corners, axis=0).max())
    frame = Frame.around(as_point(np.append(middle, seen_at[2])), extent)
    views = {visit: view for visit, view in enumerate(result.views) if view}
    shades = dict(zip(views, frame.shades(list(views.values())), strict=True))
    last = max(views)
    yield captioned(locator(views[last], frame, f"Lesion {label}, whole slice"), "Whole slice")
    elsewhere = []
    for visit, shade in shades.items():
        size, outline = lesion.sizes[visit], lesion.outlines[visit]
        shown, own, words = size, measured_at(size), visit_cells(lesion, visit)["Status"]
        if size and outline and own:
            words = diameters(size, "×")
            if abs(own[2] - seen_at[2]) > SAME_SLICE_MM:
                shown = size_on_slice(outline, frame)
                words = _beside(shown, size, own[2] - seen_at[2])
                if _product(shown) < OWN_FIGURE_SHARE * _product(size):
                    elsewhere.append(
                        (visit, Frame((*frame.centre[:2], own[2]), frame.width_mm), size)
                    )
        yield _figure(result, label, visit, frame, shade, shown, words)
    if change := result.visits[last - 1].change:
        figure = subtraction(change, frame, shades[last], f"Lesion {label}, subtraction")
        yield captioned(figure, "Subtraction", f"{visit_name(last)} minus baseline")
    for visit, other, size in elsewhere:
        words = f"{diameters(size, '×')}, where it is largest"
        yield _figure(result, label, visit, other, other.shades([views[visit]])[0], size, words)


def _figure(
    result: ChangeResult,
    label: int,
    visit: int,
    frame: Frame,
    shade: np.ndarray,
    size: Size | None,
    words: str,
) -> Html:
    marks = lesion_marks(frame, result.lesions[label - 1].outlines[visit], size)
    figure = frame.figure(grey(shade), f"Lesion {label}, {visit_name(visit).lower()}", marks)
    scan, point = result.baseline, np.array(measured_at(size) or frame.centre)
    if visit:
        alignment = result.visits[visit - 1].alignment
        scan, point = alignment.followup, apply_affine(alignment.matrix, point)
    place = tag("span", slice_name(scan.volume, point), css="quiet")
    return captioned(figure, join(f"{visit_name(visit)} ", place), words)


def day_cell(days: float | None) -> str:
    return "unknown" if days is None else f"{days:g}"


def _beside(shown: Size, largest: Size, above_mm: float) -> str:
    here, there = diameters(shown, "×") if shown.volume_ml else "not seen", diameters(largest, "×")
    where = f"{abs(above_mm):.0f} mm {'higher' if above_mm > 0 else 'lower'}"
    return there if here == there else f"{here} here; largest {there}, {where}"


def _product(size: Size) -> float:
    return size.long_mm * size.short_mm
