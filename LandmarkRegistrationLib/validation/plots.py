"""Plots of errors. They span decades, so the vertical axis is logarithmic."""

import math
from collections.abc import Sequence
from typing import Any

from ..report.page import Html
from ..report.plot import WIDE, Axis, chart
from .experiment import column_of, figure, grouped

SMALLEST = 1e-4  # anything less is drawn there


def plot(
    rows: Sequence[Any],
    x: str,
    title: str,
    x_label: str = "",
    *,
    y: str = "error_mm",
    y_label: str = "Error, mm",
    series: str = "method",
    lines: bool = False,
    scale_of: Sequence[Any] = (),
    width: int = WIDE,
) -> Html:
    """A card with a dot for each row, from the columns named ``x``, ``y`` and ``series``.

    Values of ``x`` are evenly spaced in order of appearance. ``lines`` joins their medians.
    The axis spans the rows ``scale_of`` as well, so that several plots can share one.
    """
    places = {place: float(index) for index, place in enumerate(grouped(rows, x))}
    ticks = {at: f"{p:g}" if isinstance(p, float) else str(p) for p, at in places.items()}
    decades = [math.log10(max(value, SMALLEST)) for value in column_of([*rows, *scale_of], y)]
    low = math.floor(min(decades, default=0))
    high = max(math.ceil(max(decades, default=0)), low + 1)
    levels = {10.0**power: figure(10.0**power) for power in range(low, high + 1)}
    axes = Axis(x_label or x.capitalize(), ticks, 0.5), Axis(y_label, levels, logarithmic=True)
    dots = {
        str(name): [(places[getattr(row, x)], v) for row in group for v in column_of([row], y)]
        for name, group in grouped(rows, series).items()
    }
    stagger = min(0.5 * width / len(places) / len(dots), 4 if lines else 70)
    return chart(title, dots, axes, figure, lines=lines, stagger=stagger, width=width)
