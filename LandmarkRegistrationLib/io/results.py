"""result.json: strict JSON that holds no path, file name or identity."""

import json
import math
import platform
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import SimpleITK as sitk

from ..core.landmarks import LandmarkSet
from ..core.result import RegistrationResult
from ..core.version import __version__
from .refusals import Unusable, reading
from .staging import PathLike, write_text
from .text import parse_json, read_text

FORMAT = 1


def write_result_json(
    result: RegistrationResult, path: PathLike, *, inputs: Iterable[PathLike] = ()
) -> None:
    """Write a registration as docs/outputs.md describes it."""
    fields = {
        "verdict": result.verdict,
        "reasons": result.reasons,
        "warnings": result.warnings,
        "matrix": result.matrix,
        "centre": result.centre,
        "stages": {
            name: {"matrix": s.matrix, "seconds": s.seconds, "kept": s.kept, "note": s.note}
            for name, s in result.stages.items()
        },
        "landmarks": {
            "baseline": _landmark_fields(result.baseline_landmarks),
            "followup": _landmark_fields(result.followup_landmarks),
        },
        "residuals": result.residuals,
        "outliers": result.outliers,
        "evidence": result.evidence,
        "settings": result.settings,
    }
    write_result_fields(fields, path, inputs=inputs)


def write_result_fields(
    fields: Mapping[str, object], path: PathLike, *, inputs: Iterable[PathLike] = ()
) -> None:
    """Write any command's fields between ``format`` and ``versions``.

    Arrays become lists, and NaN and infinity become null. A ``Path`` is a ``TypeError``.
    """
    if reserved := {"format", "versions"} & set(fields):
        raise ValueError(f"The fields {sorted(reserved)} are added by the writer.")
    document = _plain({"format": FORMAT, **fields, "versions": _versions()})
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


def _landmark_fields(landmarks: LandmarkSet) -> dict[str, object]:
    return {
        label: {
            "status": each.status,
            "position": each.position,
            "uncertainty_mm": each.uncertainty_mm,
            "note": each.note,
        }
        for label, each in landmarks.items()
    }


def _versions() -> dict[str, str]:
    return {
        "landmarkreg": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "SimpleITK": sitk.Version.VersionString(),
    }


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
