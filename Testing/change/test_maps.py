"""What the map lists on real scans, and in which words."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from LandmarkRegistrationLib.change import Region
from LandmarkRegistrationLib.change.pipeline import compare_visits
from LandmarkRegistrationLib.core.plain import from_plain
from LandmarkRegistrationLib.io.scans import read_mask
from LandmarkRegistrationLib.rigid import register_anatomies
from LandmarkRegistrationLib.validation import alterations
from Testing.benchmarks.change_cases import paint
from Testing.benchmarks.change_maps import compared, marked_changes, matched, oedema_change
from Testing.benchmarks.metastases import simulate_visits
from Testing.heads import analysed, real_anatomy
from Testing.real_scans import real


@cache
def visits(patient, sequence):
    return compared(*(real_anatomy(f"visits/{patient}_visit{n}_{sequence}") for n in (1, 2)))


# The marks that the subtraction plainly shows, by their rank in size. The others are too faint.
@pytest.mark.parametrize(
    ("patient", "plain"), [("ms01", [0, 5]), ("ms12", [0, 1, 2, 3, 6, 10, 13])]
)
def test_the_marked_flair_changes_that_can_be_seen_are_sure(patient, plain):
    change = visits(patient, "flair").visits[0].change
    marked = marked_changes(read_mask(real(f"visits/{patient}_change")))
    hits, unmarked = matched(change, [points for points, _ in marked])
    assert [rank for rank in plain if not (hits[rank] and hits[rank].sure)] == []
    assert len(unmarked) <= 3
    assert all("FLAIR hyperintensity" in r.kind and not r.enhancing for r in change.regions)
    assert hits[0].kind.startswith("New" if patient == "ms01" else "Smaller or fainter")


def test_doubtful_regions_follow_the_sure_and_stay_out_of_the_totals():
    change = visits("ms12", "flair").visits[0].change
    sure = [region for region in change.regions if region.sure]
    assert len(sure) < len(change.regions)
    assert list(change.regions[: len(sure)]) == sorted(sure, key=lambda each: -each.volume_ml)
    total = change.total_ml("increase") + change.total_ml("decrease")
    assert total == pytest.approx(sum(region.volume_ml for region in sure))


def test_a_t2_names_its_new_lesion_and_not_its_sulci():
    (region,) = visits("ms01", "t2").visits[0].change.regions
    assert (region.kind, region.sure, region.enhancing) == ("New T2 hyperintensity", True, False)


def test_a_real_new_enhancing_lesion_of_5_mm_is_the_only_sure_increase():
    """It is new on that visit's FLAIR and T2 as well."""
    regions = visits("ms12", "t1").visits[0].change.regions
    (region,) = (each for each in regions if each.sure and each.direction == "increase")
    assert (region.enhancing, region.kind.split()[0]) == (True, "New")
    assert region.diameter_mm == pytest.approx(5, abs=1.5)


@pytest.mark.parametrize(
    ("radii", "words", "error"), [((0, 30), "New", 0.1), ((18, 20), "Larger", 0.6)]
)
def test_wide_oedema_and_a_rim_of_2_mm_are_each_one_region(radii, words, error):
    true_ml, region = oedema_change(visits("ms01", "flair").views, *radii, rise=0.5)
    assert (region.sure, region.kind.split()[0]) == (True, words)
    assert region.volume_ml == pytest.approx(true_ml, rel=error)


def test_small_metastases_are_found_in_a_real_contrast_head():
    baseline = real_anatomy("contrast/schwannoma_3d")
    followup, lesions = simulate_visits(baseline, [16], seed=0)
    result = compared(baseline, analysed(followup))
    centres = result.views[1].alignment.backward(np.array([each.centre for each in lesions]))
    hits, false = matched(result.visits[0].change, centres[:, None])
    found = [(hit, lesion) for hit, lesion in zip(hits, lesions, strict=True) if hit]
    assert len(found) >= 15
    assert len(false) <= 1
    assert sum(hit.sure and hit.kind == "New enhancement" for hit, _ in found) >= 12
    assert max(abs(hit.diameter_mm - lesion.diameter_mm) for hit, lesion in found) < 2


def test_distortion_is_taken_out_and_growth_is_not():
    baseline, centre = real_anatomy("population/ixi132"), np.array([38.0, 14.0, 41.0])
    scan = baseline.head.scan.volume
    white = float(np.percentile(scan.sample(centre + np.mgrid[-8:9:4, -8:9:4, -8:9:4].T), 80))
    grown = paint(scan, "solid", centre, 20.0, 1.8 * white, white)

    def distorted(points):
        offsets = points - baseline.pose.to_world([0, 70, 30])
        return points + offsets * (0.015, -0.015, 0) + 2e-4 * offsets[..., [2, 0, 1]] ** 2

    followup = analysed(alterations.deform(grown, grown, distorted))
    aligned = register_anatomies(baseline, followup)
    whole, rigid = (
        compare_visits(baseline, [(followup, each)], lesions=None).visits[0].change
        for each in (aligned, replace(aligned, distortion=None))
    )
    left = [np.percentile(np.abs(each.subtraction.array), 90) for each in (whole, rigid)]
    assert left[0] < 0.7 * left[1]
    assert [r.volume_ml for r in whole.regions if r.sure] == pytest.approx([20], rel=0.05)


def test_a_region_that_the_first_release_stored_is_sure_and_has_its_words():
    region = from_plain(Region, [1, "decrease", [0, 0, 0], 1.0, 12.0, -40.0, True])
    assert (region.sure, region.kind) == (True, "Loss of enhancement")
