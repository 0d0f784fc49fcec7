"""The part of a report that shows two scans together, before and after registration."""

from collections.abc import Callable, Mapping

import numpy as np

from ..core.volume import Volume
from .page import Html, card, quiet, section, slice_figure, tag
from .pictures import checkerboard, overlay
from .slices import PLANES, slice_points, take_slice
from .windows import Window

Transforms = Mapping[str, Callable[[np.ndarray], np.ndarray]]  # baseline to follow-up points
HEAD_VIEW_MM = 240.0
HEAD_VIEW_PIXELS = 320
GUIDE = (
    "The baseline is green and the follow-up red. Where they agree, edges run unbroken across "
    "the checkerboard and the overlay is yellow. The patient's right (R) is on the left."
)


def alignment_section(
    baseline: Volume,
    followup: Volume,
    transforms: Transforms,
    centre: np.ndarray,
    windows: tuple[Window, Window],
    remark: str = "",
) -> Html:
    """Three planes through ``centre``, under each of the named transforms."""
    points = [slice_points(plane, centre, HEAD_VIEW_MM, HEAD_VIEW_PIXELS) for plane in PLANES]
    greens = [windows[0].brightness(take_slice(baseline, at)) for at in points]
    cards = []
    for title, to_followup in transforms.items():
        figures = []
        for plane, at, green in zip(PLANES, points, greens, strict=True):
            red = windows[1].brightness(take_slice(followup, to_followup(at)))
            figures.append(slice_figure(checkerboard(green, red), plane, f"{title}, checkerboard"))
            figures.append(slice_figure(overlay(green, red), plane, f"{title}, overlay"))
        cards.append(card(title, quiet("Checkerboard"), quiet("Overlay"), *figures))
    return section("Alignment", f"{GUIDE} {remark}", tag("div", *cards, css="pair"), id="alignment")
