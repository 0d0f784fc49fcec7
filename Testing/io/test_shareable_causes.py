"""An error's cause may be passed on; only its message names files and quotes headers."""

import ast
import logging
import pickle
from pathlib import Path

import numpy as np
import pydicom
import pytest

from LandmarkRegistrationLib import InputError, OutputError, find_landmarks, io, read_landmarks
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.quiet import quietly

# All that the faults of the scan readers may quote: numbers, and words of our own.
HARMLESS = {
    *("volumes", "claimed", "MAX_VOXELS", "MAX_FOLDER_FILES", "slices", "longest", "code"),
    *("array.dtype", "type(source).__name__", "gaps.max()", "IN_COLOUR[5:]", "fault", "cause"),
    *("count", "positions", "'s' * (positions > 1)", "numbers", "len(stacks)", "len(outlines)"),
    *("_UNPACK", "_NOT_A_SCAN", "error.strerror", "MAX_ARCHIVE_BYTES / 1000000000.0"),
    "MAX_MEMBER_BYTES / 1000000000.0",
}


@pytest.mark.parametrize(("kind", "base"), [(InputError, ValueError), (OutputError, OSError)])
def test_a_plain_error_keeps_its_message_and_shares_none_of_it(kind, base):
    error = kind("Doe.nii is odd.")
    assert isinstance(error, base)
    assert (str(error), error.args) == ("Doe.nii is odd.", ("Doe.nii is odd.",))
    assert "Doe" not in error.cause()


@pytest.mark.parametrize("kind", [InputError, OutputError])
def test_message_and_cause_survive_the_way_between_processes(kind):
    error = pickle.loads(pickle.dumps(kind.about("Doe", "is odd.", "is odd, as is Roe.")))
    assert str(error) == "Doe is odd, as is Roe."
    assert error.cause({"Doe": "The baseline"}) == "The baseline is odd."


def test_the_cells_of_a_table_are_quoted_on_screen_only(tmp_path):
    (tmp_path / "points.csv").write_text("label,l,p,s\nnose,Doe,2,3\n")
    with pytest.raises(InputError, match="Doe") as raised:
        read_landmarks(tmp_path / "points.csv")
    assert raised.value.cause() == "An input cannot be used."


def test_a_scan_without_a_head_is_named_on_screen_only(tmp_path):
    noise = np.random.default_rng(0).random((50, 50, 50))
    write_volume(Volume(noise, np.diag([4.0, 4, 4, 1])), tmp_path / "Doe.nii")
    with pytest.raises(InputError, match=r"Doe\.nii: no head found") as raised:
        find_landmarks(tmp_path / "Doe.nii")
    assert raised.value.cause().startswith("An input: no head found")


def test_the_faults_of_the_scan_readers_quote_nothing_but_numbers():
    home = Path(io.__file__).parent
    readers = [home / f"{name}.py" for name in ("scans", "formats", "grids", "refusals")]
    readers += [*home.glob("dicom/*.py"), *home.glob("images/*.py")]
    quoted = {
        ast.unparse(part.value)
        for path in readers
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "Unusable"
        for part in ast.walk(call.args[0])
        if isinstance(part, ast.FormattedValue)
    }
    assert "volumes" in quoted
    assert quoted <= HARMLESS


def test_pydicom_logs_no_header_text_while_a_scan_is_read(caplog):
    def complain():
        pydicom.DataElement("SeriesDescription", "LO", "x" * 99)
        pydicom.uid.UID("Doe^Jane")

    with caplog.at_level(logging.DEBUG):
        with quietly():
            complain()
        assert not caplog.text
        with pytest.warns(UserWarning, match="Doe|length"):
            complain()
    assert "Doe^Jane" in caplog.text
