"""Volume over time."""

import math
from collections.abc import Mapping, Sequence

from ..report.page import Html
from ..report.plot import Axis, chart


def volume_plot(curves: Mapping[str, Sequence[float | None]], days: Sequence[float | None]) -> Html:
    """A line for each named curve of mL, the baseline first. None is a visit not measured.

    Visits are spaced by ``days`` if each has a day of its own, and otherwise evenly.
    """
    times = [day for day in days if day is not None]
    dated = len(set(times)) == len(days)
    times = times if dated else list(range(len(days)))
    ticks = {time: f"{time:g}" if time or dated else "Baseline" for time in times}
    when = Axis("Days since the baseline" if dated else "Visit", ticks, 0.06 * max(times))
    largest = max((ml for curve in curves.values() for ml in curve if ml), default=1.0)
    unit = 10.0 ** math.floor(math.log10(largest / 5))
    step = next(unit * factor for factor in (1, 2, 5, 10) if largest / (unit * factor) <= 5)
    levels = {step * n: f"{step * n:g}" for n in range(math.ceil(largest / step) + 1)}
    dots = {
        name: [(time, ml) for time, ml in zip(times, curve, strict=True) if ml is not None]
        for name, curve in curves.items()
    }
    axes = when, Axis("Volume, mL", levels)
    return chart("Volume over time", dots, axes, "{:.2f} mL".format, lines=True)
