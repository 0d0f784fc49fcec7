"""Saving a fusion: all of its files, or none."""

from collections.abc import Iterable
from functools import partial

from ..core.progress import Progress
from ..core.volume import Volume
from ..imaging.resampling import on_grid
from ..io.alignment_files import save_pair
from ..io.file_names import PICTURES, TRANSFORM
from ..io.staging import PathLike
from ..io.transform_files import write_transform
from .report import render_fusion_report
from .result import FusionResult


def save_fusion(
    result: FusionResult,
    directory: PathLike,
    *,
    transform_only: bool = False,
    label: str = "",
    inputs: Iterable[PathLike] = (),
    progress: Progress | None = None,
) -> None:
    """Write a fusion into ``directory``, with the arguments and errors of ``save_result``."""
    result = result.with_label(label)
    writers = {TRANSFORM: partial(write_transform, result.matrix)}
    pictures = partial(fused_volume, result), partial(render_fusion_report, result)
    scans = result.fixed, result.moving
    save_pair(result, directory, scans, writers, pictures, transform_only, inputs, progress)


def file_names(transform_only: bool = False) -> list[str]:
    """What is saved besides result.json."""
    return [TRANSFORM, *(() if transform_only else PICTURES)]


def fused_volume(result: FusionResult) -> Volume:
    """The moving scan on the fixed scan's grid; see ``on_grid``."""
    return on_grid(result.moving.volume, result.fixed.volume, result.matrix)
