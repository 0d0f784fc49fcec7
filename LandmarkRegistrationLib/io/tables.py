"""Users' tables: one decoder for all of them, and a writer that keeps text as text."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ..core.errors import InputError
from .refusals import Unusable
from .staging import PathLike, write_text

# What spreadsheets, R and pandas write in a cell that has no value.
NO_VALUE = ("", "na", "n/a", "<na>", "nan", "null", "none", "-", "#n/a")
_DELIMITERS = ",;\t|"
_MAX_TITLE_ROWS = 100
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# What a spreadsheet would run. Leading apostrophes are included so that escaping can be undone.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


@dataclass(frozen=True)
class Row:
    """Trimmed cells by column name, and the line of the file on which they start."""

    line: int
    cells: dict[str, str]


@dataclass(frozen=True)
class Table:
    """Column names in lower case, the rows that hold something, and the lines above the header."""

    header: tuple[str, ...]
    rows: tuple[Row, ...]
    title: tuple[str, ...]


def parse_table(text: str, is_header: Callable[[Sequence[str]], bool], expected: str) -> Table:
    """Find the header and with it the delimiter. ``expected`` names the columns in an error."""
    for delimiter in _DELIMITERS:
        records, title = _records(text, delimiter), []
        try:
            for _, cells in islice(records, _MAX_TITLE_ROWS):
                if is_header(names := tuple(map(column_name, cells))):
                    break
                title.append(" ".join(cells).strip())
            else:
                continue
        except Unusable:  # quotes make no sense around the wrong delimiter
            continue
        return Table(tuple(filter(None, names)), tuple(_rows(records, names)), tuple(title))
    raise Unusable(f"has no header row with the columns {expected}")


def column_name(cell: str) -> str:
    """A header cell without its case, a comment mark or a unit of millimetres."""
    name = unicodedata.normalize("NFKC", cell).casefold().strip("#\ufeff \t")
    return re.sub(r"\s*(\(mm\)|\[mm\]|[_ ]mm)$", "", name)


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # An unclosed quote would silently swallow every row below it.
            if reader.line_num > line and _ends_in_open_quote(text, line, reader.line_num):
                raise Unusable(f"has a quotation mark on line {line} that is never closed")
            if any(cells := [cell.strip() for cell in cells]):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise Unusable(f"cannot be read as a table at line {line} ({error})") from None


def _ends_in_open_quote(text: str, first: int, last: int) -> bool:
    return "".join(islice(io.StringIO(text, newline=""), first - 1, last)).count('"') % 2 == 1


def _rows(records: Iterable[tuple[int, list[str]]], names: tuple[str, ...]) -> Iterator[Row]:
    for name in names:
        if name and names.count(name) > 1:
            raise Unusable(f"has more than one column named {name!r}")
    for line, cells in records:
        if tuple(map(column_name, cells)) == names:  # two exports pasted together
            continue
        if any(cells[len(names) :]):
            raise Unusable(
                f"has {len(cells)} cells on line {line} but {len(names)} columns; "
                "put quotes around a cell that holds the delimiter"
            )
        cells += [""] * (len(names) - len(cells))
        yield Row(line, {n: _unescape(cell) for n, cell in zip(names, cells, strict=False) if n})


def parse_numbers(cells: Sequence[tuple[int, str]]) -> list[float]:
    """Numbers from (line, text), all with a decimal point or all with a decimal comma."""
    numbers, mark = [], None
    for line, cell in cells:
        text = unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-").removeprefix("'")
        if not _NUMBER.fullmatch(text) or math.isinf(number := float(text.replace(",", "."))):
            raise Unusable(f"has {cell!r} on line {line}, where a plain number is expected")
        own = next((each for each in ".," if each in text), mark)
        if own != (mark := mark or own):  # one of them may separate thousands
            raise Unusable(f"mixes decimal points and commas ({cell!r} on line {line}); use one")
        numbers.append(number)
    return numbers


def may_have_thousands(cell: str) -> bool:
    """Whether a number such as "1,203" could be either one and a bit or over a thousand."""
    return bool(re.search(r"[1-9]\d*[.,]\d{3}$", cell))


def write_table(
    path: PathLike,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    inputs: Iterable[PathLike] = (),
) -> None:
    """Write UTF-8 CSV, or tab-separated text for ``.tsv``. ``None`` leaves a cell empty.

    Text that a spreadsheet would run gets a leading apostrophe, which ``parse_table`` removes.
    """
    delimiter = {".csv": ",", ".tsv": "\t"}.get(Path(path).suffix.lower())
    if delimiter is None:  # a slip must not put a table in the place of a scan
        raise InputError(f"{path}: a table's name must end in .csv or .tsv.")
    text = format_rows([header, *rows], delimiter)
    # Without the mark, Excel takes UTF-8 for the local code page.
    write_text(path, text if text.isascii() else "\ufeff" + text, inputs=inputs)


def format_rows(rows: Iterable[Sequence[object]], delimiter: str = ",") -> str:
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(map(_escape, row) for row in rows)
    return buffer.getvalue()


def _escape(cell: object) -> str:
    text = "" if cell is None else str(cell)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
