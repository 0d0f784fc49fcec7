"""From a lesion's outline at each visit to its sizes, as far as the scans show it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..core.volume import Volume
from ..imaging.morphology import dilate_ball
from .comparability import only_enhanced
from .lesions import Kind, Lesion, Source, visit_name
from .masks import Patch, union
from .matching import Track, lies_within
from .outline import BRAIN_PERCENTILE, LEAST_CONTRAST
from .sizes import Size, measure_outline
from .views import View

COARSE_MM = 2.5
UNDRAWN = "the program cannot outline this lesion, so draw it there too."
PERSISTING = 0.4  # of a lesion's contrast: where more is left, it is still there


def measured(
    views: Sequence[View | None],
    source: Source,
    patches: Sequence[Patch | None],
    notes: Iterable[str] = (),
    unknown: Mapping[int, str] | None = None,
) -> Lesion:
    """``patches`` has an entry for each of ``views``, and at least one of them is not None.

    ``unknown`` gives, by visit, why the lack of an outline there does not show that it is absent.
    """
    anywhere = union(patches)
    assert anywhere is not None
    sizes: list[Size | None] = []
    outlines, notes = [], list(notes)
    for number, (view, patch) in enumerate(zip(views, patches, strict=True)):
        size, mask = None, None
        if view is not None:
            mask = patch.on(view.image) if patch else None
            reason = (unknown or {}).get(number)
            if (patch or anywhere).grown(1, view.seen.shape).share_in(view.seen) < 1:
                reason = "does not show all of it"
            if reason:
                notes.append(f"{visit_name(number)} {reason}: not measured.")
            else:
                size = measure_outline(mask, view.voxel_edges) if mask else Size()
        sizes.append(size)
        outlines.append(mask)
    if (coarsest := max(view.voxel_mm for view in views if view)) > COARSE_MM:
        notes.append(f"With {coarsest:.2g} mm voxels, the outline and its size are rough.")
    return Lesion(source, tuple(sizes), tuple(outlines), tuple(notes), kind=_kind(views))


def unproven_absences(
    views: Sequence[View | None], track: Track, tracks: Sequence[Track]
) -> dict[int, str]:
    """The visits without an outline at which the lesion can be called neither new nor resolved."""
    outlined = [
        (visit, view, own) for visit, own in enumerate(track) if own and (view := views[visit])
    ]
    reasons = {}
    for visit, view in enumerate(views):
        if view is None or track[visit]:
            continue
        _, shown, patch = min(outlined, key=lambda each: abs(each[0] - visit))
        if any((own := other[visit]) and lies_within(patch, own) for other in tracks):
            continue  # it is part of another mass there
        before, now = _contrasts(patch, shown, view)
        if now > max(PERSISTING * before, LEAST_CONTRAST):
            reasons[visit] = "is bright there too, but it could not be outlined"
        elif only_enhanced(shown, view) is shown:
            reasons[visit] = "shows no contrast agent"
    return reasons


def with_drawn(
    views: Sequence[View | None], found: Sequence[Patch | None], drawn: Mapping[int, Volume]
) -> Lesion:
    """The masks ``drawn`` at some visits, in the baseline's space, and what was found at the rest.

    A hand and the program outline differently. What they differ by, where both did, is no change.
    """
    assert views[0] is not None
    grid = views[0].image
    patches = [
        Patch.on_grid(drawn[n], grid) if n in drawn else each for n, each in enumerate(found)
    ]
    unproven = unproven_absences(views, patches, [])
    unknown = {visit: reason for visit, reason in unproven.items() if visit not in drawn}
    lesion = measured(views, "drawn", patches, unknown=unknown)
    sizes, notes = list(lesion.sizes), list(lesion.notes)
    both = [(own.size, each.size) for n in drawn if (own := patches[n]) and (each := found[n])]
    for visit, (view, size) in enumerate(zip(views, lesion.sizes, strict=True)):
        if view is None or size is None:
            continue
        if visit in drawn:  # on the mask's own voxels
            sizes[visit] = measure_outline(drawn[visit], view.voxel_edges)
        elif both:
            apart = float(np.mean([abs(own / each - 1) for own, each in both]))
            spread = size.volume_uncertainty_ml + apart * size.volume_ml
            sizes[visit] = replace(size, volume_uncertainty_ml=spread)
            notes.append(f"{visit_name(visit)} was outlined by the program, not drawn.")
        else:
            sizes[visit] = None
            notes.append(f"{visit_name(visit)} is not measured: {UNDRAWN}")
    return replace(lesion, sizes=tuple(sizes), notes=tuple(notes))


def _contrasts(patch: Patch, shown: View, other: View) -> list[float]:
    """In each view, how far what enhances in the first exceeds the brain around it."""
    box = patch.around(5, shown.brain.shape)
    mask, images = patch.within(box), [view.image.array[box] for view in (shown, other)]
    around = dilate_ball(mask, 5) & ~dilate_ball(mask, 2)
    bright = mask & (images[0] >= np.median(images[0][mask]))
    return [
        float(np.median(image[bright]) - np.percentile(image[around], BRAIN_PERCENTILE))
        for image in images
    ]


def _kind(views: Sequence[View | None]) -> Kind:
    scans = [view.anatomy for view in views if view]
    has_contrast = any(each.enhanced or each.head.scan.contrast_agent for each in scans)
    return "enhancing" if has_contrast and scans[0].sequence == "T1" else "signal"
