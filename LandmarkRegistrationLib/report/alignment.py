"""The part of a report that shows two scans together, before and after registration."""

from collections.abc import Callable, Mapping

import numpy as np

from ..core.volume import Volume
from ..imaging.ct import bone_threshold
from .page import Html, card, quiet, section, slice_figure, tag
from .pictures import bone_contours, checkerboard, overlay
from .slices import PLANES, slice_points, take_slice
from .windows import Window

Transforms = Mapping[str, Callable[[np.ndarray], np.ndarray]]  # baseline to follow-up points
HEAD_VIEW_MM = 240.0
HEAD_VIEW_PIXELS = 320
GUIDE = (
    "The baseline is green and the follow-up magenta. Where they agree, edges run unbroken "
    "across the checkerboard. The patient's right (R) is on the left."
)
OVERLAY_GUIDE = "The overlay is grey where the scans are alike."
CONTOUR_GUIDE = (
    "The orange lines are the edges of bone in the CT. They should enclose the dark band of the "
    "skull, and any marrow in it, without cutting into brain or scalp."
)


def alignment_section(
    baseline: Volume,
    followup: Volume,
    transforms: Transforms,
    centre: np.ndarray,
    windows: tuple[Window, Window],
    remark: str = "",
    ct: int | None = None,
) -> Html:
    """Three planes through ``centre``, under each of the named transforms.

    ``ct`` is 0 or 1 if that scan is a CT, whose bone contours then take the overlay's place.
    """
    points = [slice_points(plane, centre, HEAD_VIEW_MM, HEAD_VIEW_PIXELS) for plane in PLANES]
    fixed = [take_slice(baseline, at) for at in points]
    second, guide = ("Overlay", OVERLAY_GUIDE) if ct is None else ("Bone contours", CONTOUR_GUIDE)
    threshold = 0.0 if ct is None else bone_threshold((baseline, followup)[ct])
    cards = []
    for title, to_followup in transforms.items():
        figures = []
        for plane, at, own in zip(PLANES, points, fixed, strict=True):
            values = own, take_slice(followup, to_followup(at))
            green, magenta = map(Window.brightness, windows, values)
            if ct is None:
                pixels = overlay(green, magenta)
            else:
                pixels = bone_contours((magenta, green)[ct], values[ct], threshold)
            figures.append(
                slice_figure(checkerboard(green, magenta), plane, f"{title}, checkerboard")
            )
            figures.append(slice_figure(pixels, plane, f"{title}, {second.lower()}"))
        cards.append(card(title, quiet("Checkerboard"), quiet(second), *figures))
    pair = tag("div", *cards, css="pair")
    return section("Alignment", f"{GUIDE} {guide} {remark}", pair, id="alignment")
