"""The record by which a rerun knows that a pair is finished and unchanged."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..io.dicom.files import list_files
from ..io.earlier_results import DAMAGED
from ..io.file_names import RECEIPT
from ..io.refusals import check_file, reading
from ..io.results import files_in, read_result_json, sha256_of, write_result_json
from ..io.scans import read_scan
from ..io.signatures import SIGNATURE_BYTES, is_dicom

_DETACHED = (".mhd", ".nhdr", ".hdr", ".img")  # header and voxels lie in separate files


def fingerprint(scans: Iterable[Path], settings: Sequence[object], *, ignore: Path) -> str:
    """A hash of the settings and the scans' bytes: dates and names change when files are copied.

    Files under ``ignore`` do not count as part of a scan's folder.
    """
    contents = []
    for scan in scans:
        with reading(scan, shareable=True):
            files = _files_of(scan)
            if not scan.is_relative_to(ignore):
                files = [file for file in files if not file.is_relative_to(ignore)]
            contents.append(sorted(map(sha256_of, files)))
    return hashlib.sha256(json.dumps([list(settings), contents]).encode()).hexdigest()


def write_receipt(folder: Path, given: str) -> None:
    """Record the fingerprint, and the size of every file now in ``folder``."""
    sizes = {name: (folder / name).stat().st_size for name in files_in(folder)}
    write_result_json({"fingerprint": given, "files": sizes}, folder / RECEIPT)


def is_finished(folder: Path, given: str) -> bool:
    """Whether ``folder`` holds every file of a run with this fingerprint."""
    try:
        receipt = read_result_json(folder / RECEIPT)
        sizes = dict(receipt["files"])
        whole = all((folder / name).stat().st_size == size for name, size in sizes.items())
        return whole and bool(sizes) and receipt["fingerprint"] == given
    except (OSError, *DAMAGED):
        return False


def _files_of(scan: Path) -> list[Path]:
    if scan.is_dir():
        return list_files(scan, nested=True)
    check_file(scan)
    with scan.open("rb") as file:
        start = file.read(SIGNATURE_BYTES)
    if scan.suffix.lower() in _DETACHED:
        return list(read_scan(scan).files)
    if is_dicom(start):  # one file stands for its series
        return [scan, *list_files(scan.parent, nested=scan.name.upper() == "DICOMDIR")]
    return [scan]
