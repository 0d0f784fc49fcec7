"""``landmarkreg compare``."""

from pathlib import Path
from typing import Annotated

import typer

from .options import FrameOption, PairByOrder


def compare(
    first: Annotated[Path, typer.Argument(metavar="FIRST", help="Landmarks of a scan.")],
    second: Annotated[Path, typer.Argument(metavar="SECOND", help="Others of the same scan.")],
    followup: Annotated[
        tuple[Path, Path] | None,
        typer.Option(
            metavar="FIRST SECOND", help="The follow-up's two sets, to compare the transforms too."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="A .csv or .tsv table.")
    ] = None,
    frame: FrameOption = None,
    pair_by_order: PairByOrder = False,
) -> None:
    """Measure the distances between two sets of landmarks."""
    from ..rigid import compare_files, write_comparison

    paths = [first, second, *(followup or ())]
    comparison = compare_files(paths, frame.value if frame else None, pair_by_order)
    if output:
        write_comparison(comparison, output, inputs=paths)

    rows = [("scan", "landmark", "first", "second", "mm")]
    for point in comparison.points:
        distance = "-" if point.distance_mm is None else f"{point.distance_mm:.2f}"
        rows.append((point.scan, point.label, point.first, point.second, distance))
    width = max(len(row[1]) for row in rows) + 2
    for scan, label, one, other, distance in rows:
        lead = f"{scan:<10}" if followup else ""
        typer.echo(f"{lead}{label:<{width}}{one:<11}{other:<11}{distance:>7}")
    distances = comparison.distances
    typer.echo(f"Mean {sum(distances) / len(distances):.2f} mm, largest {max(distances):.2f} mm.")
    if followup:
        typer.echo(comparison.note or f"The landmark fits differ by {comparison.transforms}.")
