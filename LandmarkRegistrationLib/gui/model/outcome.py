"""Between a ``RegistrationResult``, which holds the scans, and an ``Alignment``, which does not."""

from dataclasses import replace

import numpy as np

from ...core.landmarks import title_of
from ...core.result import RegistrationResult, Stage
from ...core.scan import Scan
from .state import Alignment


def with_result(alignment: Alignment, result: RegistrationResult) -> Alignment:
    """``alignment`` with the matrix and the verdict of a run from its points."""
    left_out = [f"{title_of(label)} was excluded by hand." for label in sorted(alignment.excluded)]
    outcome = {
        "verdict": result.verdict,
        "reasons": list(result.reasons),
        "warnings": [*result.warnings, *left_out],
        "stages": {
            name: [stage.matrix.tolist(), float(stage.seconds), bool(stage.kept), stage.note]
            for name, stage in result.stages.items()
        },
        "residuals": dict(result.residuals),
        "outliers": list(result.outliers),
        "evidence": {name: np.asarray(number).item() for name, number in result.evidence.items()},
        "settings": dict(result.settings),
        "centre": result.centre.tolist(),
    }
    return replace(alignment, matrix=result.matrix, outcome=outcome, current=True)


def to_result(alignment: Alignment, baseline: Scan, followup: Scan) -> RegistrationResult:
    """The result that a ``current`` alignment stands for, excluded points included."""
    outcome, matrix = alignment.outcome, alignment.matrix
    if outcome is None or matrix is None or not alignment.current:
        raise ValueError("The alignment has no current verdict.")
    return RegistrationResult(
        matrix=matrix,
        verdict=outcome["verdict"],
        reasons=tuple(outcome["reasons"]),
        warnings=tuple(outcome["warnings"]),
        stages={name: Stage(np.array(m), *rest) for name, (m, *rest) in outcome["stages"].items()},
        baseline_landmarks=alignment.landmarks[0],
        followup_landmarks=alignment.landmarks[1],
        residuals=outcome["residuals"],
        outliers=tuple(outcome["outliers"]),
        evidence=outcome["evidence"],
        settings=outcome["settings"],
        centre=np.array(outcome["centre"]),
        baseline=baseline,
        followup=followup,
    )
