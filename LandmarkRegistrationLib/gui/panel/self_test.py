"""The radiologist's path through the panel, on the generated head. It needs no network."""

import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from vtk.util.numpy_support import vtk_to_numpy

from ...core.landmarks import LABELS
from ...core.transforms import rms_difference
from ...io.transform_files import read_transform
from ...rigid import file_names
from ...validation.phantom.head import demo_pair
from ..model.layouts import BOTTOM_ROW, TOP_ROW
from ..model.state import METHODS, SCANS
from ..scene.frames import flip, from_vtk
from ..scene.outputs import POINTS
from ..scene.surfaces import PARTS
from ..scene.volumes import add_volume, volume_of
from ..views.binding import qt
from ..views.modes import MODES
from .panel import Panel

SPACING_MM = 2.0
PATIENCE_SECONDS = 300


def expect(condition: object, claim: str) -> None:
    if not condition:
        raise AssertionError(f"Not true: {claim}.")


class Walkthrough:
    """Clears the scene. ``announce`` is told each step before it is taken."""

    def __init__(self, panel: Panel, announce: Callable[[str], None]) -> None:
        self._panel, self._announce = panel, announce
        self._host, self._logic = panel.context.host, panel.context.logic
        self._workspace = self._logic.workspace
        *self._heads, self._truth = demo_pair(SPACING_MM)

    def run(self) -> None:
        steps = (self.register, self.inspect, self.correct, self.compare, self.review)
        for step in (*steps, self.measure, self.warp, self.export):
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

    def inspect(self) -> None:
        """Look at each landmark in both scans"""
        table = self._find("landmarks")
        expect(table.property("rowCount") == len(LABELS), "the table lists five landmarks")
        for index, label in enumerate(LABELS):
            table.setCurrentCell(index, 1)
            for side, row in enumerate((TOP_ROW, BOTTOM_ROW)):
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
        pictures = set()
        for index in range(len(MODES) - 1):  # flicker shows what others do, in turn
            self._find("mode").setCurrentIndex(index)
            self._host.process_events()
            blend = self._view(TOP_ROW[0]).GetBlend()
            blend.Update()
            pictures.add(vtk_to_numpy(blend.GetOutput().GetPointData().GetScalars()).tobytes())
        expect(len(pictures) == len(MODES) - 1, "each mode has its own picture")
        baseline = (f"baseline_{part}" for part in PARTS)
        for role in (*baseline, "followup_scalp", "plane"):
            expect(self._workspace.nodes.get(role).GetPolyData().GetNumberOfCells(), f"3D {role}")

    def measure(self) -> None:
        """Find and measure the tumour's growth"""
        self._press("find_change")
        expect(self._logic.change.regions[0].direction == "increase", "the growth is found")
        before, after = next(iter(self._logic.change.lesions.measure().values())).sizes
        expect(before and after and after.volume_ml > 2 * before.volume_ml, "it is measured")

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

    def export(self) -> None:
        """Export the results, then save and reload the scene"""
        scene, matrix = self._host.scene, self._matrix()
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            self._logic.export(folder)
            written = {path.name for path in folder.iterdir()}
            expect(written == {*file_names(), "result.json"}, "every file is written")
            expect(np.allclose(read_transform(folder / "transform.tfm"), matrix), "it is the same")
            verdict = json.loads((folder / "result.json").read_text("utf-8"))["verdict"]
            expect(verdict == "pass", "the verdict is exported")
            expect(scene.WriteToMRB(str(folder / "scene.mrb")), "the scene is saved")
            scene.Clear(0)
            expect(scene.ReadFromMRB(str(folder / "scene.mrb"), True), "the scene is loaded")
        expect(np.allclose(self._matrix(), matrix), "the alignment survives")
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
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self._workspace.runner.busy:
            expect(time.monotonic() < deadline, "the work ends")
            self._host.process_events()
            time.sleep(0.005)
        notice, is_error = self._panel.context.notice
        expect(not is_error, f"there is no error ({notice})")

    def _matrix(self) -> np.ndarray:
        return np.asarray(self._logic.matrix)

    def _error(self) -> float:
        return rms_difference(self._matrix(), self._truth, self._heads[0].centre)
