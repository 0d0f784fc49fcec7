"""Slices that show a region or a lesion."""

import numpy as np
from PIL import Image, ImageDraw

from ..core.volume import Volume
from ..report.page import Html, slice_figure
from ..report.pictures import colourless, draw_border
from ..report.slices import AXIAL, Plane, slice_points, take_slice
from ..report.windows import Window
from .maps import ChangeMap
from .regions import MIN_SCORE
from .sizes import Point, Size
from .views import View

PIXELS = 300
WINDOW = Window(0.0, 2.0)  # white matter is middle grey
COLOURS = {"increase": (255, 150, 30), "decrease": (70, 180, 255)}
OUTLINE, CALIPER = (255, 230, 60), (46, 230, 255)
FULL_COLOUR_PERCENT = 40.0


def change_figures(
    views: tuple[View, View], change: ChangeMap, plane: Plane, centre: Point, width_mm: float
) -> list[Html]:
    """The baseline, the follow-up with the regions outlined, and the subtraction in colour."""
    points = slice_points(plane, centre, width_mm, PIXELS)
    before, after = (_anatomy(view, points) for view in views)
    percent, score = (each.sample(points, outside=0) for each in (change.subtraction, change.score))
    strength = np.clip(np.abs(percent) / FULL_COLOUR_PERCENT, 0, 1)
    strength *= np.clip(2 * np.abs(score) / MIN_SCORE - 1, 0, 1)
    tint = np.where(percent[..., None] > 0, COLOURS["increase"], COLOURS["decrease"])
    coloured = np.rint(0.7 * after + strength[..., None] * (tint - 0.7 * after)).astype(np.uint8)
    labels = change.labels.sample(points, order=0, outside=0)
    for region in change.regions:
        draw_border(after, labels == region.label, COLOURS[region.direction], 2)
    named = (("Baseline", before), ("Follow-up", after), ("Subtraction", coloured))
    return [slice_figure(pixels, plane, name) for name, pixels in named]


def lesion_figure(
    view: View, outline: Volume | None, size: Size | None, centre: Point, width_mm: float
) -> Html:
    """The axial slice on which the diameters were taken, or else the one through ``centre``."""
    axes = [axis for axis in (size.long_axis, size.short_axis) if axis] if size else []
    middle = np.array([*centre[:2], axes[0][0][2] if axes else centre[2]])
    points = slice_points(AXIAL, middle, width_mm, PIXELS)
    pixels = _anatomy(view, points)
    if outline is not None:
        draw_border(pixels, outline.sample(points, outside=0) > 0.5, OUTLINE, 2)
    picture = Image.fromarray(pixels)
    for axis in axes:
        ends = (np.array(axis) - middle)[:, :2] * PIXELS / width_mm + (PIXELS - 1) / 2
        ImageDraw.Draw(picture).line(ends.ravel().tolist(), CALIPER)
    return slice_figure(np.asarray(picture), AXIAL, "Lesion")


def _anatomy(view: View, points: np.ndarray) -> np.ndarray:
    return colourless(WINDOW.brightness(take_slice(view.image, points)))
