"""``landmarkreg view``."""

from pathlib import Path
from typing import Annotated

import typer

from .options import SCAN_HELP, Series


def view(
    baseline: Annotated[Path | None, typer.Argument(metavar="[BASELINE]", help=SCAN_HELP)] = None,
    followup: Annotated[Path | None, typer.Argument(metavar="[FOLLOWUP]", help=SCAN_HELP)] = None,
    later: Annotated[list[Path] | None, typer.Argument(help="Later follow-ups.")] = None,
    baseline_series: Series = None,
    followup_series: Series = None,
) -> None:
    """Open the Slicer panel in a window of its own, with scans or a saved scene (.mrb)."""
    from ..gui.desktop.launch import open_viewer
    from ..io.scans import read_scan

    if baseline and not followup and baseline.suffix.lower() == ".mrb":
        open_viewer([], baseline)
        return
    given = ((baseline, baseline_series), (followup, followup_series))
    scans = [read_scan(path, series=series) for path, series in given if path]
    open_viewer([*scans, *map(read_scan, later or ())])
