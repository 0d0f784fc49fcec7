"""Missing slices, unlike scans, contrast at one visit and visits out of order."""

import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.change import comparison
from LandmarkRegistrationLib.change.pipeline import compare_visits
from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.rigid import register_anatomies
from LandmarkRegistrationLib.validation import alterations
from Testing.benchmarks.change_cases import paint
from Testing.heads import analysed, real_anatomy
from Testing.io.dicom_samples import save, series

LESION = np.array([38.0, 14.0, 41.0])


def compared(first, *others, **options):
    aligned = [(each, register_anatomies(first, each)) for each in others]
    return compare_visits(first, aligned, **{"lesions": None} | options)


def recorded(anatomy, **fields):
    return replace(anatomy, head=replace(anatomy.head, scan=replace(anatomy.head.scan, **fields)))


@pytest.fixture(scope="module")
def plain():
    return real_anatomy("population/ixi132")


@pytest.fixture(scope="module")
def grown(plain):
    scan = plain.head.scan.volume
    white = float(np.percentile(scan.sample(LESION + np.mgrid[-8:9:4, -8:9:4, -8:9:4].T), 80))
    painted = paint(scan, "solid", LESION, 8.0, 1.8 * white, white)
    moved = alterations.move(painted, rigid_matrix(np.radians([3, -2, 4]), (1, 2, -1), LESION))
    return moved.with_array(np.rint(moved.array * 500 / white).astype(np.int16))


@pytest.mark.parametrize("missing", [3, 9])
def test_nothing_is_measured_where_slices_are_missing(plain, grown, missing, tmp_path):
    middle, slices = round(grown.to_index(LESION)[0]), series(grown)
    save([each for k, each in enumerate(slices) if abs(k - middle) > missing // 2], tmp_path)
    followup = analysed(tmp_path)
    result = compared(plain, followup, lesions=[LESION])
    (gap,), change = followup.head.scan.gaps, result.visits[0].change
    assert result.verdict == "review"
    assert "lacks slices through" in result.reasons[0]
    assert any(f"{missing} slices" in warning for warning in result.warnings)
    shown = change.score.to_world(np.argwhere(change.score.array)[::11])
    assert not gap.contains(result.views[1].alignment.forward(shown)).any()
    assert all(np.linalg.norm(region.centre - LESION) < 15 for region in change.regions)
    assert result.lesions[0].sizes[1] is None


def test_contrast_in_some_headers_and_visits_out_of_order_are_named(plain, grown):
    later = analysed(grown)
    result = compared(
        recorded(plain, contrast_agent=False, acquired=datetime(2024, 1, 10)),
        recorded(later, contrast_agent=True, acquired=datetime(2024, 7, 10)),
        recorded(later, contrast_agent=False, acquired=datetime(2024, 4, 1)),
    )
    assert result.verdict == "review"
    assert result.reasons[0].startswith("Follow-up 1: Only the follow-up records a contrast agent")
    assert result.reasons[1].startswith("Follow-up 2: It is dated before follow-up 1")
    assert len(result.reasons) == 2
    assert set(result.reasons) <= set(result.warnings)
    assert "2024" not in " ".join(result.warnings)
    kinds = [visit.change.regions[0].kind for visit in result.visits]
    assert kinds == ["New enhancement", "New T1 hyperintensity"]


def test_contrast_at_one_real_visit_is_seen_without_headers():
    """The second scan's pituitary and plexuses enhance, while flow keeps its sinuses dark."""
    result = compared(*(real_anatomy(f"visits/ms01_visit{number}_t1") for number in (1, 2)))
    assert result.verdict == "review"
    assert result.reasons[0].startswith("Only the follow-up shows the enhancement")
    regions = result.visits[0].change.regions
    assert {each.sure for each in regions} == {False}


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("visits/ms01_visit1_t1", "visits/ms01_visit2_flair", "T1-weighted and .* a FLAIR"),
        ("ct-mr/visible_male_ct", "ct-mr/visible_male_t1", "a CT and .* T1-weighted"),
    ],
)
def test_unlike_scans_are_not_subtracted(first, second, words):
    result = compared(real_anatomy(first), real_anatomy(second), lesions=())
    assert (result.visits[0].change, result.lesions) == (None, ())
    assert result.verdict != "pass"
    assert re.search(words, result.visits[0].note)


def test_a_t1_taken_for_a_flair_is_still_compared_with_a_t1(plain, grown):
    result = compared(plain, replace(analysed(grown), sequence="FLAIR"))
    assert result.verdict == "pass"
    assert result.visits[0].change.regions[0].volume_ml == pytest.approx(8, rel=0.1)


def test_a_brain_mask_that_lost_a_hemisphere_hides_nothing(plain, grown, monkeypatch):
    def halved(anatomy):
        brain = find_brain(anatomy)
        right = brain.to_world(np.moveaxis(np.indices(brain.shape), 0, -1))[..., 0] < 0
        return brain.with_array(brain.array & right) if anatomy is plain else brain

    monkeypatch.setattr(comparison, "find_brain", halved)
    regions = compared(plain, analysed(grown)).visits[0].change.regions
    assert [each.volume_ml for each in regions if each.sure] == pytest.approx([8], rel=0.1)
