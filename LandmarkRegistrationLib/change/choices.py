"""What the user adds to a finished comparison: an atlas's names, and a choice of targets."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..atlas import fit_atlas
from ..core.errors import InputError
from ..core.progress import Progress
from ..io.staging import PathLike
from .masks import Patch, union
from .places import nearest_lesion
from .result import ChangeResult
from .sizes import Point

TARGET_REACH_MM = 5.0


def with_atlas(result: ChangeResult, folder: PathLike, progress: Progress) -> ChangeResult:
    """Fit the atlas to the baseline, around its lesions. A failed fit names nothing."""
    if (view := result.views[0]) is None:
        return result
    lesions = union(Patch.on_grid(each.outlines[0], view.image) for each in result.lesions)
    mask = lesions and lesions.on(view.image)
    atlas = fit_atlas(result.baseline, folder, lesion=mask, progress=progress)
    if atlas.verdict == "pass":
        return replace(result, atlas=atlas)
    failed = atlas.verdict == "fail"
    start = "The atlas did not fit, so nothing is named." if failed else "Check the atlas's names."
    warnings = (*result.warnings, f"{start} {atlas.reasons[0]}")
    return replace(result, atlas=None if failed else atlas, warnings=warnings)


def with_targets(result: ChangeResult, targets: Iterable[int | Point]) -> ChangeResult:
    """``targets`` are lesions' labels, or points in them. Without any, the criteria choose."""
    if not result.findings.visit:  # the verdict says why there are no lesions
        return result
    labels = {_label_of(result, target) for target in targets}
    return replace(result, targets=tuple(sorted(labels)) or None)


def _label_of(result: ChangeResult, target: int | Point) -> int:
    count = len(result.lesions)
    label = (
        target
        if isinstance(target, int)
        else nearest_lesion(result.lesions, target, TARGET_REACH_MM)
    )
    if label is None:
        where = ", ".join(f"{value:.1f}" for value in np.array(target))
        raise InputError(
            f"No lesion that was measured lies at the target's point, LPS {where}; check its frame "
            "(RAS or LPS), or mark that lesion as well."
        )
    if not 1 <= label <= count:
        raise InputError(
            f"There is no lesion {label} to make a target: {count} were listed. Run without "
            "targets to see their numbers."
        )
    label = result.lesions[label - 1].repeats or label
    if not ((size := result.lesions[label - 1].sizes[0]) and size.volume_ml):
        raise InputError(
            f"Lesion {label} cannot be a target, because it has no size at the baseline; choose "
            "among the lesions measured there."
        )
    return label
