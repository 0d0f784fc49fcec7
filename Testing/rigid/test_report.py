import base64
import io
from dataclasses import replace
from html.parser import HTMLParser
from itertools import permutations

import numpy as np
import pytest
from PIL import Image

from LandmarkRegistrationLib.core.landmarks import TITLES, Landmark, LandmarkSet
from LandmarkRegistrationLib.core.result import Stage
from LandmarkRegistrationLib.core.scan import Scan
from LandmarkRegistrationLib.core.transforms import from_matvec, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.report.pictures import checkerboard, draw_border, overlay
from LandmarkRegistrationLib.report.slices import PLANES, slice_points, take_slice
from LandmarkRegistrationLib.report.windows import matched_windows
from LandmarkRegistrationLib.rigid.report import render_report
from LandmarkRegistrationLib.validation.alterations import thick_slices

LPS = {"L": (1, 0, 0), "P": (0, 1, 0), "S": (0, 0, 1)}
LPS |= {"R": (-1, 0, 0), "A": (0, -1, 0), "I": (0, 0, -1)}


class Page(HTMLParser):
    """A report as a browser takes it: its elements, its text and its pictures by description."""

    def __init__(self, result):
        super().__init__()
        self.elements, self.text, self.pictures = [], "", {}
        self.source = render_report(result)
        self.feed(self.source[self.source.index("<body>") :])

    def handle_starttag(self, name, attributes):
        attributes = dict(attributes)
        self.elements.append((name, attributes))
        if name == "img":
            data = base64.b64decode(attributes["src"].removeprefix("data:image/jpeg;base64,"))
            self.pictures[attributes["alt"]] = np.asarray(Image.open(io.BytesIO(data)), float)

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def page(result):
    return Page(result)


def likeness(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def agreement(picture):
    return likeness(picture[..., 0], picture[..., 1])


@pytest.mark.parametrize("plane", PLANES, ids=lambda plane: plane.name)
@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_each_edge_letter_names_the_side_that_is_drawn_there(plane, order):
    affine = rigid_matrix((0.3, -0.2, 0.4), (900, -50, 3)) @ np.diag([2, -1, 5, 1])[:, [*order, 3]]
    grid = Volume(np.zeros((30, 30, 30)), affine)
    world = grid.to_world(np.moveaxis(np.indices(grid.shape), 0, -1)) - grid.centre
    edges = {"left": (2, 0), "right": (2, 4), "top": (0, 2), "bottom": (4, 2)}
    for edge, pixel in edges.items():
        towards = grid.with_array(world @ LPS[getattr(plane, edge)])
        picture = take_slice(towards, slice_points(plane, grid.centre, 10, 5))
        assert picture[pixel] == pytest.approx(4, abs=1e-3)


def test_the_patients_right_is_on_the_left(result):
    assert [plane.left for plane in PLANES] == ["R", "R", "A"]
    beside = LandmarkSet([Landmark("beside", (0, -8, 32))])  # the tumour is 31 mm to its right
    picture = Page(replace(result, baseline_landmarks=beside)).pictures["beside, baseline, axial"]
    enhancing = picture[44:84] > 230
    assert enhancing[:, :40].sum() > 300
    assert not enhancing[:, -40:].any()


def test_checkerboard_and_overlay_show_fixed_in_green_and_moving_in_magenta():
    bright, dark = np.ones((4, 4)), np.zeros((4, 4))
    assert overlay(bright, dark)[0, 0].tolist() == [0, 255, 0]
    assert overlay(dark, bright)[0, 0].tolist() == [255, 0, 255]
    assert overlay(bright, bright)[0, 0].tolist() == [255, 255, 255]
    strongest = checkerboard(bright, bright, squares=2).argmax(axis=-1)
    np.testing.assert_array_equal(strongest, np.kron(np.eye(2), np.ones((2, 2))))
    assert not checkerboard(bright, dark, squares=2)[:2, 2:].any()


def test_a_border_lies_inside_its_mask_and_not_along_the_pictures_edge():
    pixels, mask = np.zeros((9, 9, 3), np.uint8), np.indices((9, 9))[1] < 5
    draw_border(pixels, mask, (0, 7, 0), width=2)
    assert pixels[..., 1].tolist() == 9 * [[0, 0, 0, 7, 7, 0, 0, 0, 0]]


def test_windows_match_despite_scale_offset_gamma_and_a_hot_voxel(result):
    first = result.baseline.volume
    second = first.with_array(first.array**1.3 * 7 - 1024)
    second.array[30, 30, 30] = 1e9
    windows = matched_windows(first, second, np.eye(4), result.centre)
    difference = windows[0].brightness(first.array) - windows[1].brightness(second.array)
    assert np.percentile(np.abs(difference), 99) < 0.04


def test_the_verdict_comes_first_and_the_notice_last(page):
    parts = ["Pass:", "Skull and brain agree.", "The slices are thick.", *TITLES.values()]
    parts += ["Alignment", "Stages and evidence", "Worse.", "0.93", "Research software"]
    places = [page.text.index(part) for part in parts]
    assert places == sorted(places)
    assert places[0] == 0


@pytest.mark.parametrize("plane", [plane.name for plane in PLANES])
def test_the_overlay_agrees_after_and_not_before_though_the_scans_lie_far_apart(page, plane):
    assert agreement(page.pictures[f"After, overlay, {plane}"]) > 0.85
    assert 0.1 < agreement(page.pictures[f"Before, overlay, {plane}"]) < 0.7
    assert "puts their middles together" in page.text


def test_the_followups_landmarks_are_shown_turned_like_the_baselines(page):
    for title in TITLES.values():
        pair = (page.pictures[f"{title}, {scan}, coronal"] for scan in ("baseline", "follow-up"))
        assert likeness(*pair) > 0.9


def test_thick_slices_in_another_axis_order_give_the_same_pictures(result, page):
    thick = thick_slices(result.followup.volume)
    reordered = Volume(thick.array.transpose(2, 0, 1), thick.affine[:, [2, 0, 1, 3]])
    other = Page(replace(result, followup=Scan(reordered, "")))
    assert min(likeness(page.pictures[name], other.pictures[name]) for name in page.pictures) > 0.9


def test_missing_outlying_and_out_of_view_landmarks_are_said_to_be_so(result):
    changed = result.followup_landmarks.replacing(
        Landmark.missing("nose", "The face is cut away."), Landmark("dens", (5000, 0, 0))
    )
    page = Page(replace(result, followup_landmarks=changed, outliers=("eye_left",)))
    assert "Follow-up: missingThe face is cut away." in page.text
    assert "Left eyeresidual 0.4 mm, left out of the fit" in page.text
    assert "outside this scan" in page.text
    assert "Nasal bone, baseline, axial" in page.pictures
    assert not {"Nasal bone, follow-up, axial", "Dens, follow-up, axial"} & set(page.pictures)


def test_hundreds_of_landmarks_are_listed_and_the_outlier_is_pictured(result):
    many = LandmarkSet(Landmark(f"point {n}", (0, 0, n / 10)) for n in range(300))
    page = Page(replace(result, baseline_landmarks=many, outliers=("point 250",)))
    assert len(page.pictures) < 90
    assert "point 250, baseline, axial" in page.pictures
    assert "point 299" in page.text


def test_a_failed_fit_with_no_overlap_and_no_landmarks_still_gets_a_report(result):
    nothing = {"baseline_landmarks": LandmarkSet(), "followup_landmarks": LandmarkSet()}
    page = Page(replace(result, verdict="fail", matrix=from_matvec(np.eye(3), 2000), **nothing))
    assert page.text.startswith("Fail:")
    assert page.text.count("missing") == 10
    assert page.pictures["Before, overlay, axial"][..., 0].std() > 40


def test_users_text_stays_text(result):
    text = '"><script>alert(1)</script>&amp;=1+1'
    own = LandmarkSet([Landmark(text, (0, 0, 0), note=text)])
    page = Page(
        replace(
            result,
            reasons=(text,),
            warnings=(text,),
            baseline_landmarks=own,
            stages={text: Stage(np.eye(4), 1, False, text)},
            evidence={text: 1.0},
        )
    )
    assert "script" not in {name for name, _ in page.elements}
    assert page.text.count(text) == 7
    assert f"{text}, baseline, axial" in page.pictures


def test_the_report_needs_no_network_and_names_nobody(page):
    links = [each.get("src") or each.get("href") for _, each in page.elements]
    assert all(link.startswith(("data:", "#")) for link in links if link)
    for absent in ("://", "url(", "Doe_Jane", "ID4711"):
        assert absent not in page.source
