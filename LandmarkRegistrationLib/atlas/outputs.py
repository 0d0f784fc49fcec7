"""Saving a fitted atlas: all of its files, or none."""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..io.file_names import FIELD, PICTURES, REGISTERED, REPORT
from ..io.images.writing import write_volume
from ..io.output_folder import output_folder
from ..io.saved_alignment import grid_fields
from ..io.staging import PathLike, write_text
from ..io.tables import write_table
from ..io.transform_files import write_displacement_field
from .report import render_atlas_report
from .result import AtlasResult

LABELS, VOLUMES = "labels.nii.gz", "volumes.csv"
SULCUS_LABELS, SULCI = "sulci.nii.gz", "sulci.csv"
BRAIN = "brain.nii.gz"
CONTACTS = "lesion.csv"


def save_atlas_result(
    result: AtlasResult,
    directory: PathLike,
    *,
    label: str = "",
    inputs: Iterable[PathLike] = (),
    progress: Progress | None = None,
) -> None:
    """Write a fitted atlas into ``directory``; arguments and errors are as in ``save_result``."""
    result = result.with_label(label)
    progress = progress or Progress()
    protected = [*inputs, *result.scan.files, *result.atlas.files]
    progress.report(0, "Saving the labels and the report")
    fields = result.to_json() | grid_fields(result.scan.volume, result.atlas.template)
    with output_folder(directory, fields, inputs=protected) as folder:
        write_displacement_field(result.transform, folder / FIELD)
        _write_tables(result, folder)
        run_in_parallel(
            lambda: _write_template(result, folder), lambda: _write_pictures(result, folder)
        )
        # The last chance to cancel: once the files are in place, the run has succeeded.
        progress.report(1, "Finishing")


def file_names(lesion: bool) -> list[str]:
    """What may be saved besides result.json."""
    tables = (VOLUMES, SULCI, CONTACTS) if lesion else (VOLUMES, SULCI)
    return [FIELD, *PICTURES, LABELS, SULCUS_LABELS, BRAIN, *tables]


def _write_template(result: AtlasResult, folder: Path) -> None:
    template = result.atlas.template
    moved = result.transform.resample(template, result.scan.volume)
    if template.array.dtype.kind in "iu":
        moved = moved.with_array(moved.array.round(out=moved.array).astype(template.array.dtype))
    write_volume(moved, folder / REGISTERED, like=result.scan)


def _write_pictures(result: AtlasResult, folder: Path) -> None:
    volumes = {LABELS: result.labels, SULCUS_LABELS: result.sulcus_labels, BRAIN: result.brain}
    for name, volume in volumes.items():
        write_volume(volume, folder / name, like=result.scan)
    write_text(folder / REPORT, render_atlas_report(result))


def _write_tables(result: AtlasResult, folder: Path) -> None:
    write_table(
        folder / VOLUMES,
        ["label", "name", "volume_ml", "in_scan"],
        ([s.label, s.name, f"{s.volume_ml:.3f}", f"{s.in_scan:.2f}"] for s in result.structures),
    )
    write_table(
        folder / SULCI,
        ["label", "name", "volume_ml", "l", "p", "s"],
        (
            [s.label, s.name, f"{s.volume_ml:.3f}", *(f"{mm:.1f}" for mm in s.centre)]
            for s in result.sulci
        ),
    )
    if result.contacts:
        rows = [asdict(contact) for contact in result.contacts]
        write_table(
            folder / CONTACTS,
            list(rows[0]),
            ([f"{v:.3f}" if isinstance(v, float) else v for v in row.values()] for row in rows),
        )
