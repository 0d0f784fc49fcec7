"""The desktop host: Slicer's views and a place for the panel."""

import signal
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from PySide6 import QtCore, QtGui, QtWidgets

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scan import Scan
from ...validation.phantom.head import demo_pair
from ..logic import shared_logic
from ..model.layouts import ARRANGEMENTS
from ..panel.panel import Panel
from ..panel.resources import ICON
from ..scene.nodes import Nodes
from ..scene.provenance import add_scan
from ..scene.volumes import add_volume
from ..views.host import AddSamples, Host
from .application import Application
from .menus import add_menus, may_drop_work
from .scene_files import open_scene
from .view_area import ViewArea

PANEL_PIXELS = 420
FRAME = QtCore.QSize(16, 48)  # room for the title bar and the borders


class Window(QtWidgets.QMainWindow):
    samples_title = "Generated head"
    is_slicer = False

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("Anatomical Landmark Registration")
        self.setWindowIcon(QtGui.QIcon(str(ICON)))
        application = Application()
        self.scene, self.application_logic = application.scene, application.logic
        self.area = ViewArea(application)
        self.layout_node = self.area.node
        self.side = QtWidgets.QScrollArea(widgetResizable=True)  # as Slicer's module panel is
        self.side.setFrameShape(QtWidgets.QFrame.NoFrame)
        self.side.setWidget(QtWidgets.QWidget())
        QtWidgets.QVBoxLayout(self.side.widget())
        splitter = QtWidgets.QSplitter(childrenCollapsible=False)
        splitter.addWidget(self.side)
        splitter.addWidget(self.area)
        splitter.setStretchFactor(1, 1)
        self.setCentralWidget(splitter)
        self.resize((self.screen().availableSize() - FRAME).boundedTo(QtCore.QSize(1900, 1030)))
        splitter.setSizes([PANEL_PIXELS, self.width() - PANEL_PIXELS])
        self.show_layout(ARRANGEMENTS["two"])
        self._may_close: Callable[[], bool] = lambda: True

    def show_layout(self, arrangement: int, *, users_own: bool = False) -> None:
        self.layout_node.SetViewArrangement(arrangement)

    def slice_view(self, name: str) -> Any:
        return self.area.views.get(name)

    def sample_fetcher(self) -> Callable[[Progress], AddSamples]:
        def generate(progress: Progress) -> AddSamples:
            progress.report(0.0, "Generating a head")
            baseline, followup, _ = demo_pair()
            return lambda: (
                add_volume(self.scene, baseline.volume, "Generated baseline"),
                add_volume(self.scene, followup.volume, "Generated follow-up"),
            )

        return generate

    def edit_segment(self, segmentation: Any, key: str, scan: Any) -> None:
        raise InputError("The Segment Editor is part of 3D Slicer; open the scene there.")

    def offer_package(self, requirement: str) -> None:
        raise InputError(f"The package {requirement} is missing; install it with pip.")

    def import_dicom(self, folder: Path) -> None:
        raise InputError(f"The DICOM database is part of 3D Slicer; import {folder} there.")

    def process_events(self) -> None:
        QtWidgets.QApplication.processEvents()

    def add_scans(self, scans: Sequence[Scan]) -> None:
        """In the order of their visits."""
        nodes = [add_scan(self.scene, scan) for scan in scans]
        if len(nodes) > 2:
            shared_logic(self.scene).choose(*nodes)

    def add_panel(self, host: Host | None = None) -> Panel:
        panel = Panel(host or self, shared_logic(self.scene))
        self.side.widget().layout().addWidget(panel.widget)
        add_menus(self, panel.context)
        self._may_close = partial(may_drop_work, self, panel.context)
        if host is None:  # the viewer has no other way to unload a scan
            panel.context.new_patient.listen(self._unload_scans)
        panel.enter()
        return panel

    def closeEvent(self, event: Any) -> None:
        event.setAccepted(self._may_close())

    def finalize(self) -> None:
        for view in self.area.views.values():
            view.finalize()

    def _unload_scans(self) -> None:
        nodes = Nodes(self.scene)
        for volume in nodes.user_volumes():
            nodes.delete(volume)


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


def run_viewer(scans: Sequence[Scan], scene: Path | None = None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Qt's loop would swallow Ctrl+C
    window = shared_window()
    panel = window.add_panel()
    window.process_events()
    window.add_scans(scans)
    if scene is not None:
        panel.context.attempt(partial(open_scene, window.scene, scene))
    _qt_application().exec()
    panel.close()
    panel.context.workspace.close()
    window.finalize()
