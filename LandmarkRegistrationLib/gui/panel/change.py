"""The regions of change, and the lesions' measurements."""

from functools import partial

import numpy as np

from ...change import Lesion, region_cells, size_cells, size_fields
from ...core.transforms import apply_affine
from ..model.state import SCAN_TITLES, SCANS
from ..scene.outputs import ATLAS_SOURCE
from ..views.binding import qt
from .export import export_to_folder
from .section import Section
from .widgets import column, embolden, label, row, say

REGION_COLUMNS = ("Region", "Volume", "Longest diameter")
LESION_COLUMNS = ("Lesion", "Volume", "Axial", "Change")
PROMPTS = {
    "outline": "Click in the lesion, in either scan. Right-click to cancel.",
    "paint": "Each click adds to the outline in that row's scan. Right-click to finish.",
    "erase": "Each click erases from the outline in that row's scan. Right-click to finish.",
}


class ChangeSection(Section):
    heading = "Change"
    needs_landmarks = True

    def build(self) -> None:
        change, button = self.logic.change, self.button
        self._keys: list[str] = []
        tip = "Subtract the baseline from the follow-up, and list what changed."
        self._find = button("find_change", "Find change", tip, lambda: change.find(wait=False))
        tip = "Click in an enhancing lesion to have it outlined and measured at both visits."
        self._outline = button("outline", "Outline lesion", tip, self._ask_for_lesion)
        tip = "Save the maps, the outlines, the tables and the report."
        save = partial(export_to_folder, self, change.export)
        self._export = button("export_change", "Export…", tip, save)
        self._summary, self._notes = label("change_summary"), label("lesion_notes")
        tip = "Click a region to see it."
        self._regions = self.table("regions", tip, REGION_COLUMNS, self._see_region)
        tip = "Click a lesion to see it. Volume, and the two largest perpendicular axial diameters."
        self._lesions = self.table("lesions", tip, LESION_COLUMNS, self._see_lesion)
        tip = "Correct the selected lesion by clicks. Slicer's Segment Editor works on it too."
        self._tools = qt.QWidget()
        self._edits = (
            button("paint", "Add", tip, partial(self._ask_for_stroke, "paint")),
            button("erase", "Erase", tip, partial(self._ask_for_stroke, "erase")),
            button("remove_lesion", "Remove", "Delete the selected lesion.", self._remove),
        )
        column(self._tools).addLayout(row(*self._edits))
        self.add([self._find, self._outline, self._export], self._summary)
        self.add(self._regions.widget, self._lesions.widget, self._tools, self._notes)

    def refresh(self) -> None:
        change = self.logic.change
        problem, regions = change.problem, change.regions
        lesions = {} if problem else change.lesions.measure()
        for widget in (self._find, self._outline, self._export):
            widget.setEnabled(not problem)
        prompt = PROMPTS.get(self.context.picker.purpose, "")
        say(self._summary, problem or prompt or self._overview())
        embolden(self._summary, prompt)
        cells = map(region_cells, regions)
        self._regions.fill([(f"{n}  {kind}", ml, mm) for n, kind, ml, mm, _ in cells])
        self._regions.widget.setVisible(bool(regions))
        self._fill(lesions)
        for widget in (self._lesions.widget, self._tools):
            widget.setVisible(bool(lesions))
        for widget in self._edits:
            widget.setEnabled(bool(self._selected))
        say(self._notes, " ".join(lesions[self._selected].notes) if self._selected else "")

    @property
    def _selected(self) -> str:
        """The lesion whose row is selected, or the only one."""
        index = 0 if len(self._keys) == 1 else self._lesions.widget.currentRow() // len(SCANS)
        return self._keys[index] if 0 <= index < len(self._keys) else ""

    def _overview(self) -> str:
        if not (outcome := self.logic.change.outcome):
            return ""
        found = "Measurements, not a diagnosis." if outcome["regions"] else "No change was found."
        doubt = " The alignment needs review." if self.logic.verdict == "review" else ""
        return f"{found} Regions under {outcome['smallest_ml']:.2g} mL are not listed.{doubt}"

    def _fill(self, lesions: dict[str, Lesion]) -> None:
        self._keys, names, rows = list(lesions), self.logic.change.lesions.names, []
        for key, lesion in lesions.items():
            sizes = size_fields(lesion)
            for title, size in zip(SCAN_TITLES, sizes, strict=True):
                rows.append((f"{names[key]}, {title}", *size_cells(size, sizes[0])[:3]))
        self._lesions.fill(rows)

    def _see_region(self) -> None:
        if region := self._regions.selected(self.logic.change.regions):
            if self.views.mode.alone == ATLAS_SOURCE:
                self.workspace.configure(mode="subtraction")
            self.views.look_at(region.centre)

    def _see_lesion(self) -> None:
        if self._selected:
            sizes = self.logic.change.lesions.measure()[self._selected].sizes
            own = sizes[self._lesions.widget.currentRow() % len(SCANS)]
            centres = [size.centre for size in (own, *sizes) if size and size.centre]
            self._show_outlines()
            if centres:
                self.views.look_at(centres[0])

    def _show_outlines(self) -> None:
        if self.views.mode.alone:
            self.workspace.configure(mode="side_by_side")

    def _ask_for_lesion(self) -> None:
        def outline(side: int, point: np.ndarray) -> None:
            if side:
                point = apply_affine(np.linalg.inv(np.asarray(self.logic.matrix)), point)
            self._show_outlines()
            self.logic.change.outline(point, wait=False)

        if self.views.mode.alone == ATLAS_SOURCE:
            self._show_outlines()
        self.context.pick("outline", outline)

    def _ask_for_stroke(self, purpose: str) -> None:
        key = self._selected

        def stroke(side: int, point: np.ndarray) -> None:
            self.logic.change.lesions.paint(key, SCANS[side], point, erase=purpose == "erase")
            self.context.pick(purpose, stroke)

        self.workspace.configure(mode="side_by_side")
        self.context.pick(purpose, stroke)

    def _remove(self) -> None:
        self.logic.change.lesions.remove(self._selected)
