"""Where a warp folds space, and how much it squeezes or stretches the brain."""

from dataclasses import dataclass

import numpy as np

from ..core.volume import Volume
from ..imaging.fields import DisplacementField


@dataclass(frozen=True, kw_only=True)
class Folding:
    """From the Jacobian determinant: moving volume per fixed volume.

    Attributes:
        folded_ml: the volume of the fixed scan in which it is zero or less.
        folded_head_ml: the part of that within the head.
        place: where it is least, in the fixed scan's LPS mm; within the head if that folds.
        least, most: its range in the brain.
    """

    folded_ml: float
    folded_head_ml: float
    place: tuple[float, ...]
    least: float
    most: float


def measure_folding(
    field: DisplacementField, fixed: Volume, head: Volume | None = None, brain: Volume | None = None
) -> Folding:
    """Without the masks of ``head`` and ``brain``, the whole of ``fixed`` stands for them."""
    jacobian = field.jacobian_determinant()
    values = jacobian.array.ravel()
    points = jacobian.to_world(np.indices(jacobian.shape).reshape(3, -1).T)
    scanned = fixed.contains(points)
    in_head, in_brain = (
        scanned if mask is None or not mask.array.any() else mask.sample(points, 0, 0) > 0
        for mask in (head, brain)
    )
    folded = scanned & (values <= 0)
    searched = in_head if (folded & in_head).any() else scanned
    return Folding(
        folded_ml=jacobian.voxel_ml * int(folded.sum()),
        folded_head_ml=jacobian.voxel_ml * int(np.sum(folded & in_head)),
        place=tuple(points[np.argmin(np.where(searched, values, np.inf))].tolist()),
        least=float(values[in_brain].min(initial=np.inf)),
        most=float(values[in_brain].max(initial=-np.inf)),
    )
