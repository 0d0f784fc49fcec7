"""Running the experiments on every subject, and saving their tables and page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.progress import Progress
from ..io.output_folder import check_writable, output_folder
from ..io.staging import write_text
from ..io.tables import write_table
from ..report.page import Html, bullets, document, table, tag
from . import experiments
from .experiment import Experiment
from .study_inputs import StudyInputs
from .subject import Subject

PAGE = "validation.html"
DIGITS = 4  # significant, in the CSV files
INTRODUCTION = (
    "An error is the root mean square distance between where two alignments send the points of "
    "an 80 mm ball in the head. A simulated follow-up shares its baseline's anatomy and noise, so "
    "its errors are lower than those of a real one."
)
GENERATED = "The generated head proves geometry, not anatomy: run this on your own scans too."


@dataclass(eq=False)
class Findings:
    """One experiment's rows, and why any scan has none."""

    name: str
    experiment: Experiment
    rows: list[Any] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


def run_study(
    inputs: StudyInputs,
    output: Path,
    names: Sequence[str] = (),
    progress: Progress | None = None,
    label: str = "",
) -> list[Findings]:
    """Run the experiments named, or all, and write their CSV files and ``PAGE`` to ``output``.

    Raises:
        InputError: an input cannot be used. OutputError: ``output`` cannot be written.
    """
    progress = progress or Progress()
    findings = _chosen(names)
    files = [PAGE, *(f"{stem}.csv" for each in findings for stem in each.experiment.tables)]
    check_writable(output, files, inputs=inputs.files)
    progress.report(0, "Checking the inputs")
    warnings, scans = inputs.check(), []
    steps = inputs.count * len(findings)
    for index, subject in enumerate(inputs.subjects()):
        scans.append(_describe(subject))
        for step, each in enumerate(findings, index * len(findings)):
            message = f"Scan {subject.number} of {inputs.count}: {each.experiment.title}"
            _measure(each, subject, progress.part(step / steps, (step + 1) / steps), message)
    opening = [
        tag("h1", "Validation"),
        tag("p", INTRODUCTION, "" if inputs.scans else f" {GENERATED}"),
        table(["Scan", "Source", "Voxels", "Voxel size, mm", "Landmarks placed"], scans),
        bullets(warnings),
    ]
    with output_folder(output, {}, inputs=inputs.files) as folder:
        for each in findings:
            for name, (header, rows) in _tables(each).items():
                write_table(folder / name, header, rows)
        sections = (tag("section", *_section(each), id=each.name) for each in findings)
        write_text(folder / PAGE, document("Validation", *opening, *sections, label=label))
    return findings


def _chosen(names: Sequence[str]) -> list[Findings]:
    known = experiments.names()
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"There is no experiment {unknown[0]!r}; choose from {', '.join(known)}.")
    findings = (
        Findings(name, import_module(f"{experiments.__name__}.{name}").EXPERIMENT)
        for name in known
        if name in names or not names
    )
    return sorted(findings, key=lambda each: each.experiment.order)


def _measure(findings: Findings, subject: Subject, progress: Progress, message: str) -> None:
    progress.report(0, message)
    labelled = Progress(lambda done, _: progress.report(done, message))
    try:
        for row in findings.experiment.measure(subject, labelled):
            findings.rows.append(row)
    except InputError as error:  # this experiment does not suit this scan, but others may
        findings.skipped.append(f"Not completed on scan {subject.number}. {error.cause()}")


def _describe(subject: Subject) -> list[str]:
    landmarks = subject.anatomy.landmarks
    return [
        str(subject.number),
        "yours" if subject.phantom is None else "generated",
        " × ".join(map(str, subject.volume.shape[::-1])),
        " × ".join(f"{size:.3g}" for size in subject.volume.spacing[::-1]),
        f"{len(landmarks.placed)} of {len(landmarks)}",
    ]


def _tables(findings: Findings) -> dict[str, tuple[Sequence[str], list[list[object]]]]:
    """Header and rows by file name, for the tables that have rows."""
    tables = {}
    for stem, kind in findings.experiment.tables.items():
        if rows := [list(map(_rounded, row)) for row in findings.rows if type(row) is kind]:
            tables[f"{stem}.csv"] = (kind._fields, rows)
    return tables


def _rounded(cell: object) -> object:
    return f"{cell:.{DIGITS}g}" if isinstance(cell, float) else cell


def _section(findings: Findings) -> Iterator[Html]:
    yield tag("h2", findings.experiment.title)
    yield tag("p", findings.experiment.method)
    yield from (tag("p", note, css="flag review") for note in findings.skipped)
    if findings.rows:
        yield from findings.experiment.present(findings.rows)
        yield tag("p", f"Every measurement: {', '.join(_tables(findings))}", css="quiet")
