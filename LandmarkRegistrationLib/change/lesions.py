"""A lesion through the visits: its sizes, its status, and its merges and splits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..core.volume import Volume
from .sizes import Size

Source = Literal["click", "diameter", "mask", "drawn", "found"]
Kind = Literal["enhancing", "signal"]
Status = Literal[
    "new", "larger", "stable", "smaller", "resolved", "baseline", "absent", "unmeasured"
]


@dataclass(frozen=True)
class Event:
    """At ``visit`` (0 is the baseline) the lesion ran together with others, or came apart.

    ``others`` are their labels: places in the result's list of lesions, counted from 1.
    """

    kind: Literal["merge", "split"]
    visit: int
    others: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Lesion:
    """``sizes`` and ``outlines`` have an entry for each scan, the baseline first.

    A size is None where nothing could be measured, and zero where nothing enhances. An outline
    is a small boolean volume in the baseline's space, or None where there is none.

    Lesions that touch are measured apart while a waist lies between them. A confluent mass is
    measured whole, under the largest lesion in it, and the others have a size of zero there.

    Attributes:
        sure: False for a doubtful finding, which is ranked after the sure ones.
        kind: ``signal`` where bright does not mean enhancing, as on FLAIR and T2.
        events: its merges and splits, in order of time.
        group_sizes: if it has any, the summed sizes of all lesions that take part in them.
        repeats: the label of an earlier lesion that is the same one. Leave it out of any sum.
    """

    source: Source
    sizes: tuple[Size | None, ...]
    outlines: tuple[Volume | None, ...]
    notes: tuple[str, ...] = ()
    sure: bool = True
    kind: Kind = "enhancing"
    events: tuple[Event, ...] = ()
    group_sizes: tuple[Size | None, ...] = ()
    repeats: int | None = None

    @property
    def status(self) -> Status:
        """At the last visit, against the baseline."""
        return self.statuses[-1]

    @property
    def statuses(self) -> tuple[Status, ...]:
        """For each scan, against the baseline.

        Besides the five of a follow-up there are ``baseline``, ``absent`` before a lesion has
        appeared, and ``unmeasured`` where this visit or every earlier one could not be measured.
        """
        return tuple(self.status_at(visit) for visit in range(len(self.sizes)))

    def status_at(self, visit: int, since: int = 0) -> Status:
        """Against visit ``since``, or else the first after it at which it was measured."""
        sizes = self.compared_sizes(visit)
        now, earlier = sizes[visit], [size for size in sizes[since:visit] if size]
        if now is None:
            return "unmeasured"
        if not now.volume_ml and (earlier or visit == since):
            return "resolved" if any(size.volume_ml for size in earlier) else "absent"
        if not earlier:
            return "baseline" if visit == since else "unmeasured"
        return _status(earlier[0], now)

    def compared_sizes(self, visit: int) -> tuple[Size | None, ...]:
        """The sizes by which change at ``visit`` is judged: after a merge or split, the group's.

        A lesion that another has absorbed has not resolved, and a fragment is not new.
        """
        is_grouped = any(event.visit <= visit for event in self.events)
        return self.group_sizes if is_grouped and self.group_sizes else self.sizes


def _status(before: Size, after: Size) -> Status:
    if not before.volume_ml:
        return "new"
    change = after.volume_ml - before.volume_ml
    if abs(change) <= np.hypot(before.volume_uncertainty_ml, after.volume_uncertainty_ml):
        return "stable"
    return "larger" if change > 0 else "smaller"


def summed(sizes: Sequence[Size | None]) -> Size | None:
    """Several lesions as one: volumes, longest diameters and bidimensional products add up."""
    known = [size for size in sizes if size]
    if len(known) < len(sizes):
        return None
    long_mm = sum(size.long_mm for size in known)
    return Size(
        volume_ml=sum(size.volume_ml for size in known),
        long_mm=long_mm,
        short_mm=sum(size.long_mm * size.short_mm for size in known) / (long_mm or 1),
        # One scan's errors go the same way in all of its lesions.
        volume_uncertainty_ml=sum(size.volume_uncertainty_ml for size in known),
        diameter_uncertainty_mm=sum(size.diameter_uncertainty_mm for size in known),
    )


def visit_name(number: int) -> str:
    return f"Follow-up {number}" if number else "Baseline"


def by_visit(sentences: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """Each follow-up's sentences, under its name if there are several."""
    return tuple(
        f"{visit_name(number)}: {sentence}" if len(sentences) > 1 else sentence
        for number, own in enumerate(sentences, 1)
        for sentence in own
    )
