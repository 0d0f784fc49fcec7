"""What every report on a result has: its verdict, warnings, stages, evidence and transform."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.result import Result
from ..core.transforms import angle_between, apply_affine
from .page import Html, banner, bullets, document, join, table, tag

MOST_LISTED = 500  # rows of a table of landmarks
HEADLINES = {
    "pass": "Pass: the scans are aligned",
    "review": "Review: check this alignment before you use it",
    "fail": "Fail: do not use this alignment",
}


def report_page(
    name: str,
    result: Result,
    *sections: str,
    subject: str = "",
    headlines: Mapping[str, str] = HEADLINES,
) -> str:
    """A whole page that opens with the verdict, a line on its ``subject``, and any warnings."""
    return document(
        f"{name} report: {result.verdict}",
        banner(result.verdict, headlines[result.verdict], result.reasons, subject),
        warning_section(result.warnings),
        *sections,
        label=result.label,
    )


def warning_section(warnings: Sequence[str]) -> str:
    heading = tag("h2", "Warnings")
    return tag("section", heading, bullets(warnings), css="banner review") if warnings else ""


def interval(days: float | None, since: str = "the baseline") -> str:
    """When a follow-up was taken, as words to follow its name."""
    if days is None:
        return f"at an unknown interval from {since}"
    if not days:
        return f"on the day of {since}"
    count = f"{abs(days):g} day{'' if abs(days) == 1 else 's'}"
    return f"{count} {'after' if days > 0 else 'before'} {since}"


def stage_table(
    stages: Mapping[str, Any], titles: Mapping[str, str], figures: Mapping[str, Sequence[str]]
) -> Html:
    """A row for each stage. ``figures`` are the method's own columns, by their headings."""
    columns = {
        "Stage": [titles.get(name, name) for name in stages],
        "Result": ["kept" if stage.kept else "dropped" for stage in stages.values()],
        **figures,
        "Time": [quantity(stage.seconds, "s") for stage in stages.values()],
    }
    if any(notes := [getattr(stage, "note", "") for stage in stages.values()]):
        columns["Note"] = notes
    return table(list(columns), zip(*columns.values(), strict=True))


def evidence_table(evidence: Mapping[str, float], **titles: str) -> str:
    """``titles`` are for the keys that do not explain themselves."""
    rows = [[titles.get(key, key.replace("_", " ")), f"{v:.4g}"] for key, v in evidence.items()]
    return table(["Evidence", "Value"], rows) if rows else ""


def matrix_table(matrix: np.ndarray, centre: np.ndarray, direction: str) -> Html:
    """A rigid 4x4 in words and in figures. ``direction`` says from which scan to which."""
    angle = angle_between(np.eye(4), matrix)
    shift = np.linalg.norm(apply_affine(matrix, centre) - centre)
    motion = f"The fit rotates the head by {angle:.1f}° and moves its centre by {shift:.1f} mm."
    rows = ([axis, *(f"{value:.5f}" for value in matrix[i])] for i, axis in enumerate("LPS"))
    return join(tag("p", motion), table([direction, "L", "P", "S", "Shift in mm"], rows))


def quantity(value: float, unit: str = "", absent: str = "not measured") -> str:
    """To two decimals, never parted from its unit."""
    return f"{value:.2f}\N{NO-BREAK SPACE}{unit}".rstrip() if np.isfinite(value) else absent
