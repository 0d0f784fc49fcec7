"""The well-defined points of a brain: some to fit a warp with, the others to check it."""

import numpy as np

from ..anatomy.head import Head
from ..core.volume import Volume
from ..imaging.filtering import cropped
from .operators import Derivatives, foerstner, peaks
from .snapping import spaced_out

WINDOW_MM = 2.0
BRIGHTEST = 1.6  # of soft tissue; vessels and fat would otherwise take every place
APART_MM = 9.5
CHECK_APART_MM = 6.0  # from every fitted point, and from each other
MOST_FITTED, MOST_CHECKED = 1100, 500


def interior_sites(head: Head, brain: Volume) -> tuple[np.ndarray, np.ndarray]:
    """Two sets of Förstner points (n, 3) in LPS mm, each spread over the whole brain."""
    inside = brain.to_world(np.argwhere(brain.array[::2, ::2, ::2]) * 2)
    if not len(inside):
        return np.empty((0, 3)), np.empty((0, 3))
    image = cropped(head.image, inside, 4 * WINDOW_MM)
    image = image.with_array(np.minimum(image.array, np.float32(BRIGHTEST)))
    response = foerstner(Derivatives(image, WINDOW_MM))
    voxels = peaks(response)[0]
    points = image.to_world(voxels[np.argsort(-response[tuple(voxels.T)], kind="stable")])
    # Plain white matter has few peaks, and a slab few slices: the gaps get ordinary voxels.
    fillers = np.random.default_rng(0).permutation(inside)[: len(inside) // 8]
    points = np.vstack([points[brain.sample(points, 0, 0) > 0], fillers])
    chosen = spaced_out(points, APART_MM)
    fitted, rest = points[chosen][:MOST_FITTED], points[~chosen]
    rest = rest[spaced_out(np.vstack([fitted, rest]), CHECK_APART_MM)[len(fitted) :]]
    return fitted, rest[:: 1 + len(rest) // MOST_CHECKED]
