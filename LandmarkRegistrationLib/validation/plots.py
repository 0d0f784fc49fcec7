"""Plots of errors, as inline SVG. Errors span decades, so the vertical axis is logarithmic."""

import math
from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any

from ..report.page import Html, tag
from .experiment import figure, grouped

# Okabe and Ito's colours, which stay distinct with a colour deficiency.
COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#d55e00", "#0072b2", "#999999", "#b8ac1c")
HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 270, 58, 8, 10, 42
WIDE, NARROW = 760, 370
SMALLEST = 1e-4  # anything less is drawn there


def plot(
    rows: Sequence[Any],
    *,
    x: str,
    y: str,
    series: str,
    title: str,
    x_label: str,
    y_label: str = "Error, mm",
    lines: bool = False,
    scale_of: Sequence[Any] = (),
    width: int = WIDE,
) -> Html:
    """A card with a dot for each row, from the columns named ``x``, ``y`` and ``series``.

    Values of ``x`` are evenly spaced in order of appearance. ``lines`` joins their medians.
    The axis spans the rows ``scale_of`` as well, so that several plots can share one.
    """
    places = list(grouped(rows, x))
    values = [value for row in (*rows, *scale_of) if (value := getattr(row, y)) is not None]
    decades = [math.log10(max(value, SMALLEST)) for value in values or [1.0]]
    low = math.floor(min(decades))
    high = max(math.ceil(max(decades)), low + 1)
    pitch = (width - LEFT - RIGHT) / len(places)

    def across(place: object) -> float:
        return LEFT + pitch * (places.index(place) + 0.5)

    def down(value: float) -> float:
        share = (high - math.log10(max(value, SMALLEST))) / (high - low)
        return TOP + share * (HEIGHT - TOP - BOTTOM)

    parts = [_text(x_label, (LEFT + width) / 2, HEIGHT - 5)]
    parts.append(_text(y_label, -(HEIGHT - BOTTOM) / 2, 12, transform="rotate(-90)"))
    for level in (10.0**power for power in range(low, high + 1)):
        parts.append(_line([(LEFT, down(level)), (width - RIGHT, down(level))], "var(--rule)", 1))
        parts.append(_text(figure(level), LEFT - 4, down(level) + 4, anchor="end"))
    parts += [_text(_tick(place), across(place), HEIGHT - BOTTOM + 17) for place in places]

    legend, groups = [], grouped(rows, series)
    for index, (name, group) in enumerate(groups.items()):
        colour = COLOURS[index % len(COLOURS)]
        aside = (index - (len(groups) - 1) / 2) * min(0.6 * pitch / len(groups), 4 if lines else 70)
        medians = []
        for place, here in grouped(group, x).items():
            found = [value for row in here if (value := getattr(row, y)) is not None]
            at = across(place) + aside
            parts += [_dot(at, down(value), colour, f"{name}: {figure(value)}") for value in found]
            medians += [(at, down(median(found)))] if found else []
        if lines:
            parts.append(_line(sorted(medians), colour, 1.5))
        swatch = tag("span", "● ", style=f"color: {colour}")
        legend += [
            tag("span", swatch, str(name), style="margin-right: 12px; display: inline-block")
        ]
    drawing = tag(
        "svg",
        tag("title", title),
        *parts,
        role="img",
        viewBox=f"0 0 {width} {HEIGHT}",
        style=f"width: 100%; max-width: {1.2 * width:.0f}px; font-size: 12px",
    )
    return tag("div", tag("h3", title), drawing, tag("p", *legend), css="card")


def _tick(place: object) -> str:
    return f"{place:g}" if isinstance(place, float) else str(place)


def _text(text: str, x: float, y: float, anchor: str = "middle", **more: str) -> Html:
    more["text-anchor"] = anchor
    return tag("text", text, x=f"{x:.1f}", y=f"{y:.1f}", fill="currentColor", **more)


def _line(points: Iterable[tuple[float, float]], colour: str, width: float) -> Html:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return tag(
        "polyline", points=path, style=f"fill: none; stroke: {colour}; stroke-width: {width}"
    )


def _dot(x: float, y: float, colour: str, hint: str) -> Html:
    place = {"cx": f"{x:.1f}", "cy": f"{y:.1f}"}
    return tag("circle", tag("title", hint), r="3.2", fill=colour, opacity="0.85", **place)
