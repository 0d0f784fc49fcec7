import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from LandmarkRegistrationLib import InputError
from LandmarkRegistrationLib.batch.job import UNUSABLE_DAYS, _days
from LandmarkRegistrationLib.batch.table import folder_name, read_pairs

CLEAN = "id,baseline,followup\n007,é/a.nii,é/b.nii\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "é").mkdir()
    for name in ("a.nii", "b.nii"):
        (tmp_path / "é" / name).touch()

    def read(text, encoding="utf-8"):
        (tmp_path / "pairs.csv").write_bytes(text.encode(encoding))
        return read_pairs(tmp_path / "pairs.csv")

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace("\n", "\r\n"), "cp1252"),
        (CLEAN.replace("/", "\\"), "utf-8"),
        (unicodedata.normalize("NFD", CLEAN), "utf-8"),
        ("Cohort,,\n,,\n Follow-up ,Note,ID,Baseline\né/b.nii,x,007,é/a.nii\n,,,\n", "utf-8"),
        ('id,baseline,follow_up\n007,"""é/a.nii""", é/b.nii \n', "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, tmp_path, text, encoding):
    (pair,) = read(text, encoding)
    assert (pair.id, pair.folder, pair.fault) == ("007", "007", "")
    assert pair.baseline.samefile(tmp_path / "é" / "a.nii")
    assert pair.followup.samefile(tmp_path / "é" / "b.nii")


@pytest.mark.parametrize("blank", ["", "NA", "nan", "#N/A", "<NA>", "None"])
def test_a_series_cell_that_r_or_pandas_left_blank_chooses_nothing(read, blank):
    (pair,) = read(f"id,baseline,followup,baseline_series,followup_series\n1,a,b,{blank},FLAIR\n")
    assert (pair.baseline_series, pair.followup_series) == (None, "FLAIR")


@pytest.mark.parametrize(("cell", "days"), [("82,5", [82.5]), ("1203", [1203]), ("1,203", None)])
def test_days_that_may_have_a_thousands_separator_are_not_guessed(cell, days):
    assert _days(cell) == (days, () if days else (UNUSABLE_DAYS,))


def test_faulty_rows_are_kept_with_their_cause(read):
    pairs = read("id,baseline,followup\nA,a,b\na,c,d\n,a,b\nB,a\nC,a,b,c\nD,a,b\n")
    assert [pair.fault for pair in pairs] == [
        "",
        "The id is already used on line 2; give each pair its own.",
        "The row has no id.",
        "The row has no followup.",
        "The row has more cells than the header; put quotes around a path with a comma.",
        "",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,baseline\n1,a\n", "no header row with the columns id, baseline, followup"),
        ("id,baseline,followup\n", "no pairs"),
        ("id,baseline,followup,follow-up\n1,a,b,c\n", "more than one column for 'followup'"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("identifier", "folder"),
    [
        ("P 01.頭", "P 01.頭"),
        ("../x", "%2E.%2Fx"),
        ("..", "%2E%2E"),
        ("C:\\x", "C%3A%5Cx"),
        ("nul", "%6Eul"),
        ("Summary.csv", "%53ummary.csv"),
    ],
)
def test_folder_names_are_stable_across_releases(identifier, folder):
    assert folder_name(identifier) == folder


@given(st.lists(st.text("./\\%2Ea é", min_size=1, max_size=200), min_size=2, unique=True))
def test_every_id_gets_one_visible_folder_of_its_own(identifiers):
    names = set(map(folder_name, identifiers))
    assert len(names) == len(identifiers)
    assert not any(name[0] == "." or set(name) & set("/\\") for name in names)
    assert max(len(name.encode()) for name in names) <= 120


def test_columns_that_the_first_release_ignored_stay_out_of_the_results(read):
    (pair,) = read("id,baseline,followup,label,days\n007,é/a.nii,é/b.nii,Doe Jane,412\n")
    assert (pair.label, pair.days) == ("", "")
