"""What speaks for an alignment, from the directions of edges.

Every feature is invariant to rotation, so the fit has never seen which way an edge faces.
"""

from dataclasses import dataclass

import numpy as np

from ..core.transforms import rms_difference
from ..core.volume import Volume
from ..imaging.filtering import gradient
from .correlation import Correlation, mean_within, scattered_in
from .cranium import Cranium
from .overlay import MIN_SHARED_ML, lay_over

SCALE_MM = 1.3
GRID_MM = 1.8
DETAIL_MM = 3.0
SAMPLES = 25_000
SETTLED_MM = 0.02


@dataclass(frozen=True)
class FusionEvidence:
    """Measurements behind the verdict.

    Attributes:
        shared_ml: how much of the head both scans show.
        identity: correlation of the fine detail in the edges' directions. Any two skulls are
            domes, but only one has these sinuses, orbits and grooves.
        offset_mm: RMS distance to a second alignment, made from the directions alone.
        mirror_identity: ``identity`` with one scan mirrored, where that is a serious rival.
    """

    shared_ml: float
    identity: float = 0.0
    offset_mm: float = np.nan
    mirror_identity: float = np.nan


def gather_evidence(first: Cranium, second: Cranium, matrix: np.ndarray) -> FusionEvidence:
    """All but ``mirror_identity``, for a 4x4 from the first scan to the second."""
    overlay = lay_over(first, second, matrix, SCALE_MM, GRID_MM)
    if overlay.shared_ml < MIN_SHARED_ML:
        return FusionEvidence(overlay.shared_ml)
    shared = overlay.shared
    fields = [_directions(image, shared.array) for image in overlay.images]
    mean = mean_within(shared, DETAIL_MM)
    own, other = (
        np.concatenate([(channel - mean(channel))[shared.array] for channel in field.array])
        for field in fields
    )
    identity = float(own @ other / max(np.linalg.norm(own) * np.linalg.norm(other), 1e-12))
    fit = Correlation.between(fields[0], fields[1], scattered_in(overlay.inner, SAMPLES))
    correction = fit.maximise(np.eye(4), SETTLED_MM)[1]
    offset = rms_difference(correction, np.eye(4), first.centre)
    return FusionEvidence(overlay.shared_ml, identity, offset)


def _directions(image: Volume, counts: np.ndarray) -> Volume:
    """Five channels whose dot product is the squared cosine between two gradients, less 1/3.

    Which side of an edge is the brighter does not matter, and weak edges fade out.
    """
    slopes = gradient(image)
    power = np.einsum("i...,i...->...", slopes, slopes)
    slopes *= counts / np.sqrt(power + 2 * np.median(power[counts][::7]) + np.float32(1e-9))
    x, y, z = slopes
    channels = [x * y, x * z, y * z, (x * x - y * y) / 2, (2 * z * z - x * x - y * y) / 12**0.5]
    return image.with_array(np.float32(2**0.5) * np.stack(channels))
