"""What a folder, a ZIP archive or the surroundings of one file hold, by the headers alone."""

from dataclasses import dataclass
from pathlib import Path

from ..quiet import quietly
from ..refusals import CUT_SHORT, Unusable
from ..signatures import SIGNATURE_BYTES, is_zip, named_format
from .files import File, list_files, list_members
from .headers import Contents, read_contents
from .stacks import Stack, make_stacks

_NOT_A_SLICE = "is DICOM but not a scan's image with a slice position; give the series' folder"
_NOT_A_SCAN = "an outline (DICOM SEG or RTSTRUCT) and no scan; give the series' folder"
_VOLUME_SUFFIXES = (".nii", ".nii.gz", ".nrrd", ".nhdr", ".mha", ".mhd", ".mgz", ".mgh")


@dataclass(frozen=True, eq=False)
class Folder:
    """``files`` are those on disk that hold images. ``given`` are the stacks pointed at."""

    stacks: list[Stack]
    given: list[Stack]
    files: tuple[Path, ...]
    warnings: tuple[str, ...]


def search_folder(path: Path) -> Folder:
    """``path`` is a folder, a DICOMDIR, a ZIP, or a file that stands for its series beside it."""
    with quietly():
        if is_single := not is_collection(path):
            _check_given(given := read_contents(path))
        found, files = read_headers(path)
        if is_single:
            found.setdefault(path, given)  # it may be hidden
        stacks = make_stacks(each for contents in found.values() for each in contents.slices)
    if not stacks:
        raise Unusable(_why_no_images(path, found))
    left_out = {
        "damaged DICOM files": sum(contents.damaged for contents in found.values()),
        "files without permission to read": sum(each.forbidden for each in found.values()),
    }
    warnings = (
        f"lies among {what} ({n}), which were left out" for what, n in left_out.items() if n
    )
    meant = _holding(stacks, given, path) if is_single else stacks
    return Folder(stacks, meant, files, tuple(warnings))


def is_collection(path: Path) -> bool:
    return path.is_dir() or path.name.upper() == "DICOMDIR" or _is_archive(path)


def read_headers(path: Path) -> tuple[dict[File, Contents], tuple[Path, ...]]:
    """The contents of each file, and the files on disk that hold the images.

    The archives in a folder count only if nothing beside them is DICOM, as after a download.
    """
    found: dict[File, Contents] = {}
    archives = [path]
    if not _is_archive(path):
        files = list_files(path if path.is_dir() else path.parent, nested=is_collection(path))
        found = {file: read_contents(file) for file in files}
        if any(each.slices or each.is_mask for each in found.values()):
            # An earlier result of ours may lie in the study's folder, and may be replaced.
            scans = (f for f in files if found[f].slices and not found[f].slices[0].protocol.is_own)
            return found, tuple(scans)
        archives = [file for file in files if file.suffix.lower() == ".zip"]
    return found | {each: read_contents(each) for each in list_members(archives)}, tuple(archives)


def _is_archive(path: Path) -> bool:
    return path.is_file() and is_zip(_start(path))


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(SIGNATURE_BYTES)


def _check_given(contents: Contents) -> None:
    if contents.is_mask:
        raise Unusable(f"is {_NOT_A_SCAN}")
    if not contents.slices:
        raise Unusable(CUT_SHORT if contents.damaged else _NOT_A_SLICE)


def _holding(stacks: list[Stack], given: Contents, path: Path) -> list[Stack]:
    """The stacks that hold the file, or else a copy of it, or else its series."""
    file = given.slices[0].file
    return (
        [stack for stack in stacks if any(s.file.path == path for s in stack.slices)]
        or [stack for stack in stacks if any(s.file.uid == file.uid for s in stack.slices)]
        or [stack for stack in stacks if stack.slices[0].file.number == file.number]
    )


def _why_no_images(path: Path, found: dict[File, Contents]) -> str:
    if any(contents.forbidden for contents in found.values()):
        return "holds files without permission to read, and no scan; check their access rights"
    if any(contents.damaged for contents in found.values()):
        return "holds DICOM files that are truncated or damaged, and no scan; export them again"
    if any(contents.is_mask for contents in found.values()):
        return f"holds {_NOT_A_SCAN}"
    packed = not all(isinstance(file, Path) for file in found)
    lead = f"is {'a folder' if path.is_dir() else 'a ZIP archive'} without DICOM images"
    if any(file.name.lower().endswith(_VOLUME_SUFFIXES) for file in found):
        return f"{lead}; {'unpack it and ' * packed}give the scan's own file in it"
    names = (file.name for file in found if not (packed and isinstance(file, Path)))
    if other := next(filter(None, (named_format(name, b"") for name in names)), None):
        return f"{lead}, but holds {other}"
    return f"{lead} that state their slice positions"
