"""Sorting DICOM slices into stacks, each of which may be one volume."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from ...core.transforms import unit_vectors
from ..refusals import Unusable
from .headers import Slice
from .pixels import read_frames

SAME_POSITION_MM = 0.01
MAX_ACQUISITIONS = 8  # more passes over the head than this are a time series
_SAME_STEP = 2e-3  # of a pixel: cosines with three decimals may be rounded either way
_OVERLAP = 0.75  # of their thickness: slices that lie closer image the same tissue


@dataclass(frozen=True, eq=False)
class Stack:
    """Parallel slices of one size and contrast, in order along their normal.

    ``key`` is the series number, with ``.1``, ``.2`` and so on where stacks share it.
    ``contrast`` and ``acquisition`` say which part of its series a stack is, if it was split.
    """

    slices: list[Slice]
    contrast: str = ""
    acquisition: int = 0
    key: str = ""

    @cached_property
    def normal(self) -> np.ndarray:
        down, across = self.slices[0].steps
        return unit_vectors(np.cross(across, down))

    @cached_property
    def depths(self) -> np.ndarray:
        return np.array([each.origin for each in self.slices]) @ self.normal

    @property
    def positions(self) -> int:
        """How many distinct places the slices lie at."""
        return 1 + int(np.count_nonzero(np.diff(self.depths) > SAME_POSITION_MM))

    @property
    def has_repeats(self) -> bool:
        return len(self.slices) > self.positions

    @property
    def day(self) -> date:
        acquired = self.slices[0].file.acquired
        return acquired.date() if acquired else date.max


def make_stacks(slices: Iterable[Slice]) -> list[Stack]:
    # A file copied twice counts once. Anonymisers may repeat a UID, so the position counts too.
    distinct = {
        (s.file.series_uid, s.file.uid, s.frame, s.contrast, s.acquisition, *s.origin.tolist()): s
        for s in slices
    }.values()
    sizes = Counter(each.file.series_uid for each in distinct)
    planes: dict[tuple[object, ...], list[list[Slice]]] = defaultdict(list)
    for each in distinct:
        file = each.file
        # Other anonymisers give every slice a series UID of its own.
        day = file.acquired and file.acquired.date()
        series = file.series_uid if sizes[file.series_uid] > 1 else (file.description, day)
        groups = planes[series, file.patient_key, file.number, file.shape[1:], file.colour]
        group = next((group for group in groups if _parallel(group[0], each)), None)
        if group is None:
            groups.append(group := [])
        group.append(each)
    stacks = [
        stack
        for groups in planes.values()
        for group in groups
        for echo in _split_echoes(_without_copies(_in_order(group)))
        for stack in _split_acquisitions(echo)
    ]
    stacks.sort(key=_listing_order)
    totals, seen = Counter(stack.slices[0].file.number for stack in stacks), Counter[str]()
    for index, stack in enumerate(stacks):
        seen[number := stack.slices[0].file.number] += 1
        key = f"{number}.{seen[number]}" if totals[number] > 1 else number
        stacks[index] = replace(stack, key=key)
    return stacks


def _listing_order(stack: Stack) -> tuple[object, ...]:
    first = stack.slices[0]
    series = (int(first.file.number), stack.day, first.file.series_uid)
    part = (first.protocol.echo_ms, stack.contrast, stack.acquisition)
    return *series, *part, first.steps.ravel().tolist()


def _parallel(first: Slice, second: Slice) -> bool:
    if first.steps is second.steps:
        return True
    return bool(np.abs(first.steps - second.steps).max() <= _SAME_STEP * np.abs(first.steps).max())


def _in_order(slices: list[Slice]) -> Stack:
    return Stack([slices[index] for index in np.argsort(Stack(slices).depths, kind="stable")])


def _without_copies(stack: Stack) -> Stack:
    """Less the slices that were sent again under a new UID, which only their pixels give away."""
    places = np.cumsum(np.diff(stack.depths, prepend=-np.inf) > SAME_POSITION_MM).tolist()
    frames = lru_cache(2)(read_frames)

    def is_copy(first: Slice, second: Slice) -> bool:
        with suppress(Unusable):  # a damaged file is named if its series is ever read
            pixels = (frames(each.file)[each.frame] for each in (first, second))
            return first.file is not second.file and np.array_equal(*pixels)
        return False

    kept: dict[Hashable, Slice] = {}
    for place, each in zip(places, stack.slices, strict=True):
        first = kept.setdefault((place, each.contrast, each.acquisition), each)
        if first is not each and not is_copy(first, each):
            return stack  # a time series, whose other pixels need not be read
    return Stack(list(kept.values()))


def _split_echoes(stack: Stack) -> list[Stack]:
    parts = _parts(stack, lambda each: each.contrast)
    if len(parts) == 1 or not (stack.has_repeats or _interleaved(stack, parts)):
        return [stack]
    return [replace(part, contrast=part.slices[0].contrast) for part in parts]


def _split_acquisitions(stack: Stack) -> list[Stack]:
    """Scanners also number the slabs of one volume, or its odd and even slices. Those stay one."""
    parts = _parts(stack, lambda each: each.acquisition)
    if not 1 < len(parts) <= MAX_ACQUISITIONS:
        return [stack]
    repeated = stack.has_repeats and not any(part.has_repeats for part in parts)
    if not (repeated or _interleaved(stack, parts)):
        return [stack]
    return [replace(part, acquisition=number) for number, part in enumerate(parts, 1)]


def _parts(stack: Stack, label: Callable[[Slice], str | tuple[float, ...]]) -> list[Stack]:
    parts = defaultdict(list)
    for each in stack.slices:
        parts[label(each)].append(each)
    return [replace(stack, slices=parts[name]) for name in sorted(parts)]


def _interleaved(stack: Stack, parts: list[Stack]) -> bool:
    """Whether the parts take turns through the same tissue, so that each is a volume by itself."""
    owner = {each: part for part in parts for each in part.slices}
    turns = np.array([owner[one] is not owner[other] for one, other in pairwise(stack.slices)])
    if turns.sum() < max(len(parts), min(len(part.slices) for part in parts)):
        return False
    if thickness := stack.slices[0].thickness_mm:
        return bool(np.percentile(np.diff(stack.depths)[turns], 25) < _OVERLAP * thickness)
    numbers = [each.instance for each in stack.slices if each.instance]
    return len(set(numbers)) < len(numbers)
