"""``landmarkreg validate``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..validation import experiments
from .console import print_warnings, progress_bar
from .options import SCAN_HELP, FrameOption, Label, OutputFolder, Series

Files = list[Path] | None


def _per_scan(what: str, metavar: str = "FILE") -> Any:
    return typer.Option(metavar=metavar, help=f"{what} Once for each scan.")


def validate(
    output: OutputFolder,
    scans: Annotated[
        Files, typer.Argument(metavar="[SCAN ...]", help=f"{SCAN_HELP} Default: a generated head.")
    ] = None,
    experiment: Annotated[
        list[str] | None,
        typer.Option(
            "--experiment",
            "-e",
            metavar="NAME",
            help=f"Run only these; repeat it or use commas: {', '.join(experiments.names())}.",
        ),
    ] = None,
    followup: Annotated[Files, _per_scan("A real follow-up.", "SCAN")] = None,
    landmarks: Annotated[Files, _per_scan("Landmarks that you placed.")] = None,
    followup_landmarks: Annotated[Files, _per_scan("The same points on the follow-up.")] = None,
    regions: Annotated[
        Files, _per_scan("Where to compare intensities: a mask, or points at the centres of boxes.")
    ] = None,
    different_people: Annotated[
        bool,
        typer.Option(
            "--different-people", help="No two scans are of one person: test that they fail."
        ),
    ] = False,
    frame: FrameOption = None,
    series: Series = None,
    label: Label = "",
) -> None:
    """Measure accuracy on your own scans or a generated head."""
    from ..validation.study import PAGE, run_study
    from ..validation.study_inputs import StudyInputs

    inputs = StudyInputs(
        scans=scans or (),
        followups=followup or (),
        landmarks=landmarks or (),
        followup_landmarks=followup_landmarks or (),
        regions=regions or (),
        frame=frame.value if frame else None,
        series=series,
        different_people=different_people,
    )
    names = [name.strip() for listed in experiment or () for name in listed.split(",")]
    with progress_bar() as progress:
        findings = run_study(inputs, output, names, progress, label)
    for each in findings:
        typer.echo(f"{each.experiment.title}: {len(each.rows)} measurements")
        print_warnings(each.skipped)
    typer.echo(f"Report: {output / PAGE}")
