"""From two crania to a matrix: the search, then the continuous optimum."""

from dataclasses import dataclass
from functools import cached_property
from time import perf_counter

import numpy as np

from ..anatomy.pose import Pose
from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..core.result import Stage
from .cranium import Cranium
from .features import Feature
from .overlay import GRID_MM, MIN_SHARED_ML, fit_feature, lay_over, without_size
from .pyramid import Level, build_pyramid
from .search import (
    NEAR_DEGREES,
    TIED_SHARE,
    Candidate,
    reflections,
    rotations,
    search,
    search_near_poses,
    untied,
)

MIRROR_SHARE = 0.98
SCALE_PER_SLICE = 0.3  # thick slices undersample a finer scale (Maintz 4.5.3)
SCALE_PER_VOXEL = 0.75  # likewise for the grid on which the features are taken
ROUGH_GRID_MM = 2.0
BARE_SKULL_MM = 2.0  # at a coarser scale, an MR shows the edges of scalp and skull as one


@dataclass(frozen=True, eq=False)
class Alignment:
    """``stages`` map the first scan's points to the second's; ``score`` is the search's peak."""

    stages: dict[str, Stage]
    score: float

    @property
    def matrix(self) -> np.ndarray:
        return self.stages["fine"].matrix


@dataclass(frozen=True, eq=False)
class Aligner:
    """Aligns two scans by one feature. The fit is made on the first one's grid.

    ``chosen_scale_mm`` takes the place of the feature's own scale in the fit.
    """

    first: Cranium
    second: Cranium
    feature: Feature
    chosen_scale_mm: float | None = None

    @property
    def scale_mm(self) -> float:
        slice_mm = float(max(*self.first.image.spacing, *self.second.image.spacing))
        return self.chosen_scale_mm or max(self.feature.scale_mm, SCALE_PER_SLICE * slice_mm)

    @cached_property
    def pyramids(self) -> tuple[list[Level], list[Level]]:
        return run_in_parallel(
            lambda: build_pyramid(self.first, self.feature),
            lambda: build_pyramid(self.second, self.feature),
        )

    @property
    def poses(self) -> tuple[Pose, Pose] | None:
        first, second = self.first.pose, self.second.pose
        return (first, second) if first and second else None

    def align(
        self, progress: Progress, limit_degrees: float | None = None, rival: Alignment | None = None
    ) -> Alignment:
        """The best alignment among all shifts and all rotations up to ``limit_degrees``.

        Without a limit it is the best near the heads' poses, or else within ``NEAR_DEGREES``.
        ``rival`` is returned if the search finds no clearly higher peak than its own.
        """
        began, searching = perf_counter(), progress.part(0, 0.5)
        if limit_degrees is None and self.poses:
            peaks = search_near_poses(self.pyramids, self.poses, searching)
        else:
            peaks = self._search(rotations(limit_degrees or NEAR_DEGREES), searching)
        top = peaks[0][0]
        if rival is not None and TIED_SHARE * top <= rival.score:
            return rival
        starts = self._starts(peaks, progress)
        searched = perf_counter()
        progress.report(0.5, "Fitting edges and ridges")
        start, matrix = self._best_fit(starts, progress)
        stages = {
            "search": Stage(start, searched - began),
            "fine": Stage(matrix, perf_counter() - searched),
        }
        return Alignment(stages, top)

    def mirrored(self, alignment: Alignment, progress: Progress) -> np.ndarray | None:
        """The best 4x4 that mirrors one scan, if it correlates about as well as ``alignment``."""
        if self.poses:
            peaks = search_near_poses(self.pyramids, self.poses, progress, mirrored=True)
        else:
            peaks = self._search(reflections(alignment.matrix), progress)
        if peaks[0][0] <= MIRROR_SHARE * alignment.score:
            return None
        return self._best_fit(self._starts(peaks[:1], progress), progress)[1]

    def _starts(self, peaks: list[Candidate], progress: Progress) -> list[np.ndarray]:
        found = untied(self.pyramids, peaks, self.first.centre, progress)
        return [without_size(matrix, self.first, self.second) for matrix in found]

    def _search(self, orientations: np.ndarray, progress: Progress) -> list[Candidate]:
        return search(
            self.pyramids, (self.first.centre, self.second.centre), orientations, progress
        )

    def _best_fit(
        self, starts: list[np.ndarray], progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """The start that leads to the highest optimum, and that optimum."""
        # Only a CT's skin, which helps the search and hinders the fit, calls for two steps.
        if len(starts) == 1 and not (self.first.is_ct or self.second.is_ct):
            return starts[0], self._fit(starts[0], progress, is_last=True)[1]
        fits = [(*self._fit(start, progress), start) for start in starts]
        _, matrix, start = max(fits, key=lambda fit: fit[0])
        return start, self._fit(matrix, progress, is_last=True)[1]

    def _fit(self, start: np.ndarray, progress: Progress, *, is_last: bool = False) -> Candidate:
        """Without the skin the fit is truer, but it needs a start within a millimetre or two."""
        progress.check()
        first, second = self.first, self.second
        if self.feature.is_signed or (is_last and self.scale_mm <= BARE_SKULL_MM):
            first, second = first.without_skin(), second.without_skin()
        # A CT's outline differs from an MR's about the face, and its padding shows its own cuts.
        skip_cuts = not (first.is_ct or second.is_ct)
        grid_mm = max(GRID_MM if is_last else ROUGH_GRID_MM, self.scale_mm / 2)
        scale_mm = max(self.scale_mm, SCALE_PER_VOXEL * grid_mm)
        overlay = lay_over(
            first, second, start, scale_mm, grid_mm, feature=self.feature, skip_cuts=skip_cuts
        )
        if overlay.shared_ml < MIN_SHARED_ML:
            return 0.0, start
        score, matrix = fit_feature(overlay, self.feature, scale_mm)
        # A small overlap correlates well by chance.
        return score * float(np.sqrt(overlay.shared_ml)), matrix
