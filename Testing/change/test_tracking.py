"""Balls painted into the generated head: these prove the geometry of following lesions."""

from dataclasses import replace

import numpy as np
import pytest

from LandmarkRegistrationLib import InputError
from LandmarkRegistrationLib.change import Event, link_lesions, measure_diameter, measure_drawn
from LandmarkRegistrationLib.change.maps import map_change
from LandmarkRegistrationLib.change.tracking import Tracker
from LandmarkRegistrationLib.core.progress import Progress
from LandmarkRegistrationLib.core.transforms import from_matvec
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.imaging.filtering import cropped
from Testing.benchmarks.lesions import holds, tracker


def ball_ml(radius):
    return 4 / 3 * np.pi * radius**3 / 1000


def volumes(lesion):
    return [size and size.volume_ml for size in lesion.sizes]


class Painter:
    """Places are mm behind the tumour's centre, in a block of white matter that replaces it."""

    def __init__(self, study):
        self.view, self.centre = study.views[0], np.array(study.lesions[0].sizes[0].centre)

    def at(self, behind, above=0):
        return tuple(self.centre + np.array([0, behind, above]))

    def visit(self, *balls):
        """Each ball is (behind, radius, brightness), and for a ring the thickness of its wall."""
        image = self.view.image.with_array(self.view.image.array.copy())
        near = cropped(image, self.centre, 36)
        offsets = near.to_world(np.moveaxis(np.indices(near.shape), 0, -1)) - self.centre
        near.array[np.linalg.norm(offsets / (20, 34, 20), axis=-1) < 1] = 1
        for place, radius, level, *wall in balls:
            distance = np.linalg.norm(offsets - (self.at(*np.ravel(place)) - self.centre), axis=-1)
            core = np.clip(0.5 + radius - wall[0] - distance, 0, 1) if wall else 0
            inside = np.clip(0.5 + radius - distance, 0, 1)
            near.array[...] += inside * (level + core * (0.6 - level) - near.array)
        near.array[...] += np.random.default_rng(len(balls)).normal(0, 0.03, near.shape)
        return replace(self.view, image=image)

    def tracker(self, *visits):
        return tracker(*(self.visit(*balls) for balls in visits))


@pytest.fixture(scope="module")
def painter(study):
    return Painter(study)


def test_a_lesion_that_appears_against_another_is_new_and_the_other_stable(painter):
    old = (-10, 10, 1.8)
    visits = painter.tracker([old], [old, (8, 8, 1.5, 2.5)], [old, (11, 12, 1.5, 2.5)])
    ring, first = link_lesions(visits.find_all())
    assert (first.statuses[1:], ring.statuses[1:]) == (("stable",) * 2, ("new",) * 2)
    assert (ring.status_at(2, since=1), ring.events) == ("larger", ())
    assert volumes(ring) == pytest.approx([0, ball_ml(8), ball_ml(12)], rel=0.1)


def test_lesions_are_measured_apart_until_they_merge(painter):
    apart, touching = [(-9, 6, 1.7), (8, 5, 1.7)], [(-9, 9, 1.7), (8, 8, 1.7)]
    visits = painter.tracker(apart, touching, [(-5, 14, 1.7), (5, 13, 1.7)])
    clicked = [visits.from_click(painter.at(place)) for place in (-9, 8)]
    assert "run together" in clicked[1].notes[0]
    for large, small in map(link_lesions, (visits.find_all(), clicked)):
        assert volumes(large) == pytest.approx([ball_ml(6), ball_ml(9), 15.7], rel=0.1)
        assert volumes(small) == pytest.approx([ball_ml(5), ball_ml(8), 0], rel=0.1)
        assert (small.events, small.status) == ((Event("merge", 2, (1,)),), "larger")


def test_a_lesion_that_splits_has_shrunk_and_no_part_is_new(painter):
    whole, halves = [(-5, 14, 1.7), (5, 13, 1.7)], [(-9, 7, 1.7), (8, 6, 1.7)]
    visits = painter.tracker(whole, halves, halves[:1])
    main, fragment = link_lesions(visits.find_all())
    assert (fragment.events, main.status) == ((Event("split", 1, (1,)),), "smaller")
    assert fragment.statuses[1] == "smaller"
    both = pytest.approx([15.7, ball_ml(7) + ball_ml(6), ball_ml(7)], rel=0.1)
    assert volumes(visits.from_click(painter.at(0))) == both


def test_a_speck_that_grew_is_not_new_nor_is_a_lesion_that_was_pushed_aside(painter):
    visits = painter.tracker([(-12, 1.7, 1.8), (12, 3.5, 1.7)], [(-12, 6, 1.8), (18, 3.5, 1.7)])
    assert [lesion.status for lesion in visits.find_all()] == ["larger", "stable"]


def test_a_lesion_that_can_be_seen_but_not_outlined_has_not_resolved(painter):
    (lesion,) = painter.tracker([(0, 8, 1.3)], [(0, 8, 1.13)], []).find_all()
    assert lesion.statuses == ("baseline", "unmeasured", "resolved")
    assert "could not be outlined" in lesion.notes[0]


def test_a_sinus_that_runs_on_from_a_lesion_is_left_out(painter):
    sinus = [((behind, 10), 3.5, 1.7) for behind in range(-24, 25, 3)]
    lesion = painter.tracker([(0, 9, 1.7), *sinus]).from_click(painter.at(0))
    assert volumes(lesion) == pytest.approx([ball_ml(9)], rel=0.15)
    assert not holds(lesion, painter.at(10, 10))


def test_all_of_eleven_changed_metastases_are_listed(painter):
    places = [(behind, above) for behind in (-21, -7, 7, 21) for above in (-12, 0, 12)][:11]
    views = [painter.visit(*((place, radius, 1.8) for place in places)) for radius in (3, 4.5)]
    lesions = Tracker(views, [None, map_change(*views, Progress())], Progress()).find_all()
    assert [lesion.status for lesion in lesions] == ["larger"] * 11
    assert all(any(holds(each, painter.at(*place)) for each in lesions) for place in places)


def test_nothing_is_measured_where_slices_are_missing(painter):
    first, second = (painter.visit((0, radius, 1.7)) for radius in (8, 12))
    seen = second.seen.copy()
    seen[..., round(second.image.to_index(painter.at(0, 10))[2])] = False
    (lesion,) = tracker(first, replace(second, seen=seen)).find_all()
    assert (lesion.status, lesion.sizes[1]) == ("unmeasured", None)


def test_a_lesion_has_not_resolved_at_a_visit_without_contrast(painter):
    first = painter.visit((0, 8, 1.7))
    anatomy = replace(first.anatomy, sinus_points=np.empty((0, 3)))
    image = first.image.with_array(np.where(first.image.array > 1.15, 0.8, first.image.array))
    (lesion,) = tracker(first, replace(first, anatomy=anatomy, image=image)).find_all()
    assert (lesion.status, lesion.sizes[1]) == ("unmeasured", None)
    assert "no contrast" in lesion.notes[0]


def test_on_flair_nothing_is_searched_for_and_nothing_is_called_enhancing(painter):
    view = painter.visit((0, 8, 1.5))
    flair = tracker(replace(view, anatomy=replace(view.anatomy, sequence="FLAIR")))
    assert (flair.find_all(), flair.from_click(painter.at(0)).kind) == ([], "signal")


@pytest.mark.parametrize("level", [1.1, 0.6])
def test_a_diameter_outlines_what_a_click_does_not(painter, level):
    visits = painter.tracker([(0, 9, level)], [(0, 12, level)], [])
    assert "draw its diameter" in visits.from_click(painter.at(0)).notes[0]
    lesion = visits.from_diameter((painter.at(-9), painter.at(9)))
    assert volumes(lesion) == pytest.approx([ball_ml(9), ball_ml(12), 0], rel=0.1)


def test_a_diameter_finds_the_usual_outline_if_that_fits_and_none_in_plain_brain(study, painter):
    (found,) = study.lesions
    lesion = measure_diameter(study, found.sizes[0].long_axis)
    assert volumes(lesion)[:2] == pytest.approx(volumes(found)[:2], rel=0.02)
    nothing = painter.tracker([]).from_diameter((painter.at(-6), painter.at(6)))
    assert (nothing.sizes, nothing.notes[0][:7]) == ((None,), "No edge")


def test_a_drawn_mask_is_measured_as_it_is_and_a_generous_hand_is_no_change(study, painter):
    box = Volume(np.ones((9, 9, 5), bool), from_matvec(np.diag([2.5, 2.5, 4.5]), 0))
    box = Volume(box.array, from_matvec(box.affine[:3, :3], painter.centre - box.centre))
    assert measure_drawn(study, box).sizes[0].volume_ml == pytest.approx(22.5**3 / 1000)
    lesion = painter.tracker(*[[(0, 11, 1.7)]] * 2).as_drawn([box, None])
    assert (lesion.status, volumes(lesion)[1]) == ("stable", pytest.approx(ball_ml(11), rel=0.1))
    assert painter.tracker([], []).as_drawn([box, None]).status == "unmeasured"
    faded = painter.tracker([(0, 14, 1.3)], [(0, 14, 1.13)])
    assert faded.as_drawn([box, None]).status == "unmeasured"


def test_diameters_and_masks_that_cannot_be_used_are_refused_with_the_cause(study, heads):
    causes = {
        "two points": [(0, 0, 0)],
        "shorter than 2 mm": [(0, 0, 0), (1, 0, 0)],
        "RAS or LPS": [(0, 0, 0), (900, 0, 0)],
    }
    for cause, ends in causes.items():
        with pytest.raises(InputError, match=cause):
            measure_diameter(study, ends)
    with pytest.raises(InputError, match="each of the 3 scans"):
        measure_drawn(study, [heads[0].tumour])
    with pytest.raises(InputError, match="could not be compared"):
        measure_drawn(study, [None, None, heads[0].tumour])
