"""The labels in a scan: their volumes, and what a lesion touches."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from ..core.volume import Volume
from ..imaging.fields import DisplacementField
from ..imaging.filtering import cropped
from ..imaging.morphology import erode
from .model import Atlas
from .result import Contact, Structure

NEAR_MM = 5.0  # about the error of a label's border
SAMPLES = 30_000
UNLABELLED = "Without a label, such as white matter or fluid"


def within(
    grid: Volume, points: np.ndarray, margin_mm: float, draw: Callable[[Volume], Volume]
) -> Volume:
    """All of ``grid``: what ``draw`` makes of the box around ``points``, and zero beyond it."""
    part = draw(cropped(grid, points, margin_mm))
    whole = grid.with_array(np.zeros(grid.shape, part.array.dtype))
    cropped(whole, points, margin_mm).array[:] = part.array
    return whole


def labels_in_scan(atlas: Atlas, transform: DisplacementField) -> tuple[np.ndarray, np.ndarray]:
    """A sample of the atlas's labelled voxels: their labels, and their places in the scan."""
    labels = atlas.labels.array.ravel()
    flat = np.flatnonzero(labels)
    # One of each label too, however small it is.
    chosen = np.union1d(
        flat[:: 1 + len(flat) // SAMPLES], flat[np.unique(labels[flat], return_index=True)[1]]
    )
    points = atlas.labels.to_world(np.column_stack(np.unravel_index(chosen, atlas.labels.shape)))
    return labels[chosen], transform.unmap(points)


def measure_structures(
    labels: Volume, names: dict[int, str], sampled: np.ndarray, seen: np.ndarray
) -> tuple[Structure, ...]:
    """``sampled`` are labels of points in the atlas, and ``seen`` whether each is in the scan."""
    counts = _counts(labels.array[labels.array > 0])
    return tuple(
        Structure(
            label,
            name,
            counts.get(label, 0) * labels.voxel_ml,
            float(seen[sampled == label].mean()) if label in sampled else float(label in counts),
        )
        for label, name in names.items()
    )


def find_contacts(
    lesion: Volume, labels: Volume, structures: tuple[Structure, ...]
) -> tuple[Contact, ...]:
    """The structures in and near a lesion, measured on the lesion's own voxels."""
    inside = labels.sample(lesion.to_world(np.argwhere(lesion.array)), order=0, outside=0)
    counts = _counts(inside)
    rim = lesion.to_world(np.argwhere(lesion.array & ~erode(lesion.array)))
    around = cropped(labels, rim, NEAR_MM)
    gaps, _ = KDTree(rim).query(
        around.to_world(np.argwhere(around.array)), distance_upper_bound=NEAR_MM
    )
    near, gaps = around.array[around.array > 0][np.isfinite(gaps)], gaps[np.isfinite(gaps)]
    contacts = []
    for each in (*structures, Structure(0, UNLABELLED, 0.0, 1.0)):
        count = counts.get(each.label, 0)
        if count or each.label in near:
            overlap = count * lesion.voxel_ml
            share = min(overlap / each.volume_ml, 1.0) if each.volume_ml else None
            gap = 0.0 if count else float(gaps[near == each.label].min())
            contacts.append(
                Contact(each.label, each.name, overlap, count / len(inside), share, gap)
            )
    return tuple(sorted(contacts, key=lambda each: (-each.overlap_ml, each.distance_mm)))


def _counts(labels: np.ndarray) -> dict[int, int]:
    values, counts = np.unique(labels, return_counts=True)
    return dict(zip(map(int, values), map(int, counts), strict=True))
