"""Peaks of the correlation, near the heads' poses or anywhere, carried down (Maintz 4.4)."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage
from scipy.spatial.transform import Rotation

from ..anatomy.pose import Pose
from ..core.geometry import lattice, sphere_directions
from ..core.progress import Progress
from ..core.transforms import apply_affine, from_matvec, rigid_matrix, rms_difference
from ..imaging.correlation import correlations_with
from .correlation import Correlation, scattered_in
from .pyramid import BASE_MM, Level

NEAR_DEGREES = 50.0  # what two positions on a couch can differ by
ROTATION_STEP_DEGREES = 22.0
MIRRORS = 120  # planes about 13° apart
BOX_VOXELS = 24
PADDED = (36, 36, 36)  # room for shifts of 120 mm each way between the heads' centres
# From the top level down: how many candidates are refined there, and on how many points.
CARRIED = ((24, 1500), (8, 4000), (3, 12000))
RIVAL_SHARE = 0.7  # of the best correlation; weaker peaks are not carried down
TIED_SHARE = 0.93  # peaks this close to the highest are told apart by the fit
DENSE_SAMPLES = 60_000
# Two poses agree in the mid-sagittal plane, and may differ by this much within it.
NODS_DEGREES = np.arange(-15, 16, 5)
SLIDES_MM = lattice([0], np.arange(-12, 13, 4), np.arange(-16, 17, 4)).reshape(-1, 3)
POSE_PEAKS, POSE_SAMPLES = 3, 2000

Candidate = tuple[float, np.ndarray]


def rotations(limit_degrees: float) -> np.ndarray:
    """(n, 3, 3): a body-centred lattice of rotation vectors, out to ``limit_degrees``."""
    cubic = lattice(*[np.arange(-9, 10)] * 3).reshape(-1, 3)
    # The lattice crowds as the angle grows, so a search of all rotations can take longer steps.
    step = ROTATION_STEP_DEGREES * (1.0 if limit_degrees <= NEAR_DEGREES else 1.5)
    orientations = step * np.concatenate([cubic, cubic + 0.5])
    orientations = orientations[np.linalg.norm(orientations, axis=1) <= limit_degrees]
    return Rotation.from_rotvec(orientations, degrees=True).as_matrix()


def reflections(matrix: np.ndarray) -> np.ndarray:
    """(n, 3, 3): the rotation of ``matrix`` after a mirror in any plane."""
    normals = sphere_directions(2 * MIRRORS)[:MIRRORS]
    return matrix[:3, :3] @ (np.eye(3) - 2 * normals[:, :, None] * normals[:, None])


def search(
    pyramids: tuple[Sequence[Level], Sequence[Level]],
    centres: tuple[np.ndarray, np.ndarray],
    orientations: np.ndarray,
    progress: Progress,
) -> list[Candidate]:
    """Distinct peaks as (correlation, 4x4 from the first scan to the second), the best first.

    ``orientations`` (n, 3, 3) are the rotations or reflections to try.
    """
    found = _exhaustive(pyramids[0][-1], pyramids[1][-1], centres, orientations, progress)
    return _carried_down(pyramids, found, centres[0], progress)


def search_near_poses(
    pyramids: tuple[Sequence[Level], Sequence[Level]],
    poses: tuple[Pose, Pose],
    progress: Progress,
    *,
    mirrored: bool = False,
) -> list[Candidate]:
    """As ``search``, where one head's frame meets the other's, or its mirror image's.

    Nods and slides are tried at the bottom of the pyramids. Higher up only the strongest edge
    is left, which is the scalp's in a T1 but the brain's where fat is suppressed.
    """
    progress.report(0.0, "Searching near the heads' poses")
    own, other = pyramids[0][0], pyramids[1][0]
    centre, axes = poses[0].brain_centre, poses[0].matrix[:3, :3]
    by_pose = poses[1].matrix @ np.linalg.inv(poses[0].matrix)
    if mirrored:
        by_pose = by_pose @ poses[0].mirror
    points = scattered_in(own.mask, POSE_SAMPLES)
    values, slides = own.feature.sample(points), SLIDES_MM @ poses[1].matrix[:3, :3].T
    found: list[Candidate] = []
    for nod in np.radians(NODS_DEGREES):
        starts = np.tile(
            by_pose @ rigid_matrix(nod * axes[:, 0], centre=centre), (len(slides), 1, 1)
        )
        starts[:, :3, 3] += slides
        seen = other.feature.sample_pattern(starts[:, :3, 3], starts[0, :3, :3].T, points)
        scores = correlations_with(seen, values, np.ones_like(seen))
        found += zip(scores.tolist(), starts, strict=True)
    found = _distinct(found, centre, 2 * BASE_MM, POSE_PEAKS)
    found = _climbed(own, other, found, centre, POSE_PEAKS, CARRIED[-1][1], progress)
    # From the top, a climb reaches farther than those slides.
    found += _carried_down(pyramids, [(1.0, by_pose)], centre, progress)
    return _distinct(found, centre, BASE_MM, CARRIED[-1][0])


def untied(
    pyramids: tuple[Sequence[Level], Sequence[Level]],
    peaks: list[Candidate],
    centre: np.ndarray,
    progress: Progress,
) -> list[np.ndarray]:
    """The highest ``peaks`` climbed once more, with many points and free in size; the best first.

    A dome rolls along an almost level crest, on which the noise of few points makes false peaks.
    """
    own, other = pyramids[0][0], pyramids[1][0]
    fit = Correlation.between(own.feature, other.feature, scattered_in(own.mask, DENSE_SAMPLES))
    found = []
    for score, start in peaks:
        progress.check()
        if score >= min(TIED_SHARE * peaks[0][0], peaks[0][0]):
            found.append(fit.maximise(start, BASE_MM / 80, free_size=True))
    return [matrix for _, matrix in _distinct(found, centre, BASE_MM, len(found))]


def _carried_down(
    pyramids: tuple[Sequence[Level], Sequence[Level]],
    found: list[Candidate],
    centre: np.ndarray,
    progress: Progress,
) -> list[Candidate]:
    for own, other, effort in zip(pyramids[0][::-1], pyramids[1][::-1], CARRIED, strict=True):
        found = _climbed(own, other, found, centre, *effort, progress)
    return found


def _climbed(
    own: Level,
    other: Level,
    starts: list[Candidate],
    centre: np.ndarray,
    count: int,
    samples: int,
    progress: Progress,
) -> list[Candidate]:
    """The distinct peaks nearest the ``count`` best starts."""
    voxel, peaks = float(own.feature.spacing[0]), []
    fit = Correlation.between(own.feature, other.feature, scattered_in(own.mask, samples))
    for _, start in _distinct(starts, centre, voxel, count):
        progress.check()
        peaks.append(fit.maximise(start, voxel / 20))
    return _distinct(peaks, centre, voxel, len(peaks))


def _exhaustive(
    first: Level,
    second: Level,
    centres: tuple[np.ndarray, np.ndarray],
    orientations: np.ndarray,
    progress: Progress,
) -> list[Candidate]:
    """For each rotation, the best of all shifts; one Fourier transform tries them all."""
    voxel = float(first.feature.spacing[0])
    box = from_matvec(voxel * np.eye(3), -voxel * (BOX_VOXELS - 1) / 2)

    def spectrum(level: Level, placement: np.ndarray) -> np.ndarray:
        to_index = np.linalg.inv(level.feature.affine) @ placement @ box
        shape = (BOX_VOXELS,) * 3
        values = ndimage.affine_transform(level.feature.array, to_index, 0, shape, order=1)
        return fft.rfftn(values, PADDED)

    fixed, half = spectrum(first, from_matvec(np.eye(3), centres[0])).conj(), np.array(PADDED) // 2
    found = []
    for done, rotation in enumerate(orientations):
        if done % 32 == 0:
            progress.report(done / len(orientations), "Searching all positions")
        placement = from_matvec(rotation, centres[1])
        scores = fft.irfftn(fixed * spectrum(second, placement), PADDED)
        peak = np.array(np.unravel_index(np.argmax(scores), PADDED))
        shift = voxel * ((peak + half) % PADDED - half)
        matrix = from_matvec(rotation, apply_affine(placement, shift - centres[0]))
        found.append((float(scores.max()), matrix))
    return found


def _distinct(
    found: list[Candidate], centre: np.ndarray, apart_mm: float, count: int
) -> list[Candidate]:
    best, *others = sorted(found, key=lambda candidate: -candidate[0])
    kept = [best]
    for score, matrix in others:
        if len(kept) == count or score < RIVAL_SHARE * best[0]:
            break
        if all(rms_difference(matrix, other, centre) > apart_mm for _, other in kept):
            kept.append((score, matrix))
    return kept
