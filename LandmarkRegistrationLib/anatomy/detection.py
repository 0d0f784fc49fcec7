"""From a scan to its five landmarks."""

from dataclasses import dataclass, replace
from itertools import count
from threading import Lock

import numpy as np

from ..core.errors import InputError
from ..core.geometry import Plane
from ..core.landmarks import LABELS, Landmark, LandmarkSet
from ..core.parallel import in_background
from ..core.progress import Progress
from ..core.scan import Scan
from ..core.transforms import unit_vectors
from ..imaging.ct import water_value
from ..io.scans import ScanSource, read_scan
from .head import Head, find_head
from .landmarks.apex import find_apex
from .landmarks.brain_stem import brain_stem_landmark, find_stem
from .landmarks.confluence import find_confluence
from .landmarks.dens import find_dens
from .landmarks.eyes import find_eyes
from .landmarks.nose import find_nose
from .landmarks.sinus_map import follow_sagittal_sinus, grow_sinus_map
from .landmarks.vault import DEPTHS_MM, unroll_vault
from .pose import Pose, find_pose, frame_through
from .scalp import Scalp, find_scalp
from .sequence import Sequence, find_sequence
from .spheres import Sphere
from .symmetry import find_symmetry_plane
from .uncertainty import EYE_MM, SURFACE_VOXELS, uncertainty_mm

EYES = ("eye_left", "eye_right")
MIN_POSE_QUALITY = 0.55  # below it the head's front and top are a guess
MIN_SYMMETRY, MIN_COVERAGE = 0.45, 0.7  # needed to believe a pose that no eye confirms
SURE_EYE_QUALITY = 0.43
POSE_MARGIN = 0.07


@dataclass(frozen=True, eq=False)
class Anatomy:
    """All that is found in one scan. It depends on no other scan, so it can be kept and reused.

    Attributes:
        eyes: the fitted globes by label.
        scalp: None for a skull-stripped scan.
        sinus_points: (n, 3) LPS mm filling the enhancing sinuses; empty without contrast.
        sequence: the kind of scan, as its voxels show it.
    """

    head: Head
    pose: Pose
    scalp: Scalp | None
    eyes: dict[str, Sphere]
    sinus_points: np.ndarray
    landmarks: LandmarkSet
    sequence: Sequence = "T1"

    @property
    def enhanced(self) -> bool:
        """Whether the dural sinuses are seen to enhance, which only a T1 can show."""
        return len(self.sinus_points) > 0

    @property
    def has_plain_pose(self) -> bool:
        """Whether enough of the head shows for its pose to start an alignment."""
        return self.pose.quality >= MIN_POSE_QUALITY and self.pose.coverage > MIN_COVERAGE


def find_landmarks(
    scan: ScanSource, *, optional_landmarks: bool = False, progress: Progress | None = None
) -> LandmarkSet:
    """The five landmarks of a head scan (a path or a SimpleITK image), in LPS mm.

    One that the scan does not show is in the set as ``missing``. ``optional_landmarks`` adds the
    dens and the brain stem.

    Raises:
        InputError: the scan cannot be read, shows no head, or is a CT.
    """
    loaded = read_scan(scan)
    if water_value(loaded.volume) == 0:
        raise InputError.about(loaded.name, ": is a CT; the landmarks are found in MRI only.")
    anatomy = find_anatomy(loaded, progress)
    return (with_optional(anatomy) if optional_landmarks else anatomy).landmarks


def with_optional(anatomy: Anatomy) -> Anatomy:
    """The same, with the dens and the brain stem among its landmarks."""
    return replace(anatomy, landmarks=anatomy.landmarks.replacing(*find_optional(anatomy)))


def find_optional(anatomy: Anatomy) -> list[Landmark]:
    """``dens`` and ``brain_stem`` in LPS mm, ``missing`` where not seen (Demir 3.1.6).

    The dens belongs to the neck: it stays behind when the head nods or turns.
    """
    head, pose = anatomy.head, anatomy.pose
    stem = find_stem(head, pose)
    return [find_dens(head, pose, stem), brain_stem_landmark(head, pose, stem)]


def find_anatomy(scan: Scan, progress: Progress | None = None) -> Anatomy:
    progress = progress or Progress()
    progress.report(0.0, "Finding the head")
    return _anatomy_of(find_head(scan), progress)


class Turns:
    """Lets the threads that analyse scans for an alignment share two cores.

    Landmarks take thousands of short NumPy calls, in which two threads only pass the
    interpreter's lock to and fro. So they take turns, and the spare core makes each head's detail.
    """

    def __init__(self) -> None:
        self._turn, self._arrivals = Lock(), count()

    def find_anatomy(self, scan: Scan, progress: Progress) -> Anatomy:
        progress.report(0.0, "Finding the head")
        head = find_head(scan)
        # No core is spare for the first to arrive, while the other scan's head is being found.
        detail = in_background(head.detail) if next(self._arrivals) else head.detail
        with self._turn:
            anatomy = _anatomy_of(head, progress)
        detail()
        return anatomy


def _anatomy_of(head: Head, progress: Progress) -> Anatomy:
    progress.report(0.4, "Finding the eyes")
    midline, symmetry = find_symmetry_plane(head)
    globes, pose = _eyes_and_pose(head, midline)
    eyes = {"eye_left" if pose.to_head(eye.centre)[0] > 0 else "eye_right": eye for eye in globes}
    progress.report(0.7, "Finding the sinuses and the nose")
    sequence, scalp = find_sequence(head, pose), find_scalp(head, pose)
    found = [_eye_landmark(head, sequence, label, eyes.get(label)) for label in EYES]
    sinus_points = np.empty((0, 3))
    is_plain = symmetry > MIN_SYMMETRY and pose.coverage > MIN_COVERAGE
    if pose.quality < MIN_POSE_QUALITY or not (eyes or is_plain):
        note = "Too little of the head is in the scan to tell its front and top."
        found += [Landmark.missing(label, note) for label in LABELS if "eye" not in label]
    else:
        others, sinus_points = _midline_landmarks(head, pose, sequence, eyes, scalp)
        found += others
    landmarks = LandmarkSet(sorted(found, key=lambda landmark: LABELS.index(landmark.label)))
    progress.report(1.0, "Landmarks found")
    return Anatomy(head, pose, scalp, eyes, sinus_points, landmarks, sequence)


def base_plane(landmarks: LandmarkSet) -> Plane | None:
    """The eyes-confluence plane, its normal pointing up; None without those three points."""
    if not {"eye_left", "eye_right", "sinus_confluence"} <= set(landmarks.placed):
        return None
    left, right = landmarks["eye_left"].point, landmarks["eye_right"].point
    return Plane(
        right, unit_vectors(np.cross(left - right, landmarks["sinus_confluence"].point - right))
    )


def _eyes_and_pose(head: Head, midline: Plane) -> tuple[list[Sphere], Pose]:
    """Doubtful eyes must lie where the brain says that eyes belong."""
    globes = find_eyes(head, midline)
    pose = find_pose(head, midline, globes)
    if globes and sum(eye.quality for eye in globes) < 2 * SURE_EYE_QUALITY:
        eyeless = find_pose(head, midline, [])
        if eyeless.quality > pose.quality + POSE_MARGIN:
            return [], eyeless
    return globes, pose


def _eye_landmark(head: Head, sequence: Sequence, label: str, eye: Sphere | None) -> Landmark:
    if eye is None:
        return Landmark.missing(label, "No eyeball is seen on this side.")
    uncertainty = uncertainty_mm(head, sequence, EYE_MM / max(eye.quality, 0.2), SURFACE_VOXELS)
    return Landmark.at(label, eye.centre, "detected", uncertainty)


def _midline_landmarks(
    head: Head, pose: Pose, sequence: Sequence, eyes: dict[str, Sphere], scalp: Scalp | None
) -> tuple[list[Landmark], np.ndarray]:
    vault = unroll_vault(head, pose, scalp is not None)
    course = follow_sagittal_sinus(vault, may_enhance=sequence == "T1")
    sinus_map, sinus_points = None, np.empty((0, 3))
    if course.blood is not None:
        sinus_map = grow_sinus_map(vault, course, course.blood)
        rows, columns, levels = np.nonzero(sinus_map)
        sinus_points = vault.point(rows, columns, DEPTHS_MM[levels])
    confluence = find_confluence(head, vault, course, sinus_map, sequence)
    if confluence.placed:
        level = frame_through(pose.matrix[:3, 3], pose.matrix[:3, 0], confluence.point)
        pose = replace(pose, matrix=level)
    # The eyes fix the plane's pitch. Its roll is the mid-sagittal plane's, which a whole head
    # defines better than two points 64 mm apart.
    apex = find_apex(head, vault, course, pose, scalp, bool(eyes) and confluence.placed, sequence)
    no_skin = Landmark.missing("nose", "The scan has no skin.")
    return [find_nose(head, pose, sequence) if scalp else no_skin, confluence, apex], sinus_points
