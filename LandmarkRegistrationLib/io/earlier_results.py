"""Which files in a folder we wrote. Whatever is in doubt is the user's."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from .file_names import FIELD, LANDMARKS, PICTURES, RECEIPT, REPORT, RESULT, TRANSFORM
from .results import read_result_json, sha256_of

DAMAGED = (ValueError, KeyError, TypeError, AttributeError)  # what reading a bad record raises


def earlier_files(directory: Path) -> set[str]:
    """The files of the result in ``directory``, by relative name, less those changed since."""
    result, receipt = _record(directory, RESULT), _record(directory, RECEIPT)
    names = {name for name, record in ((RESULT, result), (RECEIPT, receipt)) if record}
    with suppress(*DAMAGED):
        if "files" in result:
            return names | {
                name
                for name, digest in result["files"].items()
                if _is_inside(directory, name) and sha256_of(directory / name) == digest
            }
        listed = _unrecorded_files(directory, result) + _unrecorded_study(directory)
        sizes = receipt.get("files", {})
        if not result or sizes.get(RESULT) != (directory / RESULT).stat().st_size:
            sizes = {}  # a batch's receipt, if there is one, is that of a run before
        found = {n: (directory / n).stat().st_size for n in listed if _is_inside(directory, n)}
        names |= {name for name, size in found.items() if sizes.get(name, size) == size}
    return names


def _record(directory: Path, name: str) -> dict[str, Any]:
    """The fields of a JSON file that we wrote, and none for any other."""
    with suppress(*DAMAGED):
        fields = read_result_json(directory / name)
        if "landmarkreg" in fields["versions"] and _is_inside(directory, name):
            return fields
    return {}


def _is_inside(directory: Path, name: str) -> bool:
    """Whether it is an ordinary file, reached by no link, no ``..`` and no absolute path."""
    path = directory.resolve() / name
    plain = not Path(name).anchor and Path(name).as_posix() == name
    return plain and os.path.isfile(path) and path.resolve() == path  # noqa: PTH113, never raises


def _unrecorded_files(directory: Path, result: dict[str, Any]) -> list[str]:
    """What the first release wrote, whose result.json has no ``files``. This list never changes."""
    rigid = [TRANSFORM, *LANDMARKS]
    if "visits" in result:
        lesions = ["lesions.nii.gz"] if result["lesions"] else []
        maps = ["change.nii.gz", "subtraction.nii.gz", "regions.nii.gz", *lesions]
        names = [REPORT, "regions.csv", "lesions.csv", *(f"visit_0/{name}" for name in lesions)]
        for number, visit in enumerate(result["visits"], 1):
            own = [RESULT, *rigid, *PICTURES, *([] if visit["compared_ml"] is None else maps)]
            names += [f"visit_{number}/{name}" for name in own]
        return names
    if "structures" in result:
        tables = ["volumes.csv", "sulci.csv", *(["lesion.csv"] if result["lesion"] else [])]
        return [FIELD, *PICTURES, "labels.nii.gz", "sulci.nii.gz", "brain.nii.gz", *tables]
    # It did not record --transform-only, but wrote the scan and the report together or not at all.
    pictures = PICTURES if _page(directory / REPORT) else ()
    kinds = {"landmarks": rigid, "folding": [FIELD, *LANDMARKS], "modalities": [TRANSFORM]}
    return next(([*names, *pictures] for key, names in kinds.items() if key in result), [])


def _unrecorded_study(directory: Path) -> list[str]:
    """The first release's ``validate`` wrote no result.json, but its page lists its tables."""
    page = _page(directory / "validation.html")
    lists = " ".join(re.findall(r">Every measurement: ([^<]*)<", page))
    return ["validation.html", *re.findall(r"\w+\.csv", lists)] if page else []


def _page(path: Path) -> str:
    """The text of a page that the first release wrote, and none for any other."""
    text = path.read_text("utf-8", "replace") if path.is_file() else ""
    return text if re.search(r"<p>landmarkreg [^<]*</p></footer>", text[-200:]) else ""
