"""A CT of the generated head."""

import numpy as np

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


def synthesise_ct(head: Phantom) -> Volume:
    """``head`` in Hounsfield units, on its own grid."""
    clean = smoothed(head.render(HOUNSFIELD), BLUR_MM)
    noise = np.random.default_rng(0).standard_normal(clean.shape, np.float32)
    return clean.with_array(np.rint(clean.array + NOISE_HU * noise).astype(np.int16))
