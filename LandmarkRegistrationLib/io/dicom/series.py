"""Sorting DICOM slices into stacks, and choosing the one that is meant."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ...core.transforms import unit_vectors
from ..refusals import MIN_SLICES, Unusable
from .headers import Slice

SAME_POSITION_MM = 0.01
_SAME_STEP = 1e-3  # of a pixel: a quarter of a pixel across a slice of 256


@dataclass(frozen=True, eq=False)
class Stack:
    """Parallel slices of one size and contrast, in order along their normal.

    ``key`` is the series number, with ``.1``, ``.2`` and so on where stacks share it.
    """

    slices: list[Slice]
    contrast: str = ""
    key: str = ""

    @property
    def positions(self) -> int:
        """How many distinct places the slices lie at."""
        return 1 + int(np.count_nonzero(np.diff(_depths(self.slices)) > SAME_POSITION_MM))

    @property
    def day(self) -> date:
        acquired = self.slices[0].file.acquired
        return acquired.date() if acquired else date.max


def make_stacks(slices: Iterable[Slice]) -> list[Stack]:
    # A file copied twice counts once. Anonymisers may repeat a UID, so the position counts too.
    distinct = {(s.file.series_uid, s.file.uid, s.frame, s.contrast, *s.origin): s for s in slices}
    planes: dict[tuple[object, ...], list[list[Slice]]] = defaultdict(list)
    for each in distinct.values():
        file = each.file
        groups = planes[file.series_uid, file.number, file.shape[1:], file.colour]
        group = next((group for group in groups if _parallel(group[0], each)), None)
        if group is None:
            groups.append(group := [])
        group.append(each)
    stacks = [s for groups in planes.values() for group in groups for s in _split_echoes(group)]
    stacks.sort(key=_listing_order)
    totals, seen = Counter(stack.slices[0].file.number for stack in stacks), Counter[str]()
    for index, stack in enumerate(stacks):
        seen[number := stack.slices[0].file.number] += 1
        key = f"{number}.{seen[number]}" if totals[number] > 1 else number
        stacks[index] = replace(stack, key=key)
    return stacks


def choose_stack(stacks: list[Stack], series: str | None) -> Stack:
    """The stack named by ``series``, or else the only one that could be a scan."""
    if series is not None:
        named = _matching(stacks, str(series).strip().casefold())
        if not named:
            raise Unusable(
                f"has no such series; choose one by number: {_numbers(stacks)}",
                f"has no series {series!r}; choose one by number: {_listing(stacks)}",
            )
        stacks = named
    volumes = [stack for stack in stacks if stack.positions >= MIN_SLICES]
    scans = [s for s in volumes if not (s.slices[0].file.localiser or s.slices[0].file.colour)]
    candidates = scans or volumes or [max(stacks, key=lambda stack: len(stack.slices))]
    if len(candidates) == 1:
        return candidates[0]
    cause = f"holds {len(candidates)} series"
    if all(stack.contrast for stack in candidates):
        cause = "holds several echoes or image types at each position"
    cause += "; choose a series by its number"
    raise Unusable(f"{cause}: {_numbers(candidates)}", f"{cause}: {_listing(candidates)}")


def _matching(stacks: list[Stack], wanted: str) -> list[Stack]:
    files = {stack: stack.slices[0].file for stack in stacks}
    by_number = [s for s, file in files.items() if wanted in (s.key, file.number, file.series_uid)]
    by_name = [s for s, file in files.items() if wanted == file.description.casefold()]
    if by_number or by_name or wanted.replace(".", "").isdigit():  # "1" must not find "T1"
        return by_number or by_name
    return [s for s, file in files.items() if wanted in file.description.casefold()]


def _numbers(stacks: list[Stack]) -> str:
    return ", ".join(stack.key for stack in stacks)


def _listing(stacks: list[Stack]) -> str:
    # Visits are numbered, since a date helps to identify a patient.
    days, entries = sorted({stack.day for stack in stacks}), []
    for stack in stacks:
        count = f"{len(stack.slices)} slice{'s' * (len(stack.slices) > 1)}"
        visit = f"visit {days.index(stack.day) + 1}" if len(days) > 1 else ""
        details = ", ".join(filter(None, (count, stack.contrast, visit)))
        entries.append(f'{stack.key} "{stack.slices[0].file.description}" ({details})')
    return "; ".join(entries)


def _listing_order(stack: Stack) -> tuple[object, ...]:
    first = stack.slices[0]
    series = (int(first.file.number), stack.day, first.file.series_uid)
    return *series, first.echo_ms, stack.contrast, first.steps.ravel().tolist()


def _parallel(first: Slice, second: Slice) -> bool:
    return bool(np.abs(first.steps - second.steps).max() <= _SAME_STEP * np.abs(first.steps).max())


def _depths(slices: list[Slice]) -> np.ndarray:
    down, across = slices[0].steps
    return np.array([each.origin for each in slices]) @ unit_vectors(np.cross(across, down))


def _split_echoes(slices: list[Slice]) -> list[Stack]:
    whole = Stack([slices[index] for index in np.argsort(_depths(slices), kind="stable")])
    contrasts = {each.contrast for each in slices}
    if whole.positions == len(slices) or len(contrasts) == 1:
        return [whole]
    return [Stack([s for s in whole.slices if s.contrast == name], name) for name in contrasts]
