"""What the reader does with a comparison: adding and correcting lesions, and reporting them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...change import (
    ChangeResult,
    Lesion,
    join_lesions,
    measure_diameter,
    measure_drawn,
    measure_lesion,
    split_lesion,
    summary_sentences,
)
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.volume import Volume
from ...imaging.resampling import resample
from ...io.staging import PathLike
from ..model.tasks import Answer
from ..scene.segments import tight
from ..scene.workspace import Workspace
from .comparison import Comparison
from .pair import ScanPair
from .saving import Saver
from .series import StudySeries
from .visits import Visits


class Changes(Comparison):
    def __init__(
        self, workspace: Workspace, pair: ScanPair, visits: Visits, series: StudySeries
    ) -> None:
        super().__init__(workspace, pair, visits)
        self._series = series

    def outline(
        self, point: ArrayLike, *, wait: bool = True, otherwise: Callable[[], None] | None = None
    ) -> None:
        """Outline the lesion at a point, in the baseline's LPS mm, at every visit.

        Where there is none, ``otherwise`` is called in the place of an error.
        """
        self._add(lambda result, p: measure_lesion(result, np.asarray(point), p), wait, otherwise)

    def outline_across(self, ends: ArrayLike, *, wait: bool = True) -> None:
        """Outline the lesion that a line spans: (2, 3), the baseline's LPS mm."""
        self._add(lambda result, p: measure_diameter(result, np.asarray(ends), p), wait)

    def measure_as_drawn(self, mask: Volume, visit: int = 0, *, wait: bool = True) -> None:
        """Take a mask in one visit's own space as it is, and outline the other visits from it."""
        masks = [mask if each == visit else None for each in range(len(self._visits))]
        self._add(lambda result, p: measure_drawn(result, masks, p), wait)

    def split(self, key: str, points: ArrayLike, *, wait: bool = True) -> None:
        """Make a lesion of the part around each of the points (n, 3), the baseline's LPS mm."""
        self._edit([key], lambda result, old: split_lesion(result, old[0], points), wait)

    def join(self, keys: Sequence[str], *, wait: bool = True) -> None:
        self._edit(keys, lambda result, old: [join_lesions(result, old)], wait)

    def export(
        self, directory: PathLike, *, wait: bool = True, label: str = "", dicom: bool = False
    ) -> Saver:
        """Write what ``landmarkreg change`` writes, with the outlines as they are now."""
        saver = Saver(self._pair.sources, self._series.aligned, label, dicom)
        self._as_shown(lambda result, p: saver.change(result, directory, p), lambda _: None, wait)
        return saver

    def summarise(self, then: Callable[[str], object], *, wait: bool = True) -> None:
        """Give ``then`` the sentences that head the report, with the outlines as they are now."""
        self._as_shown(lambda result, _: " ".join(summary_sentences(result.findings)), then, wait)

    def _add(
        self,
        measure: Callable[[ChangeResult, Progress], Lesion],
        wait: bool,
        otherwise: Callable[[], None] | None = None,
    ) -> None:
        def work(result: ChangeResult, progress: Progress) -> Lesion:
            progress.report(0.0, "Outlining the lesion")
            return measure(result, progress)

        def finish(result: ChangeResult, lesion: Lesion) -> None:
            if not any(lesion.outlines):
                if otherwise is None:
                    raise InputError(" ".join(lesion.notes) or "No lesion was found there.")
                otherwise()
            elif key := self.lesions.same_as(lesion):
                name = self.lesions.names[key]
                raise InputError(f"That is {name}; split it, or remove it to outline it again.")
            else:
                self.outlined.send(self.lesions.add([lesion], self._grid_of(result)))

        self._run(work, finish, wait)

    def _edit(
        self,
        keys: Sequence[str],
        edit: Callable[[ChangeResult, list[Lesion]], Sequence[Lesion]],
        wait: bool,
    ) -> None:
        listed = self.lesions.measure()
        if unknown := set(keys) - set(listed):
            raise InputError(f"There is no such lesion as {min(unknown)!r}.")

        def finish(result: ChangeResult, lesions: Sequence[Lesion]) -> None:
            self.outlined.send(self.lesions.add(lesions, self._grid_of(result), keys))

        self._run(lambda result, _: edit(result, [listed[key] for key in keys]), finish, wait)

    def _as_shown(
        self,
        use: Callable[[ChangeResult, Progress], Answer],
        finish: Callable[[Answer], object],
        wait: bool,
    ) -> None:
        """Work on the comparison with the lesions as listed, or as they are about to be."""
        listed = list(self.lesions.measure().values())
        is_first = not (self._record.read() or listed)

        def work(result: ChangeResult, progress: Progress) -> Answer:
            if not is_first and (view := result.views[0]) is not None:
                result = replace(result, lesions=tuple(_on(view.image, each) for each in listed))
            return use(result, progress)

        def done(result: ChangeResult, answer: Answer) -> None:
            self._adopt(result)
            finish(answer)

        self._run(work, done, wait)


def _on(grid: Volume, lesion: Lesion) -> Lesion:
    def placed(mask: Volume) -> Volume | None:
        return tight(grid.with_array(resample(mask, grid, np.eye(4), 0).array > 0))

    return replace(lesion, outlines=tuple(mask and placed(mask) for mask in lesion.outlines))
