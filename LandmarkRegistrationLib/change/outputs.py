"""Saving a comparison: all of its files, or none."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from .. import rigid as rigid_outputs
from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..core.scan import Scan
from ..core.volume import Volume
from ..imaging.filtering import cropped
from ..imaging.resampling import resample
from ..io.file_names import DICOM, REPORT, RESULT
from ..io.images.writing import write_volume
from ..io.output_folder import output_folder
from ..io.staging import PathLike, write_text
from ..io.tables import write_table
from . import records
from .report import render_change_report
from .result import ChangeResult, visit_folder

TABLES = {
    "regions.csv": (records.REGION_COLUMNS, records.region_rows),
    "lesions.csv": (records.LESION_COLUMNS, records.lesion_rows),
    "targets.csv": (records.TARGET_COLUMNS, records.target_rows),
}
SCORE, SUBTRACTION = "change.nii.gz", "subtraction.nii.gz"
REGIONS, LESIONS = "regions.nii.gz", "lesions.nii.gz"


def save_change(
    result: ChangeResult,
    directory: PathLike,
    *,
    dicom: bool = False,
    label: str = "",
    inputs: Iterable[PathLike] = (),
    progress: Progress | None = None,
) -> tuple[str, ...]:
    """Write a comparison into ``directory``, in the place of any earlier result.

    ``inputs`` are files besides the scans, such as masks, that must not be overwritten.
    ``dicom`` and the warnings that are returned are as in ``save_result``.
    ``label`` is your own name for the case, and heads every report.

    Raises:
        OutputError: a file cannot be written, or is the user's. The folder is then as it was.
    """
    result = result.with_label(label)
    progress = progress or Progress()
    baseline = result.baseline
    scans = [baseline, *(visit.alignment.followup for visit in result.visits)]
    protected = [*inputs, *(file for scan in scans for file in scan.files)]
    notes: tuple[str, ...] = ()
    if dicom:
        from .dicom import dicom_permission, write_change_dicom

        dicom, notes = dicom_permission(result)
    fields = result.to_json()
    fields["warnings"] += notes
    for_dicom: dict[str, dict[int, Volume]] = {SUBTRACTION: {}, LESIONS: {}}
    with output_folder(directory, fields, inputs=protected) as folder:
        _, report = run_in_parallel(
            partial(_save_visits, result, folder, for_dicom if dicom else {}, progress),
            partial(render_change_report, result),
        )
        for name, (columns, rows) in TABLES.items():
            write_table(folder / name, columns, rows(result.findings))
        write_text(folder / REPORT, report)
        if dicom:
            progress.report(0.9, "Saving DICOM")
            write_change_dicom(result, for_dicom[SUBTRACTION], for_dicom[LESIONS], folder / DICOM)
        _save_other_series(result, folder, dicom, progress)
        progress.report(1, "Finishing")
    return notes


def _save_visits(
    result: ChangeResult, folder: Path, kept: dict[str, dict[int, Volume]], progress: Progress
) -> None:
    """Each visit's folder. Volumes whose names are in ``kept`` are also put there, by visit."""
    for number, visit in enumerate((None, *result.visits)):
        progress.report(number / len(result.views), "Saving the maps and the report")
        own = folder / visit_folder(number)
        volumes = {LESIONS: lesion_labels(result, number)}
        if visit and (change := visit.change):
            volumes |= {REGIONS: change.labels, SCORE: change.score}
            volumes[SUBTRACTION] = change.subtraction
        for name, volume in volumes.items():
            if volume is not None:
                placed = _on_grid_of(result.baseline, volume)
                write_volume(placed, own / name, like=result.baseline)
                if name in kept:
                    kept[name][number] = placed
        if visit:  # last, so that the visit's own result.json lists its maps too
            alignment = replace(visit.alignment, days=visit.days, label=result.label)
            rigid_outputs.save_result(alignment, own, progress=progress.silent())


def _save_other_series(result: ChangeResult, folder: Path, dicom: bool, progress: Progress) -> None:
    rigid_outputs.save_other_series(result, folder, dicom=dicom)
    for other in result.other_series:
        if not isinstance(own := other.result, ChangeResult):
            continue
        progress.report(0.95, "Saving the other series")
        save_change(own, folder / other.folder, label=other.heading(result.label))
        for visit, name in zip(own.visits, list(other.series)[1:], strict=True) if dicom else ():
            change, baseline = visit.change, visit.alignment.baseline
            stem = f"{visit_folder(list(result.chosen).index(name))}_{other.name}"
            subtraction = _on_grid_of(baseline, change.subtraction) if change else None
            rigid_outputs.write_other_dicom(visit.alignment, folder / DICOM / stem, subtraction)


def file_names(followups: int, dicom: bool = False) -> list[str]:
    """What may be saved besides result.json."""
    own = (*rigid_outputs.file_names(), RESULT, SCORE, SUBTRACTION, REGIONS, LESIONS)
    nested = (f"{visit_folder(number + 1)}/{name}" for number in range(followups) for name in own)
    names = [REPORT, *TABLES, f"{visit_folder(0)}/{LESIONS}", *nested]
    if dicom:
        from .dicom import dicom_names

        names += dicom_names(followups)
    return names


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


def _on_grid_of(baseline: Scan, volume: Volume) -> Volume:
    """Maps are rounded to eighths, which is finer than their noise and packs far better."""
    is_map = volume.array.dtype.kind == "f"
    whole = baseline.volume.with_array(
        np.zeros(baseline.volume.shape, np.float32 if is_map else volume.array.dtype)
    )
    # Only the box around what is not zero, which the first and last voxel of each row span.
    filled = volume.array != 0
    rows = np.argwhere(filled.any(axis=2))
    if len(rows):
        own = filled[tuple(rows.T)]
        ends = own.argmax(axis=1), own.shape[1] - 1 - own[:, ::-1].argmax(axis=1)
        hull = volume.to_world(np.vstack([np.column_stack([rows, end]) for end in ends]))
        near = cropped(whole, hull, 2 * volume.spacing.max())
        values = resample(volume, near, order=int(is_map)).array
        near.array[...] = np.rint(8 * values) / 8 if is_map else values
    return whole
