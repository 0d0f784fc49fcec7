"""Slices on which to judge two scans of different kinds: bone contours, or a checkerboard."""

import numpy as np

from ..core.transforms import apply_affine
from ..core.volume import Volume
from ..imaging.ct import bone_threshold
from ..report.pictures import bone_contours, checkerboard
from ..report.slices import Plane, slice_points, take_slice
from ..report.windows import matched_windows
from .result import FusionResult

VIEW_MM = 240.0
VIEW_PIXELS = 480


class FusionPictures:
    """Draws slices in the fixed scan's planes, as 8-bit RGB pixels."""

    def __init__(self, result: FusionResult) -> None:
        self._volumes: tuple[Volume, Volume] = result.fixed.volume, result.moving.volume
        self._matrix = result.matrix
        self._windows = matched_windows(*self._volumes, result.matrix, result.centre)
        # The CT gives the contours; of two CTs, the moving one.
        self._ct = max((i for i in (0, 1) if result.modalities[i] == "CT"), default=None)
        self._level = 0.0 if self._ct is None else bone_threshold(self._volumes[self._ct])

    def draw(self, plane: Plane, centre: np.ndarray) -> np.ndarray:
        """The CT's bone contours over the other scan, or without a CT a checkerboard."""
        points = slice_points(plane, centre, VIEW_MM, VIEW_PIXELS)
        places = points, apply_affine(self._matrix, points)
        values = [take_slice(volume, at) for volume, at in zip(self._volumes, places, strict=True)]
        shades = [window.brightness(v) for window, v in zip(self._windows, values, strict=True)]
        if self._ct is None:
            return checkerboard(shades[0], shades[1])
        return bone_contours(shades[1 - self._ct], values[self._ct], self._level)
