"""CT to MR: the comparison of four edge and ridge operators (Maintz 4.5.3)."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core.progress import Progress
from ...core.scan import Scan
from ...core.transforms import rigid_matrix, rms_difference
from ...core.volume import Volume
from ...fusion import FEATURES, Aligner, Cranium, find_cranium
from ...imaging.ct import is_ct
from ...report.page import Html, table, tag
from ..alterations import crop, thick_slices
from ..experiment import Experiment, figure, grouped, paced
from ..phantom.head import generate_head
from ..plots import plot
from ..subject import Subject
from ..synthetic_ct import synthesise_ct

OPERATORS = ("gradient", "laplacian", "ridge", "ridge-sqrt")
GENERATED_MM = 1.0
SLICE_MM = 3.0
HALF_MM = 110.0  # of a head's height, from the vertex to the chin
HALVES_MM = {"lower": -75.0, "upper": 35.0}  # from the cranium's centre up to their middles
MOTION = rigid_matrix(np.radians([9, -6, 12]), (8, -5, 11))
GENERATED, OWN = "generated", "yours"


class Row(NamedTuple):
    scan: int
    pair: str
    condition: str
    operator: str
    error_mm: float


def measure(subject: Subject, progress: Progress) -> Iterator[Row]:
    truth: np.ndarray | None
    if subject.followup is not None and is_ct(subject.followup):
        mr, ct, truth = subject.volume, subject.followup, None
    elif subject.number == 1:  # the generated pair is the same whatever the scan
        mr, ct, truth = *_generated_pair(), MOTION
    else:
        return
    whole = _prepared(mr), _prepared(ct)
    parts = {"whole": ct} | {
        name: crop(ct, np.add(whole[1].centre, (0, 0, height)), HALF_MM)
        for name, height in HALVES_MM.items()
    }
    thick = _prepared(thick_slices(mr, SLICE_MM))
    conditions = {f"full, {name}": (whole[0], _prepared(part)) for name, part in parts.items()} | {
        f"3 mm, {name}": (thick, _prepared(thick_slices(part, SLICE_MM)))
        for name, part in parts.items()
    }
    pair = OWN if truth is None else GENERATED
    for condition, name in paced(product(conditions, OPERATORS), progress):
        aligner = Aligner(*conditions[condition], FEATURES[name])
        matrix = aligner.align(progress.silent()).matrix
        if truth is None:  # the first fit is the reference, and has no error to report
            truth = matrix
            continue
        error = rms_difference(matrix, truth, whole[0].centre)
        yield Row(subject.number, pair, condition, FEATURES[name].symbol, error)


def _generated_pair() -> tuple[Volume, Volume]:
    mr = generate_head(spacing=GENERATED_MM)
    return mr.volume, synthesise_ct(generate_head(spacing=GENERATED_MM, motion=MOTION))


def _prepared(volume: Volume) -> Cranium:
    return find_cranium(Scan(volume, "The scan"))


def present(rows: Sequence[Row]) -> Iterator[Html]:
    if any(row.pair == OWN for row in rows):
        yield tag(
            "p",
            "Real scans have no known truth: their errors are distances from the Lw fit of the "
            "whole scans at full resolution.",
        )
    for pair, group in grouped(rows, "pair").items():
        yield from _present_pair(group, "your scans" if pair == OWN else "the generated head")


def _present_pair(rows: Sequence[Row], subject: str) -> Iterator[Html]:
    title = f"Error by operator, on {subject}"
    yield plot(rows, "condition", title, "Resolution, and how much of the CT", series="operator")
    conditions = list(grouped(rows, "condition"))
    lines = []
    for operator, group in grouped(rows, "operator").items():
        errors = [[row.error_mm for row in group if row.condition == c] for c in conditions]
        lines.append([operator, *(figure(float(np.median(e))) if e else "–" for e in errors)])
    yield table(["Median error, mm", *conditions], lines)


EXPERIMENT = Experiment(
    order=90,
    title="CT to MR operators",
    method="A CT is aligned to the MR by each of four operators: at full resolution and with both "
    f"averaged into {SLICE_MM:g} mm slices, whole and with only the lower or upper half of the CT. "
    "Unless a scan's follow-up is a CT, the pair is the generated head and a CT synthesised from "
    "it in a known other position.",
    tables={"operators": Row},
    measure=measure,
    present=present,
)
