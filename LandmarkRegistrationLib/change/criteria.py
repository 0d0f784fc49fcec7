"""Sums over target lesions, beside the size thresholds of RANO 2.0 and RANO-BM.

No response category follows from them: that needs the steroid dose, the clinical state and the
dates of treatment. docs/criteria.md gives the rules and their sources.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from .lesions import Event, Lesion
from .sizes import Size, percent_change

Measure = Literal["product", "diameter", "volume"]
UNITS = {"product": "mm²", "diameter": "mm", "volume": "mL"}
MEASURE_NAMES = {
    "product": "sum of bidimensional products",
    "diameter": "sum of longest diameters",
    "volume": "total volume",
}
SLICES_ACROSS = 2  # on thick slices, a measurable lesion is at least this many slices wide
ROUNDING = 1e-9  # a sum that meets a threshold exactly has crossed it


@dataclass(frozen=True)
class Rule:
    """Thresholds in percent: an ``increase`` from the nadir, and ``decreases`` from the baseline.

    ``growth_mm`` is what at least one lesion must also have gained for the increase to count.
    """

    measure: Measure
    increase: int
    decreases: tuple[int, ...]
    growth_mm: int = 0


@dataclass(frozen=True)
class Criteria:
    """Targets are the largest measurable lesions at the baseline, by the first rule's measure."""

    name: str
    most_targets: int
    least_mm: tuple[float, float]  # the longest diameter, and the one at right angles to it
    rules: tuple[Rule, ...]

    def least_on(self, slice_mm: float) -> tuple[float, float]:
        long_mm, short_mm = self.least_mm
        least = max(long_mm, SLICES_ACROSS * slice_mm)
        return least, least if short_mm == long_mm else short_mm

    def is_measurable(self, size: Size | None, slice_mm: float) -> bool:
        """By whole millimetres, as the diameters are reported."""
        long_mm, short_mm = map(round, self.least_on(slice_mm))
        return bool(size and round(size.long_mm) >= long_mm and round(size.short_mm) >= short_mm)

    def targets(self, lesions: Sequence[Lesion], slice_mm: float) -> tuple[int, ...]:
        """Their labels, in ascending order."""
        ranked = sorted(
            (-_amount(size, self.rules[0].measure)[0], label)
            for label, each in enumerate(lesions, 1)
            if each.sure and not each.repeats
            if (size := each.sizes[0]) and self.is_measurable(size, slice_mm)
        )
        return tuple(sorted(label for _, label in ranked[: self.most_targets]))


RANO = Criteria("RANO 2.0", 3, (10, 10), (Rule("product", 25, (-50,)), Rule("volume", 40, (-65,))))
RANO_NONENHANCING = Criteria(
    RANO.name, 3, (10, 10), (Rule("product", 25, (-50, -25)), Rule("volume", 40, (-65, -40)))
)
RANO_BM = Criteria("RANO-BM", 5, (10, 5), (Rule("diameter", 20, (-30,), growth_mm=5),))


@dataclass(frozen=True)
class TargetSum:
    """One measure of the target lesions at one visit (0 is the baseline).

    Attributes:
        lesions: the labels summed: the targets, their fragments and what has absorbed one.
        value: in mm², mm or mL. None if any of those lesions could not be measured.
        nadir: the earlier visit with the smallest sum.
        baseline_percent, nadir_percent: the change; None from a sum of zero.
        crossed: the thresholds reached, in percent: positive from the nadir, negative from the
            baseline. Both can be, when a lesion grows back.
        uncertain: the thresholds, crossed or not, that lie within the measurements' uncertainty.
        lacks_growth: the sum rose by the threshold, but no lesion by the millimetres needed.
    """

    criteria: str
    measure: Measure
    visit: int
    lesions: tuple[int, ...]
    value: float | None = None
    uncertainty: float | None = None
    baseline_percent: float | None = None
    nadir: int | None = None
    nadir_percent: float | None = None
    crossed: tuple[int, ...] = ()
    uncertain: tuple[int, ...] = ()
    lacks_growth: bool = False


def criteria_for(sequence: str) -> tuple[Criteria, ...]:
    """RANO-BM measures only enhancement."""
    return (RANO, RANO_BM) if sequence == "T1" else (RANO_NONENHANCING,)


def target_sums(
    criteria: Criteria, lesions: Sequence[Lesion], targets: Sequence[int]
) -> Iterator[TargetSum]:
    """For each of the criteria's measures, a sum at each visit. Nothing without targets."""
    if not targets:
        return
    members = list(_members(lesions, targets))
    for rule in criteria.rules:
        known: dict[int, tuple[float, float]] = {}
        for visit, labels in enumerate(members):
            named = criteria.name, rule.measure, visit, labels
            sizes = [size for label in labels if (size := lesions[label - 1].sizes[visit])]
            if len(sizes) < len(labels):
                yield TargetSum(*named)
                continue
            # One scan's errors go the same way in all of its lesions, so they add up too.
            value, spread = map(sum, zip(*(_amount(s, rule.measure) for s in sizes), strict=True))
            nadir = min(known, key=lambda each: known[each][0], default=None)
            known[visit] = value, spread
            if nadir is None:
                yield TargetSum(*named, value, spread)
                continue
            rise, rise_uncertain = _reaches(known[visit], known[nadir], rule.increase)
            falls = {t: _reaches(known[visit], known[0], t) for t in rule.decreases if 0 in known}
            growth = max(_growth_mm(lesions[label - 1], nadir, visit) for label in labels)
            lacks_growth = rise and 0 < rule.growth_mm > growth + ROUNDING
            crossed = [rule.increase] if rise and not lacks_growth else []
            uncertain = [rule.increase] if rise_uncertain else []
            yield TargetSum(
                *named,
                value,
                spread,
                baseline_percent=percent_change(known[0][0], value) if 0 in known else None,
                nadir=nadir,
                nadir_percent=percent_change(known[nadir][0], value),
                crossed=(*crossed, *[t for t, (reached, _) in falls.items() if reached][:1]),
                uncertain=(*uncertain, *(t for t, (_, near) in falls.items() if near)),
                lacks_growth=lacks_growth,
            )


def _amount(size: Size, measure: Measure) -> tuple[float, float]:
    """The measure and its uncertainty."""
    if measure == "volume":
        return size.volume_ml, size.volume_uncertainty_ml
    if measure == "diameter":
        return size.long_mm, size.diameter_uncertainty_mm
    spread = size.diameter_uncertainty_mm * math.hypot(size.long_mm, size.short_mm)
    return size.long_mm * size.short_mm, spread


def _reaches(now: tuple[float, float], was: tuple[float, float], percent: int) -> tuple[bool, bool]:
    """Whether a sum has changed by ``percent``, and whether the uncertainty could reverse that."""
    if not was[0]:  # what had gone has come back, which no percentage expresses
        return percent > 0 and now[0] > 0, False
    factor = 1 + percent / 100
    excess = math.copysign(1, percent) * (now[0] - factor * was[0])
    return excess >= -ROUNDING, abs(excess) < math.hypot(now[1], factor * was[1])


def _growth_mm(lesion: Lesion, since: int, visit: int) -> float:
    was, now = lesion.sizes[since], lesion.sizes[visit]
    return now.long_mm - was.long_mm if was and now else 0.0


def _members(lesions: Sequence[Lesion], targets: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """What is summed at each visit. A target that merges or splits must not seem to shrink."""
    members = set(targets)
    for visit in range(len(lesions[0].sizes)):
        for label in sorted(members):
            for event in lesions[label - 1].events:
                if event.visit == visit:
                    members.update(
                        each for each in event.others if _continues(lesions, label, each, event)
                    )
        yield tuple(sorted(members))


def _continues(lesions: Sequence[Lesion], label: int, other: int, event: Event) -> bool:
    """Whether ``other`` is the mass that absorbed the lesion, or a fragment that it shed."""
    if event.kind == "merge":
        return lesions[label - 1].outlines[event.visit] is None
    return lesions[other - 1].outlines[event.visit - 1] is None
