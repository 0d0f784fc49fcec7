"""What the report says first, and how it groups structures."""

import re
from dataclasses import replace

import pytest

from LandmarkRegistrationLib.atlas.lesion_report import describe, lesion_sections
from LandmarkRegistrationLib.atlas.lobes import lobe_of
from LandmarkRegistrationLib.atlas.measures import find_contacts
from LandmarkRegistrationLib.atlas.pictures import AtlasSlices
from LandmarkRegistrationLib.atlas.result import Contact

UNLABELLED = Contact(0, "", 6.0, 0.6, None, 0)


@pytest.mark.parametrize(
    ("contacts", "sentence"),
    [
        (
            [UNLABELLED, Contact(1, "A", 3.8, 0.38, 0.1, 0), Contact(2, "B", 0.2, 0.02, 0.1, 0)],
            "(10.0 mL) lies 38% in A and 60% where the atlas has no label.",
        ),
        (
            [UNLABELLED, Contact(1, "A", 0, 0, 0, 2.5)],
            "(6.0 mL) overlaps no label, and lies 2.5 mm from A.",
        ),
        ([UNLABELLED], "(6.0 mL) lies more than 5 mm from any labelled structure."),
    ],
)
def test_the_opening_sentence_says_where_the_lesion_lies(contacts, sentence):
    assert describe("lesion", contacts) == f"The lesion {sentence}"


def test_each_focus_is_shown_with_its_structure_numbered_unless_the_fit_failed(elderly):
    labels = elderly.labels
    mask = labels.with_array((labels.array == 70) | (labels.array == 19))  # both amygdalae
    result = replace(elderly, lesion=mask, contacts=find_contacts(mask, labels, elderly.structures))
    slices = AtlasSlices(result)
    section = lesion_sections(result, slices)
    assert section.count("<img") == 6
    assert re.search(r"lies \d+% in Amygdala \(\w+\) and \d+% in Amygdala", section)
    left = re.search(r"<b>(\d)</b> Amygdala \(left\)", section)[1]
    across = re.search(rf"left: ([\d.]+)%[^>]*>{left}</span>", section)[1]
    assert float(across) > 40  # in the middle, or on the picture's right
    assert "% in Amygdala" not in lesion_sections(replace(result, verdict="fail"), slices)


def test_structures_are_grouped_into_their_lobes(atlas):
    without = {name for name in atlas.names.values() if not lobe_of(name)}
    assert all("Ventricle" in name or "Chiasm" in name for name in without)
    expected = {
        "Cuneus": "Occipital lobe",
        "Precuneus": "Parietal lobe",
        "Pars Triangularis": "Frontal lobe",
        "Parahippocampal": "Temporal lobe",
        "Temporal horn of the lateral ventricle": None,
    }
    assert {name: lobe_of(name) for name in expected} == expected
