"""Volume over time, as inline SVG."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..report.page import Html, tag

# Okabe and Ito's colours, which stay distinct with a colour deficiency.
COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#d55e00", "#0072b2")
WIDTH, HEIGHT = 760, 260
ACROSS, DOWN = (90, WIDTH - 50), (HEIGHT - 44, 20)


def volume_plot(curves: Mapping[str, Sequence[float | None]], days: Sequence[float | None]) -> Html:
    """A line for each named curve of mL, the baseline first. None is a visit not measured.

    Visits are spaced by ``days`` if each has a day of its own, and otherwise evenly.
    """
    times = [day for day in days if day is not None]
    dated = len(set(times)) == len(days)
    times = times if dated else list(range(len(days)))
    largest = max((ml for curve in curves.values() for ml in curve if ml), default=1.0)
    unit = 10.0 ** math.floor(math.log10(largest / 5))
    step = next(unit * factor for factor in (1, 2, 5, 10) if largest / (unit * factor) <= 5)
    levels = step * np.arange(math.ceil(largest / step) + 1)
    xs = np.interp(times, (min(times), max(times)), ACROSS)

    def height(ml: float) -> float:
        return float(np.interp(ml, (0, levels[-1]), DOWN))

    parts = [_label("Days since the baseline" if dated else "Visit", WIDTH / 2, HEIGHT - 4)]
    for level in levels:
        rule = f"M{ACROSS[0] - 20} {height(level):.1f}H{WIDTH - 10}"
        parts += [tag("path", d=rule, stroke="var(--rule)")]
        parts += [_label(f"{level:g} mL", 36, height(level) + 4)]
    for x, time in zip(xs, times, strict=True):
        parts.append(_label(f"{time:g}" if time or dated else "Baseline", x, DOWN[0] + 20))
    legend = []
    for index, (name, curve) in enumerate(curves.items()):
        colour = COLOURS[index % len(COLOURS)]
        known = sorted((x, ml) for x, ml in zip(xs, curve, strict=True) if ml is not None)
        path = " ".join(f"{x:.1f},{height(ml):.1f}" for x, ml in known)
        parts.append(tag("polyline", points=path, fill="none", stroke=colour))
        for x, ml in known:
            hint = tag("title", f"{name}: {ml:.2f} mL")
            parts.append(
                tag("circle", hint, cx=f"{x:.1f}", cy=f"{height(ml):.1f}", r="4", fill=colour)
            )
        legend += [tag("span", " ● ", style=f"color: {colour}"), name]
    style = f"width: 100%; max-width: {WIDTH}px; font-size: 12px; text-anchor: middle"
    box = f"0 0 {WIDTH} {HEIGHT}"
    drawing = tag(
        "svg", tag("title", "Volume over time"), *parts, role="img", viewBox=box, style=style
    )
    return tag("div", drawing, tag("p", *legend), css="card")


def _label(text: str, x: float, y: float) -> Html:
    return tag("text", text, x=f"{x:.1f}", y=f"{y:.1f}", fill="currentColor")
