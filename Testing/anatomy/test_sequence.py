"""The kind of scan, and whether its sinuses enhance."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from LandmarkRegistrationLib.anatomy.sequence import measure_contrast
from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.validation import alterations
from LandmarkRegistrationLib.validation.rough_head import rough_head
from Testing.heads import analysed, generated_anatomies, placed_by, real_anatomy

ENHANCED = [
    *("contrast/remind_3d_defaced", "contrast/schwannoma_3d", "contrast/tumour_thick_slices"),
    *("contrast/meningioma_5mm_baseline", "contrast/meningioma_5mm_followup"),
]
SEQUENCES = {
    **{
        f"visits/{patient}_visit{visit}_{sequence.lower()}": sequence
        for patient, visit, sequence in product(("ms01", "ms12"), "12", ("T1", "T2", "FLAIR"))
    },
    **dict.fromkeys(ENHANCED, "T1"),
    **dict.fromkeys(("volunteer/t1_2010", "poses/on_left_side", "ct-mr/visible_male_t1"), "T1"),
    **dict.fromkeys(("volunteer/t2", "dicom/remind_study/b"), "T2"),
    "heads/rorden_pd": "PD",
    "ct-mr/visible_male_ct": "CT",
}


@pytest.mark.parametrize(("name", "sequence"), SEQUENCES.items())
def test_a_real_scan_is_recognised_and_only_enhanced_sinuses_are_detected(name, sequence):
    anatomy = real_anatomy(name)
    assert (anatomy.sequence, anatomy.enhanced) == (sequence, name in ENHANCED)
    assert (anatomy.landmarks["sinus_confluence"].status == "detected") == (name in ENHANCED)
    assert name in ENHANCED or anatomy.landmarks["sinus_apex"].status != "detected"


@pytest.mark.parametrize("name", [name for name, kind in SEQUENCES.items() if kind != "CT"])
def test_no_real_scan_lies_near_a_border_between_sequences(name):
    anatomy = real_anatomy(name)
    contrast = measure_contrast(anatomy.head, anatomy.pose)
    for grey, fluid in product((-0.05, 0.05), repeat=2):
        other = replace(contrast, grey=contrast.grey + grey, darkest=contrast.darkest + fluid)
        assert other.sequence == SEQUENCES[name]


def test_the_generated_head_is_an_enhanced_t1():
    assert {(each.sequence, each.enhanced) for each in generated_anatomies()} == {("T1", True)}


@pytest.mark.parametrize(
    "name", ["visits/ms12_visit2_t1", "visits/ms12_visit2_flair", "volunteer/t2", "heads/rorden_pd"]
)
def test_bias_noise_a_mass_and_a_rotation_leave_the_sequence(name):
    anatomy = real_anatomy(name)
    volume = anatomy.head.scan.volume
    head = rough_head(volume)
    volume, _ = alterations.add_mass(volume, head, anatomy.pose.to_world([20, 60, 55]), 35)
    volume = alterations.add_noise(alterations.add_bias(volume, head, 0.3), 0.05 * head.tissue)
    turned = placed_by(volume, rigid_matrix(np.radians([25, -15, 40]), (0, 0, 0)))
    assert analysed(turned).sequence == SEQUENCES[name]
