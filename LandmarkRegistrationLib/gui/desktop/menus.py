"""The viewer's menus: what Slicer's own toolbars would offer."""

from collections.abc import Callable
from functools import partial
from typing import Any
from zipfile import BadZipFile, ZipFile

from PySide6 import QtWidgets

from ...core.errors import InputError, OutputError
from ...io.scans import read_scan
from ...io.staging import output_file
from ..panel import dialogs
from ..panel.context import Context
from ..panel.widgets import tooltip
from ..scene.provenance import add_scan

SCENES = "Slicer scenes (*.mrb)"
MOUSE_HELP = "Wheel: slices.   Right drag or Ctrl+wheel: zoom.   Middle drag or Shift+drag: pan."


def add_menus(window: QtWidgets.QMainWindow, context: Context) -> None:
    scene = context.host.scene
    files, edit = window.menuBar().addMenu("&File"), window.menuBar().addMenu("&Edit")
    items: list[tuple[Any, str, str, Callable[[], object]]] = [
        (files, "Open scan…", "Ctrl+O", partial(_open_scan, window, scene)),
        (files, "Open DICOM folder…", "", partial(_open_dicom, window, scene)),
        (files, "Open scene…", "", partial(_open_scene, window, scene)),
        (files, "Save scene…", "Ctrl+S", partial(_save_scene, window, context)),
        (files, "Quit", "Ctrl+Q", window.close),
        (edit, "Undo", "Ctrl+Z", context.logic.edit.undo),
        (edit, "Redo", "Ctrl+Shift+Z", context.logic.edit.redo),
    ]
    for menu, title, keys, action in items:
        item = menu.addAction(title)
        item.setShortcut(keys)
        context.act(item.triggered, action)
    _add_window_level(window, context)


def _add_window_level(window: QtWidgets.QMainWindow, context: Context) -> None:
    mouse = context.host.application_logic.GetInteractionNode()
    box = QtWidgets.QCheckBox("Drag sets window and level (W)", objectName="window_level")
    box.setShortcut("W")

    def adjusting() -> bool:
        return mouse.GetCurrentInteractionMode() == mouse.AdjustWindowLevel

    def switch() -> None:
        mode = mouse.ViewTransform if adjusting() else mouse.AdjustWindowLevel
        mouse.SetCurrentInteractionMode(mode)

    context.act(box.clicked, switch)
    mouse.AddObserver(mouse.InteractionModeChangedEvent, lambda *_: box.setChecked(adjusting()))
    window.statusBar().addWidget(QtWidgets.QLabel(MOUSE_HELP), 1)
    window.statusBar().addPermanentWidget(box)


def _open_scan(window: QtWidgets.QMainWindow, scene: Any) -> None:
    if path := dialogs.file_to_open(window, "Open scan", ""):
        add_scan(scene, read_scan(path))


def _open_dicom(window: QtWidgets.QMainWindow, scene: Any) -> None:
    if not (path := dialogs.folder(window, "Open DICOM folder")):
        return
    try:
        add_scan(scene, read_scan(path))
    except InputError as error:
        if "by its number" not in str(error):
            raise
        series, accepted = QtWidgets.QInputDialog.getText(window, "Series", tooltip(str(error)))
        if accepted:
            add_scan(scene, read_scan(path, series=series))


def _save_scene(window: QtWidgets.QMainWindow, context: Context) -> None:
    if path := dialogs.file_to_save(window, "Save scene", "scene.mrb", SCENES):
        target = path if path.lower().endswith(".mrb") else f"{path}.mrb"
        with output_file(target) as staged:
            if not context.host.scene.WriteToMRB(str(staged)):
                raise OutputError(f"{target} could not be written.")
        context.tell(f"Saved {target}")


def _open_scene(window: QtWidgets.QMainWindow, scene: Any) -> None:
    if not (path := dialogs.file_to_open(window, "Open scene", SCENES)):
        return
    # Slicer clears the scene before it reads, so a wrong file must be refused first.
    try:
        with ZipFile(path) as archive:
            is_scene = any(name.endswith(".mrml") for name in archive.namelist())
    except (OSError, BadZipFile):
        is_scene = False
    if not (is_scene and scene.ReadFromMRB(path, True)):
        raise InputError(f"{path} is not a Slicer scene (.mrb) that can be read.")
