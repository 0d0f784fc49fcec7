"""The base of every part of the panel."""

from collections.abc import Callable
from typing import Any

from ..views.binding import qt
from .context import Context
from .widgets import column, named


class Section:
    """Subclasses add widgets to ``box`` in ``build``, and draw the state in ``refresh``.

    One with a ``heading`` folds. Unless ``needs_result`` is false, it is shown, and refreshed,
    only when there is a registration.
    """

    heading = ""
    starts_open = False
    needs_result = True
    needs_landmarks = False
    usable_when_busy = False

    def __init__(self, context: Context) -> None:
        self.context, self.logic, self.workspace = context, context.logic, context.workspace
        self.widget, self.body = qt.QWidget(), qt.QWidget()
        self.outer = outer = column(self.widget)
        outer.addWidget(self.body)
        if self.heading:
            self._fold = named(qt.QToolButton(), self.heading, "Show or hide this part.")
            self._fold.setText(self.heading)
            self._fold.setCheckable(True)
            self._fold.setChecked(self.starts_open)
            self._fold.setToolButtonStyle(qt.Qt.ToolButtonTextBesideIcon)
            self._fold.setStyleSheet("QToolButton { border: none; font-weight: bold; }")
            self._fold.toggled.connect(self._folded)
            outer.insertWidget(0, self._fold)
            self._folded()
        self.box = column(self.body)
        self.build()

    def build(self) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        raise NotImplementedError

    @property
    def applies(self) -> bool:
        """Whether it is shown and refreshed."""
        state = self.workspace.state
        if self.needs_landmarks and state and state.fused:
            return False
        return self.workspace.ready or not self.needs_result

    def retitle(self, heading: str) -> None:
        self._fold.setText(heading)

    def button(self, name: str, title: str, tip: str, action: Callable[[], object]) -> Any:
        widget = named(qt.QPushButton(title), name, tip)
        self.context.act(widget.clicked, action)
        return widget

    def check_box(self, name: str, title: str, tip: str, action: Callable[[bool], object]) -> Any:
        widget = named(qt.QCheckBox(title), name, tip)

        def toggled() -> None:
            checked = widget.isChecked()  # before any refresh puts the old value back
            self.context.stop_clicks()
            action(checked)

        self.context.on(widget.toggled, toggled)
        return widget

    def _folded(self, *_: object) -> None:
        is_open = self._fold.isChecked()
        self._fold.setArrowType(qt.Qt.DownArrow if is_open else qt.Qt.RightArrow)
        self.body.setVisible(is_open)
