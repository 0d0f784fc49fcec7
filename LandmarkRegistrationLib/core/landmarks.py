"""Labelled points."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, named

Status = Literal["detected", "estimated", "manual", "missing"]

# The five landmarks of every head, with their names for a reader. Sides are the patient's.
TITLES = {
    "nose": "Nasal bone",
    "eye_left": "Left eye",
    "eye_right": "Right eye",
    "sinus_confluence": "Confluence of sinuses",
    "sinus_apex": "Apex of the superior sagittal sinus",
}
LABELS = tuple(TITLES)
OPTIONAL_TITLES = {"dens": "Dens", "brain_stem": "Brain stem"}
MANUAL_UNCERTAINTY_MM = 1.0


def title_of(label: str) -> str:
    """The name to show for a label; a user's own label stands for itself."""
    return (TITLES | OPTIONAL_TITLES).get(label, label)


@dataclass(frozen=True)
class Landmark:
    """One point in LPS mm. It has a position unless its status is ``missing``.

    ``uncertainty_mm`` is the expected distance from the same point in another scan of the head.
    ``note`` tells a reader why a point is estimated or missing.
    """

    label: str
    position: tuple[float, float, float] | None
    status: Status = "manual"
    uncertainty_mm: float = MANUAL_UNCERTAINTY_MM
    note: str = ""

    def __post_init__(self) -> None:
        fault = None
        if self.status not in get_args(Status):
            fault = f"has the unknown status {self.status!r}"
        elif (self.position is None) != (self.status == "missing"):
            fault = "must have a position unless its status is 'missing', and none if it is"
        elif self.position is not None:
            object.__setattr__(self, "position", tuple(float(x) for x in self.position))
            if len(self.position) != 3 or not all(map(math.isfinite, self.position)):
                fault = "needs three finite coordinates"
            elif not 0 < self.uncertainty_mm < math.inf:
                fault = "needs an uncertainty above zero"
        if fault:
            raise InputError(f"Landmark {self.label!r} {fault}.")

    @classmethod
    def at(
        cls, label: str, point: ArrayLike, status: Status, uncertainty_mm: float, note: str = ""
    ) -> Landmark:
        x, y, z = np.asarray(point, float)
        return cls(label, (x, y, z), status, float(uncertainty_mm), note)

    @classmethod
    def missing(cls, label: str, note: str = "") -> Landmark:
        return cls(label, None, "missing", math.inf, note)

    @property
    def placed(self) -> bool:
        return self.position is not None

    @property
    def point(self) -> np.ndarray:
        """The position as an array of shape (3,)."""
        if self.position is None:
            raise InputError(f"Landmark {self.label!r} is missing and has no position.")
        return np.array(self.position)


class LandmarkSet(Mapping[str, Landmark]):
    """The landmarks of one scan by label, in the order given. It cannot be changed."""

    def __init__(self, landmarks: Iterable[Landmark] = ()) -> None:
        given = list(landmarks)
        self._by_label = {landmark.label: landmark for landmark in given}
        if len(self._by_label) < len(given):
            label, count = Counter(landmark.label for landmark in given).most_common(1)[0]
            raise InputError(f"The label {label!r} is used {count} times; use each label once.")

    def __getitem__(self, label: str) -> Landmark:
        return self._by_label[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_label)

    def __len__(self) -> int:
        return len(self._by_label)

    def __repr__(self) -> str:
        return f"LandmarkSet({list(self.values())!r})"

    @property
    def placed(self) -> dict[str, Landmark]:
        """The landmarks that have a position."""
        return {label: landmark for label, landmark in self.items() if landmark.placed}

    def replacing(self, *landmarks: Landmark) -> LandmarkSet:
        """A copy with these landmarks added, or in the place of those with their labels."""
        return LandmarkSet((self._by_label | {new.label: new for new in landmarks}).values())


def paired_labels(first: LandmarkSet, second: LandmarkSet) -> list[str]:
    """The labels placed in both sets, in the order of the first.

    >>> both = LandmarkSet([Landmark("nose", (0, -90, 0)), Landmark.missing("dens")])
    >>> paired_labels(both, both)
    ['nose']
    """
    others = second.placed
    return [label for label in first.placed if label in others]


def unpaired_warnings(
    fixed: LandmarkSet, moving: LandmarkSet, *, unplaced: bool = True
) -> list[str]:
    """Names the points without a partner; with ``unplaced``, those of a missing one too."""
    return [
        f"Placed in the {role} scan only, and so not used: {named(alone)}."
        for role, own, other in (("baseline", fixed, moving), ("follow-up", moving, fixed))
        for partners in [other.placed if unplaced else other]
        if (alone := [label for label in own.placed if label not in partners])
    ]


def order_advice(first: LandmarkSet, second: LandmarkSet) -> list[str]:
    """Slicer labels points by their list's name and a count, so two lists share no label."""
    counted = all(re.search(r"-\d+$", label) for label in (*first, *second))
    if not (first and second and counted) or set(first) & set(second):
        return []
    return [
        "The labels are Slicer's defaults. If both lists are in the same order, pair them by "
        "order (--pair-by-order); or else give partners the same label."
    ]
