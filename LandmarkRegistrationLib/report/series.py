"""Which series of the studies were taken, and what became of the others."""

from collections.abc import Mapping, Sequence

from ..core.result import OtherSeries
from ..core.series import Series, name_chosen
from ..io.file_names import REPORT
from .page import quiet, section, table, tag


def series_section(chosen: Mapping[str, Series], others: Sequence[OtherSeries]) -> str:
    """``chosen`` are by visit. Nothing, if no scan came from DICOM."""
    if not (names := name_chosen(chosen)):
        return ""
    listing = table(["Other series", "Verdict", "Note"], map(_row, others)) if others else ""
    guide = "Each series is aligned and checked by itself. Its name leads to its own report."
    return section("Series", "", tag("p", f"{names}."), listing, quiet(guide if others else ""))


def _row(other: OtherSeries) -> list[str]:
    if other.result is None:
        return [other.title, "left out", other.note]
    verdict = other.result.verdict
    link = tag("a", other.title, href=f"{other.folder}/{REPORT}")
    return [link, tag("span", verdict, css=f"flag {verdict}"), other.note]
