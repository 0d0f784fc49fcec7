"""Slices that show a lesion or a region, with outlines and calipers as lines laid over them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..report.page import Html, slice_figure, tag
from ..report.pictures import colourless, grey
from ..report.slices import AXIAL, Plane, slice_points, take_slice
from ..report.windows import Window
from .maps import ChangeMap
from .regions import MIN_SCORE
from .sizes import Point, Size, measure_outline
from .views import View

PIXELS = 256
HEAD_VIEW_MM = 200.0
LEAST_VIEW_MM, VIEW_PER_DIAMETER = 50.0, 1.8
LEAST_WHITE, WHITE_PERCENTILE = 2.0, 99.9  # white matter is 1, and so about middle grey
COLOURS = {"increase": (255, 150, 30), "decrease": (70, 180, 255)}
FULL_COLOUR_PERCENT = 40.0
# Lines would hide a small lesion: its calipers close on it from outside, and the least get no more.
SMALL_MM, OUTLINED_MM = 12.0, 7.0
JAW_PIXELS, CROSS_PIXELS = 16, 4


@dataclass(frozen=True)
class Frame:
    """A square field of view in the baseline's space, which shows every visit alike."""

    centre: Point
    width_mm: float
    plane: Plane = AXIAL

    @classmethod
    def around(cls, centre: Point, diameter_mm: float) -> "Frame":
        return cls(centre, max(LEAST_VIEW_MM, VIEW_PER_DIAMETER * diameter_mm))

    @classmethod
    def of_head(cls, view: View, through: Point, plane: Plane = AXIAL) -> "Frame":
        middle = view.image.centre
        return cls(tuple(middle + plane.foot(through - middle)), HEAD_VIEW_MM, plane)

    @cached_property
    def points(self) -> np.ndarray:
        return slice_points(self.plane, self.centre, self.width_mm, PIXELS)

    def pixel(self, points: np.ndarray) -> np.ndarray:
        """(..., 2): across and down from the picture's corner."""
        axes = np.transpose([self.plane.rightwards, self.plane.downwards])
        return (points - self.centre) @ axes * PIXELS / self.width_mm + PIXELS / 2

    def shades(self, views: Sequence[View]) -> list[np.ndarray]:
        """Each view's brightness, under one window that leaves a bright lesion its texture."""
        values = np.nan_to_num([take_slice(view.image, self.points) for view in views])
        brain = views[0].image.with_array(
            views[0].brain.view(np.uint8)
        )  # the scalp's fat is brighter
        inside = values[:, ::4, ::4] * brain.sample(self.points[::4, ::4], 0, outside=0)
        white = max(LEAST_WHITE, float(np.percentile(inside, WHITE_PERCENTILE)))
        return list(Window(0.0, white).brightness(values))

    def figure(self, pixels: np.ndarray, subject: str, marks: Iterable[Html] = ()) -> Html:
        drawing = tag("svg", *marks, viewBox=f"0 0 {PIXELS} {PIXELS}")
        return slice_figure(pixels, self.plane, subject, over=drawing)


def size_on_slice(outline: Volume, frame: Frame) -> Size:
    """The diameters of the outline's section in an axial frame."""
    low, high = outline.corners.min(axis=0), outline.corners.max(axis=0)
    affine = from_matvec(np.eye(3), (*low[:2], frame.centre[2]))
    grid = Volume(np.empty((*np.ceil(high - low)[:2].astype(int) + 1, 1)), affine)
    points = grid.to_world(np.moveaxis(np.indices(grid.shape), 0, -1))
    return measure_outline(grid.with_array(outline.sample(points, 0, outside=0) > 0))


def lesion_marks(frame: Frame, outline: Volume | None, size: Size | None) -> list[Html]:
    """The outline, and calipers on the two diameters of ``size``."""
    small = bool(size and 0 < size.long_mm < SMALL_MM)
    marks = []
    if outline is not None and not (size and 0 < size.long_mm < OUTLINED_MM):
        marks.append(_contour(outline.sample(frame.points, outside=0) > 0.5, "outline"))
    for axis in filter(None, (size.long_axis, size.short_axis) if size else ()):
        ends = frame.pixel(np.array(axis))
        along = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
        across = CROSS_PIXELS * np.array([-along[1], along[0]])
        lines = [(end - across, end + across) for end in ends]
        if small:
            lines += [
                (ends[0], ends[0] - JAW_PIXELS * along),
                (ends[1], ends[1] + JAW_PIXELS * along),
            ]
        else:
            lines.append((ends[0], ends[1]))
        path = "".join("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*a, *b) for a, b in lines)
        marks.append(tag("path", d=path, css="caliper"))
    return marks


def locator(view: View, frame: Frame, subject: str) -> Html:
    """The whole slice, with a box around the frame."""
    head = Frame.of_head(view, frame.centre)
    side = PIXELS * frame.width_mm / head.width_mm
    left, top = head.pixel(np.array(frame.centre)) - side / 2
    box = tag("path", d=f"M{left:.1f} {top:.1f}h{side:.1f}v{side:.1f}h-{side:.1f}z", css="outline")
    return head.figure(grey(head.shades([view])[0]), subject, [box])


def subtraction(change: ChangeMap, frame: Frame, shade: np.ndarray, subject: str) -> Html:
    """Increased and decreased signal in colour, over the follow-up's ``shade``."""
    maps = change.subtraction, change.score
    percent, score = (each.sample(frame.points, outside=0) for each in maps)
    strength = np.clip(np.abs(percent) / FULL_COLOUR_PERCENT, 0, 1)
    strength *= np.clip(2 * np.abs(score) / MIN_SCORE - 1, 0, 1)
    pixels, tinted = colourless(0.7 * shade), strength > 0
    tint = np.where(percent[tinted, None] > 0, COLOURS["increase"], COLOURS["decrease"])
    pixels[tinted] = np.rint(pixels[tinted] + strength[tinted, None] * (tint - pixels[tinted]))
    return frame.figure(pixels, subject)


def change_figures(views: tuple[View, View], change: ChangeMap, frame: Frame) -> dict[str, Html]:
    """The baseline, the follow-up with the regions outlined, and the subtraction, by name."""
    before, after = frame.shades(views)
    labels = change.labels.sample(frame.points, order=0, outside=0)
    marks = [
        _contour(np.isin(labels, [r.label for r in change.regions if r.direction == way]), way)
        for way in COLOURS
    ]
    return {
        "Baseline": frame.figure(grey(before), "Baseline"),
        "Follow-up": frame.figure(grey(after), "Follow-up", marks),
        "Subtraction": subtraction(change, frame, after, "Subtraction"),
    }


def _contour(mask: np.ndarray, css: str) -> Html:
    """The edges between the mask's pixels and the others, as straight runs."""
    strokes: list[str] = []
    for pixels, form in ((mask, "M{1} {0}H{2}"), (mask.T, "M{0} {1}V{2}")):
        edges = np.pad(pixels[1:] != pixels[:-1], ((1, 0), (1, 1)))
        lines, ends = np.nonzero(edges[:, 1:] != edges[:, :-1])
        strokes += map(form.format, lines[::2], ends[::2], ends[1::2])
    return tag("path", d="".join(strokes), css=css)
