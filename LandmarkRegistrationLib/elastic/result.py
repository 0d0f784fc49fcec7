"""What an elastic registration returns."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..core.landmarks import LandmarkSet
from ..core.plain import to_plain
from ..core.result import Result
from ..core.scan import Scan
from ..imaging.fields import DisplacementField
from .folding import Folding
from .spline import Spline

CAUTION = (
    "A warp can hide tumour growth: it may shrink a grown lesion back to its earlier outline. "
    "Judge growth on a rigid registration."
)


@dataclass(frozen=True, eq=False)
class WarpStage:
    """One step's own answer: a 4x4 ``matrix`` or a ``spline``, from fixed to moving points.

    ``agreement`` is the mean correlation at held-out points, NaN if it was not measured.
    ``kept`` is false when the step did not run or made the fit worse; ``note`` then says why.
    """

    seconds: float
    agreement: float = np.nan
    matrix: np.ndarray | None = None
    spline: Spline | None = None
    kept: bool = True
    note: str = ""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class WarpResult(Result):
    """A warp of one scan onto another, and whether it can be trusted. All is in LPS mm.

    Attributes:
        spline: fixed points to moving points, exactly.
        field: the same on a grid over the fixed scan; this is what is saved and resampled with.
        warnings: sentences about the input, and always that a warp can hide growth.
        leave_one_out: by label, the mm by which the spline through the other pairs misses one.
        residuals: by label, the mm that the spline leaves between a pair.
        evidence: the measurements behind the verdict, and normalised mutual information.
        centre: the middle of the fixed head, or else of its landmarks.
    """

    spline: Spline
    field: DisplacementField
    stages: Mapping[str, WarpStage]
    fixed_landmarks: LandmarkSet
    moving_landmarks: LandmarkSet
    leave_one_out: Mapping[str, float]
    residuals: Mapping[str, float]
    folding: Folding
    evidence: Mapping[str, float]
    settings: Mapping[str, object]
    centre: np.ndarray
    fixed: Scan
    moving: Scan

    def _json_fields(self) -> dict[str, object]:
        stages = {
            name: to_plain(s, without=("spline", "matrix") if s.matrix is None else ("spline",))
            for name, s in self.stages.items()
        }
        return {"stages": stages, "smoothing": self.spline.smoothing} | self._named(
            "centre", "folding", "evidence", "leave_one_out", "residuals", "settings"
        )
