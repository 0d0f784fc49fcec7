"""One pair of scans, and what each method makes of it. Nothing is computed twice."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from ..anatomy.detection import Anatomy
from ..anatomy.head import Head
from ..core.result import StageName
from ..core.transforms import rms_difference
from ..core.volume import Volume
from ..rigid import RegistrationResult, register_anatomies
from .itk_methods import Metric, register_with_itk

STAGES: tuple[StageName, ...] = ("landmarks", "surface", "fine")
ITK_TITLES: dict[Metric, str] = {
    "mean_squares": "ITK mean squares",
    "correlation": "ITK correlation",
    "mutual_information": "ITK mutual information",
}
Matrices = dict[str, np.ndarray | None]  # by method; None where it gave no answer


@dataclass(frozen=True, eq=False)
class Trial:
    """Two analysed scans.

    Attributes:
        centre: the middle of the baseline's cranium, around which errors are measured.
        truth: 4x4, baseline to follow-up points; None for a real follow-up.
        lesion: a simulated mass, as a mask on the baseline's grid.
    """

    baseline: Anatomy
    followup: Anatomy
    centre: np.ndarray
    truth: np.ndarray | None = None
    lesion: Volume | None = None
    _ours: dict[StageName, RegistrationResult] = field(default_factory=dict, init=False)
    _itk: dict[Metric, np.ndarray | None] = field(default_factory=dict, init=False)

    @property
    def volumes(self) -> tuple[Volume, Volume]:
        return self.baseline.head.scan.volume, self.followup.head.scan.volume

    @property
    def reference(self) -> np.ndarray:
        """The truth, or for want of one our finished alignment."""
        return self.result().matrix if self.truth is None else self.truth

    def error(self, matrix: np.ndarray | None) -> float | None:
        """Jenkinson's RMS distance in mm from the reference, over an 80 mm ball."""
        return None if matrix is None else rms_difference(matrix, self.reference, self.centre)

    def result(self, until: StageName = "fine") -> RegistrationResult:
        if until not in self._ours:
            self._ours[until] = register_anatomies(self.baseline, self.followup, until=until)
        return self._ours[until]

    def stages(self) -> Matrices:
        """Each stage's own answer, even if it was then dropped for making the fit worse."""
        done, matrices = self.result().stages, {}
        before = np.eye(4)
        for name, stage in done.items():
            # A stage that could not run hands on the matrix that it was given.
            ran = stage.kept or not np.array_equal(stage.matrix, before)
            matrices[name] = stage.matrix if ran else None
            before = stage.matrix if stage.kept else before
        return {name: matrices.get(name) for name in STAGES}

    def itk(self, *metrics: Metric) -> Matrices:
        """The answers of these ITK methods, or of all three."""
        metrics = metrics or tuple(ITK_TITLES)
        new = [metric for metric in metrics if metric not in self._itk]
        with ThreadPoolExecutor(max_workers=2) as pool:
            self._itk.update(zip(new, pool.map(self._run_itk, new), strict=True))
        return {ITK_TITLES[metric]: self._itk[metric] for metric in metrics}

    def _run_itk(self, metric: Metric) -> np.ndarray | None:
        # Air at 0 and tissue at 1 in both: mean squares cannot bridge a change of gain.
        fixed, moving = (levelled(each.head).to_sitk() for each in (self.baseline, self.followup))
        try:
            return register_with_itk(fixed, moving, metric)
        except RuntimeError:
            return None


def levelled(head: Head) -> Volume:
    """The scan with its air at 0 and its typical tissue at 1, as scanners' units are arbitrary."""
    values = head.scan.volume.array.astype(np.float32)
    values -= head.window.air
    values /= head.window.tissue - head.window.air
    return head.scan.volume.with_array(np.maximum(values, 0, out=values))
