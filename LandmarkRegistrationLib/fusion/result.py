"""What ``fuse`` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..core.plain import to_plain
from ..core.result import Result, Stage
from ..core.scan import Scan

Modality = Literal["CT", "MR"]


@dataclass(frozen=True, eq=False, kw_only=True)
class FusionResult(Result):
    """An alignment of two scans of different kinds, and whether it can be trusted.

    Attributes:
        matrix: 4x4, LPS mm, fixed points to moving points.
        stages: ``search`` and ``fine``, each with its own matrix.
        evidence: the measurements behind the verdict, by name.
        feature: the name of the feature that was correlated.
        scale_mm: the Gaussian's sigma in the fit; None in a scene that was saved without it.
        modalities: what the fixed and the moving scan were taken to be.
        centre: the middle of the fixed scan's head, LPS mm.
    """

    matrix: np.ndarray
    stages: Mapping[str, Stage]
    evidence: Mapping[str, float]
    feature: str
    scale_mm: float | None = None
    modalities: tuple[Modality, Modality]
    centre: np.ndarray
    fixed: Scan = field(repr=False)
    moving: Scan = field(repr=False)

    def _json_fields(self) -> dict[str, object]:
        stages = {name: to_plain(s, without=("kept", "note")) for name, s in self.stages.items()}
        return self._named("matrix", "centre", "evidence") | {
            "stages": stages,
            "modalities": dict(zip(("fixed", "moving"), self.modalities, strict=True)),
            "settings": {"feature": self.feature, "scale_mm": self.scale_mm},
        }
