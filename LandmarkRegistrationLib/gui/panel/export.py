"""Saving the results."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...io.file_names import REPORT
from ...io.output_folder import check_writable
from . import dialogs
from .section import Section


class ExportSection(Section):
    def build(self) -> None:
        tip = "Save the transform, the resampled follow-up, the landmarks and the report."
        save = partial(export_to_folder, self, self.logic.export)
        self._export = self.button("export", "Export results…", tip, save)
        self.add(self._export)

    def refresh(self) -> None:
        self._export.setEnabled(self.logic.matrix is not None and not self.logic.scans_changed)


def export_to_folder(section: Section, export: Callable[..., None]) -> None:
    """Ask for a folder, and for leave if it holds a result; then start ``export``."""
    if not (folder := dialogs.folder(section.widget, "Folder for the results")):
        return
    if check_writable(folder):
        question = "This folder already holds results."
        if not dialogs.choice(section.widget, question, ["Replace them"]):
            return
    export(folder, wait=False)
    section.context.when_done = f"Saved. The report is {Path(folder) / REPORT}"
