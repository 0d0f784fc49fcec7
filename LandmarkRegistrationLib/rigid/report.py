"""The report on one registration: a single HTML file that needs no network."""

from functools import partial

import numpy as np

from ..core.scan import days_between
from ..core.transforms import apply_affine, from_matvec, rms_difference
from ..core.volume import Volume
from ..report.alignment import alignment_section
from ..report.frame import (
    evidence_table,
    interval,
    matrix_table,
    quantity,
    report_page,
    stage_table,
)
from ..report.page import Html, folded, join, table, tag
from ..report.series import series_section
from ..report.windows import Window, matched_windows
from .report_landmarks import landmark_section
from .result import RegistrationResult

STAGE_TITLES = {
    "landmarks": "Landmarks",
    "search": "Start without landmarks",
    "surface": "Scalp",
    "fine": "Skull and brain",
}
FAR_APART_MM = 80.0  # beyond this, the scanner's positions would leave one head out of the picture


def render_report(result: RegistrationResult) -> str:
    """The verdict, the landmarks on their slices, and the scans before and after, as HTML.

    It names neither the files nor the patient.
    """
    baseline, followup = result.baseline.volume, result.followup.volume
    windows = matched_windows(baseline, followup, result.matrix, result.centre)
    link = tag("a", "See the scans before and after", href="#alignment")
    grids = map(_grid, ("Baseline", "Follow-up"), result.sequences, (baseline, followup))
    days = days_between(result.baseline, result.followup) if result.days is None else result.days
    when = interval(days)
    return report_page(
        "Registration",
        result,
        series_section(result.chosen, result.other_series),
        landmark_section(result, windows),
        _alignment(result, windows),
        folded("Stages and evidence", _stages(result), evidence_table(result.evidence)),
        folded(
            "Scans and transform",
            table(["Scan", "Looks like", "Voxels", "Voxel size"], grids),
            matrix_table(result.matrix, result.centre, "Baseline to follow-up"),
        ),
        subject=join(f"The follow-up, taken {when}, is registered to it. ", link, "."),
    )


def _alignment(result: RegistrationResult, windows: tuple[Window, Window]) -> Html:
    baseline, followup = result.baseline.volume, result.followup.volume
    start, offset, remark = np.eye(4), followup.centre - baseline.centre, ""
    if (distance := np.linalg.norm(offset)) > FAR_APART_MM:
        start = from_matvec(np.eye(3), offset)
        remark = f"The scans lay {distance:.0f} mm apart, so “Before” puts their middles together."
    maps = {"Before": partial(apply_affine, start), "After": partial(apply_affine, result.matrix)}
    ct = max((n for n, kind in enumerate(result.sequences) if kind == "CT"), default=None)
    return alignment_section(baseline, followup, maps, result.centre, windows, remark, ct)


def _stages(result: RegistrationResult) -> Html:
    distances = [
        quantity(rms_difference(stage.matrix, result.matrix, result.centre), "mm")
        for stage in result.stages.values()
    ]
    return stage_table(result.stages, STAGE_TITLES, {"Distance from the final fit": distances})


def _grid(name: str, sequence: str, volume: Volume) -> list[str]:
    sizes = " × ".join(f"{size:.3g}" for size in volume.spacing[::-1])
    return [name, sequence, " × ".join(map(str, volume.shape[::-1])), f"{sizes} mm"]
