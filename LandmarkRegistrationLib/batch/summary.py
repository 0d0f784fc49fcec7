"""summary.csv and index.html, with the doubtful pairs first."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from urllib.parse import quote

from ..io.staging import output_folder, write_text
from ..io.tables import write_table
from ..report.page import document, table, tag
from ..rigid.outputs import REPORT
from .job import FIGURES, Outcome
from .table import INDEX, SUMMARY, Pair

COLOUR_OF = {"fail": "fail", "error": "fail", "review": "review", "pending": "", "pass": "pass"}
ORDER = tuple(COLOUR_OF)


def tally(outcomes: Iterable[Outcome]) -> str:
    counts = Counter(outcome.verdict for outcome in outcomes)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in ORDER if counts[verdict])


def doubtful_first(outcomes: Mapping[Pair, Outcome]) -> list[tuple[Pair, Outcome]]:
    """By verdict; within one, pairs with warnings first, and then as in the table."""
    return sorted(
        outcomes.items(),
        key=lambda row: (ORDER.index(row[1].verdict), not row[1].warnings, row[0].line),
    )


def write_summary(outcomes: Mapping[Pair, Outcome], output: Path) -> None:
    rows = doubtful_first(outcomes)
    header = ["id", "verdict", "reasons", "warnings", "line", "folder", *FIGURES]
    cells = (
        [
            pair.id,
            outcome.verdict,
            " ".join(outcome.reasons),
            " ".join(outcome.warnings),
            pair.line,
            None if outcome.verdict in ("error", "pending") else pair.folder,
            *map(outcome.figures.get, FIGURES),
        ]
        for pair, outcome in rows
    )
    with output_folder(output) as staged:
        write_table(staged / SUMMARY, header, cells)
        write_text(staged / INDEX, _index(rows))


def _index(rows: list[tuple[Pair, Outcome]]) -> str:
    figures = FIGURES if any(outcome.figures for _, outcome in rows) else {}
    cells = (
        [
            tag("a", pair.id, href=f"{quote(pair.folder)}/{REPORT}") if got.has_report else pair.id,
            tag("span", got.verdict, css=f"flag {COLOUR_OF[got.verdict]}"),
            *(f"{got.figures[name]:.2f}" if name in got.figures else "" for name in figures),
            " ".join(got.warnings if got.verdict == "pass" else got.reasons + got.warnings),
            str(pair.line),
        ]
        for pair, got in rows
    )
    banner = tag(
        "header",
        tag("h1", f"Batch: {tally(outcome for _, outcome in rows)}"),
        tag("p", "Doubtful pairs come first. Each id leads to its report.", css="quiet"),
        css=f"banner {COLOUR_OF[rows[0][1].verdict]}",
    )
    headings = ["Id", "Verdict", *figures.values(), "What to check", "Line in the table"]
    return document("Batch summary", banner, table(headings, cells))
