"""The table of landmarks, and the buttons that correct them."""

from ...core.landmarks import title_of
from ..model.state import SCANS, Alignment
from ..scene.markups import short_title
from ..views.binding import qt
from .point_tools import PointTools, Selection
from .resources import DRAWINGS
from .section import Section
from .widgets import Table, embolden, label

COLUMNS = ("Landmark", "Baseline", "Follow-up", "Residual")
DEFINITIONS = {
    "nose": "The skin on the bridge of the nose, in the midline, halfway from its root to its tip.",
    "eye_left": "The centre of the patient's left globe, on the slice where it is widest.",
    "eye_right": "The centre of the patient's right globe, on the slice where it is widest.",
    "sinus_confluence": "Where the transverse sinuses leave the superior sagittal sinus.",
    "sinus_apex": "The point of the superior sagittal sinus that is farthest from the plane "
    "through the eyes and the confluence.",
}
DRAWING_PIXELS = (80, 66)
MISFIT_COLOUR, DOUBT_COLOUR = "#ffab9e", "#ffeab8"


class LandmarksSection(Section):
    fills_page = True
    needs_landmarks = True

    def build(self) -> None:
        edit, button = self.logic.edit, self.button
        self._labels: list[str] = []
        self._drawn = ""
        tip = "Click a landmark to see it in both scans. Untick it to leave it out of the fit."
        self._table = Table("landmarks", tip, COLUMNS)
        self._table.fill_page(least_rows=5)
        self.context.on(self._table.widget.cellClicked, self._select)
        self.context.on(self._table.widget.currentCellChanged, self._select)
        self.context.on(self._table.widget.cellChanged, self._include)
        self._hint, self._drawing = label("hint", lines=4), label("drawing")
        self._drawing.setFixedSize(*DRAWING_PIXELS)
        self._drawing.setScaledContents(True)
        tip = (
            "Place the selected landmark by clicking in a view: where it is missing, or else in "
            "the scan whose cell is selected. With nothing selected, place all that are missing."
        )
        self._place = self.button("place", "Place", tip, self._start_placing)
        self._stop = button("stop", "Stop", "Leave the rest unplaced.", lambda: None)
        tip = "Place a further point in both scans."
        self._add = button("add", "Add pair", tip, self._add_pair)
        self._remove = button("remove", "Remove", "Remove the selected pair.", self._remove_pair)
        tip = (
            "Move the selected landmark to the nearest tip, corner or spot: in the scan whose "
            "cell is selected, or else in both."
        )
        self._snap = button("snap", "Snap", tip, self._snap_selected)
        self._lock = self.check_box("lock", "Lock", "Keep the points from being moved.", edit.lock)
        tip = "Return to the detected points, their alignment and their verdict."
        self._back = button("back", "Back to automatic", tip, edit.back_to_automatic)
        tip = "Fit scalp, skull and brain again from these points, and check the result."
        self._refine = button("refine", "Refine", tip, lambda: self.logic.refine(wait=False))
        self.add(self._table.widget, [self._drawing, self._hint])
        self.add([self._place, self._stop, self._snap, self._add, self._remove])
        self._tools = PointTools(self, self._selection)
        self.add(self._tools.widgets)
        self.add([self._refine, self._back, self._lock])

    def refresh(self) -> None:
        state, settings = self.workspace.require(), self.workspace.settings
        self._fill(state.shown)
        self._explain(state.shown)
        free, placing = not settings.locked, bool(self.context.placer.waiting)
        self._place.setVisible(not placing)
        self._stop.setVisible(placing)
        self._place.setEnabled(free and bool(self._to_place()))
        self._add.setEnabled(free)
        self._remove.setEnabled(free and bool(self._selected))
        self._snap.setEnabled(free and bool(self._selected))
        self._tools.refresh()
        self._lock.setChecked(settings.locked)
        self._back.setEnabled(free and not (state.as_detected or settings.blind))
        embolden(self._refine, not self.logic.outcome)

    @property
    def _selected(self) -> str:
        return self._table.selected(self._labels) or ""

    def _selection(self) -> Selection:
        side = self._table.widget.currentColumn() - 1
        return self._selected, SCANS[side] if side in (0, 1) else None

    def _fill(self, shown: Alignment) -> None:
        self._labels = shown.labels
        self._table.fill(
            [
                (
                    short_title(name),
                    *(shown.landmark(side, name).status for side in (0, 1)),
                    f"{shown.residuals[name]:.1f} mm" if name in shown.residuals else "",
                )
                for name in self._labels
            ]
        )
        for index, name in enumerate(self._labels):
            checked = qt.Qt.Unchecked if name in shown.excluded else qt.Qt.Checked
            self._table.widget.item(index, 0).setCheckState(checked)
            doubt = shown.doubt(name)
            tips = (
                f"{title_of(name)}. {doubt}",
                *(shown.landmark(side, name).note for side in (0, 1)),
                "The distance left between the two points by the landmark fit.",
            )
            colour = MISFIT_COLOUR if shown.misfits(name) else DOUBT_COLOUR if doubt else ""
            for place, tip in enumerate(tips):
                self._table.mark(index, place, tip, colour)

    def _explain(self, shown: Alignment) -> None:
        """The landmark that is being placed, or else the selected one."""
        waiting = self.context.placer.waiting
        name = waiting[0][1] if waiting else self._selected
        doubt = shown.doubt(name) if name and not waiting else ""
        if doubt and self.workspace.warping and shown.misfits(name):
            doubt = "No rigid motion explains this pair, so it bends the warp. Check it."
        elif doubt and self.logic.verdict == "pass":
            doubt += " The alignment passed, so it needs no correction."
        text = f"{title_of(name)}. {doubt or DEFINITIONS.get(name, '')}"
        self._hint.setText(text if name else "Click a row to see the point; drag it to correct it.")
        self._drawing.setVisible(name in DEFINITIONS)
        if name in DEFINITIONS and name != self._drawn:
            self._drawn = name
            self._drawing.setPixmap(qt.QPixmap(str(DRAWINGS / f"{name}.png")))

    def _to_place(self) -> list[tuple[int, str]]:
        shown = self.workspace.require().shown
        names = [self._selected] if self._selected else self._labels
        points = [(side, name) for name in names for side in (0, 1)]
        missing = [point for point in points if not shown.landmark(*point).placed]
        if missing or not self._selected:
            return missing
        side = self._table.widget.currentColumn() - 1
        return [points[side]] if side in (0, 1) else points

    def _start_placing(self) -> None:
        self.context.placer.start(self._to_place())

    def _snap_selected(self) -> None:
        self.logic.edit.snap(*self._selection(), self._tools.operator)
        self.views.jump(self._selected, centred=False)

    def _select(self) -> None:
        if self._selected:
            # Whoever unticks a pair may be watching a blend, so only a scan's cell ends that.
            if self._table.widget.currentColumn() > 0 or self.workspace.settings.layout == "two":
                self.views.show_landmarks()
            self.views.jump(self._selected)

    def _include(self) -> None:
        ticks = [
            self._table.widget.item(index, 0).checkState() == qt.Qt.Checked
            for index in range(len(self._labels))
        ]
        for name, ticked in zip(list(self._labels), ticks, strict=True):
            self.logic.edit.include(name, ticked)

    def _add_pair(self) -> None:
        name = self.logic.edit.add_pair()
        self._table.widget.setCurrentCell(self.workspace.require().shown.labels.index(name), 0)
        self.context.placer.start([(0, name), (1, name)])

    def _remove_pair(self) -> None:
        self.logic.edit.remove_pair(self._selected)
