"""Volume over time."""

import math
from collections.abc import Mapping, Sequence

from ..report.page import Html
from ..report.plot import Axis, chart
from .lesions import visit_name
from .sizes import Size


def volume_plot(curves: Mapping[str, Sequence[Size | None]], days: Sequence[float | None]) -> Html:
    """A line for each named curve, the baseline first. None is a visit not measured.

    Visits are spaced by ``days`` if each has a day of its own, and otherwise evenly.
    """
    times = [day for day in days if day is not None]
    dated = len(set(times)) == len(days)
    times = times if dated else list(range(len(days)))
    ticks = {time: f"{time:g}" if dated else visit_name(n) for n, time in enumerate(times)}
    title = "Days since the baseline" if dated else "Visits, not spaced by time"
    when = Axis(title, ticks, 0.08 * (max(times) - min(times)))
    known = {
        name: [(time, size) for time, size in zip(times, curve, strict=True) if size]
        for name, curve in curves.items()
    }
    dots = {name: [(time, size.volume_ml) for time, size in own] for name, own in known.items()}
    bars = {name: [size.volume_uncertainty_ml for _, size in own] for name, own in known.items()}
    tops = (
        size.volume_ml + size.volume_uncertainty_ml for own in known.values() for _, size in own
    )
    largest = max(tops, default=0.0) or 1.0
    unit = 10.0 ** math.floor(math.log10(largest / 5))
    step = next(unit * factor for factor in (1, 2, 5, 10) if largest / (unit * factor) <= 5)
    levels = {step * n: f"{step * n:g}" for n in range(math.ceil(largest / step) + 1)}
    axes = when, Axis("Volume, mL", levels)
    hint = "{:.2f} mL".format
    return chart("Volume over time", dots, axes, hint, lines=True, stagger=5, errors=bars)
