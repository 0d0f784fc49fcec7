"""Running the stages in turn, and keeping only those that help."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from ..anatomy.detection import Anatomy, base_plane
from ..anatomy.scalp import Scalp
from ..core.landmarks import LandmarkSet
from ..core.progress import Progress
from ..core.result import Stage
from ..core.transforms import apply_affine
from .evidence import improvement
from .fine_fit import fit_patches
from .pairing import Pairing, Scale
from .surface_fit import fit_surfaces

MAX_TIP_COSINE = 0.9  # 26°: a base plane further from the pose's has a misplaced point
WORSE_BY = 0.001  # in correlation: less is within the scatter of the measure


class Stages:
    """The stages run so far, and ``matrix``, the best alignment that they have reached."""

    def __init__(self, pairing: Pairing) -> None:
        self.pairing = pairing
        self.matrix = np.eye(4)
        self.done: dict[str, Stage] = {}
        self._worse: set[str] = set()

    @property
    def warnings(self) -> list[str]:
        """The notes, less those on a dropped stage that a later one has made immaterial."""
        superseded = self._worse - {next(reversed(self.done))}
        return [s.note for name, s in self.done.items() if s.note and name not in superseded]

    def start(self, name: str, find: Callable[[], np.ndarray], note: str = "") -> None:
        began = perf_counter()
        self.matrix = find()
        self.done[name] = Stage(self.matrix, perf_counter() - began, note=note)

    def skip(self, name: str, note: str, seconds: float = 0.0) -> None:
        self.done[name] = Stage(self.matrix, seconds, False, note)

    def surface(self, landmarks: tuple[LandmarkSet, LandmarkSet]) -> None:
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
        self._refine("surface", "scalp", fit_surfaces(fixed, moving, self.matrix), "middle", began)

    def fine(self, progress: Progress) -> None:
        began = perf_counter()
        matrix = fit_patches(self.pairing, self.matrix, progress=progress)
        self._refine("fine", "fine", matrix, "full", began)

    def drop_fine(self) -> None:
        """Go back to the stage before, when the patches had nothing to lock on to."""
        note = "The fine fit found no matching detail and was dropped."
        self.done["fine"] = replace(self.done["fine"], kept=False, note=note)
        self.matrix = next((s.matrix for s in reversed(self.done.values()) if s.kept), np.eye(4))

    def _refine(
        self, name: str, title: str, matrix: np.ndarray | None, scale: Scale, began: float
    ) -> None:
        if matrix is None:
            note = f"The scans share too little for the {title} fit, so it was skipped."
            self.skip(name, note, perf_counter() - began)
            return
        kept = improvement(self.pairing, self.matrix, matrix, scale) > -WORSE_BY
        note = "" if kept else f"The {title} fit made the alignment worse and was dropped."
        self.done[name] = Stage(matrix, perf_counter() - began, kept, note)
        if kept:
            self.matrix = matrix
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
