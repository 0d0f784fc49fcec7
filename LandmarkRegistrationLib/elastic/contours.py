"""Contours of scalp and brain, by a watershed and then active contours (Shah 2.1).

The paper cuts the head into parallel slices, which graze the vertex and blur its border there.
Here each contour lies on a cone around the middle of the brain, and meets the surface squarely.
"""

from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from ..core.volume import Volume

# From just above the ears and the roofs of the orbits to near the vertex.
ELEVATIONS = np.radians(np.linspace(-12, 85, 21))
AZIMUTHS = np.linspace(0, 2 * np.pi, 64, endpoint=False)
RADII_MM = np.arange(20.0, 140.0, 2.0)
BAND_MM = np.arange(-6.0, 7.0)  # around the mask's border, where the edge is sought
SNAKE_STEPS = 30
TENSION, RIGIDITY = 0.05, 0.1
STEP_MM = 0.6  # a step toward an edge of ordinary strength


@dataclass(frozen=True, eq=False)
class Contours:
    """A stack of closed contours, as distances along rays from one point.

    Attributes:
        frame: 4x4, the rays' frame (x left, y back, z up) to LPS mm.
        radii: (contours, points) in mm.
        seen: the same shape; false where the scan does not show the surface.
    """

    frame: np.ndarray
    radii: np.ndarray
    seen: np.ndarray

    @property
    def points(self) -> np.ndarray:
        """(contours, points, 3), LPS mm."""
        return _along_rays(self.frame, self.radii[..., None])[:, :, 0]


def trace_contours(image: Volume, mask: Volume, frame: np.ndarray) -> Contours:
    """The edge near the border of ``mask`` at which ``image`` darkens outward."""
    inside = mask.sample(_along_rays(frame, RADII_MM), 1, 0) > 0.5
    leaves = np.logical_or.accumulate(inside, axis=-1) & ~inside
    border = RADII_MM[np.argmax(leaves, axis=-1)] - 1
    border = ndimage.gaussian_filter(border, 0.8, mode=("nearest", "wrap"))
    band = _along_rays(frame, border[..., None] + BAND_MM)
    fall = np.maximum(-np.gradient(image.sample(band), axis=-1), 0)
    edges = ndimage.gaussian_filter(fall, (0.7, 0.7, 1.0), mode=("nearest", "wrap", "nearest"))
    edges /= max(float(np.median(edges.max(-1))), 1e-6)
    radii = border + BAND_MM[0] + _snakes(edges, _watershed(edges))
    return Contours(frame, radii, leaves.any(-1) & image.contains(band[:, :, -1]))


def _along_rays(frame: np.ndarray, radii: np.ndarray) -> np.ndarray:
    up, around = np.meshgrid(ELEVATIONS, AZIMUTHS, indexing="ij")
    rays = np.stack([np.cos(up) * np.sin(around), -np.cos(up) * np.cos(around), np.sin(up)], -1)
    return frame[:3, 3] + (rays @ frame[:3, :3].T)[:, :, None] * radii[..., None]


def _watershed(edges: np.ndarray) -> np.ndarray:
    """Where floods from the two ends of the band meet on each ray, in samples from its start."""
    markers = np.zeros(edges.shape, np.uint8)
    markers[..., 0], markers[..., -1] = 1, 2
    basins = sitk.MorphologicalWatershedFromMarkers(
        sitk.GetImageFromArray(edges), sitk.GetImageFromArray(markers), markWatershedLine=False
    )
    return np.sum(sitk.GetArrayFromImage(basins) == 1, axis=-1) - 0.5


def _snakes(edges: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Kass's semi-implicit steps, for all contours at once: toward the edge, and smooth."""
    bend = 2 - 2 * np.cos(2 * np.pi * np.fft.rfftfreq(len(AZIMUTHS)))
    relax = 1 / (1 + TENSION * bend + RIGIDITY * bend**2)
    edge_slopes = np.gradient(edges, axis=-1)
    rays, position = np.indices(start.shape), start
    for _ in range(SNAKE_STEPS):
        slope = ndimage.map_coordinates(edge_slopes, [*rays, position], order=1, mode="nearest")
        position = np.fft.irfft(np.fft.rfft(position + STEP_MM * np.tanh(4 * slope)) * relax)
    return np.clip(position, 0, len(BAND_MM) - 1)
