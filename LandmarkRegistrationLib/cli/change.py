"""``landmarkreg change``."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core.errors import InputError
from .console import finish, print_series, print_verdict, print_warnings, progress_bar
from .options import SCAN_HELP, AllSeries, Dicom, Frame, Label, OutputFolder

if TYPE_CHECKING:
    from ..change import ChangeResult

PRINTED_REGIONS = 10


def change(
    baseline: Annotated[Path, typer.Argument(metavar="BASELINE", help=SCAN_HELP)],
    followups: Annotated[list[Path], typer.Argument(metavar="FOLLOWUP", help="In order of time.")],
    output: OutputFolder,
    click: Annotated[
        list[str] | None,
        typer.Option(
            metavar="L,P,S|FILE",
            help="A point in a lesion, in the baseline's mm, or a file of such points or rulers. "
            "Repeatable. Default: the enhancing lesions that changed.",
        ),
    ] = None,
    mask: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A lesion, roughly drawn on the baseline. Repeatable."),
    ] = None,
    frame: Annotated[
        Frame | None,
        typer.Option(
            case_sensitive=False,
            help="The frame of typed points (default LPS) and of files that state none.",
        ),
    ] = None,
    days: Annotated[
        list[float] | None,
        typer.Option(metavar="NUMBER", help="Days since the baseline. Once for each follow-up."),
    ] = None,
    series: Annotated[
        list[str] | None,
        typer.Option(metavar="NUMBER", help="The DICOM series. Once for each scan, or for all."),
    ] = None,
    all_series: AllSeries = False,
    dicom: Dicom = False,
    label: Label = "",
) -> None:
    """Show and measure what changed between visits."""
    from ..change import file_names, measure_change, save_change
    from ..io.output_folder import check_writable

    paths, masks = [baseline, *followups], mask or []
    inputs = [*paths, *masks, *(Path(text) for text in click or () if _typed_point(text) is None)]
    check_writable(output, file_names(len(followups), dicom), inputs=inputs)
    points = [point for text in click or () for point in _points(text, frame)]
    if dicom:
        from ..io.dicom.export import check_highdicom, check_paths

        check_paths(paths)
        check_highdicom()
    with progress_bar() as progress:
        result = measure_change(
            *paths,
            lesions=[*points, *masks],
            days=days or None,
            series=series or None,
            all_series=all_series,
            progress=progress.part(0, 0.7),
        )
        notes = save_change(
            result, output, dicom=dicom, label=label, inputs=inputs, progress=progress.part(0.7, 1)
        )
    print_series(result.chosen, result.other_series)
    _print(result)
    print_warnings(notes)
    finish(result.verdict, output)


def _typed_point(text: str) -> list[float] | None:
    try:
        return [float(part) for part in re.split(r"\s*[,;]\s*|\s+", text.strip("()[] "))]
    except ValueError:
        return None


def _points(text: str, frame: Frame | None) -> list[list[float]]:
    from ..io.landmarks.files import read_seeds

    if (point := _typed_point(text)) is None:
        return read_seeds(text, frame.value if frame else None)
    if len(point) != 3:
        raise InputError(f"--click {text} is not three numbers; write it like 12.5,-30,41.")
    return [[-point[0], -point[1], point[2]] if frame == Frame.RAS else point]


def _print(result: ChangeResult) -> None:
    from ..change import region_cells, side_of, size_cells, size_fields, slice_numbers, visit_name

    for number, visit in enumerate(result.visits, 1):
        typer.echo(visit_name(number))
        print_verdict(visit.alignment.verdict, visit.alignment.reasons, visit.warnings)
        if visit.change:
            typer.echo(f"Regions of change: {len(visit.change.regions)}")
            regions, baseline = visit.change.regions[:PRINTED_REGIONS], visit.alignment.baseline
            order, slices = slice_numbers(baseline.volume, [each.centre for each in regions])
            for region, place in zip(regions, slices, strict=True):
                side = side_of(region.centre, result.head_frame).lower()
                finding = "{}: {}, {}, longest diameter {}".format(*region_cells(region))
                typer.echo(f"  {finding}, {side}, slice {place} ({order})")
    printed = tuple(warning for visit in result.visits for warning in visit.warnings)
    print_warnings(each for each in result.warnings if not each.endswith(printed))
    for label, lesion in enumerate(result.lesions, 1):
        typer.echo(f"Lesion {label}")
        sizes = size_fields(lesion)
        for number, size in enumerate(sizes):
            cells = filter(None, size_cells(size, sizes[0])[:3])
            typer.echo(f"  {visit_name(number)}: {', '.join(cells)}")
        print_warnings(lesion.notes)
