"""Saving a registration: all of its files, or none."""

from collections.abc import Iterable
from functools import partial

from ..core.progress import Progress
from ..core.volume import Volume
from ..imaging.resampling import on_grid
from ..io.alignment_files import save_pair
from ..io.file_names import LANDMARKS, PICTURES, TRANSFORM
from ..io.landmarks.files import write_landmarks
from ..io.staging import PathLike
from ..io.transform_files import write_transform
from .report import render_report
from .result import RegistrationResult


def save_result(
    result: RegistrationResult,
    directory: PathLike,
    *,
    transform_only: bool = False,
    inputs: Iterable[PathLike] = (),
    progress: Progress | None = None,
) -> None:
    """Write a registration into ``directory``, in the place of any earlier result.

    Args:
        transform_only: leave out the registered scan and the report.
        inputs: files besides the two scans, such as a mask, that must not be overwritten.

    Raises:
        OutputError: a file cannot be written, or is the user's. The folder is then as it was.
    """
    writers = {
        TRANSFORM: partial(write_transform, result.matrix),
        LANDMARKS[0]: partial(write_landmarks, result.baseline_landmarks),
        LANDMARKS[1]: partial(write_landmarks, result.followup_landmarks),
    }
    pictures = partial(registered_volume, result), partial(render_report, result)
    scans = result.baseline, result.followup
    save_pair(result, directory, scans, writers, pictures, transform_only, inputs, progress)


def file_names(transform_only: bool = False) -> list[str]:
    """What is saved besides result.json."""
    return [TRANSFORM, *LANDMARKS, *(() if transform_only else PICTURES)]


def registered_volume(result: RegistrationResult) -> Volume:
    """The follow-up on the baseline's grid; see ``on_grid``."""
    return on_grid(result.followup.volume, result.baseline.volume, result.matrix)
