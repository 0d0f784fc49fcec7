"""Sharing Slicer with its user: what they load, drop and switch, and what they find on leaving."""

import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import slicer
from PySide6 import QtCore, QtWidgets
from vtk.util.numpy_support import vtk_to_numpy

from LandmarkRegistrationLib.core.transforms import from_matvec
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.gui.model.layouts import ARRANGEMENTS
from LandmarkRegistrationLib.gui.panel import dialogs
from LandmarkRegistrationLib.gui.scene.frames import flip, flip_transform
from LandmarkRegistrationLib.gui.scene.nodes import OWNED
from LandmarkRegistrationLib.gui.scene.outputs import SCAN_COLOURS
from LandmarkRegistrationLib.gui.scene.segments import Segment, add_segments

from .test_change import tumour_of, volumes
from .test_scene import census

ONE_UP_RED = 6
LAYERS = "BackgroundVolumeID ForegroundVolumeID LabelVolumeID ForegroundOpacity LabelOpacity"


def looks(user):
    """All that tells how the views are."""
    seen = {"layout": user.window.layout_node.GetViewArrangement()}
    seen["crosshair"] = user.scene.GetFirstNodeByClass("vtkMRMLCrosshairNode").GetCrosshairMode()
    for name in ("Red", "Yellow"):
        view, names = user.views[name], (*LAYERS.split(), "Compositing", "LinkedControl")
        seen[name] = [getattr(view.logic.GetSliceCompositeNode(), f"Get{each}")() for each in names]
        seen[name] += [
            user.plane(name).round(3).tolist(),
            round(min(view.node.GetFieldOfView()[:2])),
        ]
        seen[name] += [view.logic.GetBlend().GetStencil(), user.caption(name)]
    return seen


def assert_nothing_of_ours(user):
    drawn = [node for node in user.workspace.nodes.owned() if node.IsA("vtkMRMLDisplayableNode")]
    overlays = [n for n in drawn if not n.IsA("vtkMRMLVolumeNode") and n.GetDisplayNode()]
    on_screen = [name for name in ("findings", "landmarks") if user.sees(name)]
    on_screen += [node.GetName() for node in overlays if node.GetDisplayVisibility()]
    assert not on_screen
    assert (user.caption("Red"), user.views["Red"].logic.GetBlend().GetStencil()) == ("", None)
    assert not user.reads("verdict").startswith("Pass")


def stroke(node, key):
    """The call by which the Segment Editor's effects change a segment; this one erases half."""
    half = slicer.vtkOrientedImageData()
    node.GetBinaryLabelmapRepresentation(key, half)
    voxels = vtk_to_numpy(half.GetPointData().GetScalars())
    inside = np.flatnonzero(voxels)
    voxels[inside[: len(inside) // 2]] = 0
    slicer.vtkSlicerSegmentationsModuleLogic.SetBinaryLabelmapToSegment(half, node, key)
    return np.count_nonzero(voxels) / 1000


@pytest.mark.parametrize("deed", ["load", "foreground", "opacity", "layout"])
def test_the_verdict_goes_when_the_user_takes_a_view_and_returns_with_the_scans(found, heads, deed):
    user, layers = found, found.views["Red"].logic.GetSliceCompositeNode()
    user.mode("checkerboard")
    ours = looks(user)
    loaded = {
        "load": lambda: slicer.app.load_volume(heads[0].tumour.with_array(heads[0].volume.array)),
        "foreground": lambda: layers.SetForegroundVolumeID(None),
        "opacity": lambda: layers.SetForegroundOpacity(0),
        "layout": lambda: user.window.show_layout(slicer.vtkMRMLLayoutNode.SlicerLayoutOneUp3DView),
    }[deed]()
    user.until(lambda: user.sees("show"))
    assert_nothing_of_ours(user)
    assert not user.find("export").isEnabled()
    if loaded:
        assert user.volume_in("Red") is user.volume_in("Yellow") is loaded
    user.press("show")
    user.settle()
    assert user.reads("verdict").startswith("Pass")
    assert looks(user)["Red"][:-3] == ours["Red"][:-3]
    assert looks(user)["layout"] == ours["layout"]


def test_choosing_other_scans_shows_those_and_no_result(found, heads):
    user, chosen = found, found.logic.chosen
    user.logic.choose(*(others := user.add(heads[1].volume, heads[0].volume)))
    assert [user.volume_in("Red"), user.volume_in("Yellow")] == others
    assert "Not aligned" in user.caption("Yellow")
    assert (user.reads("verdict"), user.sees("findings")) == ("Not aligned yet", False)
    assert not user.node("baseline_lesions").GetDisplayVisibility()
    user.logic.choose(*chosen)
    assert user.volume_in("Yellow") is user.node("followup_aligned")
    assert user.sees("findings")


@pytest.mark.parametrize(
    ("mode", "page"), [("checkerboard_colour", "Findings"), ("overlay", "Landmarks")]
)
def test_leaving_gives_the_views_back_as_they_were_found(found, mode, page, monkeypatch):
    user = found
    user.panel.exit()
    user.window.show_layout(ONE_UP_RED)
    for name, orientation in (("Red", "Coronal"), ("Yellow", "Sagittal")):
        layers = user.views[name].logic.GetSliceCompositeNode()
        layers.SetBackgroundVolumeID(user.logic.chosen[1].GetID())
        layers.SetLinkedControl(True)
        user.views[name].node.SetOrientation(orientation)
        user.views[name].logic.SetSliceOffset(17)
    user.settle()
    before = looks(user)
    monkeypatch.setitem(slicer.app.settings, "MainWindow/layout", ARRANGEMENTS["six"])
    user.panel.enter()
    user.page(page)
    user.mode(mode)
    user.settle()
    assert all(looks(user)[name] != before[name] for name in ("layout", "Red", "Yellow"))
    user.panel.exit()
    user.settle()
    assert looks(user) == before
    assert slicer.app.settings["MainWindow/layout"] == ONE_UP_RED
    for role in ("baseline_copy", "followup_aligned"):
        assert user.node(role).GetDisplayNode().GetColorNodeID() == "vtkMRMLColorTableNodeGrey"
    for role in ("baseline_points", "baseline_lesions"):
        assert not user.node(role).GetDisplayVisibility()


def test_a_scene_saved_in_a_blend_is_left_with_the_baseline_alone(user, tmp_path):
    user.mode("checkerboard")
    user.reload(tmp_path)
    user.panel.exit()
    assert user.volume_in("Red") is user.logic.chosen[0]
    assert user.views["Red"].logic.GetForegroundLayer().GetVolumeNode() is None


@pytest.mark.parametrize("edited", [False, True])
def test_a_scene_dropped_on_another_leaves_nothing_of_the_last_patient(
    found, scenes, heads, edited
):
    user, alone = found, census(found.scene)
    if edited:
        user.logic.edit.include("nose", False)
    assert user.scene.ReadFromMRB(scenes("found"), False)
    user.until(lambda: user.sees("findings"))
    names = [node.GetName() for node in user.workspace.nodes.of_class("vtkMRMLTransformNode")]
    assert names.count("Follow-up to baseline") == 1
    left = [
        n
        for n in user.workspace.nodes.of_class("vtkMRMLDisplayableNode")
        if "Earlier" in n.GetName()
    ]
    assert len(left) == 4 * edited  # the user's own work is kept, out of sight
    assert not any(node.GetDisplayVisibility() or node.GetAttribute(OWNED) for node in left)
    assert census(user.scene)["vtkMRMLScalarVolumeNode"] == alone["vtkMRMLScalarVolumeNode"] + 2
    user.key("N")
    for view, colour in zip(("Red", "Yellow"), SCAN_COLOURS, strict=True):
        assert len(user.tinted(view, colour)) > 30


def test_outlines_are_drawn_in_a_scene_that_is_opened_over_another(found, scenes, monkeypatch):
    found.key("N")
    assert len(found.tinted("Yellow", SCAN_COLOURS[1])) > 30
    monkeypatch.setattr(dialogs, "file_to_open", lambda *_: scenes("found"))
    found.menu("Open scene…")
    found.panel.context.views.look_at(found.logic.change.regions[0].centre)
    assert len(found.tinted("Yellow", SCAN_COLOURS[1])) > 30


def test_views_that_slicer_makes_after_a_scene_is_read_are_linked(user, tmp_path):
    user.press("six")
    assert user.scene.WriteToMRB(str(tmp_path / "six.mrb"))
    user.scene.Clear(0)
    slicer.app.restart()
    assert user.scene.ReadFromMRB(str(tmp_path / "six.mrb"), True)
    user.settle()
    user.views["Red"].logic.SetSliceOffset(23)
    assert user.reads("verdict").startswith("Pass")
    assert np.allclose(flip_transform(user.logic.matrix) @ user.plane("Red"), user.plane("Red+"))


def test_the_first_run_frames_the_head_and_adds_its_nodes_with_rendering_paused(empty, heads):
    far = from_matvec(np.eye(3), (300, -200, 500))
    empty.add(*(Volume(head.volume.array, far @ head.volume.affine) for head in heads[:2]))
    slicer.app.restart()
    empty.workspace.configure(layout="six")
    slicer.app.unpaused = 0
    empty.press("register")
    empty.settle()
    assert slicer.app.unpaused == 0
    for view in ("Red", "Red+", "Yellow+"):
        assert np.linalg.norm(flip(empty.plane(view)[:3, 3]) - (heads[0].centre + far[:3, 3])) < 30


def test_an_outline_opens_in_the_editor_and_outlasts_its_strokes(found, heads, monkeypatch):
    user, asked, before = found, {}, volumes(found)
    editor = SimpleNamespace(
        setSegmentationNode=lambda node: asked.update(node=node),
        setSourceVolumeNode=lambda node: asked.update(scan=node),
        setCurrentSegmentID=lambda key: asked.update(key=key),
    )
    monkeypatch.setattr(slicer.util, "selectModule", lambda _: user.panel.exit())
    monkeypatch.setattr(slicer.util, "getModuleWidget", lambda _: SimpleNamespace(editor=editor))
    user.key("N")
    user.choose("edit_later")
    node, scan = user.node("followup_lesions"), user.node("followup_copy")
    assert asked == {"node": node, "scan": scan, "key": "lesion_1"}
    assert user.volume_in("Red") is scan
    ring = np.linalg.norm(user.tinted("Red", SCAN_COLOURS[1]) - tumour_of(heads[1]), axis=1)
    assert abs(np.median(ring) - 16) < 1.5

    left = stroke(node, "lesion_1")
    user.scene.AddNewNodeByClass("vtkMRMLTableNode")
    assert user.is_drawn(node, "Red")
    user.panel.enter()
    assert volumes(user) == pytest.approx([before[0], left])
    user.key("Ctrl+Z")
    assert volumes(user) == pytest.approx(before)


def test_a_transform_that_the_user_applies_stays_and_the_editor_finds_the_outlines(found):
    user, node = found, found.node("followup_lesions")
    user.panel.exit()
    user.scene.RemoveNode(user.scene.GetSingletonNode("SegmentEditor", "vtkMRMLSegmentEditorNode"))
    mine = user.scene.AddNewNodeByClass("vtkMRMLLinearTransformNode")
    node.SetAndObserveTransformNodeID(mine.GetID())
    user.scene.AddNewNodeByClass("vtkMRMLTableNode")
    user.views["Red"].logic.GetSliceCompositeNode().SetBackgroundVolumeID(
        user.logic.chosen[1].GetID()
    )
    user.panel.enter()
    user.press("six")
    user.panel.exit()
    assert node.GetParentTransformNode() is mine
    assert slicer.app.segment_editor() is node


def test_a_layout_of_the_users_is_kept_until_placing_needs_both_rows(user):
    user.select("nose")
    user.window.show_layout(ONE_UP_RED)
    user.settle()
    user.logic.edit.include("eye_left", False)
    assert user.window.layout_node.GetViewArrangement() == ONE_UP_RED
    assert user.sees("landmarks")
    user.press("place")
    assert user.views["Red+"].isVisible()
    user.window.show_layout(ARRANGEMENTS["two"])
    user.until(lambda: user.find("two").isChecked())
    assert user.volume_in("Yellow") is user.node("followup_aligned")
    user.panel.exit()
    assert user.window.layout_node.GetViewArrangement() == ARRANGEMENTS["two"]


def test_a_click_logs_nothing_and_a_notice_ends_with_its_scene(user):
    removed = []
    tag = user.scene.AddObserver(
        user.scene.NodeRemovedEvent, lambda *_: removed.append(user.node("pick_cursor"))
    )
    user.press("outline")
    user.key("Esc")
    user.scene.RemoveObserver(tag)
    assert removed
    assert not any(node and not node.GetDisplayNode() for node in removed)
    user.panel.context.tell("Saved.")
    user.scene.Clear(0)
    assert not user.sees("notice")


def test_the_users_own_outlines_lie_only_on_their_scan_and_are_freed_afterwards(user, tmp_path):
    nodes = [user.scene.AddNewNodeByClass("vtkMRMLSegmentationNode", name) for name in "abc"]
    for node in nodes:
        add_segments(
            node, Volume(np.ones((3, 3, 3), bool), np.eye(4)), [Segment("a", "a", (1, 1, 1))]
        )
        node.CreateDefaultDisplayNodes()
    nodes[1].SetReferenceImageGeometryParameterFromVolumeNode(user.logic.chosen[1])
    nodes[2].SetAndObserveTransformNodeID(user.logic.transform_node.GetID())

    def drawn(*views):
        return [[user.is_drawn(node, view) for view in views] for node in nodes]

    user.press("six")
    assert drawn("Red", "Red+") == [[True, False], [False, True], [False, False]]
    user.press("two")
    assert drawn("Red", "Yellow") == [[True, False], [False, False], [False, True]]
    user.reload(tmp_path)
    nodes = [user.scene.GetFirstNodeByName(name) for name in "abc"]
    user.panel.exit()
    assert np.all(drawn("Red", "Yellow", "Red+"))


def test_a_ruler_stays_in_the_space_that_it_was_drawn_in(user):
    user.press("six")
    user.settle()
    ruler = user.scene.AddNewNodeByClass("vtkMRMLMarkupsLineNode")
    ruler.CreateDefaultDisplayNodes()
    user.mouse("Red+", QtCore.QEvent.MouseMove, (50, 50))
    ruler.AddControlPoint([0, 0, 0])
    assert [user.is_drawn(ruler, view) for view in ("Red", "Red+")] == [False, True]


def test_the_samples_are_downloaded_off_the_main_thread(empty, heads, monkeypatch):
    threads, scans = [], iter(heads)

    class SampleDataLogic:
        downloadPercent = 50

        def sourceForSampleName(self, name):
            return SimpleNamespace(uris=[""], fileNames=[name], checksums=[None])

        def downloadFile(self, _uri, folder, name, _checksum):
            threads.append(threading.current_thread())
            self.logMessage("")
            if len(threads) == 1:
                raise ValueError
            (Path(folder) / name).touch()
            return str(Path(folder) / name)

    def load(_name):
        return slicer.app.load_volume(next(scans).volume)

    module = SimpleNamespace(SampleDataLogic=SampleDataLogic, downloadSample=load)
    monkeypatch.setitem(sys.modules, "SampleData", module)
    empty.press("samples")
    assert "check the network" in empty.reads("notice")
    empty.press("samples")
    assert threading.main_thread() not in threads
    assert empty.find("register").isEnabled()


def test_no_timer_piles_up_and_the_panel_has_no_scroll_area_of_its_own(user):
    def timers():
        return len(user.panel.widget.findChildren(QtCore.QTimer))

    count, size = timers(), user.window.size()
    for step in (10, 0):
        user.window.resize(size.width() - step, size.height())
        user.settle()
    assert timers() == count
    assert not user.panel.widget.findChildren(QtWidgets.QScrollArea)
