"""Saved scenes (.mrb). It needs neither Slicer nor Qt to tell one."""

from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from ...core.errors import InputError


def check_scene(path: Path) -> None:
    """Slicer clears the scene before it reads, so a wrong file must be refused first."""
    try:
        with ZipFile(path) as archive:
            is_scene = any(name.endswith(".mrml") for name in archive.namelist())
    except (OSError, BadZipFile):
        is_scene = False
    if not is_scene:
        raise InputError(f"{path} is not a Slicer scene (.mrb) that can be read.")


def open_scene(scene: Any, path: Path) -> None:
    scene.Clear(0)  # apart from the reading, which else may fail to rebuild the subject hierarchy
    if not scene.ReadFromMRB(str(path), True):
        raise InputError(f"{path} is a damaged scene, and could not be read.")
