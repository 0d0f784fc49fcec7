"""A lesion's mask follows its scan, and doubts about it reach the reader."""

import numpy as np

from LandmarkRegistrationLib import measure_change
from LandmarkRegistrationLib.change.report import render_change_report
from LandmarkRegistrationLib.core.volume import Volume
from Testing.io.samples import nifti, saved
from Testing.io.test_masks import SHIFT, with_both_forms


def test_a_mask_on_the_unused_form_of_its_scan_measures_the_lesion(heads, tmp_path):
    baseline, followup, _ = heads
    scan = with_both_forms(baseline.volume, tmp_path / "head.nii", 2)
    drawn = Volume(baseline.tumour.array.astype("u1"), SHIFT @ baseline.tumour.affine)
    mask = saved(nifti(drawn), tmp_path / "mask.nii")
    result = measure_change(scan, followup.volume, lesions=[mask], drawn=[mask])
    truth = baseline.tumour.to_world(np.argwhere(baseline.tumour.array).mean(axis=0))
    for lesion in result.lesions:
        outline = lesion.outlines[0]
        centre = outline.to_world(np.argwhere(outline.array).mean(axis=0))
        assert np.linalg.norm(centre - truth) < 1.5
    assert len(result.lesions) == len(result.own_warnings) == 2
    assert "The mask of seed 1 follows the form" in render_change_report(result)
