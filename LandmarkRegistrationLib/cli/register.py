"""``landmarkreg register``."""

from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from .console import finish, print_series, print_verdict, progress_bar
from .options import (
    SCAN_HELP,
    AllSeries,
    Dicom,
    FrameOption,
    Label,
    OptionalLandmarks,
    OutputFolder,
    PairByOrder,
    Series,
    TransformOnly,
)


class Until(StrEnum):
    LANDMARKS = "landmarks"
    SURFACE = "surface"
    FINE = "fine"


class Fit(StrEnum):
    RIGID = "rigid"
    AFFINE_POLAR = "affine-polar"


GivenLandmarks = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Landmarks to use in place of detected ones.")
]


def register(
    baseline: Annotated[Path, typer.Argument(metavar="BASELINE", help=SCAN_HELP)],
    followup: Annotated[Path, typer.Argument(metavar="FOLLOWUP", help=SCAN_HELP)],
    output: OutputFolder,
    until: Annotated[Until, typer.Option(help="The last stage to run.")] = Until.FINE,
    exclude: Annotated[
        Path | None,
        typer.Option(metavar="MASK", help="A lesion, drawn on the baseline, to leave out."),
    ] = None,
    baseline_landmarks: GivenLandmarks = None,
    followup_landmarks: GivenLandmarks = None,
    frame: FrameOption = None,
    pair_by_order: PairByOrder = False,
    landmark_fit: Annotated[
        Fit, typer.Option(help="affine-polar is the solution of the original paper.")
    ] = Fit.RIGID,
    optional_landmarks: OptionalLandmarks = False,
    baseline_series: Series = None,
    followup_series: Series = None,
    all_series: AllSeries = False,
    transform_only: TransformOnly = False,
    dicom: Dicom = False,
    label: Label = "",
) -> None:
    """Align two scans of one head: MRI of any sequence, or CT."""
    from ..io.scans import read_ahead

    fixed = read_ahead(baseline, baseline_series, "baseline")
    moving = read_ahead(followup, followup_series, "follow-up")
    from ..io.landmarks.files import read_landmark_pair
    from ..io.output_folder import check_writable
    from ..rigid import dicom_names, file_names, register, save_result

    files = (baseline, followup, exclude, baseline_landmarks, followup_landmarks)
    inputs = [path for path in files if path is not None]
    names = file_names(transform_only) + (dicom_names(transform_only) if dicom else [])
    check_writable(output, names, inputs=inputs)
    first, second = read_landmark_pair(
        baseline_landmarks, followup_landmarks, frame.value if frame else None, pair_by_order
    )
    if dicom:
        from ..io.dicom.export import check_paths

        check_paths((baseline, followup))
    _load_the_rest()
    with progress_bar() as progress:
        result = register(
            fixed(),
            moving(),
            until=until.value,
            exclude=exclude,
            baseline_landmarks=first,
            followup_landmarks=second,
            landmark_fit=landmark_fit.value,
            optional_landmarks=optional_landmarks,
            baseline_series=baseline_series,
            followup_series=followup_series,
            all_series=all_series,
            progress=progress.part(0, 0.6),
        )
        saving = progress.part(0.6, 1)
        notes = save_result(
            result,
            output,
            transform_only=transform_only,
            dicom=dicom,
            label=label,
            inputs=inputs,
            progress=saving,
        )
    print_series(result.chosen, result.other_series)
    print_verdict(result.verdict, result.reasons, result.warnings + notes)
    finish(result.verdict, output, transform_only)


def _load_the_rest() -> None:
    """What would be loaded on first use costs nothing while the scans are still being unpacked."""
    from ..core.itk import itk_version

    itk_version()
    for name in ("numpy.ma", "numpy.random", "PIL.JpegImagePlugin"):
        import_module(name)
