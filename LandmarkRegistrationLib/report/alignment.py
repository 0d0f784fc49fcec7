"""The part of a report that shows two scans together, before and after registration."""

import numpy as np

from ..core.transforms import from_matvec
from ..core.volume import Volume
from .page import Html, slice_figure, tag
from .pictures import checkerboard, overlay
from .slices import PLANES, slice_points, take_slice
from .windows import Window

HEAD_VIEW_MM = 240.0
HEAD_VIEW_PIXELS = 320
FAR_APART_MM = 80.0  # beyond this, the scanner's positions would leave one head out of the picture


def alignment_section(
    baseline: Volume,
    followup: Volume,
    matrix: np.ndarray,
    centre: np.ndarray,
    windows: tuple[Window, Window],
) -> Html:
    """Three planes through ``centre``; ``matrix`` maps baseline points to follow-up points."""
    guide = (
        "The baseline is green and the follow-up red. Where they agree, edges run unbroken across "
        "the checkerboard and the overlay is yellow. The patient's right (R) is on the left."
    )
    start, offset = np.eye(4), followup.centre - baseline.centre
    if (distance := np.linalg.norm(offset)) > FAR_APART_MM:
        start = from_matvec(np.eye(3), offset)
        guide += f" The scans lay {distance:.0f} mm apart, so “Before” puts their middles together."
    points = [slice_points(plane, centre, HEAD_VIEW_MM, HEAD_VIEW_PIXELS) for plane in PLANES]
    fixed = [windows[0].brightness(take_slice(baseline, at)) for at in points]

    def panel(title: str, to_followup: np.ndarray) -> Html:
        figures = []
        for plane, at, green in zip(PLANES, points, fixed, strict=True):
            red = windows[1].brightness(take_slice(followup, at, to_followup))
            figures.append(slice_figure(checkerboard(green, red), plane, f"{title}, checkerboard"))
            figures.append(slice_figure(overlay(green, red), plane, f"{title}, overlay"))
        captions = (tag("p", name, css="quiet") for name in ("Checkerboard", "Overlay"))
        return tag("article", tag("h3", title), *captions, *figures, css="card")

    return tag(
        "section",
        tag("h2", "Alignment"),
        tag("p", guide, css="quiet"),
        tag("div", panel("Before", start), panel("After", matrix), css="pair"),
        id="alignment",
    )
