"""``landmarkreg change``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .console import finish, print_series, print_verdict, print_warnings, progress_bar
from .lesion_options import (
    Clicks,
    Diameters,
    Drawn,
    Masks,
    Targets,
    click_points,
    diameter_ends,
    drawn_masks,
    files_among,
    target_of,
)
from .options import SCAN_HELP, AllSeries, Dicom, Frame, Label, OutputFolder

if TYPE_CHECKING:
    from ..change import ChangeResult


def change(
    baseline: Annotated[Path, typer.Argument(metavar="BASELINE", help=SCAN_HELP)],
    followups: Annotated[list[Path], typer.Argument(metavar="FOLLOWUP", help="In order of time.")],
    output: OutputFolder,
    click: Clicks = None,
    diameter: Diameters = None,
    mask: Masks = None,
    drawn: Drawn = None,
    target: Targets = None,
    atlas: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A T1 atlas, to name where each lesion lies."),
    ] = None,
    frame: Annotated[
        Frame | None,
        typer.Option(
            case_sensitive=False,
            help="The frame of typed points (default LPS) and of files that state none.",
        ),
    ] = None,
    days: Annotated[
        list[float] | None,
        typer.Option(metavar="NUMBER", help="Days since the baseline. Once for each follow-up."),
    ] = None,
    series: Annotated[
        list[str] | None,
        typer.Option(metavar="NUMBER", help="The DICOM series. Once for each scan, or for all."),
    ] = None,
    all_series: AllSeries = False,
    dicom: Dicom = False,
    label: Label = "",
) -> None:
    """Show and measure what changed between visits."""
    from ..atlas import find_atlas_files
    from ..change import file_names, measure_change, save_change
    from ..io.output_folder import check_writable

    paths, masks = [baseline, *followups], mask or []
    outlines = [drawn_masks(text, len(paths)) for text in drawn or ()]
    inputs = [*paths, *masks, *files_among([*(click or ()), *(diameter or ())])]
    inputs += [path for own in outlines for path in own if path]
    inputs += find_atlas_files(atlas) if atlas else ()
    check_writable(output, file_names(len(followups), dicom), inputs=inputs)
    points = [point for text in click or () for point in click_points(text, frame)]
    lines = [ends for text in diameter or () for ends in diameter_ends(text, frame)]
    targets = [target_of(text, frame) for text in target or ()]
    if dicom:
        from ..io.dicom.export import check_highdicom, check_paths

        check_paths(paths)
        check_highdicom()
    with progress_bar() as progress:
        result = measure_change(
            *paths,
            lesions=[*points, *masks],
            diameters=lines,
            drawn=outlines,
            targets=targets,
            atlas=atlas,
            days=days or None,
            series=series or None,
            all_series=all_series,
            progress=progress.part(0, 0.7),
        )
        notes = save_change(
            result, output, dicom=dicom, label=label, inputs=inputs, progress=progress.part(0.7, 1)
        )
    print_series(result.chosen, result.other_series)
    _print(result)
    print_warnings(notes)
    finish(result.verdict, output)


def _print(result: ChangeResult) -> None:
    from ..change import lesion_cells, visit_name

    for number, visit in enumerate(result.visits, 1):
        typer.echo(f"{visit_name(number)}, alignment")
        print_verdict(visit.alignment.verdict, visit.alignment.reasons, visit.alignment.warnings)
    print_warnings(result.own_warnings)
    shared = result.findings.shared_notes
    for label, lesion in enumerate(result.lesions, 1):
        cells = lesion_cells(result.findings, label)
        parts = (cells[name] for name in ("Position", "Status", "Diameters", "Volume"))
        typer.echo(f"Lesion {label}: {'; '.join(filter(None, parts))}")
        print_warnings(note for note in lesion.notes if note not in shared)
    print_warnings(shared)
    typer.echo("\n".join(["", *result.summary, ""]))
