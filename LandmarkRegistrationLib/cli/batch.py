"""The options of ``landmarkreg batch``, and what it prints."""

from pathlib import Path
from typing import Annotated

import typer

from .console import FAILED, UNUSABLE_INPUT, progress_bar
from .options import Label, OutputFolder, TransformOnly
from .register import Until


def batch(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="PAIRS.csv",
            help="Columns id, baseline and followup; paths are relative to the table.",
        ),
    ],
    output: OutputFolder,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Pairs at once. Default: one for each core."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    until: Annotated[Until, typer.Option(help="The last stage to run.")] = Until.FINE,
    transform_only: TransformOnly = False,
    change: Annotated[
        bool, typer.Option("--change", help="Also map and measure what changed in each pair.")
    ] = False,
    label: Label = "",
) -> None:
    """Align every pair in a table. A rerun skips what is finished and unchanged."""
    from ..batch import INDEX, doubtful_first, run_batch, tally

    with progress_bar() as progress:
        outcomes, errors = run_batch(
            table,
            output,
            until=until.value,
            transform_only=transform_only,
            change=change,
            label=label,
            at_once=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    for pair, outcome in doubtful_first(outcomes):
        if outcome.verdict != "pass":
            typer.echo(f"Line {pair.line}, {outcome.verdict}: {outcome.reasons[0]}")
    skipped = sum(outcome.skipped for outcome in outcomes.values())
    typer.echo(f"Pairs: {tally(outcomes.values())}. Finished before and skipped: {skipped}.")
    typer.echo(f"Summary: {output / INDEX}")
    for error in errors:
        typer.echo(f"Error: {error} If it is open, close it; a rerun repeats no pair.", err=True)
    verdicts = {outcome.verdict for outcome in outcomes.values()}
    if errors or "error" in verdicts:
        raise typer.Exit(UNUSABLE_INPUT)
    if "fail" in verdicts:
        raise typer.Exit(FAILED)
