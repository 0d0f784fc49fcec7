from dataclasses import replace

import numpy as np
import pytest

from LandmarkRegistrationLib import measure_change
from LandmarkRegistrationLib.change import measure_lesion
from LandmarkRegistrationLib.imaging.filtering import cropped
from LandmarkRegistrationLib.io.scans import read_scan
from Testing.benchmarks.change_cases import paint, radius_mm
from Testing.benchmarks.lesions import PUBLISHED, TUMOURS, dice, holds, tracker, view_of
from Testing.heads import voxel_points
from Testing.real_scans import real

GLIOMA = "contrast/remind_3d_defaced"
SCHWANNOMA = "contrast/schwannoma_3d"
CANAL = (33.5, -14.7, -47)  # near its lateral end, outside the brain
MENINGIOMA = "contrast/meningioma_5mm_baseline", "contrast/meningioma_5mm_followup"


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_click_in_each_focus_comes_close_to_the_published_outline(name):
    view = view_of(real(name))
    lesions = [tracker(view).from_click(point) for point in TUMOURS[name]]
    assert dice(lesions, real(PUBLISHED[name]), view.image) > 0.75


def test_a_schwannoma_is_outlined_with_its_part_in_the_auditory_canal():
    lesion = tracker(view_of(real(SCHWANNOMA))).from_click(*TUMOURS[SCHWANNOMA])
    assert holds(lesion, CANAL)
    assert 3 < lesion.sizes[0].volume_ml < 4  # and so without the carotid artery or the sinus


@pytest.mark.parametrize("name", [*PUBLISHED, SCHWANNOMA])
def test_tumours_are_listed_unprompted_and_normal_enhancement_is_not(name):
    lesions = tracker(view_of(real(name))).find_all()
    for point in TUMOURS[name]:
        assert [(each.sure, each.kind) for each in lesions if holds(each, point)] == [
            (True, "enhancing")
        ]
    assert len(lesions) <= len(TUMOURS[name]) + 1


def test_a_bright_nodule_in_a_faint_glioma_does_not_read_as_shrinkage():
    view = view_of(real(GLIOMA))
    centre = tracker(view).from_click(*TUMOURS[GLIOMA]).sizes[0].centre

    def later(radius, level, rest_fades=False):
        image = view.image.with_array(view.image.array.copy())
        near = cropped(image, np.array(centre), 12)
        distance = np.linalg.norm(voxel_points(near) - centre, axis=-1)
        if rest_fades:
            np.minimum(near.array, 0.8, out=near.array)
        near.array[...] += np.clip(0.5 + radius - distance, 0, 1) * (level - near.array)
        return tracker(view, replace(view, image=image)).from_click(*TUMOURS[GLIOMA]).status

    assert [later(3, 1.9), later(2, 1.5)] == ["stable", "stable"]
    assert later(3, 1.9, rest_fades=True) == "smaller"


def test_a_stable_tumour_is_measured_and_called_stable():
    (lesion,) = (each for each in measure_change(*map(real, MENINGIOMA)).lesions if each.sure)
    assert lesion.status == "stable"
    assert [size.volume_ml for size in lesion.sizes] == pytest.approx([17, 17], rel=0.1)


def test_a_new_ring_that_touches_a_meningioma_is_a_lesion_of_its_own():
    later, ring_ml = read_scan(real(MENINGIOMA[1])).volume, 25
    (tumour,) = np.array(TUMOURS[MENINGIOMA[1]])
    level, long_mm, found_mm = float(later.sample([tumour])[0]), 2 * radius_mm(ring_ml) / 0.85, []
    # The wall is thinner than these voxels, so what shows of it depends on where it lies in them.
    for gap_mm in (14, 16, 17, 15):
        centre = tumour + np.array([0, gap_mm + long_mm / 2, 0])
        painted = paint(later, "ring", centre, ring_ml, 1.3 * level, level / 1.5)
        result = measure_change(real(MENINGIOMA[0]), painted)
        ring, old = (each for each in result.lesions if each.sure)
        assert (old.status, ring.status) == ("stable", "new")
        found_mm.append(ring.sizes[1].long_mm)
    assert np.median(found_mm) == pytest.approx(long_mm, abs=6)
    regions = result.visits[0].change.regions
    assert sum(r.volume_ml for r in regions if r.enhancing and r.direction == "decrease") < 2
    clicks = TUMOURS[MENINGIOMA[0]][0], ring.sizes[1].centre
    assert [measure_lesion(result, point).status for point in clicks] == ["stable", "new"]
