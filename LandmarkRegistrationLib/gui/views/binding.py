"""Qt as one namespace: Slicer's PythonQt where there is one, otherwise PySide6."""

from importlib import import_module
from types import SimpleNamespace
from typing import Any

import slicer


def _pyside() -> SimpleNamespace:
    parts = [import_module(f"PySide6.{part}") for part in ("QtCore", "QtGui", "QtWidgets")]
    return SimpleNamespace(
        **{name: getattr(part, name) for part in parts for name in dir(part) if name[0] == "Q"}
    )


IN_SLICER = hasattr(slicer, "app")
qt: Any = import_module("qt") if IN_SLICER else _pyside()
