"""summary.csv and index.html, with the doubtful pairs first."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import quote

from ..core.errors import OutputError
from ..io.file_names import REPORT
from ..io.output_folder import in_the_way
from ..io.staging import check_targets, output_file, staging, write_text
from ..io.tables import write_table
from ..report.page import document, table, tag
from .job import FIGURES, Outcome
from .table import INDEX, SUMMARY, Pair

COLOUR_OF = {"fail": "fail", "error": "fail", "review": "review", "pending": "", "pass": "pass"}
ORDER = tuple(COLOUR_OF)
SERIES = ("baseline_series", "followup_series")
HEADER = (
    "id",
    "verdict",
    "reasons",
    "warnings",
    "line",
    "folder",
    *FIGURES,
    "finding",
    "label",
    *SERIES,
)
FIRST_RELEASE = 8  # columns
TITLE = "Batch summary"
# How the two files start, if they are ours. A spreadsheet may have saved the table its own way.
_HEADERS = "|".join(r"\W+".join(names) for names in (HEADER, HEADER[:FIRST_RELEASE]))
_STARTS = {SUMMARY: rf'\W*({_HEADERS})"?[\r\n]', INDEX: f"(?s).*<title>{TITLE}<"}


def tally(outcomes: Iterable[Outcome]) -> str:
    counts = Counter(outcome.verdict for outcome in outcomes)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in ORDER if counts[verdict])


def doubtful_first(outcomes: Mapping[Pair, Outcome]) -> list[tuple[Pair, Outcome]]:
    """By verdict; within one, pairs with warnings first, and then as in the table."""
    return sorted(
        outcomes.items(),
        key=lambda row: (ORDER.index(row[1].verdict), not row[1].warnings, row[0].line),
    )


def check_summary(output: Path, table_path: Path) -> None:
    """Raise ``OutputError`` before the work if the summary would replace a file of the user's."""
    with staging(output):
        check_targets([output / SUMMARY, output / INDEX], [table_path])
        for name in _STARTS:
            with suppress(PermissionError):  # it is locked, and may be free by the end
                _check_ours(output / name)


def write_summary(
    outcomes: Mapping[Pair, Outcome], output: Path, label: str = ""
) -> list[OutputError]:
    """Write each of the two files that can be written, and return the errors of the others."""
    rows = doubtful_first(outcomes)
    cells = (
        [
            pair.id,
            outcome.verdict,
            " ".join(outcome.reasons),
            " ".join(outcome.warnings),
            pair.line,
            None if outcome.verdict in ("error", "pending") else pair.folder,
            *map(outcome.figures.get, FIGURES),
            outcome.finding,
            pair.label,
            *outcome.series,
        ]
        for pair, outcome in rows
    )
    writers = {
        SUMMARY: partial(write_table, header=HEADER, rows=cells),
        INDEX: partial(write_text, text=_index(rows, label)),
    }
    errors = []
    for name, write in writers.items():
        try:
            with output_file(output / name) as staged:
                _check_ours(output / name)
                write(staged)
        except OutputError as error:  # as when the table is open in Excel
            errors.append(error)
    return errors


def _check_ours(path: Path) -> None:
    if os.path.lexists(path) and (
        path.is_symlink() or not re.match(_STARTS[path.name], path.read_text("utf-8", "replace"))
    ):
        raise in_the_way(path.parent, path.name)


def _index(rows: list[tuple[Pair, Outcome]], label: str) -> str:
    banner = tag(
        "header",
        tag("h1", f"Batch: {tally(outcome for _, outcome in rows)}"),
        tag("p", "Doubtful pairs come first. Each id leads to its report.", css="quiet"),
        css=f"banner {COLOUR_OF[rows[0][1].verdict]}",
    )
    cells = [_index_cells(*row) for row in rows]
    headings = [name for name in cells[0] if any(row[name] for row in cells)]
    listed = table(headings, ([row[name] for name in headings] for row in cells))
    return document(TITLE, tag("div", banner, listed, css="landscape"), label=label)


def _index_cells(pair: Pair, got: Outcome) -> dict[str, str]:
    def shown(name: str, form: str = "{:g}") -> str:
        return form.format(got.figures[name]) if name in got.figures else ""

    return {
        "Id": tag("a", pair.id, href=f"{quote(pair.folder)}/{REPORT}")
        if got.has_report
        else pair.id,
        "Label": pair.label and tag("bdi", pair.label),
        "Verdict": tag("span", got.verdict, css=f"flag {COLOUR_OF[got.verdict]}"),
        "Finding": got.finding,
        "Days": shown("days") or ("unknown" if got.figures else ""),
        "Lesions": shown("lesion_count"),
        "New": shown("new_lesions"),
        "Volume change": shown("volume_change_ml", "{:+.2f}\N{NO-BREAK SPACE}mL")
        + shown("volume_change_percent", " ({:+.0f}%)"),
        "Regions, mL": shown("increase_ml", "+{:.2f}") + shown("decrease_ml", " -{:.2f}"),
        "What to check": " ".join(
            got.warnings if got.verdict == "pass" else got.reasons + got.warnings
        ),
        "Line in table": str(pair.line),
    }
