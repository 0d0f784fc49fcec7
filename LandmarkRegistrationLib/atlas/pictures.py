"""Slices of a scan with the fitted atlas drawn on them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from PIL import ImageColor
from scipy import ndimage

from ..core.transforms import apply_affine
from ..core.volume import Volume
from ..imaging.filtering import cropped
from ..report.page import Html, join, slice_figure, tag
from ..report.pictures import colourless, draw_border
from ..report.plot import COLOURS
from ..report.slices import Plane, slice_points, take_slice
from ..report.windows import Window
from .result import AtlasResult

VIEW_MM = 210.0
PIXELS = 440
ORANGE, SKY, GREEN, PINK, VERMILION, BLUE = COLOURS[:6]
YELLOW = "#f0e442"  # of the same palette; too pale for a plot on paper, but not for a scan
OPACITY = 0.55
MARK_STEP = 4  # pixels between the places tried for a mark
MARK_MARGIN = 0.06  # of the picture, where the patient's directions stand


@dataclass(frozen=True)
class Tint:
    """Labels that share a colour. Their ``mark`` is written on them, so no hue has to be told."""

    mark: str
    colour: str
    labels: Collection[int]

    def key(self, title: str) -> Html:
        swatch = tag("span", "\N{BLACK SQUARE} ", style=f"color: {self.colour}")
        return join(swatch, tag("b", self.mark), f" {title}")


@dataclass(frozen=True, eq=False)
class View:
    """``centre`` is in mm left, back and up from the middle of the brain."""

    plane: Plane
    centre: np.ndarray
    width_mm: float = VIEW_MM


class AtlasSlices:
    """Figures in the head's own planes."""

    def __init__(self, result: AtlasResult) -> None:
        self._result = result
        brain = result.scan.volume.array[result.brain.array][::11].astype(np.float32)
        low, typical = map(float, np.percentile(brain, [0.1, 70]))
        spread = max(typical - low, 1e-6)
        self._window = Window(low - 0.1 * spread, typical + 0.9 * spread)

    def surfaces(self, view: View) -> Html:
        """The outlines of the brain mask and of the ventricles' labels."""
        result, (points, pixels) = self._result, self._slice(view)
        ventricles = _inside(result.labels, result.atlas.ventricle_labels, points)
        draw_border(pixels, result.brain.sample(points, 1, 0) > 0.5, ImageColor.getrgb(YELLOW))
        draw_border(pixels, ventricles, ImageColor.getrgb(SKY), 2)
        return slice_figure(pixels, view.plane, "Brain and ventricles")

    def tinted(
        self, view: View, subject: str, labels: Volume, tints: Sequence[Tint], lesion: Volume | None
    ) -> Html:
        points, pixels = self._slice(view)
        marks = []
        for tint in tints:
            inside = _inside(labels, tint.labels, points)
            colour = np.array(ImageColor.getrgb(tint.colour))
            pixels[inside] = OPACITY * colour + (1 - OPACITY) * pixels[inside]
            marks.append(_mark(tint.mark, inside))
        if lesion is not None:  # white lined with black, which shows on any tumour
            inside = lesion.sample(points, 1, 0) > 0.5
            draw_border(pixels, inside, (0, 0, 0), 4)
            draw_border(pixels, inside, (255, 255, 255), 2)
        return slice_figure(pixels, view.plane, subject, over=join(*marks))

    def _slice(self, view: View) -> tuple[np.ndarray, np.ndarray]:
        in_head = slice_points(view.plane, view.centre, view.width_mm, PIXELS)
        points = apply_affine(self._result.head_frame, in_head)
        brightness = self._window.brightness(take_slice(self._result.scan.volume, points))
        return points, colourless(brightness)


def _inside(labels: Volume, wanted: Collection[int], points: np.ndarray) -> np.ndarray:
    """Which points lie in any of the ``wanted`` labels, without the voxels' stairs."""
    box = cropped(labels, points[:: PIXELS - 1, :: PIXELS - 1], 2 * labels.spacing.max())
    return box.with_array(np.isin(box.array, list(wanted))).sample(points, 1, 0) > 0.5


def _mark(text: str, inside: np.ndarray) -> str:
    """The text at the region's deepest point; nothing if the picture does not show the region."""
    coarse = inside[::MARK_STEP, ::MARK_STEP]
    edge = round(MARK_MARGIN * len(coarse))
    depth = ndimage.distance_transform_edt(np.pad(coarse[edge:-edge, edge:-edge], edge))
    if not text or not depth.any():
        return ""
    down, across = np.divide(np.unravel_index(depth.argmax(), depth.shape), len(depth))
    return tag("span", text, css="mark", style=f"left: {across:.1%}; top: {down:.1%}")
