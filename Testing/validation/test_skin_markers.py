import numpy as np
import pytest
from scipy.spatial.distance import cdist

from LandmarkRegistrationLib.core.errors import InputError
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.validation import skin_markers
from LandmarkRegistrationLib.validation.alterations import crop
from LandmarkRegistrationLib.validation.rough_head import rough_head
from Testing.real_scans import real


@pytest.mark.parametrize(("name", "limit_mm"), [("population/ixi132", 0.3), ("poses/supine", 1.0)])
def test_markers_are_located_from_the_voxels_and_erased_without_harm(name, limit_mm):
    volume = read_scan(real(name)).volume
    head = rough_head(volume)
    places = skin_markers.choose_places(head, (volume, volume), np.eye(4))
    marked = skin_markers.paint(volume, places, 3 * head.brightest)
    located = skin_markers.locate(marked)
    assert cdist(places, located).min(1).max() < limit_mm

    erased = skin_markers.erase(marked, located)
    assert erased.array[marked.array != volume.array].max() < 0.2 * head.tissue
    changed = volume.to_world(np.argwhere(erased.array != volume.array))
    assert head.depth.sample(changed).max() < 2


def test_markers_are_paired_whatever_their_order():
    points = np.random.default_rng(0).uniform(-80, 80, (6, 3))
    motion = rigid_matrix((1, -2, 0.5), (10, 200, -4))
    shuffled = apply_affine(motion, points)[[3, 0, 5, 1, 4, 2]]
    np.testing.assert_allclose(skin_markers.fit_markers(points, shuffled), motion, atol=1e-9)


def test_a_scan_without_room_for_markers_says_so():
    volume = read_scan(real("population/ixi132")).volume
    head = rough_head(volume)
    thin = crop(volume, head.centre, 8)
    with pytest.raises(InputError, match="too little air"):
        skin_markers.choose_places(head, (volume, thin), np.eye(4))
