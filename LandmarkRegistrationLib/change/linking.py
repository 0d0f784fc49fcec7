"""Which lesions of a list run together or come apart, as their outlines show it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations, pairwise, permutations

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ..core.volume import Volume
from .lesions import Event, Lesion, summed
from .sizes import Size

SAME_SHARE = 0.8  # of each of two outlines that lies in the other, if they are of one mass
TAKEN_SHARE = 0.5  # of a lesion's place that another holds, if it absorbed it or shed it


def link_lesions(lesions: Iterable[Lesion]) -> tuple[Lesion, ...]:
    """The same lesions in the same order, with their merges, splits and repeats worked out anew.

    Call it after any change to a list, since these refer to places in it.
    """
    linked = [replace(each, events=(), group_sizes=(), repeats=None) for each in lesions]
    for first, second in combinations(range(len(linked)), 2):
        if not linked[first].repeats and _is_repeat(linked[first], linked[second]):
            linked[second] = replace(linked[second], repeats=first + 1)
    distinct = [place for place, each in enumerate(linked) if not each.repeats]
    distinct.sort(key=lambda place: -sum(size.volume_ml for size in linked[place].sizes if size))
    for larger, smaller in combinations(distinct, 2):
        linked[smaller] = _without_shared(linked[smaller], linked[larger])

    groups = DisjointSet(distinct)
    partners: dict[tuple[int, Event], set[int]] = {}
    for part, whole in permutations(distinct, 2):
        for event in _events(linked[part], linked[whole]):
            groups.merge(part, whole)
            partners.setdefault((part, event), set()).add(whole + 1)
            partners.setdefault((whole, event), set()).add(part + 1)
    for (place, event), others in sorted(partners.items(), key=lambda item: item[0][1].visit):
        visits = zip(*(linked[each].sizes for each in sorted(groups.subset(place))), strict=True)
        events = (*linked[place].events, replace(event, others=tuple(sorted(others))))
        linked[place] = replace(linked[place], events=events, group_sizes=(*map(summed, visits),))
    return tuple(linked)


def share_within(part: Volume | None, whole: Volume | None) -> float:
    """The share of one outline that lies in another, on whatever grids the two are."""
    if part is None or whole is None:
        return 0.0
    own, other = part.corners, whole.corners
    if (own.min(axis=0) > other.max(axis=0)).any() or (other.min(axis=0) > own.max(axis=0)).any():
        return 0.0
    inside = whole.sample(part.to_world(np.argwhere(part.array)), 0, outside=0.0) > 0
    return float(inside.mean()) if len(inside) else 0.0


def _same_masses(first: Lesion, second: Lesion) -> list[bool]:
    return [
        share_within(one, other) > SAME_SHARE and share_within(other, one) > SAME_SHARE
        for one, other in zip(first.outlines, second.outlines, strict=True)
    ]


def _is_repeat(first: Lesion, second: Lesion) -> bool:
    same = _same_masses(first, second)
    visits = zip(same, first.outlines, second.outlines, strict=True)
    return any(same) and all(is_same or not (one or other) for is_same, one, other in visits)


def _without_shared(lesion: Lesion, keeper: Lesion) -> Lesion:
    """A confluent mass is measured once."""
    shared = _same_masses(lesion, keeper)
    sizes = (size and Size() if s else size for size, s in zip(lesion.sizes, shared, strict=True))
    outlines = (None if s else each for each, s in zip(lesion.outlines, shared, strict=True))
    return replace(lesion, sizes=tuple(sizes), outlines=tuple(outlines))


def _events(part: Lesion, whole: Lesion) -> Iterator[Event]:
    """Where ``part`` ends within ``whole``, or begins within what ``whole`` was."""
    measured = [visit for visit, size in enumerate(part.sizes) if size]
    for before, after in pairwise(measured):
        was, now = part.outlines[before], part.outlines[after]
        if now is None and share_within(was, whole.outlines[after]) > TAKEN_SHARE:
            yield Event("merge", after)
        if was is None and share_within(now, whole.outlines[before]) > TAKEN_SHARE:
            yield Event("split", after)
