"""Running the stages in turn, and keeping only those that help."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from ..anatomy.detection import Anatomy, base_plane
from ..anatomy.scalp import Scalp
from ..core.landmarks import LandmarkSet, paired_labels
from ..core.progress import Progress
from ..core.result import Stage
from ..core.transforms import apply_affine
from .distortion import Alignment
from .evidence import improvement
from .fine_fit import fit_patches
from .landmark_fit import LandmarkPairs
from .pairing import Pairing
from .surface_fit import ScalpPair, fit_surfaces

MAX_TIP_COSINE = 0.9  # 26°: a base plane further from the pose's has a misplaced point
SCALPS_WORSE_BY = 1.25  # times their scatter: less may be the price of keeping the landmarks
WORSE_BY = 0.001  # in correlation: less is within the scatter of the measure


class Stages:
    """The stages run so far, and the best ``alignment`` that they have reached.

    Only ``fine`` compares the two scans' intensities, in its fit or in its choice.
    """

    def __init__(self, pairing: Pairing) -> None:
        self.pairing = pairing
        self.alignment = Alignment(np.eye(4))
        self.done: dict[str, Stage] = {}
        self._worse: set[str] = set()

    @property
    def matrix(self) -> np.ndarray:
        return self.alignment.matrix

    @property
    def warnings(self) -> list[str]:
        """The notes, less those on a dropped stage that a later one has made immaterial."""
        superseded = self._worse - {next(reversed(self.done))}
        return [s.note for name, s in self.done.items() if s.note and name not in superseded]

    def start(self, name: str, find: Callable[[], np.ndarray], note: str = "") -> None:
        began = perf_counter()
        self.alignment = Alignment(find())
        self.done[name] = Stage(self.matrix, perf_counter() - began, note=note)

    def skip(self, name: str, note: str, seconds: float = 0.0) -> None:
        self.done[name] = Stage(self.matrix, seconds, False, note)

    def surface(
        self, landmarks: tuple[LandmarkSet, LandmarkSet], outliers: tuple[str, ...] = ()
    ) -> None:
        began = perf_counter()
        fixed, moving = map(_upper_scalp, self.pairing.anatomies, landmarks)
        if fixed is None or moving is None:
            which = "baseline" if fixed is None else "follow-up"
            lack = f"The {which} has" if fixed or moving else "Both scans have"
            self.skip(
                "surface", f"{lack} no scalp (skull-stripped?), so the scalp fit was skipped."
            )
            return
        fixed = fixed.where(~self.pairing.excluded(fixed.points))
        moving = moving.where(
            ~self.pairing.excluded(apply_affine(np.linalg.inv(self.matrix), moving.points))
        )
        labels = [label for label in paired_labels(*landmarks) if label not in outliers]
        scalps, pairs = ScalpPair(fixed, moving), LandmarkPairs.of(*landmarks, labels)
        before = scalps.scatter_mm(self.matrix)
        matrix = fit_surfaces(scalps, self.matrix, self.pairing.midway, pairs)
        self._refine(
            "surface",
            None if matrix is None else Alignment(matrix),
            lambda found: scalps.scatter_mm(found.matrix) <= SCALPS_WORSE_BY * before + 0.01,
            began,
        )

    def fine(self, progress: Progress) -> None:
        began = perf_counter()
        self._refine(
            "fine",
            fit_patches(self.pairing, self.alignment, progress=progress),
            lambda found: improvement(self.pairing, self.alignment, found) > -WORSE_BY,
            began,
        )

    def drop_fine(self) -> None:
        """Go back to the stage before, when the patches had nothing to lock on to."""
        note = "The fine fit found no matching detail and was dropped."
        self.done["fine"] = replace(self.done["fine"], kept=False, note=note)
        kept = [stage.matrix for stage in self.done.values() if stage.kept]
        self.alignment = Alignment(kept[-1] if kept else np.eye(4))

    def _refine(
        self, name: str, found: Alignment | None, helps: Callable[[Alignment], bool], began: float
    ) -> None:
        title = "scalp" if name == "surface" else name
        if found is None:
            note = f"The scans share too little for the {title} fit, so it was skipped."
            self.skip(name, note, perf_counter() - began)
            return
        kept = helps(found)
        note = "" if kept else f"The {title} fit made the alignment worse and was dropped."
        self.done[name] = Stage(found.matrix, perf_counter() - began, kept, note)
        if kept:
            self.alignment = found
        else:
            self._worse.add(name)


def _upper_scalp(anatomy: Anatomy, landmarks: LandmarkSet) -> Scalp | None:
    """The scalp above the eyes-confluence plane, or above the pose's estimate of it."""
    if anatomy.scalp is None:
        return None
    plane, estimate = base_plane(landmarks), anatomy.pose.base
    if plane is None or plane.normal @ estimate.normal < MAX_TIP_COSINE:
        plane = estimate
    return anatomy.scalp.where(plane.height(anatomy.scalp.points) > 0)
