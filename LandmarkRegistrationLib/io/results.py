"""result.json: strict JSON that names no input and no patient."""

import hashlib
import json
import platform
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ..core.itk import itk_version
from ..core.plain import to_plain
from ..core.version import __version__
from .refusals import Unusable, reading
from .staging import PathLike, write_text
from .text import parse_json, read_text

FORMAT = 1


def write_result_json(
    fields: Mapping[str, object], path: PathLike, *, inputs: Iterable[PathLike] = ()
) -> None:
    """Write any command's fields between ``format`` and ``versions``.

    Arrays become lists, and NaN and infinity become null. A ``Path`` is a ``TypeError``.
    """
    if reserved := {"format", "versions"} & set(fields):
        raise ValueError(f"The fields {sorted(reserved)} are added by the writer.")
    document = to_plain({"format": FORMAT, **fields, "versions": _versions()}, strict=True)
    write_text(path, json.dumps(document, indent=2, allow_nan=False) + "\n", inputs=inputs)


def read_result_json(path: PathLike) -> dict[str, Any]:
    """The fields of a result that this release or an earlier one wrote."""
    with reading(path):
        document = parse_json(read_text(Path(path)))
        number = document.get("format") if isinstance(document, dict) else None
        if type(number) is not int or number < 1:
            raise Unusable("is not a landmarkreg result: it has no format number")
        if number > FORMAT:
            raise Unusable(f"has format {number}, from a later release; update landmarkreg")
        return document


def files_in(folder: Path) -> list[str]:
    """Every file below ``folder``, by its relative name with forward slashes."""
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _versions() -> dict[str, str]:
    return {
        "landmarkreg": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "SimpleITK": itk_version(),
    }
