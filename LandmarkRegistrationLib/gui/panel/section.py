"""The base of every part of the panel."""

from collections.abc import Callable, Sequence
from typing import Any

from ..views.binding import qt
from .context import Context
from .widgets import SPACING_PIXELS, Choice, Table, column, named, row


class Section:
    """Subclasses ``add`` widgets in ``build``, and draw the state in ``refresh``.

    One with a ``heading`` folds. Unless ``needs_result`` is false, it is shown, and refreshed,
    only while the views show the registered scans.
    """

    heading = ""
    fills_page = False
    needs_result = True
    needs_landmarks = False
    usable_when_busy = False

    def __init__(self, context: Context) -> None:
        self.context, self.logic, self.workspace = context, context.logic, context.workspace
        self.views = context.views
        self.widget, self.body = qt.QWidget(), qt.QWidget()
        self.outer = outer = column(self.widget)
        outer.addWidget(self.body)
        if self.heading:
            self._fold = named(qt.QToolButton(), self.heading, "Show or hide this part.")
            self._fold.setText(self.heading)
            self._fold.setCheckable(True)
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

    def withdraw(self) -> None:
        """Called in the place of ``refresh`` while it does not apply, to switch off its keys."""

    @property
    def applies(self) -> bool:
        """Whether it is shown and refreshed."""
        state = self.workspace.state
        if self.needs_landmarks and state and state.fused:
            return False
        return self.context.shows_pair or not self.needs_result

    def retitle(self, heading: str) -> None:
        self._fold.setText(heading)

    def add(self, *parts: Any) -> None:
        """Add widgets one below the other; those in a list go side by side."""
        for part in parts:
            if isinstance(part, list):
                self.box.addLayout(row(*part))
            else:
                self.box.addWidget(part)

    def add_form(self, fields: dict[str, Any]) -> None:
        form = qt.QFormLayout()
        form.setSpacing(SPACING_PIXELS)
        form.setFieldGrowthPolicy(qt.QFormLayout.AllNonFixedFieldsGrow)
        for title, field in fields.items():
            form.addRow(title, field)
        self.box.addLayout(form)

    def button(self, name: str, title: str, tip: str, action: Callable[[], object]) -> Any:
        widget = named(qt.QPushButton(title), name, tip)
        self.context.act(widget.clicked, action)
        return widget

    def menu(self, name: str, title: str, tip: str, items: Sequence[Any]) -> Any:
        """A button that offers actions; None among them is a separator."""
        button = named(qt.QPushButton(title), name, tip)
        menu = qt.QMenu(button)
        for item in items:
            menu.addSeparator() if item is None else menu.addAction(item)
        button.setMenu(menu)
        return button

    def check_box(self, name: str, title: str, tip: str, action: Callable[[bool], object]) -> Any:
        widget = named(qt.QCheckBox(title), name, tip)
        self.context.on(widget.toggled, lambda: self.context.interrupt(action, widget.isChecked()))
        return widget

    def choice(self, name: str, tip: str, action: Callable[[Any], object]) -> Choice:
        choice = Choice(name, tip)
        self.context.on(choice.widget.currentIndexChanged, lambda: action(choice.chosen))
        return choice

    def slider(
        self, name: str, tip: str, ends: Sequence[int], action: Callable[[int], object]
    ) -> Any:
        widget = named(qt.QSlider(qt.Qt.Horizontal), name, tip)
        widget.setRange(*ends)
        self.context.on(widget.valueChanged, lambda: action(widget.property("value")))
        return widget

    def table(self, name: str, tip: str, titles: Sequence[str], see: Callable[[], None]) -> Table:
        """``see`` is called when a row is reached by the keys or clicked, even a second time."""
        table = Table(name, tip, titles)
        self.context.on(table.widget.cellClicked, see)
        self.context.on(table.widget.currentCellChanged, see)
        return table

    def _folded(self, *_: object) -> None:
        is_open = self._fold.isChecked()
        self._fold.setArrowType(qt.Qt.DownArrow if is_open else qt.Qt.RightArrow)
        self.body.setVisible(is_open)
