"""``landmarkreg snap``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .console import print_landmarks, print_warnings
from .options import SCAN_HELP, FrameOption, Series


class Operator(StrEnum):
    FOERSTNER = "foerstner"
    CURVATURE = "curvature"
    HESSIAN = "hessian"


def snap(
    scan: Annotated[Path, typer.Argument(metavar="SCAN", help=SCAN_HELP)],
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="A landmark file of that scan.")],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="A .mrk.json, .fcsv, .csv or .tsv."),
    ],
    operator: Annotated[
        Operator,
        typer.Option(help="foerstner finds corners, curvature tips, and hessian small spots."),
    ] = Operator.FOERSTNER,
    radius: Annotated[float, typer.Option(metavar="MM", help="How far to look.")] = 5.0,
    candidates: Annotated[
        bool, typer.Option("--candidates", help="Write every point in reach, the strongest first.")
    ] = False,
    frame: FrameOption = None,
    series: Series = None,
) -> None:
    """Move rough points to the nearest tip, corner or spot."""
    from ..elastic import list_candidates, snap_landmarks
    from ..io.landmarks.files import read_landmarks, write_landmarks
    from ..io.scans import read_scan

    given = read_landmarks(points, frame.value if frame else None)
    loaded = read_scan(scan, series=series)
    find = list_candidates if candidates else snap_landmarks
    found, warnings = find(loaded.volume, given, operator.value, radius)
    write_landmarks(found, output, inputs=[points, *loaded.files])
    print_landmarks(found)
    print_warnings([*loaded.warnings, *warnings])
