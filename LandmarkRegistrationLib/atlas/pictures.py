"""Slices of a scan with the fitted atlas drawn on them."""

import colorsys

import numpy as np

from ..core.transforms import apply_affine
from ..report.pictures import border, colourless, draw_border
from ..report.slices import Plane, slice_points, take_slice
from ..report.windows import Window
from .result import AtlasResult

VIEW_MM = 220.0
PIXELS = 440
BRAIN_COLOUR = (255, 225, 60)
VENTRICLE_COLOUR = (40, 230, 255)
LESION_COLOUR = (255, 255, 255)  # lined with black, so that it is told from a label by no hue
SULCUS_OPACITY = 0.75
GOLDEN_TURN = 0.381966  # hues this far apart stay distinct however many there are


def label_colour(label: int) -> tuple[int, ...]:
    """8-bit red, green and blue."""
    hue = 0.08 + 0.8 * (label * GOLDEN_TURN % 1)
    return tuple(round(255 * part) for part in colorsys.hsv_to_rgb(hue, 0.5 + 0.2 * (label % 3), 1))


class AtlasSlices:
    """Pictures in the head's own planes, at mm from the middle of the brain (left, back, up)."""

    def __init__(self, result: AtlasResult) -> None:
        self._result = result
        brain = result.scan.volume.array[result.brain.array][::11].astype(np.float32)
        low, typical = map(float, np.percentile(brain, [0.1, 70]))
        spread = max(typical - low, 1e-6)
        self._window = Window(low - 0.1 * spread, typical + 0.55 * spread)

    def surfaces(self, plane: Plane, centre: np.ndarray) -> np.ndarray:
        """The brain mask and the ventricles' labels."""
        points, pixels = self._slice(plane, centre)
        ventricles = np.isin(self._labels(points), self._result.atlas.ventricle_labels)
        draw_border(pixels, self._result.brain.sample(points, 1, 0) > 0.5, BRAIN_COLOUR)
        draw_border(pixels, ventricles, VENTRICLE_COLOUR)
        return self._with_lesion(pixels, points)

    def structures(self, plane: Plane, centre: np.ndarray) -> np.ndarray:
        points, pixels = self._slice(plane, centre)
        labels = self._labels(points)
        edge = border(labels)
        pixels[edge] = _colours(labels[edge])
        return self._with_lesion(pixels, points)

    def sulci(self, plane: Plane, centre: np.ndarray) -> np.ndarray:
        points, pixels = self._slice(plane, centre)
        labels = self._result.sulcus_labels.sample(points, 0, 0).astype(int)
        drawn = labels > 0
        tint = SULCUS_OPACITY * _colours(labels[drawn])
        pixels[drawn] = tint + (1 - SULCUS_OPACITY) * pixels[drawn]
        return self._with_lesion(pixels, points)

    def _slice(self, plane: Plane, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = apply_affine(self._result.head_frame, slice_points(plane, centre, VIEW_MM, PIXELS))
        brightness = self._window.brightness(take_slice(self._result.scan.volume, points))
        return points, colourless(brightness)

    def _labels(self, points: np.ndarray) -> np.ndarray:
        return self._result.labels.sample(points, 0, 0).astype(int)

    def _with_lesion(self, pixels: np.ndarray, points: np.ndarray) -> np.ndarray:
        if self._result.lesion is not None:
            inside = self._result.lesion.sample(points, 1, 0) > 0.5
            draw_border(pixels, inside, (0, 0, 0), 4)
            draw_border(pixels, inside, LESION_COLOUR, 2)
        return pixels


def _colours(labels: np.ndarray) -> np.ndarray:
    present, which = np.unique(labels, return_inverse=True)
    return np.reshape([label_colour(int(label)) for label in present], (-1, 3))[which]
