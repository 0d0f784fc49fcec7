"""The real tumours, each with a mask."""

import numpy as np
from scipy import ndimage

from LandmarkRegistrationLib.core.geometry import lattice
from LandmarkRegistrationLib.imaging.filtering import cropped
from LandmarkRegistrationLib.io.scans import read_scan
from Testing.real_scans import real

# Scans with the outlines that their publishers drew.
PUBLISHED = {
    "contrast/tumour_thick_slices": "contrast/tumour_thick_slices_outline",
    "dicom/remind_study/a": "dicom/remind_study/outline.dcm",
}
# The others get a mask by a threshold: an LPS point in the tumour, and a radius that holds it.
BALLS = {
    "contrast/meningioma_5mm_baseline": ((3, -29, 29), 24),
    "contrast/meningioma_5mm_followup": ((11, -21, 29), 24),
    "contrast/schwannoma_3d": ((22, -7, -47), 13),
}
TUMOURS = (*BALLS, *PUBLISHED)


def tumour_mask(name):
    if name in PUBLISHED:
        return real(PUBLISHED[name])
    centre, radius = BALLS[name]
    box = cropped(read_scan(real(name)).volume, centre, 1.5 * radius)
    ball = np.linalg.norm(box.to_world(lattice(*map(range, box.shape))) - centre, axis=-1) < radius
    level = (np.median(box.array) + np.percentile(box.array[ball], 95)) / 2
    parts, _ = ndimage.label(ball & (box.array > level))
    largest = parts == 1 + np.bincount(parts[parts > 0])[1:].argmax()
    return box.with_array(ndimage.binary_fill_holes(largest))
