"""Plain Qt widgets, each with a name to find it by and a tooltip."""

import html
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from ..views.binding import qt

Item = TypeVar("Item")


def named(widget: Any, name: str, tip: str) -> Any:
    widget.setObjectName(name)
    widget.setToolTip(tooltip(tip))
    return widget


def tooltip(text: str) -> str:
    """Qt takes any tooltip with a tag in it for markup, and only markup is wrapped."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def label(name: str = "") -> Any:
    widget = named(qt.QLabel(), name, "")
    widget.setTextFormat(qt.Qt.PlainText)
    widget.setWordWrap(True)
    return widget


def say(widget: Any, text: str) -> None:
    """Set a label's text; an empty one takes no room."""
    widget.setText(text)
    widget.setVisible(bool(text))


def embolden(widget: Any, bold: object) -> None:
    widget.setStyleSheet("font-weight: bold;" if bold else "")


def row(*widgets: Any) -> Any:
    layout = qt.QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def column(parent: Any) -> Any:
    layout = qt.QVBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    return layout


def scrolling(widget: Any) -> Any:
    area = qt.QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(qt.QFrame.NoFrame)
    area.setWidget(widget)
    return area


class Choice:
    """A combo box whose titles each stand for a value."""

    def __init__(self, name: str, tip: str) -> None:
        self.widget = box = named(qt.QComboBox(), name, tip)
        box.setSizeAdjustPolicy(qt.QComboBox.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(12)
        box.setSizePolicy(qt.QSizePolicy.Expanding, qt.QSizePolicy.Fixed)
        self._values: list[Any] = []

    @property
    def chosen(self) -> Any:
        return self._values[self.widget.property("currentIndex")]

    def offer(self, titles: Mapping[Any, str], chosen: Any) -> None:
        """List the titles of the values, and select ``chosen``, or else the first."""
        box, self._values = self.widget, list(titles)
        if list(map(box.itemText, range(box.property("count")))) != list(titles.values()):
            box.clear()
            box.addItems(list(titles.values()))
        box.setCurrentIndex(self._values.index(chosen) if chosen in titles else 0)


class Table:
    """A read-only table, as high as its rows up to ``MOST_ROWS``."""

    MOST_ROWS, ROW_PIXELS = 10, 23

    def __init__(self, name: str, tip: str, titles: Sequence[str]) -> None:
        self.widget = table = named(qt.QTableWidget(0, len(titles)), name, tip)
        table.setHorizontalHeaderLabels(list(titles))
        table.horizontalHeader().setSectionResizeMode(qt.QHeaderView.ResizeToContents)
        table.horizontalHeader().setSectionResizeMode(0, qt.QHeaderView.Stretch)
        table.horizontalHeader().setHighlightSections(False)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.ROW_PIXELS)
        table.setEditTriggers(qt.QAbstractItemView.NoEditTriggers)
        table.setSelectionMode(qt.QAbstractItemView.SingleSelection)
        table.setWordWrap(False)

    def fill(self, rows: Sequence[Sequence[str]]) -> None:
        """Items are reused, since one of them may be in the middle of sending a signal."""
        table = self.widget
        table.setRowCount(len(rows))
        for index, texts in enumerate(rows):
            for place, text in enumerate(texts):
                if table.item(index, place) is None:
                    table.setItem(index, place, qt.QTableWidgetItem())
                table.item(index, place).setText(text)
        step = table.verticalHeader().property("defaultSectionSize")
        table.setFixedHeight(step * (min(len(rows), self.MOST_ROWS) + 1) + 8)

    def selected(self, items: Sequence[Item]) -> Item | None:
        """Of the items that the rows stand for, the current row's."""
        index = self.widget.currentRow()
        return items[index] if 0 <= index < len(items) else None

    def mark(self, index: int, place: int, tip: str, colour: str) -> None:
        """Give a cell a tooltip and a pale ``colour``, or with an empty one the theme's."""
        item = self.widget.item(index, place)
        item.setToolTip(tooltip(tip))
        item.setBackground(qt.QBrush(qt.QColor(colour)) if colour else qt.QBrush())
        item.setForeground(qt.QBrush(qt.QColor("black")) if colour else qt.QBrush())
