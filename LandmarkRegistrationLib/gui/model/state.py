"""What the user has done so far, as values that never change; undo keeps the old ones."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal, TypeVar

import numpy as np

from ...core.errors import InputError
from ...core.landmarks import LABELS, Landmark, LandmarkSet, paired_labels, title_of
from ...core.plain import from_plain, to_plain
from ...core.scan import Scan
from ...core.transforms import apply_affine
from ...elastic import Pairs, WarpResult
from ...fusion import FusionResult
from ...rigid import LandmarkFit, RegistrationResult, fit_landmarks
from .layouts import Layout

SetName = Literal["automatic", "manual"]
Pair = tuple[LandmarkSet, LandmarkSet]
SCANS = ("baseline", "followup")  # a "side" is an index into this
SCAN_TITLES = ("baseline", "follow-up")
METHODS = ("rigid", "elastic", "fusion")
DOUBTFUL_RESIDUAL_MM = 4.0
Linear = TypeVar("Linear", RegistrationResult, FusionResult)
# The fields of a result that the scene's volumes, or the alignment itself, hold already.
SCAN_FIELDS: dict[Any, tuple[str, str]] = {
    RegistrationResult: ("baseline", "followup"),
    FusionResult: ("fixed", "moving"),
}
OWN_FIELDS = ("matrix", "baseline_landmarks", "followup_landmarks")


def side_of(scan: str) -> int:
    if scan not in SCANS:
        raise InputError(f"Unknown scan {scan!r}; choose baseline or followup.")
    return SCANS.index(scan)


def visit_role(visit: int, stem: str) -> str:
    """The role of one visit's node; visit 0 is the baseline."""
    return f"{SCANS[visit]}_{stem}" if visit < len(SCANS) else f"followup_{visit}_{stem}"


def visit_title(visit: int, visits: int) -> str:
    return f"follow-up {visit}" if visit and visits > len(SCANS) else SCAN_TITLES[visit]


@dataclass(frozen=True, eq=False)
class Matches:
    """The pairs that were matched for a warp, and the smoothing that suits them."""

    pairs: Pairs
    smoothing: float


@dataclass(frozen=True, eq=False)
class Warp:
    """The verdict on a warp that was ``asked`` for with these ``matching`` and ``smoothing``.

    A saved scene does not keep the ``result``.
    """

    asked: tuple[bool, float | None]
    outcome: Mapping[str, Any]
    result: WarpResult | None = None


@dataclass(frozen=True, eq=False)
class Alignment:
    """One set of landmarks in both scans, and the transform that it led to.

    Attributes:
        excluded: labels that the user took out of the fit.
        matrix: 4x4, LPS mm, baseline points to follow-up points; None before any fit.
        outcome: the rest of the last run's result, as plain JSON values.
        current: whether ``outcome`` is about these landmarks and this matrix.
        matches, warp: for the elastic method. An edit keeps the first and ends the second.
    """

    landmarks: Pair
    excluded: frozenset[str] = frozenset()
    matrix: np.ndarray | None = None
    outcome: Mapping[str, Any] | None = None
    current: bool = False
    matches: Matches | None = None
    warp: Warp | None = None

    @classmethod
    def blank(cls) -> Alignment:
        unplaced = LandmarkSet(map(Landmark.missing, LABELS))
        return cls((unplaced, unplaced))

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys([*self.landmarks[0], *self.landmarks[1]]))

    @property
    def modalities(self) -> list[str]:
        """``CT`` or ``MR`` for each scan; empty unless they were aligned as CT to MR."""
        return (self.outcome or {}).get("modalities", [])

    @property
    def included(self) -> Pair:
        """The landmarks with the excluded ones marked as missing."""
        first, second = (
            each.replacing(*map(Landmark.missing, self.excluded & set(each)))
            for each in self.landmarks
        )
        return first, second

    @cached_property
    def _fit(self) -> LandmarkFit | str:
        try:
            return fit_landmarks(*self.included)
        except InputError as error:
            return str(error)

    @property
    def fit(self) -> LandmarkFit | None:
        return None if isinstance(self._fit, str) else self._fit

    @property
    def problem(self) -> str:
        """Why there is no ``fit``."""
        return self._fit if isinstance(self._fit, str) else ""

    @cached_property
    def residuals(self) -> dict[str, float]:
        """Mm between the points of each pair, excluded or not, under the landmark fit."""
        if self.fit is None:
            return {}
        first, second = self.landmarks
        labels = paired_labels(first, second)
        moved = {label: apply_affine(self.fit.matrix, first[label].point) for label in labels}
        return {label: math.dist(moved[label], second[label].point) for label in labels}

    def landmark(self, side: int, label: str) -> Landmark:
        return self.landmarks[side].get(label) or Landmark.missing(label)

    @property
    def doubtful(self) -> set[str]:
        return set(filter(self.doubt, self.labels))

    def misfits(self, label: str) -> bool:
        """Whether the pair disagrees with the others, which is worse than being estimated."""
        if self.fit is None or label in self.excluded:
            return False
        return label in self.fit.outliers or self.residuals.get(label, 0.0) > DOUBTFUL_RESIDUAL_MM

    def doubt(self, label: str) -> str:
        """Why this pair deserves a look; empty if it does not."""
        if label in self.excluded:
            return ""
        if self.fit and label in self.fit.outliers:
            return "The other pairs contradict this one, so the fit leaves it out."
        if self.misfits(label):
            return "The two points do not meet well."
        for side, scan in enumerate(SCAN_TITLES):
            if (landmark := self.landmark(side, label)).status in ("estimated", "missing"):
                return f"It is {landmark.status} in the {scan}. {landmark.note}".strip()
        return ""

    def edited(
        self, landmarks: Pair | None = None, excluded: frozenset[str] | None = None
    ) -> Alignment:
        """With other points: their fit, or the last matrix if they give none, and no verdict."""
        draft = Alignment(
            landmarks or self.landmarks, self.excluded if excluded is None else excluded
        )
        matrix = draft.fit.matrix if draft.fit else self.matrix
        return replace(draft, matrix=matrix, outcome=self.outcome, matches=self.matches)

    def with_result(self, result: Linear) -> Alignment:
        """With the matrix and the verdict of a run from these points."""
        outcome = to_plain(result, without=(*OWN_FIELDS, *SCAN_FIELDS[type(result)]))
        # A scene lists a stage's fields without their names.
        outcome["stages"] = {name: list(each.values()) for name, each in outcome["stages"].items()}
        for label in sorted(self.excluded):
            outcome["warnings"].append(f"{title_of(label)} was excluded by hand.")
        return replace(self, matrix=result.matrix, outcome=outcome, current=True)

    def result(self, kind: type[Linear], scans: Sequence[Scan]) -> Linear:
        """The result that a ``current`` alignment stands for, excluded points included."""
        if not self.current:
            raise ValueError("The alignment has no current verdict.")
        given = dict(zip(SCAN_FIELDS[kind], scans, strict=True))
        own = zip(OWN_FIELDS, (self.matrix, *self.landmarks), strict=True)
        wanted = {each.name for each in fields(kind)}  # CT to MR has no landmarks
        return from_plain(kind, self.outcome, **given, **{n: v for n, v in own if n in wanted})

    def with_side(self, side: int, landmarks: LandmarkSet) -> Alignment:
        first, second = self.landmarks
        return self.edited((first, landmarks) if side else (landmarks, second))


@dataclass(frozen=True, eq=False)
class State:
    """``detected`` is the automatic result as found; ``automatic`` is it with any corrections.

    ``extents`` are the two volumes' corners in the world at the time, to notice a later move.
    """

    detected: Alignment
    automatic: Alignment
    extents: np.ndarray
    manual: Alignment | None = None
    active: SetName = "automatic"

    @property
    def shown(self) -> Alignment:
        return self.manual if self.active == "manual" and self.manual else self.automatic

    @property
    def fused(self) -> bool:
        """Whether this is CT to MR, which has no landmarks."""
        return bool(self.detected.modalities)

    @property
    def corrected(self) -> bool:
        return self.automatic.included != self.detected.included

    @property
    def as_detected(self) -> bool:
        """Whether what is shown is the automatic result, untouched."""
        same = np.array_equal(np.asarray(self.automatic.matrix), np.asarray(self.detected.matrix))
        return self.active == "automatic" and self.automatic.current and same and not self.corrected

    def with_shown(self, alignment: Alignment) -> State:
        if self.active == "manual":
            return replace(self, manual=alignment)
        return replace(self, automatic=alignment)


@dataclass(frozen=True)
class Settings:
    """Choices that are saved with the scene, and that undo leaves alone."""

    locked: bool = False
    blind: bool = False
    mode: str = "side_by_side"
    layout: Layout = "two"
    against: str = "baseline"
    tile_pixels: int = 48
    fade_percent: int = 50
    scalp: bool = True
    eyes: bool = True
    sinuses: bool = True
    plane: bool = True
    method: str = "rigid"
    matching: bool = True
    smoothing: float | None = None
    atlas_folder: str = ""
    atlas_segment: str = ""
