"""Pairs from the surfaces of scalp and brain and from landmarks, with no intensities compared.

Shah and Lapeer's resampled surfaces give the points and their first partners. Two smooth domes
cannot tell how far one has slid over the other, so the brain's relief then settles that.
"""

import numpy as np

from ..anatomy.detection import Anatomy
from ..anatomy.scalp import Surface
from ..core.landmarks import LandmarkSet
from ..core.progress import Progress
from ..core.volume import Volume
from .pairs import Pairs, numbered
from .relief import find_relief
from .sliding import Sliding
from .snapping import spaced_out
from .surfaces import surface_pairs

SMOOTHING = 1.0  # the pairs lie on one smooth map, so cross-validation has no noise to judge
# The relief's blur in mm, how many of its points are slid, and in how many steps.
LEVELS = ((4.0, 1200, 4), (2.0, 2400, 3), (0.0, 2400, 8))
SCALP_POINTS = 600
NODE_VOXELS = 8
MIN_MATCHED = 300
APART_MM, RELIEF_APART_MM = 2.0, 12.0
UNCERTAINTY_MM = 1.0


def match_surfaces(
    anatomies: tuple[Anatomy, Anatomy],
    brains: tuple[Volume, Volume],
    matrix: np.ndarray,
    given: tuple[LandmarkSet, LandmarkSet] | None = None,
    progress: Progress | None = None,
) -> Pairs | None:
    """The landmarks, then ``scalp_n``, ``brain_n`` and ``relief_n``; None if too little is shared.

    Args:
        brains: the two brain masks.
        matrix: 4x4, the rigid fit from fixed to moving points.
        given: a user's landmarks, which stay where they are. Detected ones only guide the fit.
    """
    progress = progress or Progress()
    own = Pairs.of(*(given or (LandmarkSet(), LandmarkSet())))
    detected = Pairs.of(*(each.landmarks for each in anatomies))
    detected = detected.where(~np.isin(detected.labels, own.labels))
    landmarks = Pairs.joined(own, detected)
    inner = np.argwhere(brains[0].array[(slice(None, None, NODE_VOXELS),) * 3]) * NODE_VOXELS
    if not len(inner):
        return None
    outer = Pairs.joined(detected, surface_pairs(anatomies, brains, matrix, landmarks))
    shows = anatomies[1].head.scan.volume.contains
    sliding = Sliding(np.vstack([brains[0].to_world(inner), outer.fixed[::2]]), matrix, shows)
    sliding.start(Pairs.joined(own, outer))

    scalps = [a.scalp for a in anatomies if a.scalp]
    skin = [(_some(scalps[0], SCALP_POINTS), scalps[1])] if len(scalps) == 2 else []
    blurs = [blur for blur, _, _ in LEVELS]
    reliefs = [find_relief(*each, blurs) for each in zip(anatomies, brains, strict=True)]
    for number, ((_, count, steps), fixed, moving) in enumerate(zip(LEVELS, *reliefs, strict=True)):
        progress.report(number / len(LEVELS), "Matching the surfaces of scalp and brain")
        relief = _some(fixed, count)
        matched = sliding.slide([(relief, moving), *skin], landmarks, steps)
    if matched < MIN_MATCHED:
        return None

    deep = relief.points[spaced_out(relief.points, RELIEF_APART_MM)]
    points = np.vstack([outer.fixed, deep])
    labels = np.append(outer.labels, numbered("relief", len(deep)))
    slid = Pairs(labels, points, sliding.map(points), np.full(len(points), UNCERTAINTY_MM))
    slid = slid.where(shows(slid.moving) & ~np.isin(labels, own.labels))
    # The user's own pairs come first, and push away the others near them.
    kept = spaced_out(np.vstack([own.fixed, slid.fixed]), APART_MM)[len(own) :]
    return Pairs.joined(own, slid.where(kept))


def _some(surface: Surface, count: int) -> Surface:
    return surface.where(np.random.default_rng(0).permutation(len(surface.points))[:count])
