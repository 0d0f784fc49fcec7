"""Saving a warp: all of its files, or none."""

from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from ..core.progress import Progress
from ..core.volume import Volume
from ..io.field_files import write_displacement_field
from ..io.landmarks.files import write_landmarks
from ..io.results import write_result_fields
from ..io.staging import PathLike
from ..rigid.outputs import (
    BASELINE_LANDMARKS,
    FOLLOWUP_LANDMARKS,
    RESULT,
    air_value,
    save_pair,
    typed_like,
)
from .report import render_warp_report
from .result import WarpResult

FIELD = "transform.h5"


def save_warp(
    result: WarpResult,
    directory: PathLike,
    *,
    transform_only: bool = False,
    inputs: Iterable[PathLike] = (),
    progress: Progress | None = None,
) -> None:
    """Write a warp into ``directory``, in the place of any earlier result.

    Args:
        transform_only: leave out the warped scan and the report.
        inputs: files besides the two scans, such as landmarks, that must not be overwritten.

    Raises:
        OutputError: if anything cannot be written. The folder is then as it was.
    """

    def write_records(folder: Path) -> None:
        write_displacement_field(result.field, folder / FIELD)
        write_landmarks(result.fixed_landmarks, folder / BASELINE_LANDMARKS)
        write_landmarks(result.moving_landmarks, folder / FOLLOWUP_LANDMARKS)
        write_result_fields(_fields(result), folder / RESULT)

    pictures = partial(warped_volume, result), partial(render_warp_report, result)
    scans = result.fixed, result.moving
    save_pair(
        directory, scans, write_records, None if transform_only else pictures, inputs, progress
    )


def warped_volume(result: WarpResult) -> Volume:
    """The moving scan on the fixed scan's grid, typed and padded as by ``registered_volume``."""
    moving = result.moving.volume
    warped = result.field.resample(moving, result.fixed.volume, outside=air_value(moving))
    return typed_like(warped, moving)


def _fields(result: WarpResult) -> dict[str, object]:
    stages = {
        name: {key: getattr(stage, key) for key in ("seconds", "agreement", "kept", "note")}
        | ({} if stage.matrix is None else {"matrix": stage.matrix})
        for name, stage in result.stages.items()
    }
    return {
        "verdict": result.verdict,
        "reasons": result.reasons,
        "warnings": result.warnings,
        "centre": result.centre,
        "stages": stages,
        "smoothing": result.spline.smoothing,
        "folding": asdict(result.folding),
        "evidence": result.evidence,
        "leave_one_out": result.leave_one_out,
        "residuals": result.residuals,
        "settings": result.settings,
    }
