"""The series of a study: what kind each is, which may be meant, and how they are listed."""

import re
from dataclasses import replace

import numpy as np

from ...core.series import Series
from ..refusals import MIN_SLICES, Unusable
from .protocols import named_contrast, sequence_of
from .stacks import Stack

_CORRECTIONS = ({"DIS2D", "DIS3D"}, {"NORM"})  # Siemens stores series with and without them
_REFORMATS = {"REFORMATTED", "RESAMPLED"}


def describe_series(stacks: list[Stack]) -> dict[Stack, Series]:
    """What the headers say of each stack, its place in the study included."""
    found = {stack: _describe(stack) for stack in stacks}
    for visit in split_visits(stacks):
        scans = [stack for stack in visit if found[stack].is_anatomical]
        recorded = [any(each.contrast_agent for each in stack.slices) for stack in scans]
        # Some scanners enter the agent in every series of a study, so that it singles out none.
        if all(recorded) and sum(found[stack].sequence in ("T1", "") for stack in scans) > 1:
            continue
        for place, stack in enumerate(scans):
            if found[stack].contrast is None and any(recorded[place:]):
                before = None if any(recorded[:place]) else False
                found[stack] = replace(found[stack], contrast=recorded[place] or before)
    return found


def split_visits(stacks: list[Stack]) -> list[list[Stack]]:
    """By patient and visit. A study may run past midnight, and a visit may be filed as two."""
    visits: list[list[Stack]] = []
    for stack in stacks:
        visit = next((each for each in visits if any(_same_visit(stack, s) for s in each)), None)
        if visit is None:
            visits.append(visit := [])
        visit.append(stack)
    return sorted(visits, key=lambda visit: visit[0].day)


def named_stacks(stacks: list[Stack], series: str) -> list[Stack]:
    """The stacks with that number, UID or description, or else with it in their description."""
    wanted = str(series).strip().casefold()
    if number := re.fullmatch(r"(\d{1,12})(?:[.,](\d+))?", wanted):  # spreadsheets write 5 as 5.0
        wanted = str(int(number[1])) + (f".{number[2]}" if (number[2] or "").strip("0") else "")
    files = {stack: stack.slices[0].file for stack in stacks}
    named = [s for s, file in files.items() if wanted in (s.key, file.number, file.series_uid)]
    named = named or [s for s, file in files.items() if wanted == file.description.casefold()]
    if not named and not wanted.replace(".", "").isdigit():  # "1" must not find "T1"
        named = [s for s, file in files.items() if wanted in file.description.casefold()]
    if not named:
        numbers = ", ".join(stack.key for stack in stacks)
        listing = "; ".join(entries(stacks).values())
        raise Unusable(
            f"has no such series; choose one by number: {numbers}",
            f"has no series {series!r}; choose one by number: {listing}",
        )
    return named


def likely_stacks(stacks: list[Stack], found: dict[Stack, Series]) -> list[Stack]:
    """The anatomical series, or failing those whatever comes nearest to a scan."""
    anatomical = [stack for stack in stacks if found[stack].is_anatomical]
    volumes = [stack for stack in stacks if stack.positions >= MIN_SLICES]
    scans = [stack for stack in volumes if found[stack].sequence not in ("localiser", "colour")]
    return anatomical or scans or volumes or [max(stacks, key=lambda stack: len(stack.slices))]


def companions(stack: Stack, visit: list[Stack], found: dict[Stack, Series]) -> list[Stack]:
    """The visit's other anatomical series, less reformats of one that is there."""
    originals = {found[each].weighting for each in visit if found[each].original}
    others = (each for each in visit if each is not stack and found[each].is_anatomical)
    return [s for s in others if found[s].original or found[s].weighting not in originals]


def entries(stacks: list[Stack]) -> dict[Stack, str]:
    """A line for each, for the user's own screen. Patients and visits are numbered, not named."""
    patients = list(dict.fromkeys(stack.slices[0].file.patient_key for stack in stacks))
    lines = {}
    for patient, key in enumerate(patients, 1):
        visits = split_visits([each for each in stacks if each.slices[0].file.patient_key == key])
        for number, visit in enumerate(visits, 1):
            for stack in visit:
                details = (
                    f"{len(stack.slices)} slice{'s' * (len(stack.slices) > 1)}",
                    stack.contrast,
                    f"acquisition {stack.acquisition}" * bool(stack.acquisition),
                    f"patient {patient}" * (len(patients) > 1),
                    f"visit {number}" * (len(visits) > 1),
                )
                name = stack.slices[0].file.description
                lines[stack] = f'{stack.key} "{name}" ({", ".join(filter(None, details))})'
    return {stack: lines[stack] for stack in stacks}


def _same_visit(first: Stack, second: Stack) -> bool:
    one, other = first.slices[0].file, second.slices[0].file
    same_study = bool(one.study_uid) and one.study_uid == other.study_uid
    # Two studies of one day that both count their series from the start are two visits.
    recounted = one.number == other.number and one.series_uid != other.series_uid
    same_day = first.day == second.day and not recounted
    return one.patient_key == other.patient_key and (same_study or same_day)


def _describe(stack: Stack) -> Series:
    first = stack.slices[0]
    protocol, marks = first.protocol, set(first.protocol.image_type)
    sequence = sequence_of(protocol)
    if first.file.colour:
        sequence = "colour"
    elif stack.positions < MIN_SLICES:
        sequence = "localiser"
    elif stack.has_repeats and Series(sequence=sequence).is_anatomical:
        sequence = "time series"
    pixel = np.linalg.norm(first.steps, axis=1)
    gap = float(np.ptp(stack.depths)) / max(stack.positions - 1, 1)
    return Series(
        stack.key,
        sequence,
        named_contrast(protocol),
        voxel_mm=(gap, *pixel.tolist()),
        normal=tuple(stack.normal.tolist()),
        extent_mm=min(gap * stack.positions, *(pixel * first.file.shape[1:]).tolist()),
        original=not (marks & _REFORMATS or {"DERIVED", "MPR"} <= marks or "SECONDARY" in marks),
        corrections=sum(bool(marks & words) for words in _CORRECTIONS),
        timing_ms=(protocol.echo_ms, protocol.repetition_ms),
    )
