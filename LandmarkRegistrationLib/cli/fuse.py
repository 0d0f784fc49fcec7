"""``landmarkreg fuse``."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from .console import finish, print_verdict, progress_bar
from .options import SCAN_HELP, Label, OutputFolder, Series, TransformOnly


class FeatureName(StrEnum):
    GRADIENT = "gradient"
    LAPLACIAN = "laplacian"
    RIDGE = "ridge"
    RIDGE_SQRT = "ridge-sqrt"
    ISOPHOTE = "isophote"


def fuse(
    fixed: Annotated[Path, typer.Argument(metavar="FIXED", help=SCAN_HELP)],
    moving: Annotated[Path, typer.Argument(metavar="MOVING", help=SCAN_HELP)],
    output: OutputFolder,
    feature: Annotated[
        FeatureName, typer.Option(case_sensitive=False, help="What to correlate.")
    ] = FeatureName.GRADIENT,
    scale: Annotated[
        float | None,
        typer.Option(
            metavar="MM",
            help="The Gaussian's sigma, from 1 to 7. By default 1 for edges and 2 for ridges.",
        ),
    ] = None,
    fixed_series: Series = None,
    moving_series: Series = None,
    transform_only: TransformOnly = False,
    label: Label = "",
) -> None:
    """Align a head CT and an MR, or two MR contrasts. Either may be the fixed scan."""
    from ..fusion import file_names, fuse, save_fusion
    from ..io.output_folder import check_writable
    from ..io.scans import read_pair

    inputs = [fixed, moving]
    check_writable(output, file_names(transform_only), inputs=inputs)
    scans = read_pair((fixed, moving), (fixed_series, moving_series), ("fixed scan", "moving scan"))
    with progress_bar() as progress:
        result = fuse(*scans, feature=feature.value, scale=scale, progress=progress.part(0, 0.7))
        saving = progress.part(0.7, 1)
        save_fusion(
            result,
            output,
            transform_only=transform_only,
            label=label,
            inputs=inputs,
            progress=saving,
        )
    print_verdict(result.verdict, result.reasons, result.warnings)
    finish(result.verdict, output, transform_only)
