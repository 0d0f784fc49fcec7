"""Tables in general."""

import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from LandmarkRegistrationLib.io.tables import write_table
from Testing.tables import read_table

from .samples import refusal, seeded


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    texts = ["=1+1", "+A1", "-1+2", "@SUM(A1)", " =1", "\t=1"]
    write_table(tmp_path / "t.csv", ["=id"], [[each] for each in [*texts, -1.5, "-2", "a=b"]])
    with (tmp_path / "t.csv").open(newline="") as file:
        cells = [row[0] for row in csv.reader(file)]
    assert cells == ["'=id", *(f"'{text}" for text in texts), "-1.5", "-2", "a=b"]


def test_rows_keep_their_line_numbers_below_a_title(tmp_path):
    text = "Trial, 2024\r\n\r\nID;Baseline \r\n;\r\n007;C:\\Prüfung, 1\r\nID;Baseline\r\n8\r\n"
    (tmp_path / "t.csv").write_bytes(text.encode("cp1252"))
    table = read_table(tmp_path / "t.csv", ["id", "baseline"])
    assert table.title == ("Trial, 2024",)
    assert [(row.line, row.cells) for row in table.rows] == [
        (5, {"id": "007", "baseline": "C:\\Prüfung, 1"}),
        (7, {"id": "8", "baseline": ""}),
    ]
    assert "columns id, followup" in refusal(
        tmp_path / "t.csv", read_table, columns=["id", "followup"]
    )


cells = st.text("ab=+-@'\",;|\t\n1. ü頭").map(str.strip)


@pytest.mark.parametrize("suffix", [".csv", ".tsv"])
@seeded
@given(st.lists(st.tuples(cells.filter(bool), cells)))
def test_any_text_survives_a_round_trip(scratch, suffix, rows):
    write_table(scratch / f"t{suffix}", ["id", "note"], rows)
    table = read_table(scratch / f"t{suffix}", ["id", "note"])
    assert [tuple(row.cells.values()) for row in table.rows] == rows
