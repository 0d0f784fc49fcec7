"""Which pairs of points a warp goes through: the matched ones, the user's, or both."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ...core.landmarks import MANUAL_UNCERTAINTY_MM
from ...core.volume import Volume
from ...elastic import Pairs, faithful_field, fit_landmark_spline, spaced_out, spline_field
from ...imaging.fields import DisplacementField
from ..model.state import Alignment, Matches

GIVE_WAY_MM = 20.0  # nearer to a user's pair, matches would outvote it
OWN_SLACK_MM = 1.0  # smoothing times variance; against that gap, the warp goes most of the way
PREVIEW_APART_MM = 14.0  # leaves a few hundred matches, whose fit keeps up with a drag


def own_pairs(alignment: Alignment) -> Pairs:
    """The included pairs of which the user has placed or moved a point, as sure as that point."""
    pairs = Pairs.of(*alignment.included)
    points = ([alignment.landmark(side, label) for side in (0, 1)] for label in pairs.labels)
    sigma = np.array(
        [max((p.uncertainty_mm for p in two if p.status == "manual"), default=0) for two in points]
    )
    return replace(pairs, uncertainty_mm=sigma).where(sigma > 0)


def combined(matches: Matches, own: Pairs) -> Pairs:
    """The user's pairs, a plain click sure enough to be followed, and the matches clear of them."""
    matched = matches.pairs
    if not len(own):
        return matched
    gaps = np.minimum(cdist(matched.fixed, own.fixed), cdist(matched.moving, own.moving))
    clear = (gaps.min(axis=1) > GIVE_WAY_MM) & ~np.isin(matched.labels, own.labels)
    sigma = min(matched.uncertainty_mm.min(), np.sqrt(OWN_SLACK_MM / matches.smoothing))
    trusted = replace(own, uncertainty_mm=sigma * own.uncertainty_mm / MANUAL_UNCERTAINTY_MM)
    return Pairs.joined(trusted, matched.where(clear))


def field_through(
    alignment: Alignment,
    matches: Matches | None,
    smoothing: float | None,
    grid: Volume,
    *,
    preview: bool,
) -> DisplacementField:
    """The warp over ``grid``. A ``preview`` is coarser, and goes through fewer of the matches.

    Raises:
        InputError: the pairs determine no spline.
    """
    if matches is None:
        spline = fit_landmark_spline(*alignment.included, smoothing)
    else:
        pairs = matches.pairs
        if preview:
            pairs = pairs.where(spaced_out(pairs.fixed, PREVIEW_APART_MM))
        # Fewer pairs weigh less against the bending energy, so they take less smoothing.
        wanted = matches.smoothing if smoothing is None else smoothing
        share = len(pairs) / len(matches.pairs)
        fewer = Matches(pairs, matches.smoothing * share)
        spline = combined(fewer, own_pairs(alignment)).fit(wanted * share)
    return spline_field(spline, grid) if preview else faithful_field(spline, grid)[0]
