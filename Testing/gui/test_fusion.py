"""CT to MR."""

import numpy as np
import pytest
import slicer

from LandmarkRegistrationLib import InputError
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, rms_difference
from LandmarkRegistrationLib.gui.logic.fusion import BONE_SEGMENT
from LandmarkRegistrationLib.imaging.ct import BONE_HU
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.io.transform_files import read_transform
from LandmarkRegistrationLib.validation.phantom.head import generate_head
from LandmarkRegistrationLib.validation.synthetic_ct import synthesise_ct

from ..real_scans import real
from .test_scene import census

MR_TO_CT = rigid_matrix(np.radians([9, -6, 12]), (20, -15, 60))


@pytest.fixture(scope="module")
def scans():
    mr = generate_head(spacing=2.5)
    return mr, synthesise_ct(generate_head(spacing=2.5, motion=MR_TO_CT))


@pytest.mark.parametrize("ct_first", [False, True])
def test_a_ct_is_aligned_contoured_saved_and_exported(empty, scans, tmp_path, ct_first):
    user, (mr, ct) = empty, scans
    user.add(*((ct, mr.volume) if ct_first else (mr.volume, ct)))
    user.method("fusion")
    user.press("register")
    matrix, nodes = user.logic.matrix, census(user.scene)
    assert rms_difference(np.linalg.inv(matrix) if ct_first else matrix, MR_TO_CT, mr.centre) < 0.5
    assert user.find("mode").currentText() == "Bone contours"

    for reloaded in (False, True):
        if reloaded:
            user.reload(tmp_path)
        assert user.reads("verdict").startswith("Pass")
        points = user.tinted("Yellow", BONE_SEGMENT.colour)
        values = ct.sample(points if ct_first else apply_affine(MR_TO_CT, points))
        assert len(points) > 500
        assert np.mean(values > BONE_HU / 2) > 0.9
        background = user.volume_in("Yellow")
        assert np.array_equal(slicer.util.arrayFromVolume(background), mr.volume.array)
        assert census(user.scene) == nodes
    result = user.export(tmp_path / "out")
    assert result["modalities"]["fixed"] == ("CT" if ct_first else "MR")
    assert np.allclose(read_transform(tmp_path / "out" / "transform.tfm"), matrix)
    assert np.array_equal(slicer.util.arrayFromVolume(user.logic.chosen[not ct_first]), ct.array)
    user.mode("checkerboard")
    assert not len(user.tinted("Yellow", BONE_SEGMENT.colour))


def test_a_real_ct_needs_no_choice_of_method(empty):
    empty.window.add_scans([read_scan(real(f"ct-mr/visible_male_{name}")) for name in ("t1", "ct")])
    empty.press("register")
    assert empty.logic.verdict != "fail"
    assert empty.find("mode").currentText() == "Bone contours"
    assert len(empty.tinted("Yellow", BONE_SEGMENT.colour)) > 500


def test_two_mr_scans_can_go_either_way(user):
    nodes = census(user.scene)
    user.method("fusion")
    assert "Press Register" in user.reads("method_note")
    user.press("register")
    assert user.find("mode").currentText() == "Checkerboard"
    with pytest.raises(InputError, match="of one kind"):
        user.logic.change.find()
    with pytest.raises(InputError, match="no landmarks"):
        user.logic.refine()
    user.method("rigid")
    user.press("register")
    user.page("Landmarks")
    assert user.sees("landmarks")
    assert (user.logic.verdict, census(user.scene)) == ("pass", nodes)
