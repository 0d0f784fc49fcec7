"""Landmarks in two real scans of one head lie as far apart as they say."""

import numpy as np
import pytest

from Testing.benchmarks.landmarks import repeatability, rms
from Testing.heads import real_anatomy
from Testing.people import PEOPLE


@pytest.fixture(scope="module")
def ratios():
    groups = repeatability(list(map(real_anatomy, scans)) for scans in PEOPLE.values())
    return {group: rows[:, 0] / rows[:, 1] for group, rows in groups.items()}


@pytest.mark.parametrize(
    "group",
    [
        ("T1", "eye", "detected"),
        ("T1", "nose", "estimated"),
        ("T1", "sinus_confluence", "estimated"),
        ("T1", "sinus_apex", "estimated"),
        ("mixed", "eye", "detected"),
        ("mixed", "sinus_confluence", "estimated"),
    ],
    ids=" ".join,
)
def test_the_stated_uncertainty_is_about_the_real_error(ratios, group):
    assert len(ratios[group]) >= 6
    assert 0.5 < rms(ratios[group]) < 1.4


def test_no_landmark_errs_by_three_times_its_uncertainty(ratios):
    assert np.concatenate(list(ratios.values())).max() < 3
