"""What every method returns, and what a rigid registration adds to that."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from .landmarks import LandmarkSet
from .plain import to_plain
from .scan import Scan
from .verdict import Verdict

StageName = Literal["landmarks", "surface", "fine"]
LandmarkMethod = Literal["rigid", "affine-polar"]


@dataclass(frozen=True, eq=False)
class Stage:
    """One step's own answer: ``matrix`` is 4x4, LPS mm, baseline points to follow-up points.

    ``kept`` is false when the step could not run or made the fit worse; ``note`` then says why.
    """

    matrix: np.ndarray
    seconds: float
    kept: bool = True
    note: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(ABC):
    """Whether a method's answer can be trusted.

    Attributes:
        verdict: ``pass``, ``review`` or ``fail``.
        reasons: sentences that explain the verdict, the weightiest first.
        warnings: sentences about the input and about steps that were dropped.
    """

    verdict: Verdict
    reasons: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The fields of result.json, but for ``format`` and ``versions``. NaN becomes None."""
        shared = self._named("verdict", "reasons", "warnings")
        return dict(to_plain(shared | self._json_fields(), strict=True))

    @abstractmethod
    def _json_fields(self) -> dict[str, object]:
        """The method's own fields, as docs/outputs.md describes them."""

    def _named(self, *names: str) -> dict[str, object]:
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True, eq=False, kw_only=True)
class RegistrationResult(Result):
    """An alignment of two scans, with its ``verdict``, ``reasons`` and ``warnings``.

    Attributes:
        matrix: 4x4, LPS mm, baseline points to follow-up points.
        stages: each step by name, in the order run.
        residuals: by label, the mm left between a pair of landmarks after the landmark fit.
        outliers: labels of the pairs that the landmark fit left out.
        evidence: the measurements behind the verdict, by name.
        settings: the choices that the run was given.
        centre: the middle of the baseline's head, LPS mm.
    """

    matrix: np.ndarray
    stages: Mapping[str, Stage] = field(default_factory=dict)
    baseline_landmarks: LandmarkSet = field(default_factory=LandmarkSet)
    followup_landmarks: LandmarkSet = field(default_factory=LandmarkSet)
    residuals: Mapping[str, float] = field(default_factory=dict)
    outliers: tuple[str, ...] = ()
    evidence: Mapping[str, float] = field(default_factory=dict)
    settings: Mapping[str, str | bool | float] = field(default_factory=dict)
    centre: np.ndarray
    baseline: Scan = field(repr=False)
    followup: Scan = field(repr=False)

    def _json_fields(self) -> dict[str, object]:
        return {
            **self._named("matrix", "centre", "stages"),
            "landmarks": {"baseline": self.baseline_landmarks, "followup": self.followup_landmarks},
            **self._named("residuals", "outliers", "evidence", "settings"),
        }


def measured(evidence: object) -> dict[str, float]:
    """The fields of a dataclass, or the items of a mapping, that have a finite value."""
    return {name: value for name, value in to_plain(evidence).items() if math.isfinite(value)}
