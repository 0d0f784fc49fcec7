"""The sentences that lead a report."""

import re
from itertools import product

import numpy as np

from LandmarkRegistrationLib.change import (
    Region,
    headline,
    lesion_cells,
    link_lesions,
    summary_sentences,
)
from LandmarkRegistrationLib.change.report_targets import target_section
from LandmarkRegistrationLib.core.volume import Volume

from .courses import findings, lesion

RIGHT = (-40, 0, 0)


def test_growth_and_a_new_lesion_are_said_with_no_response_category():
    found = findings(lesion((30, 27), (36, 32)), lesion((), (5, 4), at=RIGHT))
    assert headline(found) == "One new lesion, one larger"
    assert summary_sentences(found) == (
        "The follow-up was taken 90 days after the baseline.",
        "Left-sided lesion 1, larger: 36 x 32 mm, was 30 x 27 mm (product +42%; volume +69%).",
        "One new lesion, 5 mm (right-sided lesion 2).",
        "RANO 2.0, target lesion 1: sum of bidimensional products +42% from baseline crosses the "
        "+25% threshold; total volume +69% from baseline crosses the +40% threshold.",
        "RANO-BM, target lesion 1: sum of longest diameters +20% from baseline crosses the +20% "
        "threshold (within the uncertainty).",
    )
    assert list(found.burden(1).values())[:2] == [2, 1]
    assert list(lesion_cells(found, 1).values())[:5] == [
        *("1", "Left", "larger", "36 × 32 mm", "30 × 27 mm")
    ]


def test_a_stable_lesion_is_measured_and_an_unknown_interval_is_said():
    found = findings(lesion((30, 27), (30, 27.3)), days=[None], structures=["Insula (left)"])
    first, second, third, *_ = summary_sentences(found)
    assert headline(found) == "One lesion stable"
    assert "unknown interval" in first
    assert second.startswith("Left-sided lesion 1 (Insula), stable: 30 x 27 mm, was 30 x 27 mm")
    assert third == "No new lesion was found."


def test_thick_slices_and_a_short_scan_qualify_the_absence_of_a_new_lesion():
    scan = Volume(np.zeros((2, 2, 2)), np.diag([5.0, 1, 1, 1]))
    assert summary_sentences(findings(scan=scan, unseen=0.2))[1:] == (
        "No new lesion was found, on 5 mm slices.",
        "The follow-up leaves out 20% of the brain.",
    )


def test_regrowth_is_not_hidden_by_being_smaller_than_at_the_baseline():
    found = findings(lesion((30, 30), (10, 10), (20, 20), (20, 20)))
    assert headline(found) == "One lesion larger again"
    assert "Larger than at follow-up 1, when it was 10 x 10 mm" in summary_sentences(found)[1]


def test_a_lesion_that_came_and_went_is_resolved_and_one_seen_before_is_not_news():
    found = findings(lesion((), (8, 8), ()), lesion((), (5, 5), (9, 9), at=RIGHT))
    assert summary_sentences(found)[1:] == (
        "Right-sided lesion 2, new since the baseline: 9 x 9 mm. Larger than at follow-up 1, when "
        "it was 5 x 5 mm (product +224%; volume +483%).",
        "No other new lesion was found.",
        "One lesion resolved, formerly 8 mm (left-sided lesion 1).",
    )


def test_many_lesions_take_few_sentences_and_none_is_left_out():
    grown = [lesion((5, 5), (8, 8))] * 11
    found = findings(*grown, *(lesion((), (mm, 3)) for mm in range(3, 10)))
    sentences = summary_sentences(found)
    named = re.findall(r"lesions? ([\d, and]+\d|\d)", " ".join(sentences))
    assert sorted(map(int, re.findall(r"\d+", " ".join(named)))) == list(range(1, 19))
    assert len(sentences) == 8
    assert sentences[-1].startswith("Seven new lesions, 3 to 9 mm")
    assert headline(found) == "Seven new lesions, 11 larger"


def test_a_doubtful_lesion_is_named_but_not_counted():
    found = findings(lesion((), (4, 3), sure=False))
    assert headline(found) == "No sure change, one doubtful finding"
    assert summary_sentences(found)[1:] == (
        "No sure new lesion was found.",
        "One doubtful lesion to check, 4 mm (lesion 1).",
    )
    assert found.burden(1)["new_lesions"] == 0


def test_a_merged_mass_is_described_once():
    parts = lesion((8, 8), (30, 30), at=(38, 0, 0)), lesion((12, 12), (30, 30), at=(37, 0, 0))
    found = findings(*link_lesions(parts))
    (sentence,) = (each for each in summary_sentences(found) if "merged" in each)
    assert sentence.startswith("Left-sided lesion 2, merged with lesion 1, larger: 30 x 30 mm")
    assert "resolved" not in " ".join(summary_sentences(found))
    assert found.burden(1)["lesion_count"] == 1


def test_change_beside_a_marked_lesion_is_not_passed_over():
    own = Region(1, "increase", (30, 0, 0), 1.0, 20, 50, True, kind="Larger enhancement")
    other = Region(2, "increase", RIGHT, 0.1, 6, 50, True, kind="New enhancement")
    found = findings(lesion((9, 9), (14, 14)), regions=[(own, other)], searched=False)
    assert summary_sentences(found)[2:] == (
        "Only the lesions that were marked are measured.",
        "New enhancement, 6 mm (right-sided region 2).",
    )
    assert headline(found) == "One lesion larger, one other region of increased signal"


def test_on_flair_no_new_region_is_lost_behind_larger_ones_that_faded():
    faded = [Region(n, "decrease", RIGHT, 1, 20, -30, False, kind="Fainter") for n in range(1, 7)]
    new = Region(7, "increase", RIGHT, 0.1, 6, 30, False, kind="New FLAIR hyperintensity")
    found = findings(regions=[(*faded, new)], sequence="FLAIR")
    assert summary_sentences(found)[1:] == (
        "New FLAIR hyperintensity, 6 mm (right-sided region 7).",
        "Fainter in six places, 20 mm (regions 1, 2, 3, 4, 5 and 6).",
    )
    assert found.burden(1)["new_lesions"] is None


def test_stable_targets_do_not_reassure_beside_a_new_lesion():
    last = summary_sentences(findings(lesion((30, 27), (30, 27)), lesion((), (20, 20))))[-1]
    assert last.endswith("no size threshold is crossed. New lesions are not in the sum.")


def test_every_course_over_four_visits_can_be_told():
    for visits in product([None, (), (12, 12), (20, 20)], repeat=4):
        found = findings(lesion(*visits))
        text = " ".join(
            [headline(found), *summary_sentences(found), *lesion_cells(found, 1).values()]
        )
        assert not re.search(r"\b(nan|None|0 mm|under 1 mm)", text), visits
        assert ("not measured" in target_section(found)) == (bool(visits[0]) and None in visits)
        if visits[-1]:
            assert f"{visits[-1][0]} " in " ".join(summary_sentences(found)[1:]), visits


def test_a_visit_that_was_not_compared_is_never_taken_for_no_change():
    found = findings(lesion((9, 9), (9, 9), None), regions=[(), None], doubts=["It failed."])
    assert headline(found) == "At follow-up 1: one lesion stable"
    sentences = summary_sentences(found)
    assert sentences[1].endswith("180 days after the baseline, and could not be compared.")
    assert sentences[-1] == "Caution: It failed."
    assert set(found.burden(2).values()) == {None}
    assert headline(findings(regions=[None])) == "The scans could not be compared"
