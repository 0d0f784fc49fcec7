"""The files of a study, in a folder or in a ZIP archive.

An archive is read in place. Since nothing is unpacked to disk, no name in it can lead a file
astray, and no patient's data is left in a temporary folder.
"""

import os
import zipfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Literal, TypeAlias

from ..refusals import MAX_ARCHIVE_BYTES, MAX_FOLDER_FILES, MAX_MEMBER_BYTES, Unusable

_ENCRYPTED = 0x1
# Python unpacks the other methods without a bound on their size, or not at all.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_UNPACK = "unpack it and give the folder"


@dataclass(frozen=True, eq=False)
class Member:
    """A file in an archive, which opens as a ``Path`` does."""

    archive: zipfile.ZipFile
    entry: zipfile.ZipInfo

    @property
    def name(self) -> str:
        return PurePosixPath(self.entry.filename.replace("\\", "/")).name

    def open(self, mode: Literal["rb"]) -> IO[bytes]:
        return self.archive.open(self.entry)


File: TypeAlias = Path | Member


def list_files(folder: Path, *, nested: bool) -> list[Path]:
    """Ordinary files in a fixed order, without hidden ones. Linked folders are entered once."""
    files: list[Path] = []
    visited = set()
    os.scandir(folder).close()  # os.walk would pass over a folder that it may not read
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := Path(parent).resolve()) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if nested and not name.startswith("."))
        files += [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        _check_count(len(files))
    return [path for path in files if path.is_file()]


def list_members(archives: list[Path]) -> list[Member]:
    """The files of the archives, as ``list_files`` gives a folder's. The limits hold for all."""
    members: list[Member] = []
    for path in archives:
        try:
            archive = zipfile.ZipFile(path)
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise Unusable("is or holds a ZIP archive that is truncated or damaged") from None
        entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
        listed = (Member(archive, entry) for entry in entries if entry.file_size)
        members += [member for member in listed if not member.name.startswith(".")]
        _check_count(len(members))
    _check_entries([member.entry for member in members])
    return members


def _check_count(count: int) -> None:
    if count > MAX_FOLDER_FILES:
        raise Unusable(
            f"has more than {MAX_FOLDER_FILES:,} files to search; give the folder of one study"
        )


def _check_entries(entries: list[zipfile.ZipInfo]) -> None:
    """The stated sizes can be trusted, since ``zipfile`` yields no more than an entry states."""
    sizes = [entry.file_size for entry in entries]
    if sum(sizes) > MAX_ARCHIVE_BYTES or max(sizes, default=0) > MAX_MEMBER_BYTES:
        raise Unusable(
            f"unpacks to more than the limit of {MAX_ARCHIVE_BYTES / 1e9:g} GB in all, or "
            f"{MAX_MEMBER_BYTES / 1e9:g} GB for one file; {_UNPACK}"
        )
    if any(entry.flag_bits & _ENCRYPTED for entry in entries):
        raise Unusable(f"is or holds a ZIP archive with a password; {_UNPACK}")
    if any(entry.compress_type not in _METHODS for entry in entries):
        raise Unusable(f"is or holds a ZIP archive packed by an unusual method; {_UNPACK}")
