"""Dots and lines on two axes, as inline SVG."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from .page import Html, card, tag

# Okabe and Ito's colours, which stay distinct with a colour deficiency.
COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#d55e00", "#0072b2", "#999999", "#b8ac1c")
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
    width: int = WIDE,
) -> Html:
    """A card with a colour for each series of (x, y), and a legend.

    Args:
        hint: the text for a dot's y, shown under the pointer.
        lines: join each series' medians.
        stagger: pixels between one series and the next, so that none hides another.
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
        for place, value in points:
            x = x_axis.pixel(place, across) + aside
            columns.setdefault(x, []).append(value)
            parts.append(_dot(x, y_axis.pixel(value, up), colour, f"{name}: {hint(value)}"))
        if lines:
            medians = ((x, y_axis.pixel(median(values), up)) for x, values in columns.items())
            parts.append(_line(sorted(medians), colour, 1.5))
        legend.append(tag("span", tag("span", "● ", style=f"color: {colour}"), name, css="key"))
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


def _dot(x: float, y: float, colour: str, hint: str) -> Html:
    place = {"cx": f"{x:.1f}", "cy": f"{y:.1f}"}
    return tag("circle", tag("title", hint), r="3.2", fill=colour, opacity="0.85", **place)
