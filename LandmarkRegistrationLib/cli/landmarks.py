"""``landmarkreg landmarks``."""

from pathlib import Path
from typing import Annotated

import typer

from .console import print_landmarks, print_warnings
from .options import SCAN_HELP, OptionalLandmarks, Series


def landmarks(
    scan: Annotated[Path, typer.Argument(metavar="SCAN", help=SCAN_HELP)],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="A .mrk.json, .fcsv, .csv or .tsv."),
    ],
    optional_landmarks: OptionalLandmarks = False,
    series: Series = None,
) -> None:
    """Find the five landmarks in one scan."""
    from ..anatomy.detection import find_landmarks
    from ..io.landmarks.files import write_landmarks
    from ..io.scans import read_scan

    loaded = read_scan(scan, series=series)
    found = find_landmarks(loaded, optional_landmarks=optional_landmarks)
    write_landmarks(found, output, inputs=loaded.files)
    print_landmarks(found)
    print_warnings(loaded.warnings)
