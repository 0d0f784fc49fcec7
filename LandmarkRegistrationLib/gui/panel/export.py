"""Undo, the summary and the export, which stay at the foot of every page."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...io.dicom.export import missing_highdicom
from ...io.file_names import DICOM, REPORT
from ...io.output_folder import check_writable
from ..logic.saving import Saver
from ..views.binding import qt
from . import dialogs
from .section import Section
from .widgets import named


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
        tip = "Copy the findings as a few sentences, to paste into your report."
        self._copy = self.button("copy_summary", "Copy summary", tip, self._summarise)
        self.add([*(button for button, _ in self._steps.values()), self._copy, self._export])

    def refresh(self) -> None:
        free = self.context.shows_pair and not self.workspace.runner.busy
        for name, widgets in self._steps.items():
            for widget in widgets:
                widget.setEnabled(free and getattr(self.logic.edit, f"can_{name}"))
        self._copy.setEnabled(free and bool(self.logic.change.outcome))
        self._export.setEnabled(free and self.logic.matrix is not None)

    def _summarise(self) -> None:
        def copy(text: str) -> None:
            qt.QApplication.clipboard().setText(text)
            self.context.tell(f"Copied: {text}")

        self.logic.change.summarise(copy, wait=False)

    def _save(self) -> None:
        """The comparison's folder holds the alignment's too."""
        change, host = self.logic.change, self.context.host
        label = named(qt.QLineEdit(), "case_label", "It heads the report. It may be empty.")
        dicom = named(qt.QCheckBox("Write it too; it names the patient"), "dicom", "")
        fields = {"Case label": label} | ({"DICOM": dicom} if self.logic.can_write_dicom else {})
        if not dialogs.form(self.widget, "Export", fields):
            return
        compared = not (change.problem or change.refusal)
        options = {"label": label.property("text"), "dicom": dicom.isChecked()}
        if options["dicom"] and compared and (requirement := missing_highdicom()):
            host.offer_package(requirement)
        export = partial(change.export if compared else self.logic.export, **options)
        export_to_folder(self, export, partial(self._saved, options["dicom"]))

    def _saved(self, with_dicom: bool, folder: Path, saver: Saver) -> Sequence[str]:
        self.workspace.mark_saved()
        offered = with_dicom and self.context.host.is_slicer and (folder / DICOM).is_dir()
        question = "Add the DICOM files to Slicer's database, from where you can send them?"
        if offered and dialogs.choice(self.widget, question, ["Add them"]):
            self.context.host.import_dicom(folder / DICOM)
        return saver.notes


def export_to_folder(
    section: Section,
    export: Callable[..., Any],
    then: Callable[[Path, Any], Sequence[str]] = lambda *_: (),
) -> None:
    """Ask for a folder, and for leave if it holds a result; then start ``export``.

    ``then`` gets the folder and what ``export`` returned, and gives any warnings to show.
    """
    if not (name := dialogs.folder(section.widget, "Folder for the results")):
        return
    if check_writable(folder := Path(name)):
        question = "This folder already holds results."
        if not dialogs.choice(section.widget, question, ["Replace them"]):
            return
    started = export(folder, wait=False)

    def done() -> None:
        dialogs.open_in_browser(folder / REPORT)
        section.context.tell(
            " ".join([*then(folder, started), f"Saved. The report is {folder / REPORT}"])
        )

    section.context.when_done = done
