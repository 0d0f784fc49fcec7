"""Lesions, and the regions of change that none of them explains, as the rows of one table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...change import Findings, Lesion, Region, Size, region_cells, side_of, with_uncertainty


@dataclass(frozen=True)
class Finding:
    """One row.

    Attributes:
        key: a lesion's segment ID, or else a name for the region.
        cells: the finding, its status, its size at the two visits, and the change.
        places: where to see it at the earlier and at the later visit, in the baseline's LPS mm.
    """

    key: str
    cells: tuple[str, str, str, str, str]
    detail: str
    places: tuple[Sequence[float] | None, Sequence[float] | None]
    sure: bool = True
    is_lesion: bool = True


def explained_regions(regions: Sequence[Region], lesions: Iterable[Lesion]) -> set[int]:
    """The labels of those that a lesion accounts for."""
    findings = Findings(list(lesions), regions=[regions])
    return {each.label for each in regions if findings.lesion_of(each)}


def lesion_finding(
    key: str, name: str, lesion: Lesion, visits: tuple[int, int], head_frame: np.ndarray | None
) -> Finding:
    """``visits`` are the earlier and the later one."""
    before, after = (lesion.sizes[visit] for visit in visits)
    places = _place(before), _place(after)
    status = lesion.status_at(visits[1], visits[0]).replace("unmeasured", "not measured")
    was, now = (lesion.compared_sizes(visits[1])[visit] for visit in visits)
    products = [size.long_mm * size.short_mm if size else 0.0 for size in (was, now)]
    cells = (
        _titled(name, places[1] or places[0], head_frame),
        status.capitalize() + "?" * (not lesion.sure),
        _diameters(before),
        _diameters(after),
        _change(*products),
    )
    volume = _change(*(size.volume_ml if size else 0.0 for size in (was, now)))
    sentences = [
        f"Volume {_volume(after)}, was {_volume(before)}{f' ({volume})' if volume else ''}.",
        *["Doubtful: check it on both scans."] * (not lesion.sure),
        *(
            f"{'Merged with' if event.kind == 'merge' else 'Split from'} lesion "
            f"{', '.join(map(str, event.others))}, so the change is that of all together."
            for event in lesion.events
            if event.visit <= visits[1]
        ),
        *lesion.notes,
    ]
    return Finding(key, cells, " ".join(sentences), places, lesion.sure)


def region_finding(region: Region, head_frame: np.ndarray | None) -> Finding:
    label, kind, volume, diameter, *_ = region_cells(region)
    sure = region.sure
    whole = [word for word in ("New", "Resolved") if kind.startswith(word)]
    status = [*whole, "Brighter" if region.direction == "increase" else "Darker"][0]
    status += "?" * (not sure)
    cells = (_titled(f"Region {label}", region.centre, head_frame), status, "", "", volume)
    detail = f"{kind}: {volume}, longest diameter {diameter}."
    return Finding(f"region {label}", cells, detail, (region.centre,) * 2, sure, is_lesion=False)


def _titled(name: str, point: Sequence[float] | None, head_frame: np.ndarray | None) -> str:
    if point is None or head_frame is None:
        return name
    return f"{name}, {side_of((point[0], point[1], point[2]), head_frame).lower()}"


def _place(size: Size | None) -> Sequence[float] | None:
    """On the slice that was measured."""
    if size and size.long_axis:
        return tuple(np.mean(size.long_axis, axis=0).tolist())
    return size.centre if size else None


def _diameters(size: Size | None) -> str:
    if size is None:
        return "?"
    return f"{size.long_mm:.0f} × {size.short_mm:.0f}" if size.volume_ml else "none"


def _volume(size: Size | None) -> str:
    if size is None:
        return "not measured"
    text = with_uncertainty(size.volume_ml, size.volume_uncertainty_ml)
    return f"{text} mL" if size.volume_ml else "none"


def _change(before: float, after: float) -> str:
    return f"{100 * (after / before - 1):+.0f}%" if before and after else ""
