"""``landmarkreg warp``."""

from enum import StrEnum
from math import isfinite
from pathlib import Path
from statistics import median
from typing import Annotated

import typer

from .console import finish, print_verdict, progress_bar
from .options import SCAN_HELP, FrameOption, Label, OutputFolder, PairByOrder, Series, TransformOnly


class Stage(StrEnum):
    SURFACES = "surfaces"
    INTERIOR = "interior"


Until = Annotated[
    Stage,
    typer.Option(help="The last stage. Surfaces compare no intensities, so sequences may differ."),
]
Points = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Give both files, or neither for automatic.")
]
Smoothing = Annotated[
    float | None,
    typer.Option(
        metavar="NUMBER",
        help="0 passes through every pair, inf is affine. Default: cross-validated.",
    ),
]


def warp(
    fixed: Annotated[Path, typer.Argument(metavar="FIXED", help=SCAN_HELP)],
    moving: Annotated[Path, typer.Argument(metavar="MOVING", help=SCAN_HELP)],
    output: OutputFolder,
    fixed_landmarks: Points = None,
    moving_landmarks: Points = None,
    smoothing: Smoothing = None,
    frame: FrameOption = None,
    pair_by_order: PairByOrder = False,
    fixed_series: Series = None,
    moving_series: Series = None,
    transform_only: TransformOnly = False,
    label: Label = "",
    until: Until = Stage.INTERIOR,
) -> None:
    """Align elastically. This can hide tumour growth.

    For what no rigid motion explains, such as brain shift or scanner distortion. A warp may shrink
    a grown lesion back to its earlier outline: judge growth with "register".
    """
    from ..elastic import file_names, save_warp, warp
    from ..io.landmarks.files import read_landmark_pair
    from ..io.output_folder import check_writable
    from ..io.scans import read_pair

    files = (fixed_landmarks, moving_landmarks)
    inputs = [fixed, moving, *filter(None, files)]
    check_writable(output, file_names(transform_only), inputs=inputs)
    points = read_landmark_pair(*files, frame.value if frame else None, pair_by_order)
    scans = read_pair((fixed, moving), (fixed_series, moving_series), ("fixed scan", "moving scan"))
    with progress_bar() as progress:
        result = warp(
            *scans,
            fixed_landmarks=points[0],
            moving_landmarks=points[1],
            smoothing=smoothing,
            until=until.value,
            progress=progress.part(0, 0.8),
        )
        saving = progress.part(0.8, 1)
        save_warp(
            result,
            output,
            transform_only=transform_only,
            label=label,
            inputs=inputs,
            progress=saving,
        )
    print_verdict(result.verdict, result.reasons, result.warnings)
    typer.echo(f"Spline: {len(result.residuals)} pairs, smoothing {result.spline.smoothing:.3g}")
    if errors := [error for error in result.leave_one_out.values() if isfinite(error)]:
        typer.echo(
            f"Leave-one-out error: median {median(errors):.2f} mm, most {max(errors):.2f} mm"
        )
    if {"nmi_rigid", "nmi_warped"} <= set(result.evidence):
        line = "Normalised mutual information: {nmi_rigid:.3f} rigid, {nmi_warped:.3f} warped"
        typer.echo(line.format(**result.evidence))
    finish(result.verdict, output, transform_only)
