"""The ventricles of a T1 scan, by a watershed between them and the fluid around the brain."""

import numpy as np
from scipy import ndimage

from ..core.transforms import apply_affine
from ..core.volume import Volume
from ..imaging.filtering import cropped, smoothed
from ..imaging.morphology import close_ball, dilate, dilate_ball, erode, erode_ball, watershed
from ..imaging.resampling import resample
from .detail import DETAIL_MM, Detail
from .model import MAX_FLUID_LEVEL, VENTRICLE_SMOOTHING_MM, Atlas

CISTERN_GAP_MM = 2.5  # the template's fluid is a cistern from this far outside its ventricles
CORTEX_MM = 9.0  # fluid nearer than this to the brain's surface lies in a sulcus
MANTLE_VOXELS = 4  # 5 mm: no ventricle is sought nearer to the scan's own brain surface
MIDLINE_MM = 10.0
# Of the walls' brightness. Narrow ventricles show no pure fluid, so a level that was scaled from
# the fluid's would sink, and take in a faintly enhancing tumour.
ENHANCING = 1.2
FLOOD_STEPS = 8
WALL = 0.5  # on a scale from fluid, 0, to the ventricles' walls, 1
MIN_PIECE_ML = 0.15


def find_ventricles(detail: Detail, atlas: Atlas, scan_to_atlas: np.ndarray) -> Volume:
    """The ventricles, smoothed, on part of the grid of ``detail``; empty if none is dark.

    The atlas, placed by a matrix, supplies only the watershed's markers.
    """
    corners = apply_affine(np.linalg.inv(scan_to_atlas), atlas.ventricles.volume.corners)
    image = cropped(detail.image, corners, 0.0)
    # Bone and sinuses at the brain's edge would pass for fluid and plexus of a temporal horn, and
    # the morph would then crush the cortex between that false wall and the surface.
    inside = erode_ball(detail.shown(image), MANTLE_VOXELS)

    def from_atlas(volume: Volume, outside: float) -> np.ndarray:
        return resample(volume, image, scan_to_atlas, outside=outside).array

    distance = from_atlas(atlas.ventricles.volume, np.inf)
    expected, around = inside & (distance < 0), inside & (distance > 3) & (distance < 8)
    nothing = image.with_array(np.zeros(image.shape, np.float32))
    if not expected.any() or not around.any():
        return nothing
    fluid, wall = np.percentile(image.array[expected], 8), np.percentile(image.array[around], 60)
    if fluid > MAX_FLUID_LEVEL * wall:
        return nothing
    share = (image.array - fluid) / (wall - fluid)
    dark = inside & (share < WALL)

    cistern = (from_atlas(atlas.detail.image, 0.0) < MAX_FLUID_LEVEL) & (distance > CISTERN_GAP_MM)
    far = (from_atlas(atlas.reach, 0) < 0.5) | (from_atlas(atlas.brain.volume, 0) > -CORTEX_MM)
    other = dark & (cistern | (far & (distance > CISTERN_GAP_MM)))
    seeds = dark & (distance < -0.5)
    # Wide ventricles reach where the atlas has cisterns, but no cistern joins them so broadly.
    wide = _mostly(erode_ball(dark, 2), seeds, other)
    wide &= ~far
    other &= ~dilate_ball(wide, 3)
    levels = (erode(dark), dark & (share < 0.25), dark, dark)
    found = watershed(levels, seeds | wide, other, FLOOD_STEPS)
    # With contrast the choroid plexus may fill a ventricle. Veins as bright run in the midline.
    bright = inside & (image.array > ENHANCING * wall) & (distance < 7)
    bright &= _lateral(atlas, image, scan_to_atlas)
    enhancing = watershed([bright], erode(bright) & (distance < 2), nothing.array > 0, 8)
    found = _large_parts(found | enhancing)
    # Closing takes in the choroid plexus, which is as bright as tissue or brighter.
    whole = close_ball(found, 3)
    plexus = whole & ~dilate(found) & (distance < 4)
    edge = np.clip(0.5 + (WALL - share), 0, 1) * dilate(found)
    solid = np.where(enhancing | (dilate(plexus) & whole), 1.0, np.where(dark & ~found, 0.0, edge))
    return smoothed(image.with_array(solid), VENTRICLE_SMOOTHING_MM / 2)


def _lateral(atlas: Atlas, grid: Volume, scan_to_atlas: np.ndarray) -> np.ndarray:
    """Which voxels lie well to either side of the midline."""
    row = (np.linalg.inv(atlas.pose.matrix) @ scan_to_atlas @ grid.affine)[0]
    i, j, k = np.ogrid[tuple(map(slice, grid.shape))]
    return np.abs(row[0] * i + row[1] * j + row[2] * k + row[3]) > MIDLINE_MM


def _mostly(mask: np.ndarray, wanted: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The parts of ``mask`` that hold more of one marker than of the other."""
    parts, count = ndimage.label(mask)
    ours, theirs = (np.bincount(parts[mask & m], minlength=count + 1) for m in (wanted, other))
    return (ours > theirs)[parts]


def _large_parts(mask: np.ndarray) -> np.ndarray:
    parts, _ = ndimage.label(mask)
    return (np.bincount(parts[mask], minlength=1) * DETAIL_MM**3 > 1000 * MIN_PIECE_ML)[parts]
