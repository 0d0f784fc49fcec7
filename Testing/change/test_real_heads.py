import numpy as np
import pytest
from scipy import ndimage

from LandmarkRegistrationLib import measure_change
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.validation.rough_head import rough_head
from Testing.benchmarks.change_cases import VISITS, simulate_visit
from Testing.real_scans import real


@pytest.mark.parametrize(
    "names",
    [
        ("poses/supine", "poses/on_left_side"),
        ("heads/rorden_t1", "poses/supine"),
        ("volunteer/t1_2mm", "poses/supine"),  # the clivus's marrow is twice as bright in one
    ],
)
def test_a_real_rescan_shows_no_change(names):
    change = measure_change(*map(real, names)).visits[0].change
    assert change.compared_ml > 900
    assert not any(region.sure for region in change.regions)
    assert len(change.regions) <= 4


def test_lesions_are_measured_and_vessels_that_enhance_more_are_not_listed():
    """The baseline has lost most of its enhancement, as if its contrast had been late."""
    scan = read_scan(real("contrast/remind_3d_defaced")).volume
    later = simulate_visit(scan, VISITS["painted"], seed=5)
    head = rough_head(scan)
    brain = (
        ndimage.median_filter(scan.array[::4, ::4, ::4], 5).repeat(4, 0).repeat(4, 1).repeat(4, 2)
    )
    ceiling = 1.3 * np.maximum(brain, head.tissue)
    dimmed = scan.with_array(np.minimum(scan.array, ceiling + 0.2 * (scan.array - ceiling)))
    result = measure_change(dimmed, later.volume)
    visit = result.visits[0]
    expected = sorted(VISITS["painted"], key=lambda lesion: -lesion[1])
    listed, others = visit.change.regions[:4], visit.change.regions[4:]
    assert [region.volume_ml for region in listed] == pytest.approx(
        [volume_ml for _, volume_ml in expected], rel=0.1
    )
    assert [region.direction == "decrease" for region in listed] == [False, True, False, False]
    assert sum(region.volume_ml for region in others) < 0.5
    assert visit.change.vessels_ml > 0.5
    new = [lesion for lesion in result.lesions if lesion.status == "new"]
    volumes = np.array([[size.volume_ml for size in lesion.sizes] for lesion in new])
    assert volumes == pytest.approx(np.array([(0, 40), (0, 2), (0, 0.5)]), rel=0.1)
