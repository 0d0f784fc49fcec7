"""Comparing the studies' other series like with like: FLAIR with FLAIR, T2 with T2."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from ..anatomy.detection import Anatomy
from ..anatomy.studies import Companion, analyse_others
from ..core.progress import Progress
from ..core.result import OtherSeries
from ..io.choice import best_matches
from ..rigid import align_companions, register_anatomies
from .lesions import visit_name
from .result import ChangeResult
from .summary import headline

UNMATCHED = "It has no like to be compared with, and was only aligned to the baseline."


def compare_other_series(
    chosen: Sequence[Anatomy],
    compare: Callable[..., ChangeResult],
    days: Sequence[float] | None,
    progress: Progress,
) -> list[OtherSeries]:
    """``chosen`` has a scan of each visit, and ``compare`` is ``compare_visits``.

    Each comparison lies on the grid of the baseline's own series. Lesions are measured on the
    chosen series alone, so that each has one size at a visit.
    """
    names = [visit_name(number) for number in range(len(chosen))]
    visits = [
        analyse_others(anatomy.head.scan, name, progress.part(0.0, 0.2))
        for anatomy, name in zip(chosen, names, strict=True)
    ]
    groups, others = list(_like_with_like(visits)), []
    for done, group in enumerate(groups):
        progress.report(0.2 + 0.6 * done / len(groups), "Comparing the other series")
        first, *later = (each.anatomy for each in group if each.anatomy)
        aligned = [(a, register_anatomies(first, a, progress=progress.silent())) for a in later]
        own = None if days is None else [days[names.index(each.visit) - 1] for each in group[1:]]
        result = compare(first, aligned, lesions=None, days=own, progress=progress.silent())
        series = group[0].series
        name = f"{series.weighting.lower().replace(' ', '_')}_{series.number}"
        by_visit = {each.visit: each.series for each in group}
        others.append(OtherSeries(name, by_visit, result, f"{headline(result.findings)}."))
    rest = [each for visit in visits for each in visit if not any(each in g for g in groups)]
    lone = align_companions(rest, partial(register_anatomies, chosen[0]), progress.part(0.8, 1.0))
    return others + [replace(each, note=each.note or UNMATCHED) for each in lone]


def _like_with_like(visits: Sequence[Sequence[Companion]]) -> Iterator[list[Companion]]:
    """A series of the baseline, then its like in each follow-up that has one. Each is used once."""
    for weighting in dict.fromkeys(each.series.weighting for each in visits[0]):
        baseline, *followups = (
            [each for each in visit if each.anatomy and each.series.weighting == weighting]
            for visit in visits
        )
        while baseline and any(followups):
            pools = [baseline, *filter(None, followups)]
            best = best_matches([[each.series for each in pool] for pool in pools])
            first = baseline.pop(best[0][0])
            # Among equals, the partners must be those of the one that was taken.
            _, *best = best_matches([[first.series], *([c.series for c in p] for p in pools[1:])])
            yield [first, *(pool.pop(own[0]) for pool, own in zip(pools[1:], best, strict=True))]
