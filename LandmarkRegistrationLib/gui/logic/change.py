"""What changed between the two scans, for as long as their rigid alignment holds."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...change import (
    ChangeMap,
    ChangeResult,
    Lesion,
    Region,
    compare_visits,
    measure_lesion,
    save_change,
)
from ...core.errors import InputError
from ...core.plain import from_plain
from ...core.progress import Progress
from ...core.volume import Volume
from ...imaging.resampling import resample
from ...io.staging import PathLike
from ...rigid import RegistrationResult
from ..model.tasks import Answer
from ..scene.change_maps import REGIONS, add_maps
from ..scene.outputs import SUBTRACTION, TRANSFORM, VIEW_IDS
from ..scene.records import Record
from ..scene.segments import show_in, tight
from ..scene.workspace import Workspace
from .lesions import Lesions
from .pair import Anatomies, ScanPair, scans_of

# Side by side, and the modes that fall back to it when their result is gone.
PAIRED_MODES = ("side_by_side", "warp", "bone", "subtraction")


class Changes:
    """``lesions`` holds the outlines and their measurements."""

    def __init__(self, workspace: Workspace, pair: ScanPair) -> None:
        self._workspace, self._pair, self._nodes = workspace, pair, workspace.nodes
        self._record = Record(workspace.nodes, "Change")
        self._result: ChangeResult | None = None
        self.lesions = Lesions(workspace, self._check)
        workspace.changed.listen(self._show)
        workspace.replaced.listen(self._forget)

    @property
    def problem(self) -> str:
        """Why no change may be shown; empty if it may."""
        state = self._workspace.state
        if state is None or not self._workspace.ready:
            return "There is no registration yet; choose two scans and register them."
        if state.fused:
            return "Change is measured between two MR scans of one kind, aligned by Rigid."
        if self._workspace.warping:
            return "A warp can hide growth, so change is shown only with the method Rigid."
        if self._pair.changed or not (state.shown.current and state.shown.outcome):
            return "No change is shown, because the alignment is out of date."
        if state.shown.outcome["verdict"] == "fail":
            return "No change is shown, because the alignment failed."
        return ""

    @property
    def outcome(self) -> dict[str, Any]:
        """The figures of the map; empty unless there is one for the alignment shown."""
        record = self._record.read()
        if self.problem or not record or self._nodes.get(SUBTRACTION) is None:
            return {}
        matrix = np.asarray(self._workspace.require().shown.matrix)
        return record if np.array_equal(record["matrix"], matrix) else {}

    @property
    def regions(self) -> list[Region]:
        """The largest first."""
        return from_plain(list[Region], self.outcome.get("regions", ()))

    def find(self, *, wait: bool = True) -> None:
        """Subtract, list the regions of change, and outline the enhancing lesions that changed."""

        def finish(result: ChangeResult, _: None) -> None:
            change = _map_of(result)
            figures: dict[str, Any] = {"regions": change.regions, "smallest_ml": change.smallest_ml}
            with self._workspace.muted():
                add_maps(self._nodes, change)
                self._record.write(figures | {"matrix": result.visits[0].alignment.matrix})
                for lesion in result.lesions:
                    self.lesions.add(lesion, change.labels)
            self._workspace.configure(mode="subtraction")

        self._run(lambda *_: None, finish, wait)

    def outline(self, point: ArrayLike, *, wait: bool = True) -> None:
        """Outline the enhancing lesion at a point, in the baseline's LPS mm, at both visits."""

        def measure(result: ChangeResult, progress: Progress) -> Lesion:
            progress.report(0.0, "Outlining the lesion")
            lesion = measure_lesion(result, np.asarray(point), progress)
            if not any(lesion.outlines):
                raise InputError(" ".join(lesion.notes) or "No enhancing lesion was found there.")
            return lesion

        def finish(result: ChangeResult, lesion: Lesion) -> None:
            known = self.lesions.names
            if (key := self.lesions.add(lesion, _map_of(result).labels)) in known:
                raise InputError(f"That is {known[key]}; remove it to have it outlined again.")

        self._run(measure, finish, wait)

    def export(self, directory: PathLike, *, wait: bool = True) -> None:
        """Write what ``landmarkreg change`` writes, with the outlines as they are now."""
        lesions = list(self.lesions.measure().values())

        def save(result: ChangeResult, progress: Progress) -> None:
            grid = _map_of(result).labels
            drawn = (
                replace(each, outlines=tuple(_on(grid, mask) for mask in each.outlines))
                for each in lesions
            )
            save_change(replace(result, lesions=tuple(drawn)), directory, progress=progress)

        self._run(save, lambda *_: None, wait)

    def clear(self) -> None:
        with self._workspace.muted():
            self._nodes.remove(SUBTRACTION, REGIONS)
            self._record.write({})
            self.lesions.clear()

    def _check(self) -> None:
        if problem := self.problem:
            raise InputError(problem)

    def _run(
        self,
        then: Callable[[ChangeResult, Progress], Answer],
        finish: Callable[[ChangeResult, Answer], None],
        wait: bool,
    ) -> None:
        """Compare the scans, unless that is done for this alignment, and go on from there."""
        self._check()
        shown, known = self._workspace.require().shown, self._result
        if known and known.visits[0].alignment.matrix is not shown.matrix:
            known = None

        def work(found: Anatomies, progress: Progress) -> tuple[ChangeResult, Answer]:
            visit = found[1], shown.result(RegistrationResult, scans_of(found))
            result = known or compare_visits(found[0], [visit], progress=progress.part(0.0, 0.7))
            _map_of(result)
            return result, then(result, progress.part(0.7, 1.0))

        def done(answer: tuple[ChangeResult, Answer]) -> None:
            self._check()
            if self._workspace.require().shown.matrix is not shown.matrix:
                raise InputError("The alignment changed during the run; run it again.")
            self._result = answer[0]
            finish(*answer)

        self._pair.run(work, done, 0.3, wait)

    def _forget(self) -> None:
        self._result = None

    def _show(self) -> None:
        mode, (first, second) = self._workspace.settings.mode, self.lesions.segmentations
        if not (first or second or self._nodes.get(REGIONS)):
            return
        subtracting = mode == "subtraction" and bool(self.outcome)
        upper, lower = ((), ()) if self.problem or mode == "atlas" or subtracting else VIEW_IDS
        with self._workspace.muted():
            show_in(self._nodes.get(REGIONS), VIEW_IDS[0] if subtracting else ())
            show_in(first, upper)
            if mode in PAIRED_MODES:
                show_in(second, lower)
            else:
                show_in(second, upper, self._nodes.get(TRANSFORM))


def _map_of(result: ChangeResult) -> ChangeMap:
    if (change := result.visits[0].change) is None:
        raise InputError(result.visits[0].note)
    return change


def _on(grid: Volume, mask: Volume | None) -> Volume | None:
    return tight(grid.with_array(resample(mask, grid, np.eye(4), 0).array > 0)) if mask else None
