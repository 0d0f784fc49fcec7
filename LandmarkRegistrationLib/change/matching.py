"""Which mass at one visit is which at the next, and where two that touch are told apart."""

from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np
from scipy import ndimage

from .masks import Patch, divided, longest_mm, thickness_mm, union

Track = list[Patch | None]  # one lesion's outline at each visit

SAME_PLACE = 0.2  # of the smaller of two outlines that lies in the other, if they are one lesion
SHIFT_MM, SHIFTED_RATIO = 8.0, 2.5  # how far oedema moves a lesion; then its volume must agree
WITHIN = 0.5  # of a fragment that lies in what it came from, or of a lesion in what absorbed it
# The widest waist, beside the thinner of the two sides, at which a mass is taken for two lesions:
# with nothing else to go by, if one side is absent at the next or last visit, or if they are apart.
WAIST_ALONE, WAIST_NEW, WAIST_KNOWN = 0.5, 0.7, 0.85
LOBE_RADIUS_MM = 3.0
ROUND = 1.9  # longest diameter over thickness: an arm of an irregular tumour has more


def match_masses(masses: Sequence[Sequence[Patch] | None]) -> list[Track]:
    """From each visit's masses, or None for a visit not compared, to lesions through the visits."""
    known = {
        visit: [part for mass in own for part in _parted_alone(mass)]
        for visit, own in enumerate(masses)
        if own is not None
    }
    steps = list(pairwise(known))
    for other, visit in (*steps, *(step[::-1] for step in reversed(steps))):
        known[visit] = [part for mass in known[visit] for part in _parted(mass, known[other])]
    tracks: list[Track] = []
    for visit, own in known.items():
        latest = [next(each for each in reversed(track) if each) for track in tracks]
        pairs = product(range(len(tracks)), range(len(own)))
        scores = {(old, new): _affinity(latest[old], own[new]) for old, new in pairs}
        unmatched = dict(enumerate(own))
        for old, new in sorted(scores, key=lambda pair: -scores[pair]):
            if scores[old, new] and new in unmatched and tracks[old][visit] is None:
                tracks[old][visit] = unmatched.pop(new)
        tracks += (
            [mass if each == visit else None for each in range(len(masses))]
            for mass in unmatched.values()
        )
    return tracks


def is_same_lesion(first: Patch, second: Patch) -> bool:
    return _affinity(first, second) > 0


def with_lineage(track: Track, tracks: Sequence[Track]) -> tuple[Track, list[int]]:
    """One lesion with its fragments and whatever absorbs it, and the visits at which it merges."""
    members, joined, merges = [track], [], []
    last: Patch | None = None
    for visit in range(len(track)):
        for other in tracks:
            was, now = next((each for each in other[:visit][::-1] if each), None), other[visit]
            if last is None or any(other is each for each in members):
                continue
            own = union(each[visit] for each in members)
            if now and not was and lies_within(now, last):
                members.append(other)
            elif now and not own and lies_within(last, now):
                members.append(other)
                merges.append(visit)
            elif was and own and not now and lies_within(was, own) and not merges:
                merges.append(visit)
        joined.append(union(each[visit] for each in members))
        last = joined[-1] or last
    return joined, merges


def lies_within(part: Patch, whole: Patch) -> bool:
    return part.overlap(whole) > WITHIN * part.size


def _affinity(first: Patch, second: Patch) -> float:
    """The voxels that they share; under 1 if they only lie near, and 0 if they are not one."""
    smaller, larger = sorted((first.size, second.size))
    if (shared := first.overlap(second)) > SAME_PLACE * smaller:
        return shared
    nearness = 1 - float(np.linalg.norm(first.centre - second.centre)) / SHIFT_MM
    return max(nearness, 0.0) if larger < SHIFTED_RATIO * smaller else 0.0


def _parted_alone(mass: Patch) -> list[Patch]:
    lobes = _divided(mass, [peak for peak, waist in _peaks(mass) if waist <= WAIST_ALONE])
    return lobes if all(map(_is_round, lobes)) else [mass]


def _parted(mass: Patch, others: Sequence[Patch]) -> list[Patch]:
    """The mass, cut where its lobes are different lesions at another visit, or one is none."""
    if not any(mass.overlap(other) for other in others) or len(peaks := _peaks(mass)) < 2:
        return [mass]
    groups: dict[int, list[Patch]] = {}
    lone = []
    for (peak, waist), lobe in zip(peaks, divided(mass, [each for each, _ in peaks]), strict=True):
        scores = [_affinity(lobe, other) if lobe else 0 for other in others]
        if max(scores) >= 1:
            groups.setdefault(int(np.argmax(scores)), []).append(peak)
        elif lobe and _is_round(lobe) and (waist or min(w for _, w in peaks[1:])) <= WAIST_NEW:
            lone.append(peak)
    return _divided(mass, [*filter(None, map(union, groups.values())), *lone]) if groups else [mass]


def _divided(mass: Patch, seeds: Sequence[Patch]) -> list[Patch]:
    return [each for each in divided(mass, seeds) if each] if len(seeds) > 1 else [mass]


def _is_round(patch: Patch) -> bool:
    return longest_mm(patch) < ROUND * thickness_mm(patch.mask)


def _peaks(mass: Patch) -> list[tuple[Patch, float]]:
    """Each lobe's deepest voxel, and its waist toward a thicker lobe: 0 for the thickest."""
    step = 2 if mass.mask.size > 60_000 else 1
    depth = ndimage.distance_transform_edt(np.pad(mass.mask[::step, ::step, ::step], 1), step)
    tops = np.argwhere((depth >= LOBE_RADIUS_MM) & (depth == ndimage.maximum_filter(depth, 5)))
    tops = tops[np.argsort(-depth[tuple(tops.T)], kind="stable")]
    corner = np.array([side.start for side in mass.box])
    found: list[tuple[Patch, float]] = []
    for rank, top in enumerate(tops):
        for waist in (WAIST_KNOWN, WAIST_NEW, WAIST_ALONE) if rank else (0.0,):
            labels, _ = ndimage.label(depth > waist * depth[tuple(top)], np.ones((3, 3, 3)))
            if labels[tuple(top)] in labels[tuple(tops[:rank].T)]:
                break
            if waist < WAIST_KNOWN and rank:
                found.pop()
            found.append((Patch.at(corner + step * (top - 1)), waist))
    return found
