"""The one writer of result folders. It replaces an earlier result's files, and no others."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import OutputError
from .earlier_results import earlier_files
from .file_names import RESULT
from .results import files_in, sha256_of, write_result_json
from .staging import WORK_PREFIX, PathLike, check_targets, flush, remove_empty, staging


@contextmanager
def output_folder(
    directory: PathLike,
    fields: Mapping[str, object] | None,
    *,
    inputs: Iterable[PathLike] = (),
    ours: Iterable[str] = (),
) -> Iterator[Path]:
    """Yield a staging folder, and on success put its files in the place of the earlier result.

    Any exception, ``KeyboardInterrupt`` included, leaves ``directory`` as it was.

    Args:
        fields: those of result.json, to which ``files`` is added. None if a ``save_`` function
            will write into the staging folder, and so provide that file.
        inputs: files that must be neither replaced nor removed.
        ours: names of earlier files that no record lists, but that the caller has recognised.

    Raises:
        OutputError: a write failed, or would replace an input or a file that is not ours.
    """
    directory = Path(directory)
    with staging(directory) as folder:
        yield folder
        if fields is not None:
            record = {name: sha256_of(folder / name) for name in files_in(folder)}
            write_result_json({**fields, "files": record}, folder / RESULT)
        if folder != directory:  # otherwise an outer writer publishes it
            _publish(folder, directory, _replaced(directory, files_in(folder), inputs, ours))


def check_writable(
    directory: PathLike, names: Iterable[str] = (), *, inputs: Iterable[PathLike] = ()
) -> set[str]:
    """Raise before the work what writing ``names`` would raise; return what it would replace."""
    with staging(Path(directory)) as folder:
        (folder / "probe").write_bytes(b"\0")
        return _replaced(Path(directory), [*names, RESULT], inputs)


def in_the_way(directory: Path, name: str) -> OutputError:
    """The refusal to overwrite a file. ``name`` is one that we write, so it can be shared."""
    return OutputError.about(
        directory,
        f"holds {name}, which is not part of an earlier result or was changed since; "
        "move it, or write to another folder.",
    )


def _replaced(
    directory: Path, names: list[str], inputs: Iterable[PathLike], ours: Iterable[str] = ()
) -> set[str]:
    """The files that make way for ``names``, once it is sure that nothing else has to."""
    earlier = earlier_files(directory).union(ours)
    check_targets((directory / name for name in sorted(earlier.union(names))), inputs)
    for name in names:
        for parent in Path(name).parents[:-1]:  # through a link we would write outside the folder
            if (directory / parent).is_symlink() or (directory / parent).is_file():
                raise in_the_way(directory, parent.as_posix())
        if name not in earlier and os.path.lexists(directory / name):
            raise in_the_way(directory, name)
    return earlier


def _publish(new: Path, directory: Path, earlier: set[str]) -> None:
    old, written = new.with_name("old"), files_in(new)
    for name in written:
        flush(new / name)
    # Every old file leaves before a new one arrives, and result.json leaves last and arrives
    # first. So even after a crash two runs never mix, and every file in the folder is on record.
    leaving = sorted(earlier, key=lambda name: (name == RESULT, name))
    arriving = sorted(written, key=lambda name: name != RESULT)
    moves = [(directory / name, old / name) for name in leaving]
    moves += [(new / name, directory / name) for name in arriving]
    created = [folder for folder in _sub_folders(directory, written) if not folder.exists()]
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        _take_back(begun, old, directory)
        remove_empty(created)
        raise
    remove_empty(_sub_folders(directory, earlier))


def _sub_folders(directory: Path, names: Iterable[str]) -> set[Path]:
    return {directory / parent for name in names for parent in Path(name).parents[:-1]}


def _take_back(moves: list[tuple[Path, Path]], old: Path, directory: Path) -> None:
    try:
        for source, target in reversed(moves):
            if not os.path.lexists(source):
                target.replace(source)
    except OSError as error:
        rescued = old.rename(directory / f"earlier-{old.parent.name.removeprefix(WORK_PREFIX)}")
        fault = f"cannot be written ({error.strerror}); its old files are in {rescued.name}."
        raise OutputError.about(directory, fault) from error
