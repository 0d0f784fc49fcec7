"""Questions to the user. Each gives an empty answer when it is dismissed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..views.binding import qt

FORM_PIXELS = 380
UNSAVED = "This reading has not been exported as it is now."


def file_to_open(parent: Any, title: str, kinds: str) -> str:
    return _path(qt.QFileDialog.getOpenFileName(parent, title, "", kinds))


def file_to_save(parent: Any, title: str, suggestion: str, kinds: str) -> str:
    return _path(qt.QFileDialog.getSaveFileName(parent, title, suggestion, kinds))


def folder(parent: Any, title: str) -> str:
    return _path(qt.QFileDialog.getExistingDirectory(parent, title))


def choice(parent: Any, question: str, answers: Sequence[str]) -> str:
    box = _box(parent, question)
    buttons = {answer: box.addButton(answer, qt.QMessageBox.AcceptRole) for answer in answers}
    box.addButton(qt.QMessageBox.Cancel)
    box.exec_()
    clicked = box.clickedButton()
    answer = next((answer for answer, button in buttons.items() if button == clicked), "")
    box.deleteLater()
    return answer


def form(parent: Any, title: str, fields: Mapping[str, Any]) -> bool:
    """Show widgets beside their titles. They are still the caller's to read afterwards."""
    dialog = qt.QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setMinimumWidth(FORM_PIXELS)
    rows, buttons = qt.QFormLayout(dialog), qt.QDialogButtonBox()
    for name, widget in fields.items():
        rows.addRow(name, widget)
    rows.addRow(buttons)
    buttons.addButton(qt.QDialogButtonBox.Ok)
    buttons.addButton(qt.QDialogButtonBox.Cancel)
    buttons.accepted.connect(lambda *_: dialog.accept())
    buttons.rejected.connect(lambda *_: dialog.reject())
    accepted = bool(dialog.exec_())
    for widget in fields.values():
        widget.setParent(None)
    dialog.deleteLater()
    return accepted


def inform(parent: Any, text: str) -> None:
    box = _box(parent, text)
    box.exec_()
    box.deleteLater()


def open_in_browser(path: Path) -> None:
    qt.QDesktopServices.openUrl(qt.QUrl.fromLocalFile(str(path)))


def _box(parent: Any, text: str) -> Any:
    box = qt.QMessageBox(parent)
    box.setWindowTitle("Landmark registration")
    box.setTextFormat(qt.Qt.PlainText)
    box.setText(text)
    return box


def _path(answer: str | tuple[str, str]) -> str:
    return answer if isinstance(answer, str) else answer[0]  # PySide6 adds the chosen filter
