"""Saving a warp: all of its files, or none."""

from collections.abc import Iterable
from functools import partial

from ..core.progress import Progress
from ..core.volume import Volume
from ..imaging.resampling import air_value, typed_like
from ..io.alignment_files import save_pair
from ..io.file_names import FIELD, LANDMARKS, PICTURES
from ..io.landmarks.files import write_landmarks
from ..io.staging import PathLike
from ..io.transform_files import write_displacement_field
from .report import render_warp_report
from .result import WarpResult


def save_warp(
    result: WarpResult,
    directory: PathLike,
    *,
    transform_only: bool = False,
    label: str = "",
    inputs: Iterable[PathLike] = (),
    progress: Progress | None = None,
) -> None:
    """Write a warp into ``directory``, with the arguments and errors of ``save_result``."""
    result = result.with_label(label)
    writers = {
        FIELD: partial(write_displacement_field, result.field),
        LANDMARKS[0]: partial(write_landmarks, result.fixed_landmarks),
        LANDMARKS[1]: partial(write_landmarks, result.moving_landmarks),
    }
    pictures = partial(warped_volume, result), partial(render_warp_report, result)
    scans = result.fixed, result.moving
    save_pair(result, directory, scans, writers, pictures, transform_only, inputs, progress)


def file_names(transform_only: bool = False) -> list[str]:
    """What is saved besides result.json."""
    return [FIELD, *LANDMARKS, *(() if transform_only else PICTURES)]


def warped_volume(result: WarpResult) -> Volume:
    """The moving scan on the fixed scan's grid, typed and padded as by ``on_grid``."""
    moving = result.moving.volume
    warped = result.field.resample(moving, result.fixed.volume, outside=air_value(moving))
    return typed_like(warped, moving)
