"""From a lesion's outline at each visit to its sizes, as far as the scans show it."""

from collections.abc import Sequence

from .lesions import Lesion, Source, visit_name
from .masks import Patch, union
from .sizes import Size, measure_outline
from .views import View

COARSE_MM = 2.5


def measured(
    views: Sequence[View | None], source: Source, patches: Sequence[Patch | None]
) -> Lesion:
    """``patches`` has an entry for each of ``views``, and at least one of them is not None."""
    anywhere = union(patches)
    assert anywhere is not None
    sizes: list[Size | None] = []
    outlines, notes = [], []
    for number, (view, patch) in enumerate(zip(views, patches, strict=True)):
        size, mask = None, None
        if view is not None:
            mask = patch.on(view.image) if patch else None
            surroundings = (patch or anywhere).grown(1, view.seen.shape)
            if view.seen[surroundings.box][surroundings.mask].all():
                size = measure_outline(mask, view.voxel_edges) if mask else Size()
            else:
                notes.append(f"{visit_name(number)} does not show all of it: not measured.")
        sizes.append(size)
        outlines.append(mask)
    if (coarsest := max(view.voxel_mm for view in views if view)) > COARSE_MM:
        notes.append(f"With {coarsest:.2g} mm voxels, the outline and its size are rough.")
    return Lesion(source, tuple(sizes), tuple(outlines), tuple(notes))
