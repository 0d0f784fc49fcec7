"""Hundreds of corresponding points on scalp and brain (Shah 2.1).

Each scan's surface is flattened onto a disc and sampled at one regular grid. Surfaces alone
could slide over each other, so the second disc is first bent until the anchors coincide.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..anatomy.detection import Anatomy
from ..anatomy.pose import BRAIN_CENTRE_MM
from ..core.errors import InputError
from ..core.geometry import lattice
from ..core.transforms import apply_affine, from_matvec
from ..core.volume import Volume
from .contours import Contours, trace_contours
from .mesh import Mesh
from .pairs import Pairs, numbered
from .snapping import spaced_out
from .spline import fit_spline

GRID = 18  # points across the disc: 216 on each surface, about 15 mm apart
GRID_RADIUS = 0.97
DISC_MM = 120.0  # from the vertex to the rim, to give the disc the anchors' unit
ON_SCALP_MM = 5.0
MIN_SEEN = 0.15
UNCERTAINTY_MM = 14.0  # neighbours slide alike, so each pair must count for little
# Where anchors are missing, the rim is held loosely to the rigid fit.
RIM_PINS = np.array([[0.7, 0.7], [0.0, 1.0], [-0.7, 0.7], [-0.7, -0.7], [0.0, -1.0], [0.7, -0.7]])
RIM_UNCERTAINTY_MM = 15.0
PIN_FREE_MM = 100.0  # around an anchor
LOOSENING = 0.08  # mm of uncertainty for each mm that an anchor lies off the surface
DISC_SMOOTHING = 100.0


def surface_pairs(
    anatomies: tuple[Anatomy, Anatomy],
    brains: tuple[Volume, Volume],
    matrix: np.ndarray,
    anchors: Pairs,
) -> Pairs:
    """Pairs labelled ``scalp_n`` and ``brain_n``, wherever both scans show the surface.

    Args:
        brains: the two brain masks.
        matrix: 4x4, the rigid fit from fixed to moving points.
        anchors: anatomical landmarks.
    """
    pose = anatomies[0].pose
    frame = pose.matrix @ from_matvec(np.eye(3), BRAIN_CENTRE_MM * pose.scale)
    scans = list(zip(anatomies, brains, (frame, matrix @ frame), strict=True))
    scalp = [_scalp_contours(anatomy, rays) for anatomy, _, rays in scans]
    brain = [trace_contours(anatomy.head.image, mask, rays) for anatomy, mask, rays in scans]
    return Pairs.joined(
        corresponding_points(scalp[0], scalp[1], anchors, "scalp"),
        corresponding_points(brain[0], brain[1], anchors, "brain"),
    )


def corresponding_points(fixed: Contours, moving: Contours, anchors: Pairs, name: str) -> Pairs:
    """A regular resampling of two surfaces whose frames the rigid fit relates."""
    seen = fixed.seen & moving.seen
    if seen.mean() < MIN_SEEN:
        return anchors.where(np.zeros(len(anchors), bool))
    first, second = (_mesh(contours, seen) for contours in (fixed, moving))
    discs = first.flatten(), second.flatten()

    # An anchor off the surface, such as an eye, holds the surface point nearest to it.
    matrix = moving.frame @ np.linalg.inv(fixed.frame)
    gaps, nearest = cKDTree(first.vertices).query(anchors.fixed)
    feet = first.vertices[nearest]
    carried = apply_affine(matrix, feet) + anchors.moving - apply_affine(matrix, anchors.fixed)
    sources = DISC_MM * np.vstack([first.locate(discs[0], feet), RIM_PINS])
    targets = DISC_MM * np.vstack([second.locate(discs[1], carried), RIM_PINS])
    sigma = np.append(
        anchors.uncertainty_mm + LOOSENING * gaps, [RIM_UNCERTAINTY_MM] * len(RIM_PINS)
    )
    nearest_anchor = cdist(DISC_MM * RIM_PINS, sources[: len(anchors)]).min(1, initial=np.inf)
    order = np.flatnonzero(np.append(np.ones(len(anchors), bool), nearest_anchor > PIN_FREE_MM))
    order = order[np.argsort(sigma[order], kind="stable")]
    apart = order[spaced_out(sources[order], 5.0)]
    try:
        bend = fit_spline(sources[apart], targets[apart], sigma[apart], DISC_SMOOTHING)
    except InputError:  # the anchors lie on one line, so the rim alone holds the discs together
        bend = fit_spline(DISC_MM * RIM_PINS, DISC_MM * RIM_PINS)

    grid = lattice(*[np.linspace(-1, 1, GRID)] * 2).reshape(-1, 2)
    grid = grid[np.linalg.norm(grid, axis=1) < GRID_RADIUS]
    shown = np.append(seen, seen[-1].all())
    ends = [
        mesh.interpolate(disc, at, np.column_stack([mesh.vertices, shown]))
        for mesh, disc, at in zip(
            (first, second), discs, (grid, bend.map(DISC_MM * grid) / DISC_MM), strict=True
        )
    ]
    labels = numbered(name, len(grid))
    pairs = Pairs(labels, ends[0][:, :3], ends[1][:, :3], np.full(len(grid), UNCERTAINTY_MM))
    return pairs.where(np.minimum(ends[0][:, 3], ends[1][:, 3]) > 0.75)


def _scalp_contours(anatomy: Anatomy, frame: np.ndarray) -> Contours:
    """Only true scalp counts as seen: not a cut, an ear, or the rim of a stripped brain."""
    contours = trace_contours(anatomy.head.image, anatomy.head.mask, frame)
    if anatomy.scalp is None:
        return replace(contours, seen=np.zeros_like(contours.seen))
    height = anatomy.scalp.signed_distance(contours.points.reshape(-1, 3))[0]
    on_scalp = np.abs(height).reshape(contours.seen.shape) < ON_SCALP_MM
    return replace(contours, seen=contours.seen & on_scalp)


def _mesh(contours: Contours, seen: np.ndarray) -> Mesh:
    """Holes are spanned alike in both scans, so that a cut in one does not shift its map."""
    radii = Mesh.tiling(contours.points).filled(
        np.append(contours.radii, 0), np.append(seen, False)
    )
    return Mesh.tiling(replace(contours, radii=radii[:-1].reshape(seen.shape)).points)
