"""Splitting, joining and redrawing lesions. Each gives new values, so the old ones can undo it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..core.volume import Volume
from .lesions import Lesion
from .masks import Patch, divided, union
from .measuring import measured
from .result import ChangeResult

SEED_SLACK_MM = 3.0
EDITED = "An outline was edited after it was found."


def split_lesion(result: ChangeResult, lesion: Lesion, seeds: ArrayLike) -> tuple[Lesion, ...]:
    """One lesion for each of the points ``seeds`` (n, 3), in the baseline's LPS mm.

    Every visit's outline is cut where it is narrowest between the seeds that lie in it. A part
    whose seed lies outside a visit's outline has a size of zero there.

    Raises:
        InputError: there are fewer than two seeds, or one lies outside the lesion.
    """
    points, grid = np.asarray(seeds, float), _grid_of(result)
    if points.ndim != 2 or points.shape[1] != 3 or len(points) < 2 or not np.isfinite(points).all():
        raise InputError("To split a lesion, give one point in each part: at least two.")
    indices = grid.to_index(points)
    shares = [_shares(Patch.on_grid(each, grid), indices) for each in lesion.outlines]
    parts = list(zip(*shares, strict=True))
    for number, patches in enumerate(parts, 1):
        if not any(patches):
            raise InputError(
                f"Point {number} lies outside the lesion, or on another point; place one point "
                "in each part."
            )
    return tuple(
        _edited(result, [lesion], patches, "Split from a larger outline.") for patches in parts
    )


def join_lesions(result: ChangeResult, lesions: Sequence[Lesion]) -> Lesion:
    """One lesion whose outline at each visit is that of all ``lesions`` together."""
    if len(lesions) < 2:
        raise InputError("Choose at least two lesions to join.")
    grid = _grid_of(result)
    visits = zip(*(lesion.outlines for lesion in lesions), strict=True)
    patches = [union(Patch.on_grid(each, grid) for each in outlines) for outlines in visits]
    return _edited(result, lesions, patches, "Joined from several outlines.")


def redraw_lesion(result: ChangeResult, lesion: Lesion, visit: int, mask: Volume | None) -> Lesion:
    """The lesion with ``mask``, in the baseline's space, as its outline at ``visit``.

    The baseline is visit 0. None, or an empty mask, says that there is no lesion at that visit.
    """
    grid = _grid_of(result)
    if not 0 <= visit < len(result.views) or result.views[visit] is None:
        raise InputError(f"Visit {visit} was not compared, so it can have no outline.")
    patches = [Patch.on_grid(each, grid) for each in lesion.outlines]
    patches[visit] = Patch.on_grid(mask, grid)
    if not any(patches):
        raise InputError("That would leave no outline at any visit; remove the lesion instead.")
    return _edited(result, [lesion], patches, EDITED)


def _grid_of(result: ChangeResult) -> Volume:
    if result.views[0] is None:
        raise InputError("No lesion is measured, because no follow-up could be compared.")
    return result.views[0].image


def _shares(patch: Patch | None, seeds: np.ndarray) -> list[Patch | None]:
    if patch is None:
        return [None] * len(seeds)
    indices = patch.indices
    distances = np.linalg.norm(indices[:, None] - seeds, axis=-1)
    nearest = distances.min(axis=0)
    # An outline that has shrunk away from every seed goes to the nearest one.
    inside = nearest <= max(SEED_SLACK_MM, nearest.min())
    spots = [Patch.at(indices[row]) for row in distances.argmin(axis=0)]
    return divided(
        patch, [spot if kept else None for spot, kept in zip(spots, inside, strict=True)]
    )


def _edited(
    result: ChangeResult, old: Sequence[Lesion], patches: Sequence[Patch | None], note: str
) -> Lesion:
    lesion = measured(result.views, old[0].source, patches)
    # An edit makes a visit that was not measured known only by giving it an outline.
    visits = zip(lesion.sizes, patches, *(each.sizes for each in old), strict=True)
    sizes = tuple(size if patch or all(before) else None for size, patch, *before in visits)
    return replace(lesion, sizes=sizes, notes=(*lesion.notes, note), kind=old[0].kind)
