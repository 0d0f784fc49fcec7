"""A start without landmarks: by the heads' poses, by the headers, or by exhaustive correlation."""

from collections.abc import Iterator

import numpy as np
import scipy  # loads its fft on first use, which most runs never reach

from ..anatomy.head import Head
from ..core.geometry import lattice
from ..core.progress import Progress
from ..core.transforms import from_matvec, rigid_matrix, rms_difference
from ..core.volume import Volume
from ..imaging.filtering import band_passed
from .distortion import Alignment
from .fine_fit import MIN_PATCHES, fit_patches
from .pairing import Pairing

GRID_MM = 7.0
GRID_VOXELS = 32
PADDED = (48, 48, 48)  # room for shifts of half the grid each way
PITCH_STEP_DEGREES = 15
HEADER_ROTATIONS_DEGREES = (-18, 0, 18)
BRIGHTEST = 1.0  # of the tissue level: sequences agree in what is dark, not in what is bright
MIN_OVERLAP = 0.5  # of the smaller head
FINALISTS, DISTINCT_MM = 6, 8.0
WHOLE_HEAD = 0.95  # of the brain in the field of view
SAME_PLACE_MM = 12.0  # within reach of the scalp fit


def geometric_start(pairing: Pairing) -> np.ndarray:
    """Without comparing intensities: the heads' own frames if both are plain, else the headers."""
    are_plain = all(anatomy.has_plain_pose for anatomy in pairing.anatomies)
    return pairing.by_pose if are_plain else np.eye(4)


def quick_start(pairing: Pairing) -> np.ndarray:
    """The better of aligning the two heads' own frames and trusting the headers."""
    return _best(pairing, [pairing.by_pose, np.eye(4)])


def is_only_plausible(pairing: Pairing, matrix: np.ndarray) -> bool:
    """Whether ``matrix`` puts two whole heads eyes to eyes and brain to brain.

    No search can then find a better place, and brains that still differ are not the same one.
    """
    are_whole = all(
        len(anatomy.eyes) == 2 and anatomy.pose.coverage > WHOLE_HEAD and anatomy.scalp
        for anatomy in pairing.anatomies
    )
    return are_whole and rms_difference(matrix, pairing.by_pose, pairing.centre) < SAME_PLACE_MM


def exhaustive_start(pairing: Pairing, progress: Progress) -> np.ndarray:
    """Try every shift for each plausible rotation, on a 7 mm grid."""
    fixed_head, moving_head = pairing.heads
    grid = GRID_MM * (lattice(*[np.arange(GRID_VOXELS)] * 3) - (GRID_VOXELS - 1) / 2)
    fixed = _spectra(_features(fixed_head), fixed_head.centre + grid)
    features = _features(moving_head)
    found = []
    for rotation in _rotations(pairing):
        progress.check()
        score, shift = _best_shift(
            fixed, _spectra(features, moving_head.centre + grid @ rotation.T)
        )
        origin = moving_head.centre + rotation @ (shift - fixed_head.centre)
        found.append((score, from_matvec(rotation, origin)))
    finalists: list[np.ndarray] = []
    for _, matrix in sorted(found, key=lambda entry: -entry[0]):
        if all(rms_difference(matrix, other, pairing.centre) > DISTINCT_MM for other in finalists):
            finalists.append(matrix)
    return _best(pairing, finalists[:FINALISTS])


def _best(pairing: Pairing, starts: list[np.ndarray]) -> np.ndarray:
    def agreement(alignment: Alignment) -> float:
        seen = [view.seen(alignment).correlation for view in pairing.views("coarse", alignment)]
        if len(correlations := np.concatenate(seen)) < MIN_PATCHES:
            return 0.0
        return float(correlations.mean()) * min(2 * pairing.overlap(alignment.matrix), 1)

    refined = [fit_patches(pairing, Alignment(start), ("coarse",)) for start in starts]
    return max(filter(None, refined), key=agreement, default=Alignment(starts[0])).matrix


def _rotations(pairing: Pairing) -> Iterator[np.ndarray]:
    """Those that match the mid-sagittal planes, and those near the headers' own."""
    first, second = (anatomy.pose.matrix[:3, :3] for anatomy in pairing.anatomies)
    for facing in (np.eye(3), np.diag([-1.0, -1.0, 1.0])):
        for pitch in np.radians(np.arange(0, 360, PITCH_STEP_DEGREES)):
            yield second @ rigid_matrix([pitch, 0, 0])[:3, :3] @ facing @ first.T
    for angles in np.radians(lattice(*[HEADER_ROTATIONS_DEGREES] * 3).reshape(-1, 3)):
        yield rigid_matrix(angles)[:3, :3]


def _features(head: Head) -> tuple[Volume, Volume]:
    """Band-passed values, and where they count: in the head and just around it."""
    capped = head.coarse.with_array(np.clip(head.coarse.array, 0, BRIGHTEST))
    return band_passed(capped, 3.0, 12.0), head.depth.with_array(head.depth.array > 0)


def _spectra(features: tuple[Volume, Volume], points: np.ndarray) -> np.ndarray:
    values, weight = features[0].sample(points), features[1].sample(points, 0, 0)
    return scipy.fft.rfftn([values * weight, values**2 * weight, weight], PADDED, axes=(1, 2, 3))


def _best_shift(fixed: np.ndarray, moving: np.ndarray) -> tuple[float, np.ndarray]:
    """The peak correlation, normalised over each shift's own overlap, and its shift in mm."""
    products = fixed[[0, 1, 2, 2]].conj() * moving[[0, 2, 1, 2]]
    sums = scipy.fft.irfftn(products, PADDED, axes=(1, 2, 3))
    cross, fixed_energy, moving_energy, overlap = sums
    share = overlap / max(min(fixed[2, 0, 0, 0].real, moving[2, 0, 0, 0].real), 1)
    scores = cross / np.sqrt(np.maximum(fixed_energy * moving_energy, 1e-6)) * (share > MIN_OVERLAP)
    peak = np.array(np.unravel_index(np.argmax(scores), PADDED))
    half = np.array(PADDED) // 2
    return float(scores.max()), GRID_MM * ((peak + half) % PADDED - half)
