"""The table of pairs. A faulty row is kept with its fault, so that it stops no other."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

from ..core.case_label import case_label
from ..io.refusals import Unusable, reading
from ..io.tables import NO_VALUE, Row, parse_table
from ..io.text import read_text

SUMMARY, INDEX = "summary.csv", "index.html"
COLUMNS = ("id", "baseline", "followup")
MAX_FOLDER_BYTES = 120
# What some file system would refuse, alter or take for a path.
_UNSAFE = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|%]|\A\.|[. ]\Z')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Pair:
    """One row. ``folder`` is its id as a safe file name; ``fault`` says why it cannot be run."""

    id: str
    line: int
    folder: str
    baseline: Path = field(repr=False)  # Dask logs a failed task's arguments
    followup: Path = field(repr=False)
    baseline_series: str | None = field(default=None, repr=False)
    followup_series: str | None = field(default=None, repr=False)
    fault: str = ""
    label: str = field(default="", repr=False)
    days: str = field(default="", repr=False)  # as typed


def read_pairs(path: Path) -> list[Pair]:
    """The rows of a table, with absolute paths. Raises ``InputError`` if it is no such table."""
    with reading(path):
        table = parse_table(_with_spare_columns(read_text(path)), _is_header, ", ".join(COLUMNS))
        names = list(map(_bare, table.header))
        if twice := next((name for name in COLUMNS if names.count(name) > 1), None):
            raise Unusable(f"has more than one column for {twice!r}")
        if not table.rows:
            raise Unusable("has a header but no pairs")
    first_lines: dict[str, int] = {}
    return [_pair(row, path.absolute().parent, first_lines) for row in table.rows]


def folder_name(identifier: str) -> str:
    """The id, with a percent escape for each character that a folder's name cannot have."""
    name = _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", identifier)
    if _DEVICE.fullmatch(name) or name.casefold() in (SUMMARY, INDEX):
        name = f"%{ord(name[0]):02X}{name[1:]}"
    if len(encoded := name.encode()) > MAX_FOLDER_BYTES:
        start = encoded[: MAX_FOLDER_BYTES - 17].decode(errors="ignore")
        name = f"{start}-{hashlib.sha256(encoded).hexdigest()[:16]}"
    return name


def _bare(column: str) -> str:
    return re.sub(r"[\W_]", "", column)


def _is_header(names: Sequence[str]) -> bool:
    return set(COLUMNS) <= set(map(_bare, names))


def _with_spare_columns(text: str) -> str:
    """Give a row with too many cells somewhere to spill: it alone is at fault, not the table."""
    lines = text.splitlines()
    for line, delimiter in product(lines, ",;\t|"):
        if _is_header(line.casefold().split(delimiter)):
            excess = max(other.count(delimiter) for other in lines) - line.count(delimiter)
            return text.replace(line, line + "".join(f"{delimiter}spill{n}" for n in range(excess)))
    return text


def _pair(row: Row, home: Path, first_lines: dict[str, int]) -> Pair:
    cells = {_bare(name): cell for name, cell in row.cells.items()}
    identifier = unicodedata.normalize("NFC", cells["id"])
    folder, fault = folder_name(identifier), ""
    if any(cell for name, cell in cells.items() if re.fullmatch(r"spill\d+", name)):
        fault = "The row has more cells than the header; put quotes around a path with a comma."
    elif empty := [name for name in COLUMNS if not cells[name]]:
        fault = f"The row has no {' and no '.join(empty)}."
    # Windows and macOS would give ids that differ only in case the same folder.
    elif (first := first_lines.setdefault(folder.casefold(), row.line)) != row.line:
        fault = f"The id is already used on line {first}; give each pair its own."
    return Pair(
        identifier,
        row.line,
        folder,
        _locate(cells["baseline"], home),
        _locate(cells["followup"], home),
        _series(cells.get("baselineseries", "")),
        _series(cells.get("followupseries", "")),
        fault,
        # Not plain "label" and "days": tables of the first release have those for other purposes.
        case_label(cells.get("reportlabel", "")),
        cells.get("reportdays", ""),
    )


def _series(cell: str) -> str | None:
    return None if cell.casefold() in NO_VALUE else cell


def _locate(cell: str, home: Path) -> Path:
    """The path as written, or else as it reads after a trip through another system."""
    tidied = cell.strip('"').replace("\\", "/")  # Windows copies paths in quotes
    spellings = (cell, tidied, *(unicodedata.normalize(form, tidied) for form in ("NFC", "NFD")))
    # Unlike their pathlib twins, these two never raise on an odd name.
    paths = [home / os.path.expanduser(text) for text in spellings]  # noqa: PTH111
    return next(filter(os.path.exists, paths), paths[0])
