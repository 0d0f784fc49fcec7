"""A CT of the generated head, with what a scanner adds around it."""

import numpy as np

from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..imaging.filtering import smoothed
from .phantom.head import Phantom
from .phantom.tissues import Tissue

# Typical values without contrast agent. The marrow stands for the diploë, which is spongy bone.
HOUNSFIELD = {
    Tissue.AIR: -1000.0,
    Tissue.SKIN: 60.0,
    Tissue.FAT: -100.0,
    Tissue.MUSCLE: 50.0,
    Tissue.MUCOSA: 40.0,
    Tissue.BONE: 1400.0,
    Tissue.MARROW: 450.0,
    Tissue.CSF: 8.0,
    Tissue.GREY_MATTER: 38.0,
    Tissue.WHITE_MATTER: 28.0,
    Tissue.DURA: 55.0,
    Tissue.BLOOD: 45.0,
    Tissue.VITREOUS: 10.0,
    Tissue.LENS: 80.0,
    Tissue.TUMOUR: 42.0,
    Tissue.NECROSIS: 20.0,
}
BLUR_MM = 0.5
NOISE_HU = 8.0
PADDING_HU = -3024  # outside the reconstructed circle, as some scanners write it
HOLDER_HU, HOLDER_MM = 300, 5.0
COUCH_HU, COUCH_MM = 900, 20.0
SHOULDER_HU = 40
SHOULDER_RADII_MM = (210.0, 95.0, 75.0)
SHOULDERS_BELOW_MM = 215.0  # from the cranium's centre to theirs
ROOM_MM = (80.0, 45.0, 90.0)  # added on both sides along L and P, and below along S


def synthesise_ct(head: Phantom, seed: int = 0) -> Volume:
    """``head`` in Hounsfield units, on its own grid."""
    clean = smoothed(head.render(HOUNSFIELD), BLUR_MM)
    noise = np.random.default_rng(seed).standard_normal(clean.shape, np.float32)
    return clean.with_array(np.rint(clean.array + NOISE_HU * noise).astype(np.int16))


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
