"""The atlas."""

import numpy as np
import pytest
import SimpleITK as sitk
import slicer

from LandmarkRegistrationLib import InputError
from LandmarkRegistrationLib.core.transforms import apply_affine, from_matvec
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.gui.panel import dialogs
from LandmarkRegistrationLib.gui.scene.frames import flip
from LandmarkRegistrationLib.gui.scene.segments import Segment, add_segments, mask_of, segment_names
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.scans import read_scan

from ..real_scans import real
from .test_scene import INNER, OUTER, census, nested_parents


def ball(centre, radius=6):
    inside = np.linalg.norm(np.indices((21, 21, 21)) - 10, axis=0) <= radius
    return Volume(inside.astype(np.uint8), from_matvec(np.eye(3), np.subtract(centre, 10)))


def test_an_atlas_becomes_a_named_segmentation_beside_a_registration(user, tmp_path, monkeypatch):
    fine = read_scan(real("heads/colin27_t1")).volume
    scan = Volume(fine.array[::2, ::2, ::2], fine.affine @ np.diag([2, 2, 2, 1]))
    (node,) = user.add(scan)
    write_volume(ball((11, 18, 7)), tmp_path / "mask.nii.gz")  # in the left thalamus
    monkeypatch.setattr(dialogs, "folder", lambda *_: str(real("atlas")))
    monkeypatch.setattr(dialogs, "file_to_open", lambda *_: str(tmp_path / "mask.nii.gz"))
    user.page("More")
    user.press("Atlas")
    user.find("atlas_scan").setCurrentIndex(3)
    for button in ("atlas_folder", "atlas_mask", "fit_atlas"):
        user.press(button)
    assert np.array_equal(slicer.util.arrayFromVolume(node), scan.array)
    cells, nodes = user.cells("structures"), census(user.scene)
    assert cells[0][0] == "Thalamus (left)"
    assert float(cells[0][2].split()[0]) > 0.7

    user.reload(tmp_path)
    assert user.cells("structures") == cells
    assert census(user.scene) == nodes
    assert user.reads("atlas_verdict").startswith(("Pass", "Review"))
    assert user.reads("verdict") == "The views show the atlas"
    user.page("More")
    assert user.find("atlas_lesion").currentText() == "Lesion in Mask"
    segmentation = user.logic.atlas.segmentation
    keys = {name: key for key, name in segment_names(segmentation).items()}
    assert len(keys) > 90
    name = "Lateral Ventricle (right)"
    mask = mask_of(segmentation, keys[name])
    points = mask.to_world(np.argwhere(mask.array))
    assert points[:, 0].mean() < -5
    assert np.median(scan.sample(points)) < 0.6 * scan.sample([11, 18, 7])  # fluid is dark

    user.find("structures").setCurrentCell([row[0] for row in cells].index(name), 0)
    assert mask.sample(
        flip(user.scene.GetFirstNodeByClass("vtkMRMLCrosshairNode").GetCrosshairRAS()), 0, outside=0
    )
    drawn = user.tinted("Yellow", segmentation.GetSegmentation().GetSegment(keys[name]).GetColor())
    assert len(drawn) > 20
    assert mask.sample(drawn, outside=0).mean() > 0.5

    result = user.export(tmp_path / "out", "export_atlas")
    assert result["lesion"][0]["name"] == "Thalamus (left)"
    labels = Volume.from_sitk(sitk.ReadImage(tmp_path / "out" / "labels.nii.gz"))
    assert np.mean(labels.sample(points, 0) == int(keys[name].split("_")[1])) > 0.98

    user.press("show_atlas")
    assert user.reads("verdict").startswith("Pass")
    assert not user.sees("structures")
    assert not segmentation.GetDisplayVisibility()
    user.press("show_atlas")
    user.logic.atlas.scan.SetOrigin(0, 0, 0)
    user.panel.enter()
    assert user.reads("atlas_verdict").startswith("Out of date")
    assert not segmentation.GetDisplayVisibility()
    with pytest.raises(InputError, match="as it lies now"):
        user.logic.atlas.export(tmp_path / "out")
    user.press("Atlas")


def test_a_folder_or_a_mask_that_cannot_be_used_is_named(loaded, tmp_path, monkeypatch):
    monkeypatch.setattr(dialogs, "folder", lambda *_: str(tmp_path))
    loaded.press("atlas_folder")
    assert "has no T1 template" in loaded.reads("notice")
    assert not loaded.find("fit_atlas").isEnabled()
    node = loaded.scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    for name in ("core", "oedema"):
        node.GetSegmentation().AddEmptySegment("", name)
    for segment, cause in ((None, "'core', 'oedema'"), ("core", "is empty")):
        with pytest.raises(InputError, match=cause):
            loaded.logic.atlas.fit(loaded.logic.chosen[0], tmp_path, node, segment)


def test_a_mask_under_parents_is_read_where_it_lies(empty):
    node = empty.scene.AddNewNodeByClass("vtkMRMLSegmentationNode")
    add_segments(node, ball((10, 20, 30)), [Segment("a", "a", (1, 1, 1))])
    node.SetAndObserveTransformNodeID(nested_parents(empty.scene, warped=False).GetID())
    mask = mask_of(node, "a")
    centre = mask.to_world(np.argwhere(mask.array).mean(axis=0))
    assert np.allclose(centre, apply_affine(OUTER @ INNER, (10, 20, 30)), atol=0.01)
