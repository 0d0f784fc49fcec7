"""``landmarkreg demo``."""

from pathlib import Path

import typer

from .console import finish, print_verdict, progress_bar
from .options import Label, OutputFolder


def demo(output: OutputFolder = Path("demo-output"), label: Label = "") -> None:
    """Register a generated head and print the true error."""
    from ..validation.demo import SCAN_FOLDER, run_demo

    with progress_bar(quiet_seconds=0) as progress:
        result, errors = run_demo(output, progress, label)
    typer.echo("Error against the known motion (RMS over an 80 mm ball):")
    for name, error in errors.items():
        typer.echo(f"  {name:<10}{error:8.3f} mm")
    print_verdict(result.verdict, result.reasons, result.warnings)
    typer.echo(f"Scans: {output / SCAN_FOLDER}")
    finish(result.verdict, output)
