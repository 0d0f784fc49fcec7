"""``landmarkreg atlas``."""

from pathlib import Path
from typing import Annotated

import typer

from .console import finish, print_verdict, progress_bar
from .options import SCAN_HELP, Label, OutputFolder, Series

ATLAS_HELP = "Folder with a T1 template, a label volume and a table of names."
LESION_HELP = "A lesion, drawn on the scan: left out of the fit, and what it overlaps is listed."


def atlas(
    scan: Annotated[Path, typer.Argument(metavar="SCAN", help=SCAN_HELP)],
    folder: Annotated[Path, typer.Option("--atlas", metavar="DIR", help=ATLAS_HELP)],
    output: OutputFolder,
    lesion: Annotated[
        Path | None, typer.Option("--lesion", "--exclude", metavar="MASK", help=LESION_HELP)
    ] = None,
    series: Series = None,
    label: Label = "",
) -> None:
    """Fit a brain atlas to a T1 scan, and name what lies where."""
    from ..atlas import file_names, find_atlas_files, fit_atlas, save_atlas_result
    from ..io.output_folder import check_writable
    from ..io.scans import read_scan

    inputs = [scan, *find_atlas_files(folder), *([lesion] if lesion else [])]
    check_writable(output, file_names(lesion is not None), inputs=inputs)
    with progress_bar() as progress:
        read = read_scan(scan, series=series)
        result = fit_atlas(read, folder, lesion=lesion, progress=progress.part(0, 0.75))
        save_atlas_result(
            result, output, label=label, inputs=inputs, progress=progress.part(0.75, 1)
        )
    print_verdict(result.verdict, result.reasons, result.warnings)
    if result.contacts and result.verdict != "fail":
        typer.echo("The lesion overlaps:")
        for each in result.contacts:
            if each.overlap_ml:
                typer.echo(f"{each.overlap_ml:8.2f} mL  {each.name}")
    finish(result.verdict, output)
