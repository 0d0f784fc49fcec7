"""The viewer's menus: what Slicer's own toolbars would offer."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6 import QtWidgets

from ...core.errors import InputError, OutputError
from ...io.scans import read_scan
from ...io.staging import output_file
from ..panel import dialogs
from ..panel.context import Context
from ..panel.widgets import tooltip
from ..scene.provenance import add_scan
from .scene_files import check_scene, open_scene

SCENES = "Slicer scenes (*.mrb)"
HELP = (
    "Wheel: slices.   Right drag: zoom.   Middle drag: pan.   Shift+move: crosshair.   "
    "X: swap.   S: subtraction.   N: next finding."
)


def add_menus(window: QtWidgets.QMainWindow, context: Context) -> None:
    scene = context.host.scene
    files, edit = window.menuBar().addMenu("&File"), window.menuBar().addMenu("&Edit")
    items: list[tuple[Any, str, str, Callable[[], object]]] = [
        (files, "Open scan…", "Ctrl+O", partial(_open_scan, window, scene)),
        (files, "Open DICOM folder…", "", partial(_open_dicom, window, scene)),
        (files, "Open scene…", "", partial(_ask_for_scene, window, context)),
        (files, "Save scene…", "Ctrl+S", partial(_save_scene, window, context)),
        (files, "Quit", "Ctrl+Q", window.close),
    ]
    for menu, title, keys, action in items:
        item = menu.addAction(title)
        item.setShortcut(keys)
        context.act(item.triggered, action)
    edit.addActions([context.actions["undo"], context.actions["redo"]])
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
    window.statusBar().addWidget(QtWidgets.QLabel(HELP), 1)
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
        context.workspace.mark_saved()
        context.tell(f"Saved {target}")


def may_drop_work(window: QtWidgets.QMainWindow, context: Context) -> bool:
    """Ask first, if the work has been neither saved nor exported."""
    if not context.workspace.unsaved:
        return True
    answer = dialogs.choice(window, dialogs.UNSAVED, ["Save scene…", "Discard"])
    if answer == "Save scene…":
        context.attempt(partial(_save_scene, window, context))
    return answer == "Discard" or not context.workspace.unsaved


def _ask_for_scene(window: QtWidgets.QMainWindow, context: Context) -> None:
    if path := dialogs.file_to_open(window, "Open scene", SCENES):
        check_scene(Path(path))
        if may_drop_work(window, context):
            open_scene(context.host.scene, Path(path))
