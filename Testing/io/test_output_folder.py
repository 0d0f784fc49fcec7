"""Results arrive whole or not at all, and only in the place of an earlier result."""

import errno
import hashlib
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from LandmarkRegistrationLib.core.errors import Cancelled, OutputError
from LandmarkRegistrationLib.core.landmarks import Landmark, LandmarkSet
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.landmarks.files import write_landmarks
from LandmarkRegistrationLib.io.output_folder import check_writable, output_folder
from LandmarkRegistrationLib.io.results import write_result_json
from LandmarkRegistrationLib.io.staging import write_text
from LandmarkRegistrationLib.io.tables import write_table
from LandmarkRegistrationLib.io.transform_files import write_transform

from .samples import block

EARLIER = {"transform.tfm": "old", "report.html": "old", "result.json": "old", "notes.txt": "mine"}
NOSE = LandmarkSet([Landmark("nose", (1, 2, 3))])
WRITERS = {
    "a.nii.gz": lambda path, **guard: write_volume(block(), path, **guard),
    "a.tfm": lambda path, **guard: write_transform(np.eye(4), path, **guard),
    "a.mrk.json": lambda path, **guard: write_landmarks(NOSE, path, **guard),
    "a.csv": lambda path, **guard: write_table(path, ["id"], [["x" * 99]], **guard),
    "a.json": lambda path, **guard: write_result_json({}, path, **guard),
}


@pytest.fixture
def folder(tmp_path):
    save(tmp_path, "old", "transform.tfm", "report.html")
    (tmp_path / "notes.txt").write_text("mine")
    return tmp_path


def contents(folder):
    """Each file's text. For a record of ours, the text that ``save`` was given."""
    texts = {
        p.relative_to(folder).as_posix(): p.is_file() and p.read_text() for p in folder.rglob("*")
    }
    if '"text"' in (texts.get("result.json") or ""):
        texts["result.json"] = json.loads(texts["result.json"])["text"]
    return texts


def save(folder, text, *names):
    with output_folder(folder, {"text": text}) as staging:
        for name in names:
            write_text(staging / name, text)


def run(folder, error=None, **options):
    with output_folder(folder, {"text": "new"}, **options) as staging:
        (staging / "transform.tfm").write_text("new")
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


@pytest.mark.parametrize("step", range(5))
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
    assert contents(*folder.glob("earlier-*")) == {
        "transform.tfm": "old",
        "report.html": "old",
        "result.json": "old",
    }


@pytest.mark.parametrize("name", WRITERS)
def test_a_write_that_the_system_cuts_short_changes_nothing(folder, name):
    resource = pytest.importorskip("resource", reason="file size limits need a Unix")
    (folder / name).write_text("old")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50, before[1]))
    try:
        with pytest.raises(OutputError) as alone:
            WRITERS[name](folder / name)
        with pytest.raises(OutputError) as staged, output_folder(folder, {}) as staging:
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


@pytest.mark.parametrize("name", ["transform.tfm", "report.html"])
def test_an_input_is_neither_replaced_nor_removed(folder, tmp_path_factory, name):
    link = tmp_path_factory.mktemp("elsewhere") / "link"
    link.symlink_to(folder / name)
    with pytest.raises(OutputError, match=f"{name} is an input"):
        run(folder, inputs=iter([link]))
    with pytest.raises(OutputError, match=f"{name} is an input"):
        check_writable(folder, inputs=[link])
    assert contents(folder) == EARLIER


@pytest.mark.parametrize("name", WRITERS)
def test_no_writer_replaces_an_input(tmp_path, name):
    (tmp_path / name).write_text("input")
    with pytest.raises(OutputError, match="is an input"):
        WRITERS[name](tmp_path / name, inputs=[tmp_path / name])
    assert contents(tmp_path) == {name: "input"}


@pytest.mark.parametrize("way", ["../notes.txt", "{folder}/notes.txt", "link/notes.txt", "alias"])
def test_nothing_outside_the_folder_is_removed(folder, way):
    save(out := folder / "out", "old")
    (out / "link").symlink_to(folder)
    (out / "alias").symlink_to(folder / "notes.txt")
    files = dict.fromkeys([way.format(folder=folder), "x" * 999, "\0"], sha256("mine"))
    write_result_json({"files": files}, out / "result.json")
    run(out)
    assert {p.name for p in out.iterdir()} == {"link", "alias", "transform.tfm", "result.json"}
    shutil.rmtree(out)
    assert contents(folder) == EARLIER


def sha256(text):
    return hashlib.sha256(text.encode()).hexdigest()


def test_the_result_records_each_file_that_was_written(folder):
    save(folder, "new", "a.csv", "visit_1/b.csv")
    record = json.loads((folder / "result.json").read_text())
    assert record["format"] == 1
    assert record["files"] == dict.fromkeys(["a.csv", "visit_1/b.csv"], sha256("new"))


@pytest.mark.parametrize("name", ["notes.txt", "report.html"], ids=["never ours", "changed since"])
def test_a_file_of_the_users_is_refused_early_and_late_and_never_removed(folder, name):
    (folder / name).write_text("own")  # as long as ours, so that the size does not tell
    before = contents(folder)
    for attempt in (lambda: check_writable(folder, [name]), lambda: save(folder, "new", name)):
        with pytest.raises(OutputError, match=f"holds {name}, which is not part") as raised:
            attempt()
        assert str(folder) not in raised.value.cause()
    assert contents(folder) == before
    run(folder)
    assert contents(folder)[name] == "own"


@pytest.mark.parametrize(
    "text",
    [
        '{"format": 1, "files": {"rep',
        '{"format": 1, "files": {}, "versions": {"another tool": "1"}}',
        '{"format": 2, "files": {}, "versions": {"landmarkreg": "9"}}',
        "[]",
        "",
    ],
)
def test_a_damaged_or_foreign_record_is_refused_and_removes_nothing(folder, text):
    (folder / "result.json").write_text(text)
    with pytest.raises(OutputError, match=r"holds result\.json"):
        save(folder, "new")
    assert contents(folder) == EARLIER | {"result.json": text}


@pytest.mark.parametrize("make", [Path.touch, lambda path: path.symlink_to(path.parents[1])])
def test_nothing_is_written_through_a_link_or_over_a_file_in_a_sub_folders_place(folder, make):
    (folder / "out").mkdir()
    make(folder / "out" / "visit_1")
    with pytest.raises(OutputError, match="holds visit_1,"):
        save(folder / "out", "new", "visit_1/a.csv")
    assert not (folder / "a.csv").exists()


def test_a_sub_folder_goes_only_if_it_held_our_files_alone(tmp_path):
    save(tmp_path, "old", "visit_1/deep/a.csv", "visit_2/a.csv")
    (tmp_path / "visit_2" / "b.csv").write_text("mine")
    (tmp_path / "visit_3").mkdir()
    save(tmp_path, "new")
    left = {"visit_2": False, "visit_2/b.csv": "mine", "visit_3": False}
    assert contents(tmp_path) == left | {"result.json": "new"}


@pytest.mark.parametrize("step", range(6))
def test_a_run_killed_at_any_move_mixes_nothing_and_can_be_replaced(folder, monkeypatch, step):
    replace, calls = Path.replace, iter(range(99))
    killed = folder.with_name(f"{folder.name} killed")

    def watched(source, target):
        if next(calls) == step:
            shutil.copytree(folder, killed, ignore=shutil.ignore_patterns(".*"))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", watched)
    save(folder, "new", "a.csv", "transform.tfm")
    assert not {"old", "new"} <= set(contents(killed).values())
    save(killed, "third", "report.html")
    assert contents(killed) == {"report.html": "third", "result.json": "third", "notes.txt": "mine"}
