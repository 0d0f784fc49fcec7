"""Enhancing masses, which have no counterpart in an atlas and must not guide its fit."""

import numpy as np
from scipy import ndimage

from ..core.volume import Volume
from ..imaging.filtering import trimmed
from ..imaging.morphology import close_ball, dilate_ball, erode_ball, fill_cavities
from ..imaging.resampling import resample
from .detail import Detail
from .model import Atlas

WHITE_PERCENTILE = 80  # of the brain
ENHANCING = 1.25  # of white matter
CORE_VOXELS = 4  # a mass holds a ball of 5 mm radius; vessels, dura and most sinuses do not
RIM_VOXELS = 3  # how far its lobules and dural tail are followed beyond such balls
MIN_MASS_ML = 1.0
# The confluence of the sinuses is as thick and as bright as a small meningioma.
CONFLUENCE_MM, MAX_CONFLUENCE_ML = 20.0, 6.0
MIN_UNMARKED_ML = 2.0


def find_masses(detail: Detail, atlas: Atlas, scan_to_atlas: np.ndarray) -> Volume:
    """Thick regions that are much brighter than white matter, and what they enclose.

    Boolean, on the grid of ``detail``. They are sought where the atlas, placed by a matrix, has
    brain: the scan's own brain mask may go round a mass on the dura.
    """
    image = detail.image
    if not detail.brain.any():
        return image.with_array(detail.brain)
    white = np.percentile(image.array[detail.brain], WHITE_PERCENTILE)
    within = resample(atlas.brain.volume, image, scan_to_atlas, outside=1.0).array < 0
    bright = within & (image.array > ENHANCING * white)
    # With the necrosis inside a ring, also where the skull closes the ring.
    solid = fill_cavities(close_ball(bright, 1) | ~within) & within
    thick = dilate_ball(erode_ball(solid, CORE_VOXELS), CORE_VOXELS)
    parts, _ = ndimage.label(thick)
    large = (np.bincount(parts[thick], minlength=1) * image.voxel_ml >= MIN_MASS_ML)[parts]
    return image.with_array(dilate_ball(large, RIM_VOXELS) & solid)


def unmarked_masses(
    masses: Volume, lesion: Volume | None, confluence: np.ndarray | None
) -> Volume | None:
    """The masses to tell a reader of: those that are neither the marked lesion nor a sinus.

    ``confluence`` is the LPS point where the sinuses meet, if that was found.
    """
    parts, count = ndimage.label(masses.array)
    kept = np.zeros(masses.shape, bool)
    for label in range(1, count + 1):
        voxels = np.argwhere(parts == label)
        points = masses.to_world(voxels)
        free = np.ones(len(points), bool) if lesion is None else lesion.sample(points, 0, 0) == 0
        volume_ml = free.sum() * masses.voxel_ml
        apart = np.inf if confluence is None else np.linalg.norm(points.mean(0) - confluence)
        sinus = apart < CONFLUENCE_MM and volume_ml < MAX_CONFLUENCE_ML
        # A mask that covers most of a mass marks it, though the two outlines differ.
        if volume_ml >= MIN_UNMARKED_ML and free.mean() > 0.5 and not sinus:
            kept[tuple(voxels[free].T)] = True
    return trimmed(masses.with_array(kept), 1) if kept.any() else None
