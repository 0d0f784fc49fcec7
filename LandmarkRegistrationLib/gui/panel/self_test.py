"""The radiologist's path through the panel, on the generated head. It needs no network."""

import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import slicer
from vtk.util.numpy_support import vtk_to_numpy

from ...core.landmarks import LABELS
from ...core.transforms import rms_difference
from ...io.transform_files import read_transform
from ...validation.phantom.head import demo_pair
from ..model.layouts import BOTTOM_ROW, LEFT, RIGHT, TOP_ROW
from ..model.state import METHODS, SCANS
from ..scene.frames import flip, from_vtk
from ..scene.nodes import Nodes
from ..scene.outputs import ALIGNED, COPIES, POINTS, SUBTRACTION
from ..scene.volumes import add_volume, volume_of
from ..views.binding import qt
from ..views.diameters import LINES
from ..views.host import Host
from ..views.modes import MODES
from . import dialogs
from .context import PAGES
from .panel import Panel

SPACING_MM = 2.0
PATIENCE_SECONDS = 300


def expect(condition: object, claim: str) -> None:
    if not condition:
        raise AssertionError(f"Not true: {claim}.")


def may_clear_scene(host: Host) -> bool:
    """Asks first if anything is loaded, unless Slicer was started for testing."""
    nodes = Nodes(host.scene).of_class("vtkMRMLDisplayableNode")
    if all(node.GetHideFromEditors() for node in nodes):
        return True
    if hasattr(slicer, "app") and slicer.app.testingEnabled():
        return True
    question = "The self-test clears the scene, and all that is not saved will be lost."
    return bool(dialogs.choice(None, question, ["Clear the scene"]))


class Walkthrough:
    """Clears the scene. ``announce`` is told each step before it is taken."""

    def __init__(self, panel: Panel, announce: Callable[[str], None]) -> None:
        self._panel, self._announce = panel, announce
        self._host, self._logic = panel.context.host, panel.context.logic
        self._workspace = self._logic.workspace
        self._has_views = self._host.layout_node is not None
        *self._heads, self._truth = demo_pair(SPACING_MM)

    def run(self) -> None:
        steps = (self.register, self.read, self.inspect, self.correct, self.compare, self.review)
        for step in (*steps, self.warp, self.export):
            self._announce(step.__doc__ or "")
            step()

    def register(self) -> None:
        """Register two scans with one button"""
        self._host.scene.Clear(0)
        for head, name in zip(self._heads, SCANS, strict=True):
            add_volume(self._host.scene, head.volume, name)
        self._press("register")
        expect(self._logic.verdict == "pass", "the verdict is pass")
        expect(self._error() < 0.3, "the alignment is within 0.3 mm of the truth")

    def read(self) -> None:
        """Read the findings, which follow by themselves"""
        table, lesions = self._find("findings"), self._logic.change.lesions
        self._wait(lambda: table.currentRow() == 0, "the first finding is shown")
        key, lesion = next(iter(lesions.measure().items()))
        before, after = lesion.sizes
        expect(before and after and after.volume_ml > 2 * before.volume_ml, "it is measured")
        expect(lesion.status == "larger", "it has grown")
        self._expect_shown(COPIES[0], ALIGNED)
        self._trigger("swap")
        self._expect_shown(ALIGNED, COPIES[0])
        self._trigger("swap")
        self._trigger("subtraction")
        self._expect_shown(ALIGNED, SUBTRACTION)
        self._trigger("subtraction")
        line = self._workspace.nodes.get(LINES[1][0])
        start, end = (np.array(line.GetNthControlPointPosition(index)) for index in (0, 1))
        line.SetNthControlPointPosition(1, *(start + 1.5 * (end - start)))
        dragged = lesions.measure()[key].sizes[1]
        expect(after and dragged and dragged.long_mm > 1.4 * after.long_mm, "a diameter follows")
        self._press("undo")
        expect(lesions.measure()[key].sizes[1] == after, "undo restores it")

    def inspect(self) -> None:
        """Look at each landmark in both scans"""
        self._turn_to("Landmarks")
        table = self._find("landmarks")
        expect(table.property("rowCount") == len(LABELS), "the table lists five landmarks")
        for index, label in enumerate(LABELS):
            table.setCurrentCell(index, 1)
            for side, row in enumerate((TOP_ROW, BOTTOM_ROW) if self._has_views else ()):
                point = self._workspace.require().shown.landmark(side, label).point
                centre = from_vtk(self._view(row[0]).GetSliceNode().GetSliceToRAS())[:3, 3]
                expect(np.allclose(flip(centre), point), f"the {SCANS[side]} shows {label}")

    def correct(self) -> None:
        """Move a point, undo, redo and refine"""
        automatic = self._matrix()
        node = self._workspace.nodes.get(POINTS[1])
        node.SetNthControlPointPosition(1, *np.add(node.GetNthControlPointPosition(1), (0, 0, 2)))
        moved = self._matrix()
        expect(not np.allclose(moved, automatic), "the transform follows the point")
        expect(self._find("verdict").property("text").startswith("Out of"), "the verdict lapses")
        self._press("undo")
        expect(np.allclose(self._matrix(), automatic), "undo restores the transform")
        self._press("redo")
        expect(np.allclose(self._matrix(), moved), "redo repeats the change")
        self._press("refine")
        expect(self._logic.verdict == "pass" and self._error() < 0.3, "refining recovers")
        self._press("back")
        expect(np.allclose(self._matrix(), automatic), "the automatic result is kept")

    def compare(self) -> None:
        """Compare a manual set with the automatic one"""
        for scan, head in zip(SCANS, self._heads, strict=True):
            self._logic.edit.load_manual(scan, head.landmarks)
        expect(self._error() < 1e-3, "the true points give the true transform")
        comparison = self._logic.compare()
        expect(len(comparison.distances) == 2 * len(LABELS), "each point has a distance")
        expect(str(comparison.transforms) in self._find("difference").property("text"), "it shows")
        self._find("set").setCurrentIndex(0)
        expect(self._logic.verdict == "pass", "the automatic alignment returns")

    def review(self) -> None:
        """Review the alignment in every mode"""
        self._press("3d")
        roles = ("baseline_eyes", "baseline_sinuses", "baseline_scalp", "followup_scalp", "plane")
        if not self._has_views:
            return
        self._wait(lambda: all(map(self._workspace.nodes.get, roles)), "the 3D view is filled")
        self._press("six")
        pictures, modes = set(), [name for name in MODES if name != "flicker"]
        for name in modes:
            self._find("mode").setCurrentIndex(list(MODES).index(name))
            blend = self._view(LEFT).GetBlend()
            blend.Update()
            pictures.add(vtk_to_numpy(blend.GetOutput().GetPointData().GetScalars()).tobytes())
        expect(len(pictures) == len(modes), "each mode has its own picture")

    def warp(self) -> None:
        """Preview a warp through the landmarks, and return to the rigid alignment"""
        self._find("method").setCurrentIndex(METHODS.index("elastic"))
        self._find("matching").setChecked(False)
        self._find("smoothing").setValue(0)
        first, second = (each["nose"].point for each in self._workspace.require().shown.landmarks)
        mapped = self._logic.transform_node.GetTransformFromParent().TransformPoint(flip(first))
        expect(np.linalg.norm(flip(mapped) - second) < 0.5, "the warp goes through the points")
        expect(not self._logic.change.regions, "no change is shown on a warp")
        self._find("method").setCurrentIndex(METHODS.index("rigid"))
        self._turn_to("Findings")

    def export(self) -> None:
        """Export the results, then save and reload the scene"""
        scene, matrix = self._host.scene, self._matrix()
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            self._logic.change.export(folder)
            result = json.loads((folder / "result.json").read_text("utf-8"))
            expect(all((folder / name).is_file() for name in result["files"]), "all is written")
            saved = read_transform(folder / "visit_1" / "transform.tfm")
            expect(np.allclose(saved, matrix), "the transform is the one shown")
            expect(result["verdict"] == "pass" and result["lesions"], "the findings are exported")
            expect(scene.WriteToMRB(str(folder / "scene.mrb")), "the scene is saved")
            scene.Clear(0)
            expect(scene.ReadFromMRB(str(folder / "scene.mrb"), True), "the scene is loaded")
        expect(np.allclose(self._matrix(), matrix), "the alignment survives")
        self._wait(lambda: self._panel.context.shows_pair, "the views show the scans again")
        for node, head in zip(self._logic.chosen, self._heads, strict=True):
            volume = volume_of(node, "chosen")
            expect(np.array_equal(volume.array, head.volume.array), "the voxels are untouched")
            expect(np.allclose(volume.affine, head.volume.affine), "the volume has not moved")

    def _find(self, name: str) -> Any:
        return self._panel.widget.findChild(qt.QWidget, name)

    def _view(self, name: str) -> Any:
        return self._host.application_logic.GetSliceLogicByLayoutName(name)

    def _press(self, name: str) -> None:
        expect(self._find(name).isEnabled(), f"the button {name} can be pressed")
        self._find(name).click()
        self._wait(lambda: not self._workspace.runner.busy, "the work ends")
        notice, is_error = self._panel.context.notice
        expect(not is_error, f"there is no error ({notice})")

    def _trigger(self, name: str) -> None:
        self._panel.context.actions[name].trigger()

    def _turn_to(self, page: str) -> None:
        self._find("pages").setCurrentIndex(PAGES.index(page))

    def _expect_shown(self, *roles: str) -> None:
        for name, role in zip((LEFT, RIGHT) if self._has_views else (), roles, strict=False):
            shown = self._view(name).GetBackgroundLayer().GetVolumeNode()
            expect(shown is self._workspace.nodes.get(role), f"the view {name} shows {role}")

    def _wait(self, is_done: Callable[[], object], claim: str) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not is_done():
            expect(time.monotonic() < deadline, claim)
            self._host.process_events()
            time.sleep(0.005)

    def _matrix(self) -> np.ndarray:
        return np.asarray(self._logic.matrix)

    def _error(self) -> float:
        return rms_difference(self._matrix(), self._truth, self._heads[0].centre)
