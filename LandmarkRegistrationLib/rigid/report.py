"""The report on one registration: a single HTML file that needs no network."""

import numpy as np

from ..core.result import RegistrationResult
from ..core.transforms import angle_between, apply_affine, rms_difference
from ..core.volume import Volume
from ..report.alignment import alignment_section
from ..report.page import Html, bullets, document, folded, table, tag
from ..report.windows import matched_windows
from .report_landmarks import landmark_section

HEADLINES = {
    "pass": "Pass: the scans are aligned",
    "review": "Review: check this alignment before you use it",
    "fail": "Fail: do not use this alignment",
}
STAGE_TITLES = {"landmarks": "Landmarks", "surface": "Scalp", "fine": "Skull and brain"}


def render_report(result: RegistrationResult) -> str:
    """The verdict, the landmarks on their slices, and the scans before and after, as HTML.

    It names neither the files nor the patient.
    """
    baseline, followup = result.baseline.volume, result.followup.volume
    windows = matched_windows(baseline, followup, result.matrix, result.centre)
    return document(
        f"Registration report: {result.verdict}",
        _verdict(result),
        _warnings(result),
        landmark_section(result, windows),
        alignment_section(baseline, followup, result.matrix, result.centre, windows),
        _stages(result),
        _geometry(result),
    )


def _verdict(result: RegistrationResult) -> Html:
    link = tag("a", "See the scans before and after", href="#alignment")
    return tag(
        "header",
        tag("h1", HEADLINES[result.verdict]),
        bullets(result.reasons),
        tag("p", "Follow-up registered to baseline. ", link, ".", css="quiet"),
        css=f"banner {result.verdict}",
    )


def _warnings(result: RegistrationResult) -> str:
    if not result.warnings:
        return ""
    return tag("section", tag("h2", "Warnings"), bullets(result.warnings), css="banner review")


def _stages(result: RegistrationResult) -> Html:
    stages = [
        [
            STAGE_TITLES.get(name, name),
            "kept" if stage.kept else "dropped",
            f"{rms_difference(stage.matrix, result.matrix, result.centre):.2f}\N{NO-BREAK SPACE}mm",
            f"{stage.seconds:.2f}\N{NO-BREAK SPACE}s",
            stage.note,
        ]
        for name, stage in result.stages.items()
    ]
    evidence = [[name.replace("_", " "), f"{value:.4g}"] for name, value in result.evidence.items()]
    return folded(
        "Stages and evidence",
        table(["Stage", "Result", "Distance from the final fit", "Time", "Note"], stages),
        table(["Evidence", "Value"], evidence) if evidence else "",
    )


def _geometry(result: RegistrationResult) -> Html:
    turn = angle_between(np.eye(4), result.matrix)
    shift = np.linalg.norm(apply_affine(result.matrix, result.centre) - result.centre)
    scans = [_grid("Baseline", result.baseline.volume), _grid("Follow-up", result.followup.volume)]
    rows = zip("LPS", result.matrix, strict=False)
    return folded(
        "Scans and transform",
        table(["Scan", "Voxels", "Voxel size"], scans),
        tag("p", f"The fit turns the head by {turn:.1f}° and moves its centre by {shift:.1f} mm."),
        table(
            ["Baseline to follow-up", "L", "P", "S", "Shift in mm"],
            ([axis, *(f"{value:.5f}" for value in row)] for axis, row in rows),
        ),
    )


def _grid(name: str, volume: Volume) -> list[str]:
    sizes = " × ".join(f"{size:.3g}" for size in volume.spacing[::-1])
    return [name, " × ".join(map(str, volume.shape[::-1])), f"{sizes} mm"]
