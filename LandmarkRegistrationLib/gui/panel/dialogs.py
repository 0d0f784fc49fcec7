"""Questions to the user. Each gives an empty answer when it is dismissed."""

from collections.abc import Sequence
from typing import Any

from ..views.binding import qt


def file_to_open(parent: Any, title: str, kinds: str) -> str:
    return _path(qt.QFileDialog.getOpenFileName(parent, title, "", kinds))


def file_to_save(parent: Any, title: str, suggestion: str, kinds: str) -> str:
    return _path(qt.QFileDialog.getSaveFileName(parent, title, suggestion, kinds))


def folder(parent: Any, title: str) -> str:
    return _path(qt.QFileDialog.getExistingDirectory(parent, title))


def choice(parent: Any, question: str, answers: Sequence[str]) -> str:
    box = qt.QMessageBox(parent)
    box.setWindowTitle("Landmark registration")
    box.setTextFormat(qt.Qt.PlainText)
    box.setText(question)
    buttons = {answer: box.addButton(answer, qt.QMessageBox.AcceptRole) for answer in answers}
    box.addButton(qt.QMessageBox.Cancel)
    box.exec_()
    clicked = box.clickedButton()
    answer = next((answer for answer, button in buttons.items() if button == clicked), "")
    box.deleteLater()
    return answer


def _path(answer: str | tuple[str, str]) -> str:
    return answer if isinstance(answer, str) else answer[0]  # PySide6 adds the chosen filter
