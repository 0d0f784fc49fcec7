"""Moving a rough click to a well-defined point, and proposing such points (Rohr, section 6)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..core.errors import InputError, named
from ..core.landmarks import Landmark, LandmarkSet, title_of
from ..core.volume import Volume
from ..imaging.filtering import cropped, smoothed
from ..imaging.robust import robust_sigma
from ..io.scans import ScanSource, read_scan
from .operators import OPERATORS, Derivatives, Operator, edge_intersection, peaks

BLUR_MM, WINDOW_MM = 1.2, 1.5
MARGIN_MM = 15.0  # for blur and window to die away
SNAP_MM = 5.0
CORNER_WINDOW_MM, CORNER_MISS_MM = 4.0, 1.4  # blur alone spreads an edge's planes by 1 mm
CORNER_DEPTH_MM = 4.5  # an operator peaks up to this far inside a corner
MIN_ROUNDNESS = 0.03  # weakest direction of the structure tensor over its strongest: not an edge
MIN_SIGNAL = 6.0  # times what noise alone puts into the tensor
RIVAL_SHARE = 0.5  # a nearer point wins unless its response is below this share of the best
APART_MM = 3.0
VOXEL_SHARE = 0.25  # no point is repeatable to less than this share of a voxel


@dataclass(frozen=True, eq=False)
class Candidate:
    """A well-defined point in LPS mm.

    Attributes:
        strength: the operator's response, as a share of the strongest in the region.
        operator: the one that found it.
        covariance: 3x3, LPS mm², of the position.
    """

    point: np.ndarray
    strength: float
    covariance: np.ndarray
    operator: Operator

    @property
    def uncertainty_mm(self) -> float:
        """The RMS distance to expect between two such findings of the point."""
        return float(np.sqrt(2 * np.trace(self.covariance)))

    def as_landmark(self, label: str) -> Landmark:
        note = f"Snapped by the {self.operator} operator, at strength {self.strength:.2f}."
        return Landmark.at(label, self.point, "manual", self.uncertainty_mm, note)


def snap_landmark(
    scan: ScanSource,
    landmark: Landmark,
    operator: Operator = "foerstner",
    radius_mm: float = SNAP_MM,
) -> Landmark:
    """The landmark at the nearest strong point of ``propose_points``, with its uncertainty.

    Raises:
        InputError: there is no such point within ``radius_mm``.
    """
    if found := propose_points(scan, landmark.point, radius_mm, operator):
        return _nearest(found, landmark)
    raise InputError(
        f"{title_of(landmark.label)}: the scan shows no well-defined point within "
        f"{radius_mm:g} mm. Place it nearer to a tip, a corner or a small spot."
    )


def snap_landmarks(
    volume: Volume, landmarks: LandmarkSet, operator: Operator, radius_mm: float
) -> tuple[LandmarkSet, list[str]]:
    """Each placed point snapped, and a warning of those that had to stay where they were."""
    found, warnings = _around(volume, landmarks, operator, radius_mm)
    snapped = (_nearest(near, landmarks[label]) for label, near in found.items())
    return landmarks.replacing(*snapped), [f"{each} These were not moved." for each in warnings]


def list_candidates(
    volume: Volume, landmarks: LandmarkSet, operator: Operator, radius_mm: float
) -> tuple[LandmarkSet, list[str]]:
    """Each placed point's candidates as ``label #1`` and so on, and a warning of any without."""
    found, warnings = _around(volume, landmarks, operator, radius_mm)
    listed = (
        each.as_landmark(f"{label} #{rank}")
        for label, near in found.items()
        for rank, each in enumerate(near, 1)
    )
    return LandmarkSet(listed), warnings


def propose_points(
    scan: ScanSource,
    centre: ArrayLike,
    radius_mm: float = SNAP_MM,
    operator: Operator = "foerstner",
) -> list[Candidate]:
    """The well-defined points within a ball, the strongest first; none in noise or on an edge.

    Args:
        scan: a path or a SimpleITK image.
        centre: (3,), LPS mm.
        operator: ``foerstner`` finds corners, ``curvature`` tips and saddles, and ``hessian``
            small spots and vessels that cross a surface.
    """
    if operator not in OPERATORS:
        raise InputError(f"Unknown operator {operator!r}; choose from {', '.join(OPERATORS)}.")
    if not 0 < radius_mm < np.inf:
        raise InputError(f"The radius must be above zero and finite, not {radius_mm:g} mm.")
    if np.shape(centre) != (3,) or not np.isfinite(centre).all():
        raise InputError("The centre must be three finite coordinates in LPS mm.")
    volume = scan if isinstance(scan, Volume) else read_scan(scan).volume
    region = cropped(volume, centre, radius_mm + MARGIN_MM)
    if min(region.shape) < 3 or not volume.contains(centre, -radius_mm):
        return []
    values = region.array.astype(np.float32)
    values -= values.min()
    # To a range of one, as the responses hold up to the sixth power of the intensity.
    region = region.with_array(values / max(float(values.max()), 1e-30))
    derivatives = _derivatives(region)
    response = OPERATORS[operator](derivatives)
    voxels, exact = peaks(response)
    points = derivatives.image.to_world(exact)
    tensors = derivatives.structure_at(voxels)
    spread = np.linalg.eigvalsh(tensors)
    noise = _noise(region)
    usable = np.linalg.norm(points - np.asarray(centre), axis=1) <= radius_mm + CORNER_DEPTH_MM
    usable &= spread[:, 0] > np.maximum(MIN_ROUNDNESS * spread[:, 2], _noise_floor(region, noise))
    strength = response[tuple(voxels.T)]
    order = np.flatnonzero(usable)[np.argsort(-strength[usable], kind="stable")]
    for index in order:
        corner, miss = edge_intersection(derivatives, exact[index], CORNER_WINDOW_MM)
        corner = derivatives.image.to_world(corner)
        if miss < CORNER_MISS_MM and np.linalg.norm(corner - points[index]) < CORNER_DEPTH_MM:
            points[index] = corner
    order = order[np.linalg.norm(points[order] - np.asarray(centre), axis=1) <= radius_mm]
    order = order[spaced_out(points[order], APART_MM)]
    covariances = _covariances(tensors[order], region, noise)
    return [
        Candidate(points[index], float(strength[index] / strength[order[0]]), covariance, operator)
        for index, covariance in zip(order, covariances, strict=True)
    ]


def spaced_out(points: np.ndarray, apart_mm: float) -> np.ndarray:
    """Which of the points (n, 3) stay when each in turn removes the later ones near it."""
    kept = np.ones(len(points), bool)
    for first, second in sorted(cKDTree(points).query_pairs(apart_mm)):
        kept[second] &= ~kept[first]
    return kept


def _nearest(found: list[Candidate], landmark: Landmark) -> Landmark:
    rivals = (each for each in found if each.strength >= RIVAL_SHARE)
    best = min(rivals, key=lambda each: float(np.linalg.norm(each.point - landmark.point)))
    return best.as_landmark(landmark.label)


def _around(
    volume: Volume, landmarks: LandmarkSet, operator: Operator, radius_mm: float
) -> tuple[dict[str, list[Candidate]], list[str]]:
    found = {
        label: near
        for label, each in landmarks.placed.items()
        if (near := propose_points(volume, each.point, radius_mm, operator))
    }
    lack = f"The scan shows no well-defined point within {radius_mm:g} mm of"
    if not found:
        raise InputError(
            f"{lack} any placed landmark; check that they belong to it and that their frame "
            "(RAS or LPS) is right, or try a larger radius."
        )
    bare = [label for label in landmarks.placed if label not in found]
    return found, [f"{lack} {named(bare)}."] if bare else []


def _derivatives(region: Volume) -> Derivatives:
    # Thick slices are cut into whole parts, so that the grid does not depend on the click.
    parts = np.maximum(np.rint(region.spacing), 1)
    return Derivatives(smoothed(region, BLUR_MM, region.spacing / parts), WINDOW_MM)


def _noise(region: Volume) -> float:
    """The voxels' noise, from a difference along all three axes that cancels most anatomy."""
    rest = np.diff(np.diff(np.diff(region.array, axis=0), axis=1), axis=2)
    return robust_sigma(rest) / np.sqrt(8)


def _noise_floor(region: Volume, noise: float) -> float:
    """The least eigenvalue that is not noise, from the operator's answer to one bright voxel."""
    half = np.ceil(4 * BLUR_MM / region.spacing).astype(int) + 1
    spike = np.zeros(2 * half + 1, np.float32)
    spike[tuple(half)] = noise
    answer = _derivatives(replace(region, array=spike))
    share = np.prod(answer.image.spacing / region.spacing)
    return max(MIN_SIGNAL * share * min(float(np.sum(s**2)) for s in answer.slopes), 1e-10)


def _covariances(tensors: np.ndarray, region: Volume, noise: float) -> np.ndarray:
    """The Cramér-Rao bound, noise² / voxels times the inverse tensor, plus the voxels' share."""
    voxels = (2 * np.pi) ** 1.5 * WINDOW_MM**3 / np.prod(region.spacing)
    along_axes = noise**2 / voxels * np.linalg.inv(tensors)
    along_axes += np.diag((VOXEL_SHARE * region.spacing) ** 2)
    axes = region.affine[:3, :3] / region.spacing
    return axes @ along_axes @ axes.T
