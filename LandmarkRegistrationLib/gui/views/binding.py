"""Qt as one namespace: Slicer's PythonQt where there is one, otherwise PySide6."""

from collections.abc import Callable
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


def timer(owner: Any, action: Callable[[], object], every_ms: int = 0) -> Any:
    """A timer that ends with the widget ``owner``.

    Without an interval, each ``start`` runs ``action`` once the present event is over. That takes
    the place of ``QTimer.singleShot``, whose timers Slicer never frees.
    """
    made = qt.QTimer(owner)
    made.setSingleShot(not every_ms)
    made.setInterval(every_ms)
    made.timeout.connect(lambda *_: action())
    return made
