"""Writing in a hidden folder first, so that a file arrives whole or nothing changes."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import OutputError

PathLike = str | os.PathLike[str]
WORK_PREFIX = ".landmarkreg-"
_open_folders: set[Path] = set()


@contextmanager
def output_file(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a staging path of the same name, and on success move it to ``path``."""
    path = Path(path)
    with staging(path.parent, shown=path) as folder:
        check_targets([path], inputs)
        yield folder / path.name
        if folder != path.parent:
            flush(folder / path.name)
            (folder / path.name).replace(path)


def write_text(path: PathLike, text: str, *, inputs: Iterable[PathLike] = ()) -> None:
    """Write UTF-8, with line ends as given, through ``output_file``."""
    with output_file(path, inputs=inputs) as staged:
        staged.write_bytes(text.encode("utf-8", "backslashreplace"))


@contextmanager
def staging(directory: Path, shown: Path | None = None) -> Iterator[Path]:
    """An empty folder that stands in for ``directory``, inside it, so that a move is a rename.

    A directory that is being staged already stands for itself: Windows ends a path at 260
    characters. Any ``OSError`` becomes an ``OutputError`` that names ``shown``, or ``directory``.
    """
    lineage, created = (directory, *directory.parents), []
    nested = not _open_folders.isdisjoint(lineage)
    # Not mkdtemp: on Windows, files would keep its owner-only rights when moved out.
    folder = directory if nested else directory / f"{WORK_PREFIX}{secrets.token_hex(3)}" / "new"
    try:
        created = [each for each in lineage if not each.exists()]
        if directory.exists() and not directory.is_dir():
            raise OutputError.about(directory, "is a file, not a folder; choose another place.")
        folder.mkdir(parents=True, exist_ok=nested)
        if not nested:
            _open_folders.add(folder)
        yield folder
    except OutputError as error:  # a writer inside names a path that the user never sees
        error.args = (str(error).replace(str(folder), str(directory)),)
        raise
    except OSError as error:
        fault = f"cannot be written ({error.strerror or type(error).__name__})"
        raise OutputError.about(shown or directory, f"{fault}; nothing was changed.") from error
    finally:
        if not nested and folder in _open_folders:
            _open_folders.remove(folder)
            shutil.rmtree(folder.parent, ignore_errors=True)
        remove_empty(created)


def check_targets(targets: Iterable[Path], inputs: Iterable[PathLike]) -> None:
    """Refuse to put a file in the place of an input or of a folder."""
    # By inode, which sees through links and through disks that ignore case.
    protected = {_identity(Path(path)) for path in inputs} - {None}
    for target in targets:
        if _identity(target) in protected:
            raise OutputError.about(target, "is an input and would be replaced; write elsewhere.")
        if target.is_dir():
            raise OutputError.about(target, "is a folder, where a file is to be written; move it.")


def flush(path: Path) -> None:
    """Network disks may report that they are full only now."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def remove_empty(folders: Iterable[Path]) -> None:
    for folder in sorted(set(folders), reverse=True):  # a child before its parent
        with suppress(OSError):
            folder.rmdir()


def _identity(path: Path) -> tuple[int, int] | Path | None:
    if not path.exists():
        return None
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
