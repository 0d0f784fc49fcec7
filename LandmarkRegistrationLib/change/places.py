"""Where something lies, as a radiologist says it: side, slice and structure."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..atlas import AtlasResult, find_contacts
from ..core.volume import Volume
from .lesions import Lesion
from .sizes import Point, Size, as_point

MIDLINE_MM = 3.0  # a centre this near the mid-sagittal plane is given no side
LPS_ENDS = (("right", "left"), ("anterior", "posterior"), ("inferior", "superior"))
PLANE_WORDS = ("sagittal ", "coronal ", "")
NAMING_SHARE = 0.2  # of a lesion that a structure must hold to name it, and not just lie near


def side_of(point: Point, head_frame: np.ndarray) -> str:
    """By the head's own midline, however it lay in the scanner."""
    left_mm = (point - head_frame[:3, 3]) @ head_frame[:3, 0]
    return "Midline" if abs(left_mm) < MIDLINE_MM else "Left" if left_mm > 0 else "Right"


def slice_numbers(scan: Volume, points: ArrayLike) -> tuple[str, list[str]]:
    """The order in which the scan's own slices are counted, and each point's slice in it.

    Viewers number slices from either end, so the order is named by anatomy.
    """
    axis = int(np.argmax(scan.spacing)) if scan.spacing.max() > 1.1 * scan.spacing[0] else 0
    step, count = scan.affine[:3, axis], scan.shape[axis]
    along = int(np.argmax(np.abs(step)))
    indices = np.clip(np.rint(scan.to_index(np.reshape(points, (-1, 3)))[:, axis]), 0, count - 1)
    numbers = indices + 1 if step[along] > 0 else count - indices
    return " to ".join(LPS_ENDS[along]), [f"{number:.0f} of {count}" for number in numbers]


def slice_name(scan: Volume, point: ArrayLike) -> str:
    """Such as "slice 41 of 52". The plane is named unless it is axial, as the pictures are."""
    order, (number,) = slice_numbers(scan, point)
    plane = PLANE_WORDS[[" to ".join(ends) for ends in LPS_ENDS].index(order)]
    return f"{plane}slice {number}"


def measured_at(size: Size | None) -> Point | None:
    """The middle of the longest diameter, which lies on the slice that was measured."""
    if size is None:
        return None
    return as_point(np.mean(size.long_axis, axis=0)) if size.long_axis else size.centre


def last_seen(lesion: Lesion) -> Point | None:
    """Where the lesion was last measured, or else where it was outlined."""
    measured = (measured_at(size) for size in lesion.sizes[::-1])
    outlined = (as_point(each.centre) for each in lesion.outlines[::-1] if each)
    return next(filter(None, measured), None) or next(outlined, None)


def nearest_lesion(lesions: Sequence[Lesion], point: Point, reach_mm: float) -> int | None:
    """The label of the lesion that at any visit holds the point, or else comes nearest to it."""
    distances = [
        (np.linalg.norm(outline.to_world(np.argwhere(outline.array)) - point, axis=1).min(), label)
        for label, lesion in enumerate(lesions, 1)
        for outline in lesion.outlines
        if outline and not lesion.repeats and outline.contains(point, -reach_mm)
    ]
    distance, label = min(distances, default=(np.inf, None))
    return label if distance <= reach_mm else None


def structure_of(mask: Volume, atlas: AtlasResult) -> str:
    """The structure that holds most of the mask, or "near" the closest; empty if there is none."""
    named = [each for each in find_contacts(mask, atlas.labels, atlas.structures) if each.label]
    if not named:
        return ""
    return named[0].name if named[0].share_of_lesion >= NAMING_SHARE else f"near {named[0].name}"
