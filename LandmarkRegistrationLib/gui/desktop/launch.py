"""Opening the viewer, once it is sure that Qt can start."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

from ...core.errors import InputError
from ...core.scan import Scan
from .scene_files import check_scene


def open_viewer(scans: list[Scan], scene: Path | None = None) -> None:
    if scene is not None:
        check_scene(scene)
    if not (find_spec("slicer") and find_spec("PySide6")):
        raise InputError(
            "The viewer is not installed; install landmarkreg with its extra [viewer]."
        )
    if sys.platform == "linux":
        if not os.environ.get("DISPLAY"):  # Qt would abort the process
            raise InputError("There is no display for the viewer; run it on a desktop.")
        os.environ["QT_QPA_PLATFORM"] = "xcb"  # VTK draws into X11 windows, under Wayland too

    from .window import run_viewer

    run_viewer(scans, scene)
