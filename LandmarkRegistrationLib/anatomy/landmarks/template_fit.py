"""Fitting a small schematic surface to the edges near the midline of a head."""

from dataclasses import dataclass

import numpy as np

from ...core.geometry import lattice
from ...core.volume import Volume
from ...imaging.filtering import cropped
from ..head import Head
from ..pose import Pose

BLUR_MM = 0.8
CANDIDATES = 8
DISTINCT_MM = 2.5
STEPS = np.diag([1.0, 1.0, 1.0, np.radians(5), 0.05])
MAX_EXTRA_PITCH = np.radians(7)  # beyond that of the start


@dataclass(frozen=True, eq=False)
class Template:
    """Pairs of points (n, 3) across a surface, in mm along the axes of the head's frame.

    ``contrast`` is the difference at which a pair counts as plainly seen. More adds little, so
    a few bright vessels cannot outvote the rest. ``scales`` bounds its size in a fit.
    """

    brighter: np.ndarray
    darker: np.ndarray
    contrast: float
    scales: tuple[float, float] = (0.8, 1.2)

    def scores(self, image: Volume, placements: np.ndarray) -> np.ndarray:
        """From -1 to 1 for each placement; a pair outside the scan counts as zero."""
        bright, dark = (
            image.sample(place(points, placements), outside=np.nan)
            for points in (self.brighter, self.darker)
        )
        return np.nan_to_num(np.tanh((bright - dark) / self.contrast)).mean(-1)


def place(points: np.ndarray, placements: np.ndarray) -> np.ndarray:
    """Points (n, 3) under placements (..., 5) of (x, y, z, pitch, scale), as (..., n, 3).

    A positive pitch tips the top forward, as the brain stem and the dens lean.
    """
    x, y, z, pitch, scale = np.moveaxis(placements, -1, 0)[..., None]
    side, back, up = points.T
    cos, sin = scale * np.cos(pitch), scale * np.sin(pitch)
    return np.stack([x + scale * side, y + cos * back - sin * up, z + sin * back + cos * up], -1)


def fit_template(image: Volume, template: Template, starts: np.ndarray) -> tuple[np.ndarray, float]:
    """The best placement (5,) and its score, searching from the best few distinct ``starts``."""
    scores, fits = template.scores(image, starts), []
    for _ in range(CANDIDATES):
        start = starts[np.argmax(scores)]
        scores[np.linalg.norm(starts[:, :3] - start[:3], axis=1) < DISTINCT_MM] = -np.inf
        fits.append(_pattern_search(image, template, start))
    return max(fits, key=lambda fit: fit[1])


def midline_closeup(head: Head, pose: Pose, low: np.ndarray, high: np.ndarray) -> Volume:
    """A box of the head's frame from the scan itself, placed in that frame; tissue is near 1."""
    corners = pose.to_world(lattice(*zip(low, high, strict=True)))
    image = head.closeup(cropped(head.volume, corners, 2.0), BLUR_MM)
    return Volume(image.array, np.linalg.inv(pose.matrix) @ image.affine)


def _pattern_search(
    image: Volume, template: Template, start: np.ndarray
) -> tuple[np.ndarray, float]:
    moves = np.vstack([np.zeros(5), STEPS, -STEPS])
    placement, size = start, 1.0
    for _ in range(60):
        trials = placement + size * moves
        trials[:, 3] = np.clip(trials[:, 3], start[3] - MAX_EXTRA_PITCH, start[3] + MAX_EXTRA_PITCH)
        trials[:, 4] = np.clip(trials[:, 4], *template.scales)
        scores = template.scores(image, trials)
        best = int(np.argmax(scores))
        placement, size = trials[best], size if best else size / 2
        if size < 0.05:
            break
    return placement, float(scores[best])
