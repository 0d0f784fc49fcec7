"""What a rigid registration returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..core.landmarks import LandmarkSet
from ..core.result import Result, Stage
from ..core.scan import Scan
from ..core.series import Series
from .distortion import Distortion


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
        sequences: what the baseline and the follow-up look like: T1, T2, FLAIR, PD or CT.
        series: the kind and, for DICOM, the number of the baseline's and the follow-up's series.
        distortion: what the rigid ``matrix`` leaves; None unless the fine fit was kept.
        days: between the scans, if the user gave them in place of the scans' own dates.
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
    sequences: tuple[str, str] = ("T1", "T1")
    series: tuple[Series, Series] = (Series(), Series())
    distortion: Distortion | None = None
    days: float | None = None
    baseline: Scan = field(repr=False)
    followup: Scan = field(repr=False)

    @property
    def chosen(self) -> dict[str, Series]:
        return {"Baseline": self.series[0], "Follow-up": self.series[1]}

    def series_fields(self) -> dict[str, object]:
        return {"baseline": self.series[0].to_json(), "followup": self.series[1].to_json()}

    def _json_fields(self) -> dict[str, object]:
        return {
            "series": self.series_fields(),
            **self._named("matrix", "centre", "sequences", "distortion", "stages"),
            "landmarks": {"baseline": self.baseline_landmarks, "followup": self.followup_landmarks},
            **self._named("residuals", "outliers", "evidence", "settings"),
        }
