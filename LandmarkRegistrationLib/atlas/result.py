"""What fitting an atlas returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..core.plain import to_plain
from ..core.result import Result
from ..core.scan import Scan
from ..core.volume import Volume
from ..imaging.fields import DisplacementField
from .model import Atlas


@dataclass(frozen=True, eq=False)
class Step:
    """One step's own answer.

    Attributes:
        transform: scan points to atlas points.
        chamfer_mm: the quadratic mean distance from the scan's surfaces to the atlas's.
        brain_mm, ventricles_mm: the same for each surface alone; NaN for one not found.
        kept: false if the step made the fit worse; it then holds the answer of the one before.
    """

    transform: DisplacementField = field(repr=False)
    chamfer_mm: float
    brain_mm: float
    ventricles_mm: float
    seconds: float
    kept: bool = True


@dataclass(frozen=True)
class Structure:
    """A label of the atlas in the scan. ``in_scan`` is the share of it in the field of view."""

    label: int
    name: str
    volume_ml: float
    in_scan: float


@dataclass(frozen=True)
class Sulcus:
    """The fluid between two structures, or within one; ``centre`` is in LPS mm."""

    label: int
    name: str
    beside: tuple[int, ...]
    volume_ml: float
    centre: tuple[float, ...]


@dataclass(frozen=True)
class Contact:
    """A structure that a lesion overlaps (``distance_mm`` is 0) or lies close to.

    Label 0 stands for the part of the lesion that no label covers.
    """

    label: int
    name: str
    overlap_ml: float
    share_of_lesion: float
    share_of_structure: float | None
    distance_mm: float


@dataclass(frozen=True, eq=False, kw_only=True)
class AtlasResult(Result):
    """An atlas fitted to a scan, and whether it can be trusted.

    Attributes:
        labels: the atlas's labels on the scan's grid.
        structures: the name and volume of each label.
        sulcus_labels, sulci: the same for the sulci, which have numbers of their own.
        brain: the brain mask on the scan's grid.
        lesion: the mask that was given, cut down to the lesion.
        contacts: what the lesion overlaps, the most first, then what lies near it.
        mass: a rough mask of the enhancing masses that no lesion mask marks, if there are any.
        transform: scan points to atlas points in LPS mm; its ``unmap`` goes the other way.
        steps: ``start``, ``first_degree``, ``second_degree`` and ``local``.
        evidence: the measurements behind the verdict, by name.
        head_frame: 4x4, from axes that run left, back and up in the head to LPS mm. Its origin
            is the middle of the brain.
    """

    labels: Volume
    structures: tuple[Structure, ...] = field(repr=False)
    sulcus_labels: Volume
    sulci: tuple[Sulcus, ...] = field(repr=False)
    brain: Volume
    lesion: Volume | None
    contacts: tuple[Contact, ...]
    mass: Volume | None = None
    transform: DisplacementField
    steps: Mapping[str, Step]
    evidence: Mapping[str, float]
    head_frame: np.ndarray
    scan: Scan = field(repr=False)
    atlas: Atlas = field(repr=False)

    @property
    def names(self) -> dict[int, str]:
        return {each.label: each.name for each in self.structures}

    @property
    def volumes_ml(self) -> dict[int, float]:
        return {each.label: each.volume_ml for each in self.structures}

    def _json_fields(self) -> dict[str, object]:
        stages = {name: to_plain(step, without=["transform"]) for name, step in self.steps.items()}
        for linear in ("start", "first_degree"):
            stages[linear]["matrix"] = self.steps[linear].transform.linear
        return {
            "stages": stages,
            **self._named("evidence", "structures", "sulci"),
            "lesion": self.contacts,
            "settings": {"lesion": self.lesion is not None},
        }
