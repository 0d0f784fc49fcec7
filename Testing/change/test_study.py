import numpy as np
import pytest

from LandmarkRegistrationLib import Cancelled, InputError, Progress, measure_change
from LandmarkRegistrationLib.change.pipeline import measure_lesion

BALLS_ML = [4 / 3 * np.pi * radius**3 / 1000 for radius in (11, 15)]


def centre_of(mask):
    return mask.to_world(np.argwhere(mask.array).mean(axis=0))


def test_growth_is_one_region_of_the_right_volume_and_place(study, heads):
    change = study.visits[0].change
    region = change.regions[0]
    assert (region.direction, region.enhancing) == ("increase", True)
    assert region.volume_ml == pytest.approx(BALLS_ML[1] - BALLS_ML[0], rel=0.1)
    assert region.diameter_mm == pytest.approx(30, abs=2)
    assert region.centre == pytest.approx(centre_of(heads[0].tumour), abs=1.5)
    assert np.sum(change.labels.array == region.label) / 1000 == region.volume_ml
    assert np.median(change.score.array[change.labels.array == region.label]) > 4


def test_a_click_a_mask_and_the_change_itself_give_one_measurement(study, heads):
    tumour = heads[0].tumour
    seeds = (centre_of(tumour), centre_of(tumour) + np.array([8, 0, 0]), tumour)
    for lesion in (*study.lesions, *(measure_lesion(study, seed) for seed in seeds)):
        assert [size.volume_ml for size in lesion.sizes[:2]] == pytest.approx(BALLS_ML, rel=0.07)
        assert [size.long_mm for size in lesion.sizes[:2]] == pytest.approx([22, 30], abs=1.5)
    assert [lesion.source for lesion in study.lesions] == ["found"]


def test_nothing_is_reported_for_a_failed_alignment(study):
    stranger = study.visits[1]
    assert (stranger.alignment.verdict, stranger.change, study.verdict) == ("fail", None, "fail")
    assert study.lesions[0].sizes[2] is None


def test_a_click_on_a_sinus_measures_nothing(study, heads):
    lesion = measure_lesion(study, heads[0].landmarks["sinus_apex"].point)
    assert lesion.sizes == (None, None, None)
    assert "No enhancing lesion" in lesion.notes[0]


def test_seeds_that_cannot_be_used_are_refused_with_the_cause(study, heads):
    empty = heads[0].tumour.with_array(np.zeros_like(heads[0].tumour.array))
    causes = {"RAS or LPS": (900, 0, 0), "three numbers": (1, np.nan, 2), "is empty": empty}
    for cause, seed in causes.items():
        with pytest.raises(InputError, match=cause):
            measure_lesion(study, seed)
    with pytest.raises(InputError, match="at least one follow-up"):
        measure_change(heads[0].volume)
    with pytest.raises(InputError, match="one number of days for each"):
        measure_change(heads[0].volume, heads[1].volume, days=(1, 2))


def test_a_measurement_can_be_cancelled(study, heads):
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        measure_lesion(study, heads[0].tumour, progress)
