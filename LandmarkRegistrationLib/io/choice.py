"""Choosing the series to compare, as a radiologist would."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.errors import InputError
from ..core.scan import Candidate
from ..core.series import SEQUENCES, Series

WHOLE_BRAIN_MM = 90.0  # slabs through the pituitary, the orbits or the ears are under 70 mm thick
SAME_PLANE_COSINE = 0.7
SAME_TIMING = 0.15  # a protocol's repetition time varies a little with the number of slices
VOXEL_STEP = 1.5  # voxels whose volumes differ by less than this factor count as equally fine
_PREFERENCE = ("", *SEQUENCES[::-1])


@dataclass(frozen=True, eq=False)
class Study:
    """The series that a source offers. ``dilemma`` words a toss-up between them."""

    name: str = field(repr=False)
    candidates: tuple[Candidate, ...]
    dilemma: str = ""

    def toss_up(self) -> InputError:
        cause = f"holds {self.dilemma}; choose a series by its number"
        numbers = ", ".join(each.series.number or "" for each in self.candidates)
        listing = "; ".join(each.entry for each in self.candidates)
        return InputError.about(self.name, f"{cause}: {numbers}.", f"{cause}: {listing}.")


def best_matches(studies: Sequence[Sequence[Series]]) -> list[list[int]]:
    """For each study, the baseline's first, the places of the series that match best.

    More than one place is a toss-up.
    """
    totals, matches = [], []
    for baseline in studies[0]:
        ranks = [[_rank(baseline, each) for each in study] for study in studies[1:] or [[baseline]]]
        totals.append(tuple(np.sum([max(each) for each in ranks], axis=0).tolist()))
        matches.append([_best(each) for each in ranks])
    first = _best(totals)
    later = ({place for n in first for place in matches[n][k]} for k in range(len(studies) - 1))
    return [first, *map(sorted, later)]


def choose_by_headers(study: Study) -> Candidate:
    """One study's best series. A series of unknown kind may beat any but a contrast T1."""
    offered = [each.series for each in study.candidates]
    (best,) = best_matches([offered])
    doubtful = offered[best[0]].weighting != "contrast T1" and not all(s.sequence for s in offered)
    if len(best) > 1 or (doubtful and len(offered) > 1):
        raise study.toss_up()
    return study.candidates[best[0]]


def _best(ranks: Sequence[tuple[int, ...]]) -> list[int]:
    return [place for place, rank in enumerate(ranks) if rank == max(ranks)]


def _rank(first: Series, second: Series) -> tuple[int, ...]:
    """The higher the better. Each criterion decides only what those above it leave equal."""
    pair = (first, second)
    same_sequence = bool(first.sequence) and first.sequence == second.sequence
    one_is_plain = first.sequence == "T1" and {first.contrast, second.contrast} == {True, False}
    return (
        sum(each.extent_mm >= WHOLE_BRAIN_MM for each in pair),
        same_sequence and not one_is_plain,
        same_sequence,
        sum(_PREFERENCE.index(each.sequence) for each in pair if each.is_anatomical),
        first.weighting == second.weighting,
        sum(each.weighting == "contrast T1" for each in pair),
        sum(each.is_3d for each in pair),
        sum(each.original for each in pair),
        abs(float(np.dot(first.normal, second.normal))) > SAME_PLANE_COSINE,
        np.allclose(first.timing_ms, second.timing_ms, rtol=SAME_TIMING),
        sum(each.corrections for each in pair),
        sum(each.enhancing for each in pair),
        # Thick slices are read axial first, then coronal: by the normal's axis, S before P.
        sum(2 if each.is_3d else int(np.abs(each.normal).argmax()) for each in pair),
        -sum(round(math.log(math.prod(each.voxel_mm) or 1, VOXEL_STEP)) for each in pair),
    )
