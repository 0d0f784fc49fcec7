"""What every method returns."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from .case_label import case_label
from .plain import to_plain
from .series import Series, name_chosen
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


@dataclass(frozen=True, eq=False)
class OtherSeries:
    """What became of further series of the studies. Without a ``result``, ``note`` says why.

    ``name`` is that of its folder. ``series`` are by visit, such as "Baseline" or "Follow-up 2".
    """

    name: str
    series: Mapping[str, Series]
    result: "Result | None"
    note: str = ""

    @property
    def title(self) -> str:
        return name_chosen(self.series)

    @property
    def folder(self) -> str:
        return f"series/{self.name}"

    def heading(self, label: str) -> str:
        """The label of its own report, within a case of that label."""
        return f"{label}: {self.title}" if label else self.title

    def to_json(self) -> dict[str, object]:
        return {
            "folder": self.folder if self.result else None,
            "series": [{"visit": visit, **each.to_json()} for visit, each in self.series.items()],
            "verdict": self.result.verdict if self.result else None,
            "note": self.note,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(ABC):
    """Whether a method's answer can be trusted.

    Attributes:
        verdict: ``pass``, ``review`` or ``fail``.
        reasons: sentences that explain the verdict, the weightiest first.
        warnings: sentences about the input and about steps that were dropped.
        label: the user's own name for the case, which heads its report.
        other_series: with ``all_series``, the studies' further series, each with its own verdict.
    """

    verdict: Verdict
    reasons: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    label: str = ""
    other_series: tuple[OtherSeries, ...] = ()

    def with_label(self, label: str) -> Self:
        """The same result under that label; an empty one leaves it as it is."""
        return replace(self, label=case_label(label) or self.label)

    def with_other_series(self, others: Iterable[OtherSeries]) -> Self:
        """The verdict stays that on the chosen series, and a warning names each doubtful other."""
        others = tuple(others)
        warnings = [
            f"{each.title}: the verdict is {each.result.verdict}. {each.result.reasons[0]}"
            if each.result
            else f"{each.title} was left out. {each.note}"
            for each in others
            if not each.result or each.result.verdict != "pass"
        ]
        if not others:
            warnings.append("No other anatomical series was found beside the chosen ones.")
        return replace(self, other_series=others, warnings=(*self.warnings, *warnings))

    def to_json(self) -> dict[str, Any]:
        """The fields of result.json, but for ``format`` and ``versions``. NaN becomes None."""
        shared = self._named("verdict", "reasons", "warnings", *(["label"] if self.label else []))
        if self.other_series:
            shared["other_series"] = [each.to_json() for each in self.other_series]
        return dict(to_plain(shared | self._json_fields(), strict=True))

    @abstractmethod
    def _json_fields(self) -> dict[str, object]:
        """The method's own fields, as docs/outputs.md describes them."""

    def _named(self, *names: str) -> dict[str, object]:
        return {name: getattr(self, name) for name in names}


def measured(evidence: object) -> dict[str, float]:
    """The fields of a dataclass, or the items of a mapping, that have a finite value."""
    return {name: value for name, value in to_plain(evidence).items() if math.isfinite(value)}
