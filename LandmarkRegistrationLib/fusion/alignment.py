"""From two crania to a matrix: the search, then the continuous optimum."""

from dataclasses import dataclass
from functools import cached_property
from time import perf_counter

import numpy as np

from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..core.result import Stage
from .cranium import Cranium
from .features import Feature
from .overlay import MIN_SHARED_ML, fit_feature, lay_over
from .pyramid import Level, build_pyramid
from .search import Candidate, reflections, rotations, search

MIRROR_SHARE = 0.98
TIED_SHARE = 0.93  # peaks this close to the highest are told apart at the bottom
SCALE_PER_SLICE = 0.3  # thick slices undersample a finer scale (Maintz 4.5.3)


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
    """Aligns two scans by one feature. The fit is made on the first one's grid."""

    first: Cranium
    second: Cranium
    feature: Feature

    @cached_property
    def pyramids(self) -> tuple[list[Level], list[Level]]:
        return run_in_parallel(
            lambda: build_pyramid(self.first, self.feature),
            lambda: build_pyramid(self.second, self.feature),
        )

    def align(
        self, limit_degrees: float, progress: Progress, rival: Alignment | None = None
    ) -> Alignment:
        """The best alignment among all shifts and all rotations up to ``limit_degrees``.

        ``rival`` is returned if the search finds no clearly higher peak than its own.
        """
        began = perf_counter()
        peaks = self._search(rotations(limit_degrees), progress.part(0, 0.5))
        searched, top = perf_counter(), peaks[0][0]
        if rival is not None and TIED_SHARE * top <= rival.score:
            return rival
        progress.report(0.5, "Fitting edges and ridges")
        starts = [peaks[0][1], *(start for score, start in peaks[1:] if score > TIED_SHARE * top)]
        fits = [(*self._fit(start, progress), start) for start in starts]
        _, matrix, start = max(fits, key=lambda fit: fit[0])
        matrix = self._fit(matrix, progress, is_last=True)[1]
        stages = {
            "search": Stage(start, searched - began),
            "fine": Stage(matrix, perf_counter() - searched),
        }
        return Alignment(stages, top)

    def mirrored(self, alignment: Alignment, progress: Progress) -> np.ndarray | None:
        """The best 4x4 that mirrors one scan, if it correlates about as well as ``alignment``."""
        score, start = self._search(reflections(alignment.matrix), progress)[0]
        return self._fit(start, progress)[1] if score > MIRROR_SHARE * alignment.score else None

    def _search(self, orientations: np.ndarray, progress: Progress) -> list[Candidate]:
        return search(
            self.pyramids, (self.first.centre, self.second.centre), orientations, progress
        )

    def _fit(self, start: np.ndarray, progress: Progress, *, is_last: bool = False) -> Candidate:
        """Without the skin the fit is truer, but it needs a start within a millimetre or two."""
        progress.check()
        first, second = self.first, self.second
        if is_last or self.feature.is_signed:
            first, second = first.without_skin(), second.without_skin()
        slice_mm = float(max(*first.image.spacing, *second.image.spacing))
        scale_mm = max(self.feature.scale_mm, SCALE_PER_SLICE * slice_mm)
        # A CT's outline differs from an MR's about the face, and its padding shows its own cuts.
        skip_cuts = not (first.is_ct or second.is_ct)
        overlay = lay_over(first, second, start, scale_mm, skip_cuts=skip_cuts)
        if overlay.shared_ml < MIN_SHARED_ML:
            return 0.0, start
        score, matrix = fit_feature(overlay, self.feature)
        # A small overlap correlates well by chance.
        return score * float(np.sqrt(overlay.shared_ml)), matrix
