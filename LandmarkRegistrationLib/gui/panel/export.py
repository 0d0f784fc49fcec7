"""Undo and the export, which stay at the foot of every page."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...io.file_names import REPORT
from ...io.output_folder import check_writable
from . import dialogs
from .section import Section


class ExportSection(Section):
    needs_result = False

    def build(self) -> None:
        edit, context = self.logic.edit, self.context
        self._steps = {}
        for name, keys, tip, step in (
            ("undo", "Ctrl+Z", "Take back the last change to a point or an outline.", edit.undo),
            ("redo", "Ctrl+Shift+Z", "Make the undone change again.", edit.redo),
        ):
            key = context.action(name, name.capitalize(), keys, partial(context.interrupt, step))
            self._steps[name] = self.button(name, name.capitalize(), f"{tip} ({keys})", step), key
        tip = "Save the alignment, the findings and the report, and open the report."
        self._export = self.button("export", "Export…", tip, self._save)
        self.add([*(button for button, _ in self._steps.values()), self._export])

    def refresh(self) -> None:
        free = self.context.shows_pair and not self.workspace.runner.busy
        for name, widgets in self._steps.items():
            for widget in widgets:
                widget.setEnabled(free and getattr(self.logic.edit, f"can_{name}"))
        self._export.setEnabled(free and self.logic.matrix is not None)

    def _save(self) -> None:
        """The comparison's folder holds the alignment's too."""
        change = self.logic.change
        export = self.logic.export if change.problem or change.refusal else change.export
        export_to_folder(self, export, self.workspace.mark_saved)


def export_to_folder(
    section: Section, export: Callable[..., None], then: Callable[[], None] = lambda: None
) -> None:
    """Ask for a folder, and for leave if it holds a result; then start ``export``."""
    if not (folder := dialogs.folder(section.widget, "Folder for the results")):
        return
    if check_writable(folder):
        question = "This folder already holds results."
        if not dialogs.choice(section.widget, question, ["Replace them"]):
            return

    def done() -> None:
        then()
        section.context.tell(f"Saved. The report is {Path(folder) / REPORT}")
        dialogs.open_in_browser(Path(folder) / REPORT)

    export(folder, wait=False)
    section.context.when_done = done
