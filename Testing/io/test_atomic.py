"""Results arrive whole or not at all."""

import errno
import os
from pathlib import Path

import numpy as np
import pytest

from LandmarkRegistrationLib.core.errors import Cancelled, OutputError
from LandmarkRegistrationLib.core.landmarks import Landmark, LandmarkSet
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.landmarks.files import write_landmarks
from LandmarkRegistrationLib.io.results import write_result_fields
from LandmarkRegistrationLib.io.staging import check_writable, output_folder
from LandmarkRegistrationLib.io.tables import write_table
from LandmarkRegistrationLib.io.transform_files import write_transform

from .samples import block

EARLIER = {"transform.tfm": "old", "report.html": "old", "notes.txt": "mine"}
OURS = ("transform.tfm", "report.html", "result.json")
NOSE = LandmarkSet([Landmark("nose", (1, 2, 3))])
WRITERS = {
    "a.nii.gz": lambda path, **guard: write_volume(block(), path, **guard),
    "a.tfm": lambda path, **guard: write_transform(np.eye(4), path, **guard),
    "a.mrk.json": lambda path, **guard: write_landmarks(NOSE, path, **guard),
    "a.csv": lambda path, **guard: write_table(path, ["id"], [["x" * 99]], **guard),
    "a.json": lambda path, **guard: write_result_fields({}, path, **guard),
}


@pytest.fixture
def folder(tmp_path):
    for name, text in EARLIER.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def contents(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir()}


def run(folder, error=None, **options):
    with output_folder(folder, **{"replaces": OURS, **options}) as staging:
        (staging / "transform.tfm").write_text("new")
        (staging / "result.json").write_text("new")
        if error:
            raise error


def test_new_files_arrive_stale_ones_go_and_others_stay(folder):
    run(folder)
    assert contents(folder) == {"transform.tfm": "new", "result.json": "new", "notes.txt": "mine"}


@pytest.mark.parametrize("error", [KeyboardInterrupt, Cancelled])
def test_an_interruption_changes_nothing(folder, error):
    for directory in (folder, folder / "new" / "deeper"):
        with pytest.raises(error):
            run(directory, error)
    assert contents(folder) == EARLIER


@pytest.mark.parametrize("step", range(4))
@pytest.mark.parametrize("moved", [False, True])
def test_a_failure_at_any_move_brings_the_earlier_results_back(folder, monkeypatch, step, moved):
    replace, calls = Path.replace, iter(range(99))

    def failing(source, target):
        if next(calls) != step:
            return replace(source, target)
        if moved:
            replace(source, target)
            raise KeyboardInterrupt
        raise PermissionError(errno.EACCES, "Open in another program")

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(KeyboardInterrupt if moved else OutputError):
        run(folder)
    assert contents(folder) == EARLIER


def test_earlier_results_that_cannot_be_put_back_are_kept_and_named(folder, monkeypatch):
    replace = Path.replace

    def outward_only(source, target):
        if target.parent == folder:
            raise OSError(errno.EIO, "Input/output error")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", outward_only)
    with pytest.raises(OutputError, match="earlier-"):
        run(folder)
    assert contents(*folder.glob("earlier-*")) == {"transform.tfm": "old", "report.html": "old"}


@pytest.mark.parametrize("name", WRITERS)
def test_a_write_that_the_system_cuts_short_changes_nothing(folder, name):
    resource = pytest.importorskip("resource", reason="file size limits need a Unix")
    (folder / name).write_text("old")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50, before[1]))
    try:
        with pytest.raises(OutputError) as alone:
            WRITERS[name](folder / name)
        with pytest.raises(OutputError) as staged, output_folder(folder, replaces=OURS) as staging:
            WRITERS[name](staging / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    expected = f"{folder / name} cannot be written (File too large); nothing was changed."
    assert str(alone.value) == str(staged.value) == expected
    assert contents(folder) == {**EARLIER, name: "old"}


def test_an_unwritable_folder_is_found_before_the_work(folder, monkeypatch):
    def denied(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "mkdir", denied)  # permissions do not bind an administrator
    for attempt in (check_writable, run):
        with pytest.raises(OutputError, match=r"cannot be written \(Permission denied\)"):
            attempt(folder)
    assert contents(folder) == EARLIER


def test_checking_leaves_nothing_behind_and_refuses_a_file_as_the_folder(folder):
    check_writable(folder / "new" / "deeper")
    with pytest.raises(OutputError, match="is a file, not a folder"):
        check_writable(folder / "notes.txt")
    assert contents(folder) == EARLIER


@pytest.mark.parametrize(("name", "replaces"), [("transform.tfm", ()), ("report.html", OURS)])
def test_an_input_is_neither_replaced_nor_removed(folder, tmp_path_factory, name, replaces):
    link = tmp_path_factory.mktemp("elsewhere") / "link"
    link.symlink_to(folder / name)
    with pytest.raises(OutputError, match=f"{name} is an input"):
        run(folder, inputs=iter([link]), replaces=replaces)
    with pytest.raises(OutputError, match=f"{name} is an input"):
        check_writable(folder, inputs=[link], replaces=OURS)
    assert contents(folder) == EARLIER


@pytest.mark.parametrize("name", WRITERS)
def test_no_writer_replaces_an_input(tmp_path, name):
    (tmp_path / name).write_text("input")
    with pytest.raises(OutputError, match="is an input"):
        WRITERS[name](tmp_path / name, inputs=[tmp_path / name])
    assert contents(tmp_path) == {name: "input"}


def test_nothing_outside_the_folder_is_removed(folder):
    with pytest.raises(OutputError, match="lies outside"):
        run(folder / "out", replaces=["../notes.txt"])
    assert contents(folder) == EARLIER
