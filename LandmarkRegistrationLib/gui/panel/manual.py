"""A manual set of landmarks, against the automatic one."""

from functools import partial
from typing import cast

from ...core.errors import InputError
from ...io.frames import Frame
from ...rigid import Comparison, compare_transforms
from ..model.state import SCAN_TITLES, SCANS, State
from ..scene.markups import short_title
from . import dialogs
from .context import LANDMARKS
from .section import Section
from .widgets import Table, label, say

LANDMARK_FILES = "Landmarks (*.json *.fcsv *.csv *.tsv)"
SETS = {"automatic": "Show the automatic set", "manual": "Show the manual set"}


class ManualSection(Section):
    heading = "Manual against automatic"
    needs_result = False  # a blind reading must be chosen before the automatic points appear
    needs_landmarks = True

    def build(self) -> None:
        tip = "Hide the automatic points while you place yours. Tick it before Register."
        self._blind = self.check_box("blind", "Blind", tip, self.logic.edit.set_blind)
        tip = "The set that the views and the table of landmarks show."
        self._set = self.choice("set", tip, partial(self.context.interrupt, self.logic.edit.use))
        tip = "Place all five landmarks yourself, in both scans. The automatic set is kept."
        self._new = self.button("new_manual", "Place new set", tip, self._start)
        self._loads = [
            self.button(
                f"load_{scan}",
                f"Load {title}…",
                f"Take the {title}'s manual points from a file.",
                partial(self._load, scan),
            )
            for scan, title in zip(SCANS, SCAN_TITLES, strict=True)
        ]
        tip = "The distance of your point from the detected one, in each scan."
        self._table = Table("comparison", tip, ("Distance to detected", "Baseline", "Follow-up"))
        self._summary = label("difference")
        tip = "Save the distances and the difference of the transforms."
        self._export = self.button("export_table", "Export table…", tip, self._save)
        self.add([self._set.widget, self._blind], [self._new, *self._loads])
        self.add(self._table.widget, self._summary, self._export)

    def refresh(self) -> None:
        settings = self.workspace.settings
        state = self.workspace.state if self.context.shows_pair else None
        self._blind.setChecked(settings.blind)
        self._set.offer(SETS, state and state.active)
        self._set.widget.setEnabled(state is not None and not settings.blind)
        for button in (self._new, *self._loads):
            button.setEnabled(state is not None and not settings.locked)
        comparable = state is not None and bool(state.manual or state.corrected)
        for widget in (self._table.widget, self._export):
            widget.setVisible(comparable and not settings.blind)
        if state is None or not comparable or settings.blind:
            say(self._summary, "Untick Blind to see the comparison." if comparable else "")
            return
        comparison = self.logic.compare()
        cells: dict[str, list[str]] = {}
        for point in comparison.points:
            texts = cells.setdefault(point.label, [short_title(point.label), "", ""])
            if point.distance_mm is not None:
                texts[1 + SCANS.index(point.scan)] = f"{point.distance_mm:.1f} mm"
        self._table.fill(list(cells.values()))
        say(self._summary, _summary(state, comparison))

    def _start(self) -> None:
        self.logic.edit.clear_manual()
        labels = self.workspace.require().shown.labels
        self.context.open(LANDMARKS)
        self.views.reset()
        self.context.placer.start((side, name) for name in labels for side in (0, 1))

    def _load(self, scan: str) -> None:
        if not (path := dialogs.file_to_open(self.widget, "Load landmarks", LANDMARK_FILES)):
            return
        try:
            self.logic.edit.load_manual(scan, path)
        except InputError as error:
            if "--frame" not in str(error):
                raise
            question = "The file does not state its coordinate frame. Which is it?"
            if frame := dialogs.choice(self.widget, question, ["LPS", "RAS"]):
                self.logic.edit.load_manual(scan, path, cast(Frame, frame))

    def _save(self) -> None:
        kinds = "Tables (*.csv *.tsv)"
        if path := dialogs.file_to_save(self.widget, "Export the table", "comparison.csv", kinds):
            self.logic.export_comparison(path)
            self.context.tell(f"Saved {path}")


def _summary(state: State, comparison: Comparison) -> str:
    yours, detected = state.manual or state.automatic, state.detected
    name = "manual" if state.manual else "corrected"
    if yours.fit is None or yours.matrix is None or detected.matrix is None:
        return f"The {name} points give no transform yet. {yours.problem}"
    final = compare_transforms(detected.matrix, yours.matrix, yours.landmarks[0])
    fits = "The detected points give no landmark fit."
    if comparison.transforms:
        fits = f"The detected and the {name} landmark fit differ by {comparison.transforms}."
    return f"{fits} The {name} alignment is {final} from the finished automatic one."
