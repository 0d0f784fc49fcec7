"""The desktop host: Slicer's views and a place for the panel."""

import signal
from collections.abc import Sequence
from functools import cache
from typing import Any

from PySide6 import QtCore, QtGui, QtWidgets

from ...core.scan import Scan
from ...validation.phantom.head import demo_pair
from ..logic import shared_logic
from ..model.layouts import BOTTOM_ROW, ORIENTATIONS, TOP_ROW, Layout
from ..panel.panel import Panel
from ..panel.resources import ICON
from ..scene.provenance import add_scan
from ..scene.volumes import add_volume
from .application import Application
from .menus import add_menus
from .slice_view import SliceView
from .three_d_view import ThreeDView

PANEL_PIXELS = 410


class Window(QtWidgets.QMainWindow):
    samples_title = "Load a generated head"

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("Anatomical Landmark Registration")
        self.setWindowIcon(QtGui.QIcon(str(ICON)))
        self._application = Application()
        self.scene, self.application_logic = self._application.scene, self._application.logic
        self.slices = {
            name: SliceView(self._application, name, orientation, group)
            for group, row in enumerate((TOP_ROW, BOTTOM_ROW))
            for name, orientation in zip(row, ORIENTATIONS, strict=True)
        }
        self.three_d = ThreeDView(self._application)
        self._canvases = [*self.slices.values(), self.three_d]
        self._previewed: list[Any] = []
        self.side, views = QtWidgets.QWidget(), QtWidgets.QWidget()
        QtWidgets.QVBoxLayout(self.side)
        self._grid = QtWidgets.QGridLayout(views)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(2)
        for canvas in self._canvases:
            canvas.setParent(views)
        splitter = QtWidgets.QSplitter(childrenCollapsible=False)
        splitter.addWidget(self.side)
        splitter.addWidget(views)
        splitter.setStretchFactor(1, 1)
        self.setCentralWidget(splitter)
        self.resize(self.screen().availableSize().boundedTo(QtCore.QSize(1400, 900)))
        splitter.setSizes([PANEL_PIXELS, self.width() - PANEL_PIXELS])
        self.show_layout("pairs")

    def show_layout(self, layout: Layout) -> None:
        red, yellow, green = (self.slices[name] for name in TOP_ROW)
        rows: list[list[Any]] = [[red, self.three_d], [green, yellow]]
        if layout == "pairs":
            rows = [[self.slices[name] for name in row] for row in (TOP_ROW, BOTTOM_ROW)]
        for canvas in self._canvases:
            self._grid.removeWidget(canvas)
        for index, row in enumerate(rows):
            self._grid.setRowStretch(index, 1)
            for column, canvas in enumerate(row):
                self._grid.addWidget(canvas, index, column)
        for column in range(len(TOP_ROW)):
            self._grid.setColumnStretch(column, int(column < len(rows[0])))
        for canvas in self._canvases:
            canvas.setVisible(any(canvas in row for row in rows))

    def load_samples(self) -> tuple[Any, Any]:
        baseline, followup, _ = demo_pair()
        return (
            add_volume(self.scene, baseline.volume, "Generated baseline"),
            add_volume(self.scene, followup.volume, "Generated follow-up"),
        )

    def process_events(self) -> None:
        QtWidgets.QApplication.processEvents()

    def add_scans(self, scans: Sequence[Scan]) -> None:
        for scan in scans:
            add_scan(self.scene, scan)

    def add_panel(self) -> Panel:
        logic = shared_logic(self.scene)
        panel = Panel(self, logic)
        self.side.layout().addWidget(panel.widget)
        add_menus(self, panel.context)
        panel.enter()
        logic.workspace.changed.listen(self._preview)
        return panel

    def finalize(self) -> None:
        for canvas in self._canvases:
            canvas.finalize()

    def _preview(self) -> None:
        """Until there is a registration to show, each row shows the scan chosen for it."""
        logic = shared_logic(self.scene)
        atlas_shown = logic.workspace.settings.mode == "atlas" and logic.atlas.verdict
        chosen = [] if logic.workspace.ready or atlas_shown else logic.chosen
        if chosen and chosen != self._previewed:
            self.show_layout("pairs")
            for row, volume in zip((TOP_ROW, BOTTOM_ROW), chosen, strict=True):
                for view in map(self.slices.__getitem__, row):
                    layers = view.logic.GetSliceCompositeNode()
                    layers.SetBackgroundVolumeID(volume.GetID() if volume else None)
                    view.node.SetOrientationToDefault()  # closing a scene resets it
                    view.prepare()
                    if volume:
                        view.logic.FitSliceToAll()
        self._previewed = chosen


@cache
def _qt_application() -> Any:
    return QtWidgets.QApplication.instance() or QtWidgets.QApplication(["landmarkreg"])


@cache
def shared_window() -> Window:
    """The process's one window, as Slicer's view factories serve one application."""
    _qt_application()
    window = Window()
    window.show()
    return window


def run_viewer(scans: Sequence[Scan]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would swallow Ctrl+C
    window = shared_window()
    panel = window.add_panel()
    window.process_events()
    window.add_scans(scans)
    _qt_application().exec()
    panel.exit()
    panel.context.workspace.close()
    window.finalize()
