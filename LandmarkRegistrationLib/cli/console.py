"""What the commands print, and how they end."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

import typer

from ..core.progress import Progress
from ..io.file_names import REPORT

if TYPE_CHECKING:
    from ..core.landmarks import LandmarkSet
    from ..core.result import OtherSeries
    from ..core.series import Series

UNUSABLE_INPUT = 2
FAILED = 3
COLOURS = {"pass": "green", "review": "yellow", "fail": "red"}


@contextmanager
def progress_bar(quiet_seconds: float = 4.0) -> Iterator[Progress]:
    """Progress on standard error: a bar in a terminal, elsewhere a line for each step.

    The lines start after ``quiet_seconds``, so that in a log an error stands alone.
    """
    if not sys.stderr.isatty():
        shown, quiet_until = [""], monotonic() + quiet_seconds

        def line(_: float, message: str) -> None:
            if message != shown[0] and monotonic() >= quiet_until:
                shown[0] = message
                typer.echo(f"{message} ...", err=True)

        yield Progress(line)
        return
    from rich import progress as rich
    from rich.console import Console

    text = rich.TextColumn("{task.description}", markup=False)
    columns = (rich.BarColumn(), rich.TimeElapsedColumn(), text)
    with rich.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1.0)
        yield Progress(lambda done, message: bar.update(task, completed=done, description=message))


def print_verdict(verdict: str, reasons: Iterable[str], warnings: Iterable[str] = ()) -> None:
    typer.secho(f"Verdict: {verdict}", fg=COLOURS[verdict], bold=True)
    for reason in reasons:
        typer.echo(f"  {reason}")
    print_warnings(warnings)


def print_series(chosen: Mapping[str, Series], others: Iterable[OtherSeries]) -> None:
    from ..core.series import name_chosen

    if names := name_chosen(chosen):
        typer.echo(f"Chosen: {names}")
    for other in others:
        outcome = f"{other.result.verdict}, in {other.folder}" if other.result else "left out"
        typer.echo(f"Also: {other.title}: {outcome}. {other.note}".rstrip())


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        typer.echo(f"Warning: {warning}")


def print_landmarks(landmarks: LandmarkSet) -> None:
    typer.echo(f"{'landmark':<18}{'status':<11}{'L':>8}{'P':>8}{'S':>8}{'+/- mm':>8}")
    for label, landmark in landmarks.items():
        numbers = (*landmark.position, landmark.uncertainty_mm) if landmark.position else ()
        figures = "".join(f"{number:8.1f}" for number in numbers)
        typer.echo(f"{label:<18}{landmark.status:<11}{figures:<32}  {landmark.note}".rstrip())


def finish(verdict: str, output: Path, transform_only: bool = False) -> None:
    """Say where the results are, and end with the verdict's exit status."""
    typer.echo(f"Results: {output}" if transform_only else f"Report: {output / REPORT}")
    if verdict == "fail":
        raise typer.Exit(FAILED)
