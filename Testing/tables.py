"""Reading back the tables that the library writes."""

from pathlib import Path

from LandmarkRegistrationLib.io.refusals import reading
from LandmarkRegistrationLib.io.tables import parse_table
from LandmarkRegistrationLib.io.text import read_text


def read_table(path, columns):
    """Read a table whose header is the first row that has all of ``columns`` (lower case)."""
    with reading(path):
        text = read_text(Path(path))
        return parse_table(text, lambda names: set(columns) <= set(names), ", ".join(columns))
