"""Refusing sets of points that determine no spline, and naming the points at fault."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..core.errors import MOST_NAMED, InputError, named

MAX_POINTS = 4000  # the fit takes the cube of their number in time
SAME_PLACE_MM = 0.05
FLAT_SHARE = 0.005  # of the set's width: 0.5 mm across a head, as for clicks on one slice


def check_layout(points: np.ndarray, labels: Sequence[str], role: str) -> None:
    """Raise ``InputError`` if (n, d) points are too few, too many, repeated or flat."""
    count, dimensions = points.shape
    flat = "line" if dimensions == 2 else "plane"
    if count <= dimensions:
        raise InputError(
            f"Too few landmarks: a warp needs at least {dimensions + 1} pairs that do not lie in "
            f"one {flat}, but has {count}{f' ({named(labels)})' if count else ''}."
        )
    if count > MAX_POINTS:
        raise InputError(f"A warp takes at most {MAX_POINTS:,} pairs of landmarks, not {count:,}.")
    if broken := np.flatnonzero(~np.isfinite(points).all(1)).tolist():
        raise InputError(
            f"The {role} landmarks {named([labels[i] for i in broken])} have no finite position."
        )
    if twins := sorted(cKDTree(points).query_pairs(SAME_PLACE_MM)):
        listed = "; ".join(f"{labels[a]!r} and {labels[b]!r}" for a, b in twins[:MOST_NAMED])
        raise InputError(
            f"Repeated {role} landmarks: {listed} lie at the same place. Remove or move one."
        )
    if is_flat(points):
        is_line = is_flat(points, 2)
        shape, word = ("line", "collinear") if is_line else ("plane", "coplanar")
        raise InputError(
            f"The {role} landmarks {named(labels)} are {word}: they lie in one {shape}, which "
            "leaves the warp open on either side. Add points away from it."
        )


def is_flat(points: np.ndarray, dimensions: int | None = None) -> bool:
    """Whether (n, d) points span fewer than ``dimensions``, by default fewer than d."""
    widths = np.linalg.svd(points - points.mean(0), compute_uv=False)[:dimensions]
    return bool(widths[-1] < FLAT_SHARE * widths[0])
