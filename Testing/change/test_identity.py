import numpy as np
import pytest

from LandmarkRegistrationLib import InputError
from LandmarkRegistrationLib.change import (
    Event,
    Lesion,
    Size,
    join_lesions,
    link_lesions,
    measure_outline,
    redraw_lesion,
    split_lesion,
    with_uncertainty,
)
from LandmarkRegistrationLib.core.transforms import from_matvec
from LandmarkRegistrationLib.core.volume import Volume


def balls(*spheres, origin=(0, 0, 0)):
    """A mask of balls, each given as (x, radius)."""
    x, y, z = np.indices((70, 40, 40)) - np.reshape([35, 20, 20], (3, 1, 1, 1))
    inside = np.any([(x - at) ** 2 + y**2 + z**2 < radius**2 for at, radius in spheres], axis=0)
    return Volume(inside, from_matvec(np.eye(3), np.subtract(origin, (35, 20, 20))))


def lesion(*outlines):
    sizes = tuple(measure_outline(each) if each else Size() for each in outlines)
    return Lesion("drawn", sizes, outlines)


@pytest.mark.parametrize(
    ("volumes", "statuses"),
    [
        ((4, 4.5, 5, 3), "baseline stable larger smaller"),
        ((0, 0, 1, 0), "absent absent new resolved"),
        ((None, 2, None, 4), "unmeasured unmeasured unmeasured larger"),
    ],
)
def test_a_status_is_stable_within_the_uncertainty_of_both_visits(volumes, statuses):
    sizes = tuple(None if ml is None else Size(ml, volume_uncertainty_ml=0.4) for ml in volumes)
    assert Lesion("found", sizes, (None,) * 4).statuses == tuple(statuses.split())


def test_the_uncertainty_sets_the_digits():
    shown = [with_uncertainty(*each) for each in ((16.94, 2.3), (0.523, 0.061), (4.19, 0.97))]
    assert shown == ["17 ± 2", "0.52 ± 0.06", "4 ± 1"]


def test_a_confluent_mass_is_counted_once_and_nothing_in_it_has_resolved():
    mass = balls((0, 18))
    small, large = link_lesions([lesion(balls((11, 5)), mass), lesion(balls((-8, 9)), mass)])
    assert (small.events, large.events) == ((Event("merge", 1, (2,)),), (Event("merge", 1, (1,)),))
    assert (small.sizes[1].volume_ml, large.sizes[1]) == (0, measure_outline(mass))
    assert (small.status, large.status) == ("larger", "larger")
    assert link_lesions([small])[0].events == ()


def test_a_fragment_is_not_new_and_a_second_click_is_a_repeat():
    whole, fragment = lesion(balls((0, 18)), balls((-8, 9))), lesion(None, balls((11, 5)))
    linked = link_lesions([whole, fragment, whole])
    assert [each.status for each in linked] == ["smaller"] * 3
    assert linked[1].events == (Event("split", 1, (1,)),)
    assert [each.repeats for each in linked] == [None, None, 1]


def test_a_split_cuts_at_the_waist_and_a_join_restores_the_outline(study):
    (found,) = study.lesions
    centre = np.array(found.sizes[0].centre)
    pair = redraw_lesion(study, found, 1, balls((0, 12), (17, 7), origin=np.rint(centre)))
    old, new = split_lesion(study, pair, [centre, centre + np.array([17, 0, 0])])
    assert (old.sizes[1].volume_ml, new.sizes[1].volume_ml) == pytest.approx((7.2, 1.4), rel=0.1)
    assert (old.sizes[0], new.statuses) == (found.sizes[0], ("absent", "new", "unmeasured"))
    assert join_lesions(study, [old, new]).sizes == pair.sizes
    assert redraw_lesion(study, found, 1, None).statuses[1] == "resolved"
    assert found.statuses[1] == "larger"


def test_edits_that_cannot_be_made_are_refused_with_the_cause(study):
    (found,) = study.lesions
    centre = np.array(found.sizes[0].centre)
    edits = {
        "at least two": lambda: split_lesion(study, found, [centre]),
        "Point 2 lies outside": lambda: split_lesion(study, found, [centre, centre + 40]),
        "two lesions to join": lambda: join_lesions(study, [found]),
        "Visit 2 was not compared": lambda: redraw_lesion(study, found, 2, None),
        "no outline": lambda: redraw_lesion(study, redraw_lesion(study, found, 0, None), 1, None),
    }
    for cause, edit in edits.items():
        with pytest.raises(InputError, match=cause):
            edit()
