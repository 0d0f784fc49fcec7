"""The unprompted search: each visit's own lesions, and what only the subtractions show."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from ..core.progress import Progress
from .detection import detect_lesions, is_normal_site
from .family import Family
from .maps import ChangeMap
from .masks import Patch, is_slender
from .matching import WITHIN, Track
from .outline import ENHANCING, Outline
from .outliner import SPOT_MM, Outliner
from .views import View

# A vessel that fills a few coarse voxels at one visit may fall between them at another.
SURE_VOXELS = 8


def search(
    family: Family, changes: Sequence[ChangeMap | None], progress: Progress
) -> tuple[list[Track], list[tuple[int, Patch]]]:
    """All lesions, and the visits and places at which one is sure. ``family`` starts empty."""
    sure = []
    outliners = {visit: family.outliner(visit) for visit in family.visits}
    # On any other sequence much that is bright is normal.
    searched = {n: each for n, each in outliners.items() if each.view.anatomy.sequence == "T1"}
    with ThreadPoolExecutor(2) as pool:
        detected = list(pool.map(partial(detect_lesions, progress=progress), searched.values()))
    for visit, own in zip(searched, detected, strict=True):
        for outline, is_sure in own:
            family.add(visit, outline)
            sure += [(visit, outline.patch)] * is_sure
    family.follow()
    for visit, patch, stands_out, is_enhancing in _changed(changes):
        outliner = family.outliner(visit)
        if stands_out and patch.size >= SURE_VOXELS * outliner.view.voxel_mm3:
            sure.append((visit, patch))
        elif _is_dim(outliner.view, patch) or is_normal_site(outliner.view, patch):
            continue  # it stays a doubtful region
        # A speck on the edge of a mass is that mass's own change.
        if family.held(visit, patch) > (0 if patch.ball_mm < SPOT_MM else WITHIN):
            continue
        if found := _focus(outliner, patch) if is_enhancing else outliner.bright(patch):
            family.add(visit, found)
            family.follow()
    return family.tracks(), sure


def _changed(changes: Sequence[ChangeMap | None]) -> Iterator[tuple[int, Patch, bool, bool]]:
    """Each bright region's visit and voxels, whether it is sure, and whether it is a lesion's."""
    for visit, change in enumerate(changes):
        if change is not None:
            for region, patch in zip(change.regions, change.patches, strict=True):
                if region.enhancing:
                    yield visit if region.direction == "increase" else 0, patch, region.sure, True
            yield from ((visit, patch, True, False) for patch in change.brightened)


def _is_dim(view: View, patch: Patch) -> bool:
    return bool(view.image.array[patch.box][patch.mask].max() < ENHANCING)


def _focus(outliner: Outliner, patch: Patch) -> Outline | None:
    """The lesion of a region of changed enhancement. The region may be all there is to see."""
    if patch.ball_mm < SPOT_MM:
        return outliner.spot(patch) or outliner.bright(patch) or Outline(patch, ENHANCING)
    if found := outliner.bright(patch):
        return outliner.whole(found)
    return None if is_slender(patch) else Outline(patch, ENHANCING)
