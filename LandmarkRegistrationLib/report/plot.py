"""Dots and lines on two axes, as inline SVG."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from .page import Html, card, tag

# Okabe and Ito's colours, which stay distinct with a colour deficiency.
COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#d55e00", "#0072b2", "#999999", "#b8ac1c")
# A shape for each as well, for a printer without colour: corners and turn of a regular polygon.
SHAPES = (None, (4, 0.125), (3, 0.0), (4, 0.0), (3, 0.5), (5, 0.0), (3, 0.25), (3, 0.75))
HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 270, 58, 8, 10, 42
WIDE, NARROW = 760, 370


@dataclass(frozen=True)
class Axis:
    """It spans its ``ticks``, each with its text, and a ``margin`` beyond them in their unit."""

    label: str
    ticks: Mapping[float, str]
    margin: float = 0.0
    logarithmic: bool = False

    def pixel(self, value: float, ends: tuple[float, float]) -> float:
        """A value beyond the axis is drawn at its end."""
        low, high = min(self.ticks) - self.margin, max(self.ticks) + self.margin
        scale = math.log if self.logarithmic else float
        return float(np.interp(scale(max(value, low)), (scale(low), scale(high)), ends))


def chart(
    title: str,
    series: Mapping[str, Sequence[tuple[float, float]]],
    axes: tuple[Axis, Axis],
    hint: Callable[[float], str],
    *,
    lines: bool = False,
    stagger: float = 0.0,
    errors: Mapping[str, Sequence[float]] | None = None,
    width: int = WIDE,
) -> Html:
    """A card with a colour and a shape for each series of (x, y), and a legend.

    Args:
        hint: the text for a dot's y, shown under the pointer.
        lines: join each series' medians.
        stagger: pixels between one series and the next, so that none hides another.
        errors: for each series, how far a bar reaches above and below each dot.
    """
    x_axis, y_axis = axes
    across, up = (LEFT, width - RIGHT), (HEIGHT - BOTTOM, TOP)
    parts = [_text(x_axis.label, (LEFT + width) / 2, HEIGHT - 5)]
    parts.append(_text(y_axis.label, -up[0] / 2, 12, transform="rotate(-90)"))
    parts += [_text(text, x_axis.pixel(x, across), up[0] + 17) for x, text in x_axis.ticks.items()]
    for level, text in y_axis.ticks.items():
        y = y_axis.pixel(level, up)
        parts += [_line([(x, y) for x in across], "var(--rule)", 1)]
        parts += [_text(text, LEFT - 4, y + 4, anchor="end")]
    legend = []
    for index, (name, points) in enumerate(series.items()):
        colour, aside = COLOURS[index % len(COLOURS)], (index - (len(series) - 1) / 2) * stagger
        columns: dict[float, list[float]] = {}
        for number, (place, value) in enumerate(points):
            x = x_axis.pixel(place, across) + aside
            columns.setdefault(x, []).append(value)
            if errors and (error := errors[name][number]):
                ends = ((x, y_axis.pixel(end, up)) for end in (value - error, value + error))
                parts.append(_line(ends, colour, 1))
            parts.append(_dot(x, y_axis.pixel(value, up), index, f"{name}: {hint(value)}"))
        if lines:
            medians = ((x, y_axis.pixel(median(values), up)) for x, values in columns.items())
            parts.append(_line(sorted(medians), colour, 1.5))
        legend.append(
            tag("span", tag("svg", _dot(0, 0, index, name), viewBox="-5 -5 10 10"), name, css="key")
        )
    size = {"viewBox": f"0 0 {width} {HEIGHT}", "style": f"max-width: {1.2 * width:.0f}px"}
    drawing = tag("svg", tag("title", title), *parts, role="img", **size)
    return card(title, drawing, tag("p", *legend))


def _text(text: str, x: float, y: float, anchor: str = "middle", **more: str) -> Html:
    more["text-anchor"] = anchor
    return tag("text", text, x=f"{x:.1f}", y=f"{y:.1f}", fill="currentColor", **more)


def _line(points: Iterable[tuple[float, float]], colour: str, width: float) -> Html:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return tag(
        "polyline", points=path, style=f"fill: none; stroke: {colour}; stroke-width: {width}"
    )


def _dot(x: float, y: float, series: int, hint: str) -> Html:
    paint = {"fill": COLOURS[series % len(COLOURS)], "opacity": "0.85"}
    if (shape := SHAPES[series % len(SHAPES)]) is None:
        return tag("circle", tag("title", hint), cx=f"{x:.1f}", cy=f"{y:.1f}", r="3.5", **paint)
    corners, turn = shape
    radius, angles = 3 + 6 / corners, 2 * np.pi * (np.arange(corners) / corners + turn)
    path = " ".join(
        f"{x + radius * math.sin(a):.1f},{y - radius * math.cos(a):.1f}" for a in angles
    )
    return tag("polygon", tag("title", hint), points=path, **paint)
