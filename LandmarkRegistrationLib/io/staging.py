"""Writing results so that either all of them arrive or nothing changes."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import OutputError

PathLike = str | os.PathLike[str]
WORK_PREFIX = ".landmarkreg-"


@contextmanager
def output_folder(
    directory: PathLike, *, inputs: Iterable[PathLike] = (), replaces: Iterable[str] = ()
) -> Iterator[Path]:
    """Yield an empty staging folder, and on success move its files into ``directory``.

    Files named in ``replaces`` that this run did not write are removed; no other is touched.
    A failed write, or one that would replace one of ``inputs``, raises ``OutputError``. That and
    any other exception, such as ``KeyboardInterrupt``, leave ``directory`` as it was.
    """
    directory, inputs, stale = Path(directory), list(inputs), set(map(Path, replaces))
    with _workspace(directory, directory) as work:
        _check_targets(directory, stale, inputs)
        yield work / "new"
        _publish(work, directory, stale, inputs)


@contextmanager
def output_file(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a staging path of the same name, and on success move it to ``path``."""
    path = Path(path)
    with _workspace(path.parent, path) as work:
        _check_targets(path.parent, [Path(path.name)], inputs)
        staged = work / "new" / path.name
        yield staged
        _flush(staged)
        staged.replace(path)


def write_text(path: PathLike, text: str, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write UTF-8, with line ends as given, through ``output_file``."""
    with output_file(path, inputs=inputs) as staged:
        staged.write_bytes(text.encode("utf-8", "backslashreplace"))


def check_writable(
    directory: PathLike, *, inputs: Iterable[PathLike] = (), replaces: Iterable[str] = ()
) -> None:
    """Raise now the ``OutputError`` that ``output_folder`` would raise. Leaves nothing behind."""
    directory = Path(directory)
    with _workspace(directory, directory) as work:
        _check_targets(directory, map(Path, replaces), inputs)
        (work / "probe").write_bytes(b"\0")


@contextmanager
def _workspace(directory: Path, shown: Path) -> Iterator[Path]:
    """A hidden folder inside ``directory``, so that each move is a rename on one disk."""
    created: list[Path] = []
    work = None
    try:
        created = [folder for folder in (directory, *directory.parents) if not folder.exists()]
        if directory.exists() and not directory.is_dir():
            raise OutputError(f"{directory} is a file, not a folder; choose another place.")
        # Not mkdtemp: on Windows, files would keep its owner-only rights when moved out.
        work = directory / f"{WORK_PREFIX}{secrets.token_hex(6)}"
        (work / "new").mkdir(parents=True)
        yield work
    except OutputError as error:
        # A writer inside the staging folder names a path that the user never sees.
        staging = str(work / "new") if work else str(directory)
        raise OutputError(str(error).replace(staging, str(directory))) from error
    except OSError as error:
        message = f"{shown} cannot be written ({error.strerror or error}); nothing was changed."
        raise OutputError(message) from error
    finally:
        if work is not None:
            shutil.rmtree(work, ignore_errors=True)
        for folder in created:
            with suppress(OSError):  # only an empty folder goes
                folder.rmdir()


def _check_targets(directory: Path, names: Iterable[Path], inputs: Iterable[PathLike]) -> None:
    # By inode, which sees through links and through disks that ignore case.
    protected = {_identity(Path(path)) for path in inputs} - {None}
    for name in names:
        target = directory / name
        if name.anchor or ".." in name.parts:
            raise OutputError(f"{name} lies outside {directory} and is not written.")
        if _identity(target) in protected:
            raise OutputError(f"{target} is an input and would be replaced; write somewhere else.")
        if target.is_dir():
            raise OutputError(f"{target} is a folder, where a file is to be written; move it.")


def _identity(path: Path) -> tuple[int, int] | Path | None:
    if not path.exists():
        return None
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _flush(path: Path) -> None:
    """Network disks may report that they are full only now."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _publish(work: Path, directory: Path, stale: set[Path], inputs: list[PathLike]) -> None:
    new, old = work / "new", work / "old"
    written = sorted(path.relative_to(new) for path in new.rglob("*") if not path.is_dir())
    names = sorted(stale.union(written))
    _check_targets(directory, names, inputs)
    for name in written:
        _flush(new / name)
    # Every old file leaves before a new one arrives, so two runs never mix, even after a crash.
    moves = [(directory / name, old / name) for name in names if os.path.lexists(directory / name)]
    moves += [(new / name, directory / name) for name in written]
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        _take_back(begun, old, directory)
        raise


def _take_back(moves: list[tuple[Path, Path]], old: Path, directory: Path) -> None:
    try:
        for source, target in reversed(moves):
            if not os.path.lexists(source):
                target.replace(source)
    except OSError as error:
        rescued = old.rename(directory / f"earlier-{old.parent.name.removeprefix(WORK_PREFIX)}")
        message = f"{directory} cannot be written ({error.strerror}); see {rescued} for old files."
        raise OutputError(message) from error
