"""Where the head is, by a plain threshold.

Simulations must not lean on the detectors that they test, so this shares nothing with ``anatomy``.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core.errors import InputError
from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..imaging.morphology import largest_component
from ..imaging.resampling import resample

STEP_MM = 3.0
CRANIUM_HEIGHT_MM = 140.0  # from the vertex to about the ear canals
TISSUE_ABOVE = 0.12  # of the range from air to the brightest tissue
CLOSING_STEPS = 3  # bridges dark skull and the ear canals


@dataclass(frozen=True, eq=False)
class RoughHead:
    """A head whose vertex points roughly along +S, as it does in a scanner. All in LPS mm."""

    points: np.ndarray  # (n, 3), filling the head
    depth: Volume  # mm beneath the skin
    centre: np.ndarray  # of the cranium
    top: float  # S of the vertex
    tissue: float  # the typical intensity of brain
    brightest: float  # that of fat or enhanced blood


def rough_head(volume: Volume) -> RoughHead:
    low, high = volume.corners.min(axis=0), volume.corners.max(axis=0)
    shape = ((high - low) // STEP_MM).astype(int) + 1
    grid = Volume(np.empty(shape, bool), from_matvec(STEP_MM * np.eye(3), low))
    air = float(volume.array.min())
    values = resample(volume, grid, outside=air).array
    if values.max() <= air:
        raise InputError.shareable(
            "The scan shows no head, so no follow-up can be simulated from it."
        )
    brightest = float(np.percentile(values[values >= values.mean()], 99))
    mask = _solid(ndimage.gaussian_filter(values, 0.7) > air + TISSUE_ABOVE * (brightest - air))
    points = grid.to_world(np.argwhere(mask))
    top = float(np.percentile(points[:, 2], 99.98))
    centre = points[points[:, 2] > top - CRANIUM_HEIGHT_MM].mean(axis=0)
    depth = ndimage.distance_transform_edt(np.pad(mask, 1), STEP_MM)[1:-1, 1:-1, 1:-1]
    tissue = float(np.median(values[depth >= depth.max() / 2]))
    return RoughHead(points, grid.with_array(depth - STEP_MM / 2), centre, top, tissue, brightest)


def _solid(mask: np.ndarray) -> np.ndarray:
    """The largest part of a mask, with the hollows of each axial slice filled."""
    closed = ndimage.binary_closing(np.pad(mask, CLOSING_STEPS), iterations=CLOSING_STEPS)
    closed = closed[(slice(CLOSING_STEPS, -CLOSING_STEPS),) * 3]
    in_plane = ndimage.generate_binary_structure(2, 1)[:, :, None]
    return largest_component(ndimage.binary_fill_holes(closed, in_plane))
