import numpy as np
import pytest
from scipy import ndimage

from LandmarkRegistrationLib.change.masks import Patch, is_slender
from LandmarkRegistrationLib.change.outline import outline_lesion

X, Y, Z = np.indices((64, 64, 64)) - 31.7
RADIUS = np.sqrt(X**2 + Y**2 + Z**2)


def outlined(bright, dark=False, seed=RADIUS < 3):
    image = ndimage.gaussian_filter(1 + 0.8 * bright - 0.5 * dark, 0.5)
    image += np.random.default_rng(0).normal(0, 0.04, image.shape)
    return outline_lesion(
        image.astype(np.float32), np.ones(X.shape, bool), Patch.of(seed), 1.0, wide=True
    )


@pytest.mark.parametrize("radius", [5, 14])
def test_a_vessel_that_touches_a_lesion_is_cut_off(radius):
    vessel = np.hypot(X - radius, Y) < 0.3 * radius
    found = outlined((radius > RADIUS) | vessel)
    mask = found.patch.within((slice(0, 64),) * 3)
    assert mask[radius - 0.5 > RADIUS].all()
    assert RADIUS[mask].max() < radius + max(3, 0.4 * radius)  # a stub, of 64 mm of vessel


def test_a_ring_with_a_gap_counts_with_its_core():
    wall = (RADIUS > 13) & (RADIUS < 16) & ~((np.hypot(X, Y) < 1.5) & (Z > 0))
    found = outlined(wall, RADIUS <= 13, seed=np.sqrt((X - 14.5) ** 2 + Y**2 + Z**2) < 2)
    assert found.patch.size == pytest.approx(np.sum(RADIUS < 16), rel=0.03)


def test_a_wide_open_ring_counts_with_its_core():
    wall = (RADIUS > 13) & (RADIUS < 16) & (X + Y + Z < 1.4 * RADIUS)  # 20 mm across its opening
    found = outlined(wall, RADIUS <= 13, seed=np.sqrt((X + 14.5) ** 2 + Y**2 + Z**2) < 2)
    assert found.patch.size == pytest.approx(np.sum(RADIUS < 16), rel=0.1)


def test_a_vessel_alone_is_slender_and_plain_brain_has_no_outline():
    assert is_slender(outlined(np.hypot(X, Y - Z / 3) < 4).patch)
    assert outlined(np.zeros(X.shape)) is None
