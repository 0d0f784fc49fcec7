from collections import namedtuple
from xml.etree import ElementTree

import numpy as np
import pytest

from LandmarkRegistrationLib.core.transforms import rigid_matrix, rms_difference
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.validation.alterations import crop
from LandmarkRegistrationLib.validation.experiment import summary_table
from LandmarkRegistrationLib.validation.experiments import verdicts
from LandmarkRegistrationLib.validation.experiments.intensity import BOX_MM, ssid
from LandmarkRegistrationLib.validation.itk_methods import register_with_itk
from LandmarkRegistrationLib.validation.phantom.head import generate_head
from LandmarkRegistrationLib.validation.plots import plot

Row = namedtuple("Row", "case method error")


def test_ssid_is_the_papers_ratio_and_follows_the_matrix():
    ramp = Volume(np.indices((60, 60, 60))[0] + 1.0, np.eye(4))
    shift, points = rigid_matrix((0, 0, 0), (7, 0, 0)), BOX_MM + 25
    moved = Volume(3 * ramp.array, shift)
    assert ssid(ramp, moved, shift, points) == pytest.approx((2 / 4) ** 2)
    assert ssid(ramp, moved, np.eye(4), points) < 0.2
    assert ssid(ramp, moved, shift, points + 100) is None


@pytest.mark.parametrize("metric", ["mean_squares", "correlation", "mutual_information"])
def test_each_itk_method_recovers_a_large_motion(metric):
    motion = rigid_matrix(np.radians([20, -12, 20]), (90, 0, -40))
    first, second = generate_head(spacing=4), generate_head(spacing=4, motion=motion, seed=1)
    matrix = register_with_itk(first.volume.to_sitk(), second.volume.to_sitk(), metric)
    assert rms_difference(matrix, motion, first.centre) < 0.5


def test_itk_is_not_misled_by_the_centre_of_mass_of_a_slab():
    head = generate_head(spacing=4)
    slab = crop(head.volume, (0, 0, 20), 90)
    matrix = register_with_itk(head.volume.to_sitk(), slab.to_sitk(), "mean_squares")
    assert rms_difference(matrix, np.eye(4), head.centre) < 0.5


@pytest.mark.parametrize(
    ("verdict", "error_mm", "outcome"),
    [
        ("pass", 0.9, "right"),
        ("pass", 1.1, "wrong"),
        ("pass", None, "wrong"),
        ("review", 0.2, "cautious"),
        ("review", 3.1, "lenient"),
        ("fail", 0.9, "wrong"),
        ("fail", None, "right"),
    ],
)
def test_a_verdict_is_judged_by_the_true_error(verdict, error_mm, outcome):
    assert verdicts.OUTCOMES[verdict][verdicts.classify(error_mm)] == outcome


def test_a_plot_is_logarithmic_and_keeps_text_as_text():
    rows = [Row("a", "<b>&", error) for error in (0.01, 0.1, 1.0, None)]
    card = ElementTree.fromstring(
        plot(rows, x="case", y="error", series="method", title="t", x_label="x")
    )
    heights = [float(dot.get("cy")) for dot in card.find("svg").iter("circle")]
    assert len(heights) == 3
    assert heights[0] - heights[1] == pytest.approx(heights[1] - heights[2]) == 109
    assert "<b>&" in "".join(card.itertext())


def test_a_summary_counts_the_runs_without_an_answer():
    rows = [Row("a", "one", error) for error in (1.0, 2.0, 6.0, None)] + [Row("a", "two", None)]
    table = ElementTree.fromstring(summary_table(rows, "method", "error", "Method", "mm"))
    assert [[cell.text for cell in row] for row in table.find(".//tbody")] == [
        ["one", "2", "3", "2.65", "6", "3 of 4"],
        ["two", "–", "–", "–", "–", "0 of 1"],
    ]
