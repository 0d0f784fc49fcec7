"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..core.case_label import case_label


class Frame(StrEnum):
    LPS = "LPS"
    RAS = "RAS"


SCAN_HELP = "NIfTI, NRRD, MetaImage, MGZ, or a DICOM folder, ZIP or file."
OutputFolder = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="Folder for the results.")
]
TransformOnly = Annotated[
    bool, typer.Option("--transform-only", help="Skip the resampled scan and the report.")
]
Dicom = Annotated[
    bool,
    typer.Option("--dicom", help="Also write DICOM, with the patient's identity, into DIR/dicom."),
]
Label = Annotated[
    str,
    typer.Option(
        metavar="TEXT", callback=case_label, help="Your own name for the case, to head the report."
    ),
]
OptionalLandmarks = Annotated[
    bool, typer.Option("--optional-landmarks", help="Also find the dens and the brain stem.")
]
Series = Annotated[
    str | None,
    typer.Option(metavar="NUMBER", help="The DICOM series to read. Default: the best."),
]
AllSeries = Annotated[
    bool, typer.Option("--all-series", help="Also take the DICOM studies' other anatomical series.")
]
PairByOrder = Annotated[
    bool, typer.Option("--pair-by-order", help="Pair the two files' points by order, not by label.")
]
FrameOption = Annotated[
    Frame | None,
    typer.Option(case_sensitive=False, help="The frame of landmark files that state none."),
]
