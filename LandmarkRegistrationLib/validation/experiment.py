"""What an experiment is, and the means to summarise its rows."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..core.progress import Progress
from ..report.page import Html, table
from .subject import Subject

Item = TypeVar("Item")
NO_ANSWER = "none"


@dataclass(frozen=True)
class Experiment:
    """One section of the page, with its tables.

    Attributes:
        order: its place on the page.
        method: what is done, for the page's reader.
        tables: for each CSV file's stem, the named tuple that is its row.
        measure: yields one subject's rows, of any of those types.
        present: the plots and tables for the rows of all subjects, of which there are some.
    """

    order: int
    title: str
    method: str
    tables: Mapping[str, Any]
    measure: Callable[[Subject, Progress], Iterable[Any]]
    present: Callable[[Sequence[Any]], Iterable[Html]]


def paced(items: Iterable[Item], progress: Progress) -> Iterator[Item]:
    """The items, with progress reported before each."""
    items = list(items)
    for done, item in enumerate(items):
        progress.report(done / len(items), "")
        yield item


def grouped(rows: Iterable[Item], column: str) -> dict[Any, list[Item]]:
    """Rows by their value in a column, in order of appearance."""
    groups: dict[Any, list[Item]] = {}
    for row in rows:
        groups.setdefault(getattr(row, column), []).append(row)
    return groups


def column_of(rows: Iterable[Any], column: str) -> list[float]:
    """Its values in the rows that have an answer."""
    return [value for row in rows if (value := getattr(row, column)) is not None]


def figure(value: float | None) -> str:
    """Three significant digits or five decimals, whichever is shorter; never an exponent."""
    if value is None:
        return NO_ANSWER
    return np.format_float_positional(round(value, 5), 3, fractional=False, trim="-")


def summary_table(rows: Iterable[Any], by: str, column: str, heading: str, unit: str) -> Html:
    """Statistics of one column for each value of another. Rows without an answer are counted."""
    lines = []
    for name, group in grouped(rows, by).items():
        values = column_of(group, column)
        spread = np.std(values, ddof=1) if len(values) > 1 else None
        figures = (
            (np.median(values), np.mean(values), spread, max(values)) if values else [None] * 4
        )
        cells = ("–" if value is None else figure(float(value)) for value in figures)
        lines.append([str(name), *cells, f"{len(values)} of {len(group)}"])
    statistics = (f"{name} {unit}".strip() for name in ("Median", "Mean", "SD", "Worst"))
    return table([heading, *statistics, "Answered"], lines)
