"""Saving a comparison: all of its files, or none."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..core.progress import Progress
from ..core.scan import Scan
from ..core.volume import Volume
from ..imaging.filtering import cropped
from ..imaging.resampling import resample
from ..io.images.writing import write_volume
from ..io.results import write_result_fields
from ..io.staging import PathLike, output_folder, write_text
from ..io.tables import write_table
from ..rigid.outputs import OUTPUT_NAMES, REPORT, RESULT, save_result
from . import records
from .report import render_change_report
from .result import ChangeResult, visit_folder

REGION_TABLE, LESION_TABLE = "regions.csv", "lesions.csv"
SCORE, SUBTRACTION = "change.nii.gz", "subtraction.nii.gz"
REGIONS, LESIONS = "regions.nii.gz", "lesions.nii.gz"


def save_change(
    result: ChangeResult,
    directory: PathLike,
    *,
    inputs: Iterable[PathLike] = (),
    progress: Progress | None = None,
) -> None:
    """Write a comparison into ``directory``, in the place of any earlier one.

    ``inputs`` are files besides the scans, such as masks, that must not be overwritten.

    Raises:
        OutputError: if anything cannot be written. The folder is then as it was.
    """
    progress = progress or Progress()
    baseline = result.visits[0].alignment.baseline
    scans = [baseline, *(visit.alignment.followup for visit in result.visits)]
    protected = [*inputs, *(file for scan in scans for file in scan.files)]
    with output_folder(directory, inputs=protected, replaces=change_names(directory)) as folder:
        for number in range(len(scans)):
            progress.report(number / len(scans), "Saving the maps and the report")
            own = folder / visit_folder(number)
            volumes = {LESIONS: lesion_labels(result, number)}
            if number:
                visit = result.visits[number - 1]
                save_result(visit.alignment, own, progress=progress.silent())
                if visit.change:
                    volumes[REGIONS] = visit.change.labels
                    volumes[SCORE], volumes[SUBTRACTION] = (
                        visit.change.score,
                        visit.change.subtraction,
                    )
            for name, volume in volumes.items():
                if volume is not None:
                    write_volume(_on_grid_of(baseline, volume), own / name, like=baseline)
        write_result_fields(result.to_json(), folder / RESULT)
        write_table(folder / REGION_TABLE, records.REGION_COLUMNS, records.region_rows(result))
        write_table(folder / LESION_TABLE, records.LESION_COLUMNS, records.lesion_rows(result))
        write_text(folder / REPORT, render_change_report(result))
        progress.report(1, "Finishing")
    for earlier in _visit_folders(directory):
        with suppress(OSError):  # only an empty folder goes
            earlier.rmdir()


def change_names(directory: PathLike) -> list[str]:
    """The files of any earlier run in ``directory``, which may have had more visits."""
    names = (*OUTPUT_NAMES, SCORE, SUBTRACTION, REGIONS, LESIONS)
    nested = [f"{folder.name}/{name}" for folder in _visit_folders(directory) for name in names]
    return [*OUTPUT_NAMES, REGION_TABLE, LESION_TABLE, *nested]


def lesion_labels(result: ChangeResult, number: int) -> Volume | None:
    """The lesions at one visit (0 is the baseline), labelled from 1; None if none was sought."""
    if (view := result.views[number]) is None or not result.lesions:
        return None
    labels = np.zeros(view.image.shape, np.uint16)
    for label, lesion in enumerate(result.lesions, 1):
        if outline := lesion.outlines[number]:
            indices = view.image.to_index(outline.to_world(np.argwhere(outline.array)))
            labels[tuple(np.rint(indices).astype(int).T)] = label
    return view.image.with_array(labels)


def _visit_folders(directory: PathLike) -> list[Path]:
    found = Path(directory).glob(visit_folder("*"))
    return sorted(path for path in found if path.is_dir() and path.name.split("_", 1)[1].isdigit())


def _on_grid_of(baseline: Scan, volume: Volume) -> Volume:
    """Maps are rounded to eighths, which is finer than their noise and packs far better."""
    is_map = volume.array.dtype.kind == "f"
    near = cropped(baseline.volume, volume.corners, 0.0)
    values = resample(volume, near, np.eye(4), order=int(is_map)).array
    whole = baseline.volume.with_array(np.zeros(baseline.volume.shape, values.dtype))
    cropped(whole, volume.corners, 0.0).array[...] = np.rint(8 * values) / 8 if is_map else values
    return whole
