"""Saving a fusion: all of its files, or none."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

from ..core.progress import Progress
from ..core.volume import Volume
from ..io.results import write_result_fields
from ..io.staging import PathLike
from ..io.transform_files import write_transform
from ..rigid.outputs import RESULT, TRANSFORM, on_grid, save_pair
from .report import render_fusion_report
from .result import FusionResult


def save_fusion(
    result: FusionResult,
    directory: PathLike,
    *,
    transform_only: bool = False,
    inputs: Iterable[PathLike] = (),
    progress: Progress | None = None,
) -> None:
    """Write a fusion into ``directory``, in the place of any earlier result.

    Args:
        transform_only: leave out the registered scan and the report.
        inputs: files besides the two scans that must not be overwritten.

    Raises:
        OutputError: if anything cannot be written. The folder is then as it was.
    """

    def write_records(folder: Path) -> None:
        write_transform(result.matrix, folder / TRANSFORM)
        write_result_fields(_fields(result), folder / RESULT)

    pictures = partial(fused_volume, result), partial(render_fusion_report, result)
    scans = result.fixed, result.moving
    save_pair(
        directory, scans, write_records, None if transform_only else pictures, inputs, progress
    )


def fused_volume(result: FusionResult) -> Volume:
    """The moving scan on the fixed scan's grid, typed and padded as by ``registered_volume``."""
    return on_grid(result.moving.volume, result.fixed.volume, result.matrix)


def _fields(result: FusionResult) -> dict[str, object]:
    return {
        "verdict": result.verdict,
        "reasons": result.reasons,
        "warnings": result.warnings,
        "matrix": result.matrix,
        "centre": result.centre,
        "stages": {
            name: {"matrix": stage.matrix, "seconds": stage.seconds}
            for name, stage in result.stages.items()
        },
        "modalities": dict(zip(("fixed", "moving"), result.modalities, strict=True)),
        "evidence": result.evidence,
        "settings": {"feature": result.feature},
    }
