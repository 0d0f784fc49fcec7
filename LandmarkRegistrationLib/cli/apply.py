"""``landmarkreg apply``."""

from pathlib import Path
from typing import Annotated

import typer

from .console import FAILED, print_verdict
from .options import FrameOption, Series


def apply(
    result: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="A result of register, warp, fuse, atlas or change."),
    ],
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SCAN_OR_MASK_OR_POINTS", help="In the space of the follow-up, or moving scan."
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="An image or a landmark file.")
    ],
    inverse: Annotated[
        bool, typer.Option("--inverse", help="Carry from the baseline to the follow-up instead.")
    ] = False,
    labels: Annotated[
        bool | None,
        typer.Option(
            "--labels/--scan",
            help="Keep the values, or interpolate them. Default: as the values suggest.",
            show_default=False,
        ),
    ] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="SCAN", help="An image whose grid the output takes.")
    ] = None,
    series: Series = None,
    frame: FrameOption = None,
) -> None:
    """Carry a scan, mask or points through a saved result."""
    from ..io.applying import carry, is_landmark_file
    from ..io.saved_alignment import read_alignment

    alignment = read_alignment(result)
    carried = carry(
        alignment,
        source,
        inverse=inverse,
        labels=labels,
        reference=reference,
        series=series,
        frame=frame.value if frame else None,
    )
    carried.write(output)
    reasons = () if alignment.verdict == "pass" else alignment.reasons
    print_verdict(alignment.verdict, reasons, carried.warnings)
    kind = "Label map, values kept" if carried.is_label_map else "Scan, interpolated"
    typer.echo(f"{'Landmarks' if is_landmark_file(source) else kind}: {output}")
    if alignment.verdict == "fail":
        raise typer.Exit(FAILED)
