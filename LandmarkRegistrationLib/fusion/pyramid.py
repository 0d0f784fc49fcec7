"""Feature pyramids in which thin structures survive to the top (Maintz 4.4)."""

from dataclasses import dataclass

import numpy as np

from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..imaging.filtering import smoothed
from .correlation import normalised
from .cranium import Cranium
from .features import Feature

BASE_MM = 2.5
BASE_SCALE_MM = 2.0
LEVELS = 3
REACH_VOXELS, QUIET = 2.5, 0.5  # see ``normalised``


@dataclass(frozen=True, eq=False)
class Level:
    """A normalised feature, zero outside ``mask`` and on the border of its grid."""

    feature: Volume
    mask: Volume


def build_pyramid(cranium: Cranium, feature: Feature) -> list[Level]:
    """Levels of 2.5, 5 and 10 mm.

    The paper minimises where the skull's response is negative. Here that response has been
    negated already, so taking the maximum does both.
    """
    # Unsigned, the skin's edge keeps the skull's from pairing with the scalp's.
    image = (cranium.without_skin() if feature.is_signed else cranium).image
    blur = image.spacing**2 / 4
    sigma = np.sqrt(np.maximum(BASE_SCALE_MM**2, feature.least_variance(blur)) - blur)
    response = feature.of(smoothed(image, sigma, BASE_MM), cranium.is_ct)
    points = response.to_world(np.moveaxis(np.indices(response.shape), 0, -1))
    counts = cranium.counts(points, BASE_MM)
    response = response.with_array(np.where(counts, response.array, -np.inf).astype(np.float32))
    levels = []
    for _ in range(LEVELS):
        levels.append(_level(response))
        response = halved(response)
    return levels


def halved(volume: Volume) -> Volume:
    """The maximum of each group of up to eight voxels."""
    values = np.pad(volume.array, [(0, size % 2) for size in volume.shape], mode="edge")
    values = np.maximum(values[::2], values[1::2])
    values = np.maximum(values[:, ::2], values[:, 1::2])
    values = np.maximum(values[:, :, ::2], values[:, :, 1::2])
    return Volume(values, volume.affine @ from_matvec(2 * np.eye(3), 0.5))


def _level(response: Volume) -> Level:
    values = np.pad(response.array, 2, constant_values=-np.inf)
    counts = np.isfinite(values)
    padded = Volume(np.where(counts, values, 0), response.affine @ from_matvec(np.eye(3), -2))
    spacing = float(padded.spacing[0])
    feature = normalised(padded, counts, REACH_VOXELS * spacing, QUIET)
    return Level(smoothed(feature, 0.5 * spacing), padded.with_array(counts))
