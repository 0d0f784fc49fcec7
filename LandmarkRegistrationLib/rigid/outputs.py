"""Saving a registration: all of its files, or none."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np

from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..core.result import RegistrationResult
from ..core.scan import Scan
from ..core.volume import Volume
from ..imaging.ct import AIR_HU, water_value
from ..imaging.resampling import resample
from ..io.images.writing import write_volume
from ..io.landmarks.files import write_landmarks
from ..io.results import write_result_json
from ..io.staging import PathLike, output_folder, write_text
from ..io.transform_files import write_transform
from .report import render_report

TRANSFORM = "transform.tfm"
REGISTERED = "registered.nii.gz"
BASELINE_LANDMARKS = "baseline.mrk.json"
FOLLOWUP_LANDMARKS = "followup.mrk.json"
RESULT = "result.json"
REPORT = "report.html"
# A file left from an earlier run would be taken for part of this one.
OUTPUT_NAMES = (
    TRANSFORM,
    "transform.h5",
    REGISTERED,
    BASELINE_LANDMARKS,
    FOLLOWUP_LANDMARKS,
    RESULT,
    REPORT,
)


def save_result(
    result: RegistrationResult,
    directory: PathLike,
    *,
    transform_only: bool = False,
    inputs: Iterable[PathLike] = (),
    progress: Progress | None = None,
) -> None:
    """Write a registration into ``directory``, in the place of any earlier one.

    Args:
        transform_only: leave out the registered scan and the report.
        inputs: files besides the two scans, such as a mask, that must not be overwritten.

    Raises:
        OutputError: if anything cannot be written. The folder is then as it was.
    """

    def write_records(folder: Path) -> None:
        write_transform(result.matrix, folder / TRANSFORM)
        write_landmarks(result.baseline_landmarks, folder / BASELINE_LANDMARKS)
        write_landmarks(result.followup_landmarks, folder / FOLLOWUP_LANDMARKS)
        write_result_json(result, folder / RESULT)

    pictures = partial(registered_volume, result), partial(render_report, result)
    scans = result.baseline, result.followup
    save_pair(
        directory, scans, write_records, None if transform_only else pictures, inputs, progress
    )


def save_pair(
    directory: PathLike,
    scans: tuple[Scan, Scan],
    write_records: Callable[[Path], None],
    pictures: tuple[Callable[[], Volume], Callable[[], str]] | None,
    inputs: Iterable[PathLike],
    progress: Progress | None,
) -> None:
    """Save any alignment of a fixed and a moving scan, as one set of files.

    ``pictures`` make the resampled scan and the report, if those are wanted.
    """
    progress = progress or Progress()
    fixed, moving = scans
    protected = [*inputs, *fixed.files, *moving.files]
    progress.report(0, "Saving the transform")
    with output_folder(directory, inputs=protected, replaces=OUTPUT_NAMES) as folder:
        write_records(folder)
        if pictures:
            progress.report(0.1, "Saving the registered scan and the report")
            resampled, report = pictures
            run_in_parallel(
                lambda: write_volume(resampled(), folder / REGISTERED, like=fixed),
                lambda: write_text(folder / REPORT, report()),
            )
        # The last chance to cancel: once the files are in place, the run has succeeded.
        progress.report(1, "Finishing")


def registered_volume(result: RegistrationResult) -> Volume:
    """The follow-up on the baseline's grid; see ``on_grid``."""
    return on_grid(result.followup.volume, result.baseline.volume, result.matrix)


def on_grid(moving: Volume, grid: Volume, matrix: np.ndarray) -> Volume:
    """``moving`` by trilinear interpolation, with air beyond its field of view.

    Voxels of 8 or 16 bits keep their type; all others become float32.
    """
    return typed_like(resample(moving, grid, matrix, outside=air_value(moving)), moving)


def air_value(volume: Volume) -> float:
    """That of air in a CT; otherwise 0, or the background's value if that is negative."""
    if (water := water_value(volume)) is not None:
        return water + AIR_HU
    return min(0.0, float(np.percentile(volume.array[::4, ::4, ::4], 10)))


def typed_like(resampled: Volume, source: Volume) -> Volume:
    """Rounded to the source's voxel type, if that has 8 or 16 bits."""
    dtype = source.array.dtype
    if dtype.kind in "iu" and dtype.itemsize <= 2:
        return resampled.with_array(np.rint(resampled.array).astype(dtype))
    return resampled
