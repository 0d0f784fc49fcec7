"""Plain Qt widgets, each with a name to find it by and a tooltip."""

import html
import re
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from ..views.binding import qt

Item = TypeVar("Item")
SPACING_PIXELS = 4


def named(widget: Any, name: str, tip: str) -> Any:
    widget.setObjectName(name)
    widget.setToolTip(tooltip(tip))
    return widget


def tooltip(text: str) -> str:
    """Qt takes any tooltip with a tag in it for markup, and only markup is wrapped."""
    return f"<qt>{html.escape(text)}</qt>".replace("\n", "<br>") if text else ""


def label(name: str = "", lines: int = 0) -> Any:
    """One with a number of ``lines`` keeps that height, whatever it says."""
    widget = named(qt.QLabel(), name, "")
    widget.setTextFormat(qt.Qt.PlainText)
    widget.setWordWrap(True)
    if lines:
        widget.setAlignment(qt.Qt.AlignTop)
        widget.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Fixed)
        widget.setFixedHeight(lines * widget.fontMetrics().lineSpacing() + 1)
    return widget


def say(widget: Any, text: str) -> None:
    """Set a label's text; an empty one takes no room."""
    widget.setText(text)
    widget.setVisible(bool(text))


def fit(widget: Any, text: str) -> None:
    """Give a label of fixed height as many words as it can show, and all of them as its tooltip."""
    width, height = widget.property("width"), widget.property("maximumHeight")
    widget.setToolTip(tooltip(text))

    def overflows(words: int) -> bool:
        widget.setText(f"{text[: ends[words]]} …" if words < len(ends) - 1 else text)
        return widget.heightForWidth(width) > height

    ends = [0, *(word.end() for word in re.finditer(r"\S+", text))]
    if overflows(len(ends) - 1):
        overflows(bisect_left(range(len(ends)), True, key=overflows) - 1)


def embolden(widget: Any, bold: object, colour: str = "") -> None:
    style = ("font-weight: bold;" if bold else "") + (f"color: {colour};" if colour else "")
    if style != widget.property("styleSheet"):
        widget.setStyleSheet(style)


def row(*widgets: Any) -> Any:
    layout = qt.QHBoxLayout()
    layout.setSpacing(SPACING_PIXELS)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def column(parent: Any) -> Any:
    layout = qt.QVBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(SPACING_PIXELS)
    return layout


class Choice:
    """A combo box whose titles each stand for a value."""

    def __init__(self, name: str, tip: str) -> None:
        self.widget = box = named(qt.QComboBox(), name, tip)
        box.setSizeAdjustPolicy(qt.QComboBox.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(6)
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
    """A read-only table, as high as its rows up to ``MOST_ROWS`` unless it is to ``fill_page``."""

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
        self._fills_page = False

    def fill_page(self, least_rows: int) -> None:
        self._fills_page = True
        self.widget.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Ignored)
        self.widget.setMinimumHeight(self._height(least_rows))

    def fill(self, rows: Sequence[Sequence[str]]) -> None:
        """Items are reused, since one of them may be in the middle of sending a signal."""
        table = self.widget
        table.setRowCount(len(rows))
        for index, texts in enumerate(rows):
            for place, text in enumerate(texts):
                if table.item(index, place) is None:
                    table.setItem(index, place, qt.QTableWidgetItem())
                table.item(index, place).setText(text)
        if not self._fills_page:
            table.setFixedHeight(self._height(min(len(rows), self.MOST_ROWS)))

    def explain(self, place: int, tip: str) -> None:
        self.widget.horizontalHeaderItem(place).setToolTip(tooltip(tip))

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

    def _height(self, rows: int) -> int:
        return self.widget.verticalHeader().property("defaultSectionSize") * (rows + 1) + 8
