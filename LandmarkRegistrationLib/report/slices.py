"""Slices through a volume in the patient's planes, whatever its own axes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.volume import Volume


@dataclass(frozen=True)
class Plane:
    """The LPS directions of a picture's rows and columns, and the letter at each of its edges."""

    name: str
    rightwards: tuple[int, int, int]
    downwards: tuple[int, int, int]
    left: str
    right: str
    top: str
    bottom: str

    def foot(self, point: ArrayLike) -> np.ndarray:
        """Where a slice through ``point`` comes nearest to the origin, to centre a picture on."""
        return np.abs(np.cross(self.rightwards, self.downwards)) * np.asarray(point)


# Radiological convention: the patient's right is on the left, and a profile looks left.
AXIAL = Plane("axial", (1, 0, 0), (0, 1, 0), left="R", right="L", top="A", bottom="P")
CORONAL = Plane("coronal", (1, 0, 0), (0, 0, -1), left="R", right="L", top="S", bottom="I")
SAGITTAL = Plane("sagittal", (0, 1, 0), (0, 0, -1), left="A", right="P", top="S", bottom="I")
PLANES = (AXIAL, CORONAL, SAGITTAL)


def slice_points(plane: Plane, centre: ArrayLike, width_mm: float, pixels: int) -> np.ndarray:
    """The LPS point of each pixel of a square picture around ``centre``: (rows, columns, 3)."""
    offsets = (np.arange(pixels) - (pixels - 1) / 2) * width_mm / pixels
    across, down = np.outer(plane.rightwards, offsets), np.outer(plane.downwards, offsets)
    # Each coordinate lies in one piece, since NumPy loops slowly over a last axis of three.
    return np.moveaxis((np.reshape(centre, (3, 1)) + across)[:, None] + down[..., None], 0, -1)


def take_slice(volume: Volume, points: np.ndarray) -> np.ndarray:
    """Values at ``points``; NaN beyond the field of view."""
    return volume.sample(points, outside=np.nan)
