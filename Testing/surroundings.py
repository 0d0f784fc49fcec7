"""What a CT scanner adds around a head, and what an anonymiser takes from it."""

import numpy as np

from LandmarkRegistrationLib.core.transforms import from_matvec
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.validation.phantom.tissues import Tissue
from LandmarkRegistrationLib.validation.rough_head import RoughHead
from LandmarkRegistrationLib.validation.synthetic_ct import HOUNSFIELD

PADDING_HU = -3024  # outside the reconstructed circle, as some scanners write it
HOLDER_HU, HOLDER_MM = 300, 5.0
COUCH_HU, COUCH_MM = 900, 20.0
SHOULDER_HU = 40
SHOULDER_RADII_MM = (210.0, 95.0, 75.0)
SHOULDERS_BELOW_MM = 215.0  # from the cranium's centre to theirs
ROOM_MM = (80.0, 45.0, 90.0)  # added on both sides along L and P, and below along S
FACE_BELOW_MM = 90.0  # from the vertex to the brow
FACE_DEPTH_MM = 35.0  # from the brow to behind the eyeballs


def add_surroundings(ct: Volume, centre: np.ndarray) -> Volume:
    """A larger field with shoulders, a holder that touches the head, a couch and padding.

    ``ct`` is in Hounsfield units on an axial grid as ``generate_head`` makes it, and ``centre``
    is the middle of its cranium.
    """
    below, behind, beside = np.rint(np.array(ROOM_MM[::-1]) / ct.spacing).astype(int)
    widths = ((below, 0), (behind, behind), (beside, beside))
    values = np.pad(ct.array, widths, constant_values=HOUNSFIELD[Tissue.AIR])
    grown = Volume(values, ct.affine @ from_matvec(np.eye(3), [-below, -behind, -beside]))
    z, y, x = (
        (index - at) * step
        for index, at, step in zip(
            np.indices(grown.shape, sparse=True), grown.to_index(centre), ct.spacing, strict=True
        )
    )
    air = values < HOUNSFIELD[Tissue.AIR] / 2
    back = y.ravel()[(~air & (z > -50)).any(axis=(0, 2))].max()
    radius = np.hypot(x, y)
    wide, deep, tall = SHOULDER_RADII_MM
    shoulders = (x / wide) ** 2 + (y / deep) ** 2 + ((z + SHOULDERS_BELOW_MM) / tall) ** 2 < 1
    holder = (radius > back - 1) & (radius < back + HOLDER_MM) & (y > 0)
    couch = (y > back + HOLDER_MM) & (y < back + HOLDER_MM + COUCH_MM)
    for part, value in ((shoulders, SHOULDER_HU), (holder, HOLDER_HU), (couch, COUCH_HU)):
        values[air & part] = value
    values[:, radius[0] > np.abs(x).max()] = PADDING_HU
    return grown


def deface(volume: Volume, head: RoughHead) -> Volume:
    """Blank the eyes, nose and mouth, with flat cuts as anonymising tools leave."""
    brow = head.top - FACE_BELOW_MM
    front = head.points[head.points[:, 2] > brow, 1].min()
    i, j, k = np.indices(volume.shape, sparse=True)
    posterior, superior = (a * i + b * j + c * k + d for a, b, c, d in volume.affine[1:3])
    face = (posterior < front + FACE_DEPTH_MM) & (superior < brow)
    return volume.with_array(np.where(face, volume.array.min(), volume.array))
