"""Target lesions and size thresholds, against figures worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from LandmarkRegistrationLib.change import Event
from LandmarkRegistrationLib.change.cells import sum_cells
from LandmarkRegistrationLib.change.criteria import RANO, RANO_BM
from LandmarkRegistrationLib.core.volume import Volume

from .courses import findings, lesion


def sums(found, measure):
    return [each for each in found.sums if each.measure == measure]


def targets(found):
    return list(found.targets_by_criteria.values())


def test_targets_are_the_largest_three_by_product_and_five_by_diameter():
    sizes = [(12, 11), (40, 6), (20, 19), (25, 10), (16, 15), (14, 9), (11, 5)]
    assert targets(findings(*(lesion(s, s) for s in sizes))) == [(3, 4, 5), (2, 3, 4, 5, 6)]


@pytest.mark.parametrize(
    ("size", "slice_mm", "measurable"),
    [
        ((10, 10), 1, [True, True]),
        ((9.6, 9.6), 1, [True, True]),
        ((10, 9), 5, [False, True]),
        ((10, 4), 1, [False, False]),
        ((9, 9), 1, [False, False]),
        ((12, 12), 6.5, [False, False]),
        ((13, 12), 6.5, [False, True]),
        ((13, 13), 6.5, [True, True]),
    ],
)
def test_what_is_measurable_depends_on_the_slices(size, slice_mm, measurable):
    scan = Volume(np.zeros((2, 2, 2)), np.diag([0.5, slice_mm, 0.5, 1]))
    assert [bool(each) for each in targets(findings(lesion(size, size), scan=scan))] == measurable


def test_a_new_doubtful_or_repeated_lesion_is_no_target():
    large = (30, 30), (30, 30)
    found = findings(lesion((), (30, 30)), lesion(*large, sure=False), lesion(*large, repeats=1))
    assert (targets(found), found.sums) == ([(), ()], ())


def test_growth_counts_from_the_nadir_and_shrinkage_from_the_baseline():
    found = findings(
        lesion((40, 30), (20, 15), (26, 20), (40, 30)),
        lesion((20, 10), (10, 10), (10, 10), (20, 10)),
    )
    products, lengths = sums(found, "product"), sums(found, "diameter")
    assert [each.value for each in products] == [1400, 400, 620, 1400]
    assert [each.value for each in lengths] == [60, 30, 36, 60]
    assert [each.nadir for each in products] == [None, 0, 1, 1]
    assert (products[2].baseline_percent, products[2].nadir_percent) == pytest.approx(
        (100 * (620 / 1400 - 1), 55)
    )
    assert [each.crossed for each in products] == [(), (-50,), (25, -50), (25,)]
    assert [each.crossed for each in lengths] == [(), (-30,), (20, -30), (20,)]


@pytest.mark.parametrize(
    ("measure", "field", "factors", "crossed"),
    [
        ("product", "short_mm", (1.25, 1.249, 0.501, 0.5), (25, -50)),
        ("volume", "volume_ml", (1.4, 1.399, 0.351, 0.35), (40, -65)),
        ("diameter", "long_mm", (1.2, 1.199, 0.701, 0.7), (20, -30)),
    ],
)
def test_each_threshold_is_crossed_just_when_it_is_reached(measure, field, factors, crossed):
    start = lesion((30, 21), (30, 21))
    was = start.sizes[0]
    later = (replace(was, **{field: factor * getattr(was, field)}) for factor in factors)
    ends = [sums(findings(replace(start, sizes=(was, now))), measure)[1] for now in later]
    assert [each.crossed for each in ends] == [crossed[:1], (), (), crossed[1:]]
    assert all(each.uncertain for each in ends)


def test_a_figure_short_of_a_threshold_is_not_rounded_up_to_it():
    total = sums(findings(lesion((20, 20), (24.99, 20))), "product")[1]
    assert sum_cells(total, RANO.rules[0])[2:] == [
        "+24.9% (baseline)",
        "none crossed; +25% is within the uncertainty",
    ]


def test_for_metastases_one_lesion_must_also_grow_by_five_millimetres():
    total = sums(findings(*[lesion((10, 10), (14, 10))] * 3), "diameter")[1]
    assert (total.nadir_percent, total.crossed) == (pytest.approx(40), ())
    assert "no lesion grew 5 mm" in sum_cells(total, RANO_BM.rules[0])[3]
    assert sums(findings(lesion((10, 10), (15, 10))), "diameter")[1].crossed == (20,)


def test_a_visit_with_an_unmeasured_target_has_no_sum_and_is_no_nadir():
    found = findings(lesion((20, 20), None, (20, 20)), lesion((15, 15), (15, 15), (15, 15)))
    _, gap, last = sums(found, "product")
    assert (gap.value, gap.crossed, last.nadir, last.crossed) == (None, (), 0, ())


def test_a_target_that_comes_back_crosses_without_a_percentage():
    _, gone, back = sums(findings(lesion((20, 20), (), (6, 6))), "product")
    assert (gone.crossed, back.nadir_percent, back.crossed) == ((-50,), None, (25, -50))


def test_a_target_that_is_absorbed_or_breaks_up_does_not_seem_to_shrink():
    absorbed = lesion((20, 20), (), events=(Event("merge", 1, (2,)),))
    mass = lesion((8, 8), (30, 30), events=(Event("merge", 1, (1,)),))
    assert [each.value for each in sums(findings(absorbed, mass), "product")] == [400, 900]
    whole = lesion((20, 20), (14, 14), events=(Event("split", 1, (2,)),))
    fragment = lesion((), (12, 12), events=(Event("split", 1, (1,)),))
    assert [each.value for each in sums(findings(whole, fragment), "product")] == [400, 340]


def test_the_users_targets_replace_the_rule():
    found = findings(lesion((30, 30), (30, 30)), lesion((8, 8), (16, 8)), targets=[2])
    assert [each.value for each in sums(found, "product")] == [64, 128]


def test_on_flair_there_is_no_rano_bm_and_a_lesser_decrease_counts():
    found = findings(lesion((40, 40), (40, 28), (40, 18)), sequence="FLAIR")
    assert {each.criteria for each in found.sums} == {"RANO 2.0"}
    assert [each.crossed for each in sums(found, "product")] == [(), (-25,), (-50,)]
