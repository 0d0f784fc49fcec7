"""CT to MR."""

import numpy as np
import pytest
import slicer

from LandmarkRegistrationLib import InputError
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, rms_difference
from LandmarkRegistrationLib.gui.logic.fusion import BONE_SEGMENT
from LandmarkRegistrationLib.imaging.ct import BONE_HU
from LandmarkRegistrationLib.io.transform_files import read_transform
from LandmarkRegistrationLib.validation.phantom.head import generate_head
from LandmarkRegistrationLib.validation.synthetic_ct import synthesise_ct

from .test_scene import census

MR_TO_CT = rigid_matrix(np.radians([9, -6, 12]), (20, -15, 60))


@pytest.fixture(scope="module")
def scans():
    mr = generate_head(spacing=2.5)
    return mr, synthesise_ct(generate_head(spacing=2.5, motion=MR_TO_CT))


@pytest.mark.parametrize("ct_first", [False, True])
def test_a_ct_is_noticed_aligned_contoured_saved_and_exported(empty, scans, tmp_path, ct_first):
    user, (mr, ct) = empty, scans
    user.add(*((ct, mr.volume) if ct_first else (mr.volume, ct)))
    assert user.reads("method_note") == (
        f"The {'baseline' if ct_first else 'follow-up'} looks like a CT."
    )
    user.press("use_fusion")
    user.press("register")
    matrix, nodes = user.logic.matrix, census(user.scene)
    assert rms_difference(np.linalg.inv(matrix) if ct_first else matrix, MR_TO_CT, mr.centre) < 0.5
    assert not user.find("landmarks").isVisible()
    with pytest.raises(InputError, match="no landmarks"):
        user.logic.refine()

    for reloaded in (False, True):
        if reloaded:
            user.reload(tmp_path)
        assert user.reads("verdict").startswith("Pass")
        for view in ("Red", "Yellow", "Green"):
            points = user.tinted(view, BONE_SEGMENT.colour)
            values = ct.sample(points if ct_first else apply_affine(MR_TO_CT, points))
            assert len(points) > 500
            assert np.mean(values > BONE_HU / 2) > 0.9
        background = user.window.slices["Red"].logic.GetBackgroundLayer().GetVolumeNode()
        assert np.array_equal(slicer.util.arrayFromVolume(background), mr.volume.array)
        assert census(user.scene) == nodes
    result = user.export("export", tmp_path / "out")
    assert result["modalities"]["fixed"] == ("CT" if ct_first else "MR")
    assert np.allclose(read_transform(tmp_path / "out" / "transform.tfm"), matrix)
    assert np.array_equal(slicer.util.arrayFromVolume(user.logic.chosen[not ct_first]), ct.array)
    user.mode("checkerboard")
    assert not len(user.tinted("Red", BONE_SEGMENT.colour))


def test_two_mr_scans_get_no_suggestion_and_can_go_either_way(user):
    assert not user.find("use_fusion").isVisible()
    nodes = census(user.scene)
    user.method("fusion")
    assert "Press Register" in user.reads("method_note")
    user.press("register")
    assert user.find("mode").currentText() == "Checkerboard"
    with pytest.raises(InputError, match="of one kind"):
        user.logic.change.find()
    user.method("rigid")
    user.press("register")
    assert user.find("landmarks").isVisible()
    assert (user.logic.verdict, census(user.scene)) == ("pass", nodes)
