import numpy as np
import pytest

from LandmarkRegistrationLib.change.sizes import Size, measure_outline, percent_change
from LandmarkRegistrationLib.core.geometry import lattice
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume


@pytest.mark.parametrize("degrees", [0, 25, 70])
@pytest.mark.parametrize(
    "grid", [np.eye(4), rigid_matrix((0.4, 1.2, 0.3)) @ np.diag([0.7, 1.4, 0.7, 1])]
)
def test_an_ellipsoid_has_its_axial_axes_as_diameters_on_any_grid(degrees, grid):
    centre, radii = apply_affine(grid, (40.3, 39.8, 40.1)), np.array([15, 9, 22])
    to_own = np.linalg.inv(rigid_matrix(np.radians([0, 0, degrees]), centre))
    points = apply_affine(to_own @ grid, lattice(*[np.arange(80)] * 3))
    size = measure_outline(Volume(np.linalg.norm(points / radii, axis=-1) < 1, grid))
    assert size.volume_ml == pytest.approx(4 / 3 * np.pi * radii.prod() / 1000, rel=0.01)
    assert (size.long_mm, size.short_mm) == pytest.approx((30, 18), abs=1)
    assert size.centre == pytest.approx(centre, abs=0.1)
    long, short = (np.subtract(*axis) for axis in (size.long_axis, size.short_axis))
    assert (long @ short, long[2], short[2]) == pytest.approx((0, 0, 0), abs=1e-6)


def test_the_smallest_outlines_are_measured():
    mask = np.zeros((5, 5, 5), bool)
    assert measure_outline(Volume(mask, np.eye(4))) == Size()
    mask[1:4, 2, 2] = True
    size = measure_outline(Volume(mask, np.eye(4)))
    assert (size.volume_ml, size.centre) == (0.003, (2, 2, 2))
    assert 2 < size.long_mm <= 3


def test_a_new_lesion_has_no_percentage():
    assert [percent_change(*pair) for pair in ((2, 3), (2, 0), (0, 1))] == [50, -100, None]
