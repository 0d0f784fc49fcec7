"""What every method returns."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from .case_label import case_label
from .plain import to_plain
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
        label: the user's own name for the case, which heads its report.
    """

    verdict: Verdict
    reasons: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    label: str = ""

    def with_label(self, label: str) -> Self:
        """The same result under that label; an empty one leaves it as it is."""
        return replace(self, label=case_label(label) or self.label)

    def to_json(self) -> dict[str, Any]:
        """The fields of result.json, but for ``format`` and ``versions``. NaN becomes None."""
        shared = self._named("verdict", "reasons", "warnings", *(["label"] if self.label else []))
        return dict(to_plain(shared | self._json_fields(), strict=True))

    @abstractmethod
    def _json_fields(self) -> dict[str, object]:
        """The method's own fields, as docs/outputs.md describes them."""

    def _named(self, *names: str) -> dict[str, object]:
        return {name: getattr(self, name) for name in names}


def measured(evidence: object) -> dict[str, float]:
    """The fields of a dataclass, or the items of a mapping, that have a finite value."""
    return {name: value for name, value in to_plain(evidence).items() if math.isfinite(value)}
