"""The mid-sagittal plane, as the plane that best mirrors the head onto itself (Demir 3.1.1)."""

from dataclasses import dataclass

import numpy as np

from ..core.geometry import Plane, lattice, sphere_directions
from ..core.parallel import matmul
from ..core.transforms import unit_vectors
from ..core.volume import Volume
from ..imaging.correlation import correlations_with
from ..imaging.filtering import band_passed
from ..imaging.robust import MAD_TO_SIGMA, biweight
from .head import COARSE_MM, Head

SEARCH_DIRECTIONS = 130  # over a hemisphere: about 12° apart
SEARCH_OFFSETS_MM = (-8.0, 0.0, 8.0)
CUT_HEAD_OFFSETS_MM = (-40.0, -32.0, -24.0, -16.0, 16.0, 24.0, 32.0, 40.0)
SEARCH_POINTS, RIVAL_POINTS, POINTS = 250, 800, 4000
CANDIDATES = 5
RIVAL_MARGIN = 0.2  # a plane that correlates this much worse than the best is not refined
REACH_MM = 90.0  # around the centre: the cranium, without the neck, which turns on its own
NEAR_PLANE_MM = 8.0  # a point this close mirrors onto itself under any plane
HEADER_TRUST = 0.08  # correlation conceded to a plane that the header calls sagittal
BRIGHTEST = 1.5  # fat and enhancement count as no more than this much tissue


@dataclass(frozen=True, eq=False)
class _Probes:
    """Voxels of an image, to be compared with their mirror images.

    ``offsets`` (3, n) lead to them from ``centre``, and ``slopes`` (3, n) are the image's, per mm.
    """

    image: Volume
    centre: np.ndarray
    offsets: np.ndarray
    values: np.ndarray
    slopes: np.ndarray

    def first(self, count: int) -> "_Probes":
        offsets, values, slopes = (
            self.offsets[:, :count],
            self.values[:count],
            self.slopes[:, :count],
        )
        return _Probes(self.image, self.centre, offsets, values, slopes)

    def mirrored(self, planes: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Three (k, n) for k planes: mirrored values, heights, and whether a pair counts."""
        normals, shifts = planes[:, :3], planes[:, 3:]
        reflections = np.eye(3) - 2 * normals[:, None] * normals[..., None]
        origins = self.centre + 2 * shifts * normals
        values = self.image.sample_pattern(origins, reflections, self.offsets.T, order, np.nan)
        heights = matmul(normals.astype(np.float32), self.offsets) - shifts.astype(np.float32)
        unseen = np.isnan(values)
        values[unseen] = 0
        return values, heights, (np.abs(heights) > NEAR_PLANE_MM) & ~unseen


def find_symmetry_plane(head: Head) -> tuple[Plane, float]:
    """The plane, whose normal may point left or right, and its correlation (1 is perfect).

    Within this module a plane is a row of four: its normal, and its height over the head's centre.
    """
    capped = head.coarse.with_array(np.minimum(head.coarse.array, BRIGHTEST))
    cells = _head_cells(head)
    # Band-passed: the outline alone is an ellipsoid, with three planes of symmetry.
    broad = _probes(band_passed(capped, 4.0, 14.0), head.centre, cells[:RIVAL_POINTS])
    sharp = _probes(band_passed(capped, 0.0, 8.0), head.centre, cells)
    planes = _refine(broad, _search(broad.first(SEARCH_POINTS)), 5)
    planes = _refine(sharp.first(RIVAL_POINTS), planes, 3)
    if len(planes) > 1:
        planes = planes[[np.argmax(_scores(sharp, planes, 1))]]
    planes = _refine(sharp, planes, 8)
    normal, shift = planes[0, :3], planes[0, 3]
    return Plane(head.centre + shift * normal, normal), float(_scores(sharp, planes, 1)[0])


def _head_cells(head: Head) -> np.ndarray:
    """Flat indices into the coarse copy, of which any leading part covers the cranium."""
    depth = head.depth
    apart = zip(np.indices(depth.shape, sparse=True), depth.to_index(head.centre), strict=True)
    x, y, z = (((steps - middle) * COARSE_MM).astype(np.float32) ** 2 for steps, middle in apart)
    cells = np.flatnonzero((x + y + z < REACH_MM**2) & (depth.array > 0))
    return np.random.default_rng(0).choice(cells, min(POINTS, len(cells)), replace=False)


def _probes(image: Volume, centre: np.ndarray, cells: np.ndarray) -> _Probes:
    voxels = np.array(np.unravel_index(cells, image.shape))
    offsets = image.affine[:3, :3] @ (voxels - image.to_index(centre)[:, None])
    jumps, last = image.jumps[:, None], np.array(image.shape)[:, None] - 1
    rise = image.array.take(cells + jumps * (voxels < last))
    rise -= image.array.take(cells - jumps * (voxels > 0))
    slopes = 0.5 * np.linalg.inv(image.affine[:3, :3]).T @ rise
    values = image.array.take(cells)
    return _Probes(image, centre, offsets.astype(np.float32), values, slopes.astype(np.float32))


def _scores(probes: _Probes, planes: np.ndarray, order: int) -> np.ndarray:
    mirrored, heights, usable = probes.mirrored(planes, order)
    # Far pairs count most, or a thin slab would be symmetric about its own middle.
    weights = (np.abs(heights) / 30).clip(0, 1) * usable
    agreement = correlations_with(mirrored, probes.values, weights)
    agreement *= np.sqrt(np.minimum(weights.mean(1) / 0.6, 1))
    return agreement + HEADER_TRUST * (planes[:, 0] ** 2 - 1)


def _search(probes: _Probes) -> np.ndarray:
    directions = sphere_directions(2 * SEARCH_DIRECTIONS)[:SEARCH_DIRECTIONS]
    pairs = lattice(np.arange(len(directions)), SEARCH_OFFSETS_MM).reshape(-1, 2)
    # Where the scan ends within the head, the midline may lie far from the centre.
    ends = probes.centre + 60 * np.array([directions, -directions])
    cut = np.flatnonzero(probes.image.contains(ends).sum(0) < 2)
    pairs = np.vstack([pairs, lattice(cut, CUT_HEAD_OFFSETS_MM).reshape(-1, 2)])
    normals, shifts = directions[pairs[:, 0].astype(int)], pairs[:, 1]
    planes = np.column_stack([normals, shifts])
    scores, chosen = _scores(probes, planes, 0), []
    worthwhile = min(scores.max() - RIVAL_MARGIN, 0.5)
    for _ in range(CANDIDATES):
        best = np.argmax(scores)
        if scores[best] < worthwhile:
            break
        chosen.append(best)
        cosines = normals @ normals[best]
        same = (np.abs(cosines) > 0.93) & (np.abs(shifts * np.sign(cosines) - shifts[best]) < 20)
        scores[same] = -np.inf
    return planes[chosen]


def _refine(probes: _Probes, planes: np.ndarray, iterations: int) -> np.ndarray:
    """Gauss-Newton on tilt and shift, discounting what is asymmetric, such as a tumour."""
    rows, count = np.arange(len(planes)), len(probes.values)
    jacobian = np.empty((len(planes), 4, count), np.float32)
    for _ in range(iterations):
        mirrored, heights, usable = probes.mirrored(planes, 1)
        residuals, counts = mirrored - probes.values, usable.sum(1)
        ordered = np.sort(np.where(usable, np.abs(residuals), np.float32(1e9)))
        limits = 5 * MAD_TO_SIGMA * ordered[rows, counts // 2, None] + 1e-6
        weights = biweight(residuals, limits) * (usable & (counts >= 30)[:, None])
        # At symmetry the gradient at the mirror image is the mirrored gradient.
        normals = planes[:, :3]
        along = normals.astype(np.float32) @ probes.slopes
        jacobian[:, :3] = along[:, None] * probes.offsets - heights[:, None] * probes.slopes
        jacobian[:, 3] = -along
        weighted = jacobian * weights[:, None]
        # Three unknowns remain once the normal may only tilt.
        free = np.zeros((len(planes), 4, 4))
        free[:, :3, :3], free[:, 3, 3] = np.eye(3) - normals[:, None] * normals[..., None], 1
        hessian = free @ (weighted @ jacobian.transpose(0, 2, 1)) @ free + 1e-3 * np.eye(4)
        steps = np.linalg.solve(hessian, free @ (weighted @ residuals[..., None]))[..., 0]
        steps *= -0.5 * 1.4  # lengthened, since asymmetric detail inflates the Hessian
        planes = planes + steps
        planes[:, :3] = unit_vectors(planes[:, :3])
        if np.square(steps * (REACH_MM, REACH_MM, REACH_MM, 1)).sum(1).max() < 0.03**2:
            break
    return planes
