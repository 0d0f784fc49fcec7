from functools import cache

import numpy as np
import pytest

from LandmarkRegistrationLib.anatomy.detection import find_anatomy, find_optional
from LandmarkRegistrationLib.core.landmarks import LandmarkSet
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.rigid.pipeline import register_anatomies
from LandmarkRegistrationLib.validation.alterations import crop
from LandmarkRegistrationLib.validation.phantom.head import generate_head
from LandmarkRegistrationLib.validation.simulate import simulate
from Testing.real_scans import real

# The generated pons runs from y = 10 to the ventricle's floor at 37.5, around z = -31.
PONS = np.array([0, 23.75, -31])


@cache
def head():
    return generate_head(spacing=2.0)


def found_in(source):
    return LandmarkSet(find_optional(find_anatomy(read_scan(source))))


def gap(landmark, point):
    return np.linalg.norm(landmark.point - point)


@pytest.mark.parametrize("degrees", [(0, 0, 0), (25, -70, 40)])
def test_both_lie_where_the_generated_head_has_them_in_any_pose(degrees):
    motion, volume = rigid_matrix(np.radians(degrees), (30, -80, 12)), head().volume
    found = found_in(Volume(volume.array, motion @ volume.affine))
    assert gap(found["dens"], apply_affine(motion, head().landmarks["dens"].point)) < 2
    assert gap(found["brain_stem"], apply_affine(motion, PONS)) < 2


@pytest.mark.parametrize(("lowest", "placed"), [(-74, {"brain_stem"}), (-30, set()), (0, set())])
def test_what_lies_below_the_scan_is_missing(lowest, placed):
    length = 90 - lowest
    found = found_in(crop(head().volume, (0, 0, lowest + length / 2), length))
    assert set(found.placed) == placed
    assert found["dens"].note


@pytest.mark.parametrize("label", ["dens", "brain_stem"])
def test_a_structure_that_is_painted_over_is_not_invented(label):
    volume = head().volume
    centre = PONS if label == "brain_stem" else head().landmarks["dens"].point - (0, 4, 8)
    points = volume.to_world(np.moveaxis(np.indices(volume.shape), 0, -1))
    near = np.linalg.norm(points - centre, axis=-1) < (26 if label == "brain_stem" else 18)
    flat = np.where(near, np.median(volume.array[near]), volume.array)
    assert not found_in(volume.with_array(flat))[label].placed


def test_the_edge_of_a_padded_real_scan_is_not_taken_for_the_dens():
    assert set(found_in(real("atlas/t1")).placed) == {"brain_stem"}


def test_the_pons_lies_under_the_junction_that_raters_marked():
    rows = (line.split(",") for line in real("heads/colin27_afids.fcsv").read_text().splitlines())
    points = [np.array(row[1:4], float) * (-1, -1, 1) for row in rows if row[0][:1] not in "#"]
    pontomesencephalic_junction = points[3]
    side, back, up = (
        found_in(real("heads/colin27_t1"))["brain_stem"].point - pontomesencephalic_junction
    )
    assert abs(side) < 2
    assert 0 < back < 12
    assert -17 < up < -8  # half the height of a pons


@pytest.mark.parametrize("name", ["ixi174", "ixi443", "ixi565"])
def test_both_are_found_again_in_a_real_head_that_has_moved(name):
    volume = read_scan(real(f"population/{name}")).volume
    moved = simulate(volume, "a")
    first, second = found_in(volume), found_in(moved.volume)
    for label in ("dens", "brain_stem"):
        assert gap(second[label], apply_affine(moved.matrix, first[label].point)) < 2
    assert 25 < gap(first["dens"], first["brain_stem"].point) < 55


def test_the_pons_is_found_again_in_a_real_rescan():
    pair = [find_anatomy(read_scan(real(f"poses/{name}"))) for name in ("supine", "on_left_side")]
    first, second = (LandmarkSet(find_optional(each))["brain_stem"] for each in pair)
    assert gap(second, apply_affine(register_anatomies(*pair).matrix, first.point)) < 2
