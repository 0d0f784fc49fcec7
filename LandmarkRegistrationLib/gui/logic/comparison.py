"""The comparison of the visits, for as long as their rigid alignments hold."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...change import (
    ChangeResult,
    Lesion,
    Region,
    Visit,
    compare_visits,
)
from ...core.errors import InputError
from ...core.plain import from_plain
from ...core.progress import Progress
from ...core.volume import Volume
from ...rigid import RegistrationResult
from ..model.events import Signal
from ..model.tasks import Answer, Chore
from ..scene.change_maps import add_maps
from ..scene.outputs import REGIONS, SUBTRACTION
from ..scene.records import Record
from ..scene.workspace import Workspace
from .findings import explained_regions
from .lesions import Lesions
from .pair import Anatomies, ScanPair
from .visits import Visits

SEARCH = "search"  # the chore's name


class Comparison:
    """``lesions`` holds the outlines and their measurements.

    ``outlined`` is sent with a lesion's ID when a search or an edit has given one to look at.
    """

    def __init__(self, workspace: Workspace, pair: ScanPair, visits: Visits) -> None:
        self._workspace, self._pair, self._visits = workspace, pair, visits
        self._nodes, self._record = workspace.nodes, Record(workspace.nodes, "Change")
        self._result: ChangeResult | None = None
        self.lesions = Lesions(workspace, visits, self._check)
        self.outlined = Signal()
        workspace.replaced.listen(self._forget)

    @property
    def problem(self) -> str:
        """Why no change may be shown; empty if it may."""
        state, visits = self._workspace.state, self._visits
        if state is None or not self._workspace.ready:
            return "There is no registration yet; choose two scans and register them."
        if state.fused:
            return "Change is measured between two MR scans of one kind, aligned by Rigid."
        if self._workspace.warping:
            return "A warp can hide growth, so change is shown only with the method Rigid."
        if self._pair.changed or visits.verdict(visits.shown) is None:
            return "No change is shown, because the alignment is out of date."
        if visits.verdict(visits.shown) == "fail":
            return "No change is shown, because the alignment failed."
        lapsed = [visits.title(v) for v in range(1, len(visits)) if visits.verdict(v) is None]
        if lapsed:
            return f"No change is shown, because the alignment of {lapsed[0]} is out of date."
        return ""

    @property
    def outcome(self) -> dict[str, Any]:
        """The figures of the map; empty unless there is one for the alignment shown."""
        return {} if self.refusal else self._figures()

    @property
    def refusal(self) -> str:
        """Why the scans were found not to be comparable, if they were."""
        return self._figures().get("note", "")

    @property
    def regions(self) -> list[Region]:
        """Of the follow-up shown against the baseline, the largest first."""
        return from_plain(list[Region], self.outcome.get("regions", ()))

    @property
    def head_frame(self) -> np.ndarray | None:
        """The baseline's pose, 4x4, which tells the side of a finding."""
        frame = self._record.read().get("head_frame")
        return None if frame is None else np.array(frame)

    def find(self, *, wait: bool = True) -> None:
        """Subtract, list the regions of change, and add the lesions that are not listed yet."""

        def finish(result: ChangeResult, _: None) -> None:
            grid = self._grid_of(result)
            self._adopt(result)
            if missing := [each for each in result.lesions if not self.lesions.same_as(each)]:
                self.lesions.add(missing, grid)
            self.draw_maps()
            self._workspace.configure(mode="subtraction")

        self._run(lambda *_: None, finish, wait)

    def find_if_due(self) -> None:
        """Start that in the background, if what is on show needs it and nothing else runs."""
        if self.problem:
            return
        subtracting = self._workspace.settings.mode == "subtraction" and bool(self.outcome)
        lacks_maps = subtracting and not (self._known() or self._has_maps())
        chore = Chore(SEARCH, (self._matrices(), lacks_maps))
        if (lacks_maps or not self._figures()) and self._workspace.runner.is_due(chore):
            self._run(lambda *_: None, lambda result, _: self._adopt(result), False, chore)

    def draw_maps(self) -> bool:
        """Make the nodes of the subtraction on show. False until its comparison has been run."""
        if not self._has_maps() and self.outcome and (result := self._known()):
            visits = [self._visits.reference, self._visits.shown]
            earlier, later = (result.visits[v - 1].change if v else None for v in visits)
            if later is not None and (earlier is not None or not visits[0]):
                with self._workspace.muted():
                    add_maps(self._nodes, later, earlier)
                    self._record.write(self._record.read() | {"drawn": visits})
        return self._has_maps()

    def clear(self) -> None:
        with self._workspace.muted():
            self._nodes.remove(SUBTRACTION, REGIONS)
            self._record.write({})
            self.lesions.clear()

    def _check(self) -> None:
        if problem := self.problem:
            raise InputError(problem)

    def _matrices(self) -> list[Any]:
        return [self._visits.matrix(visit).tolist() for visit in range(1, len(self._visits))]

    def _figures(self) -> dict[str, Any]:
        """The first follow-up's stand at the top of the record, as in a scene with only one."""
        if self.problem or not (record := self._record.read()):
            return {}
        visits = [record, *record.get("later", ())]
        holds = [each["matrix"] for each in visits] == self._matrices()
        return visits[self._visits.shown - 1] if holds else {}

    def _known(self) -> ChangeResult | None:
        visits = self._result.visits if self._result else ()
        holds = [visit.alignment.matrix.tolist() for visit in visits] == self._matrices()
        return self._result if holds else None

    def _has_maps(self) -> bool:
        drawn = self._record.read().get("drawn", [0, 1])
        wanted = [self._visits.reference, self._visits.shown]
        return bool(self.outcome) and drawn == wanted and self._nodes.get(SUBTRACTION) is not None

    def _grid_of(self, result: ChangeResult) -> Volume:
        visit = result.visits[self._visits.shown - 1]
        if visit.change is None:
            raise InputError(visit.note)
        return visit.change.labels

    def _adopt(self, result: ChangeResult) -> None:
        """Only the first search lists the lesions: a later one would undo the user's work."""
        if self._figures():
            return
        is_first = not (self._record.read() or self.lesions.names)
        first, *later = (_figures_of(visit, result.lesions) for visit in result.visits)
        with self._workspace.muted():
            self._nodes.remove(SUBTRACTION, REGIONS)
            self._record.write(first | {"later": later, "head_frame": result.head_frame})
            if is_first and result.views[0] is not None:
                self.lesions.start_with(result.lesions, result.views[0].image)
        self._workspace.changed.send()
        self.outlined.send("")

    def _run(
        self,
        then: Callable[[ChangeResult, Progress], Answer],
        finish: Callable[[ChangeResult, Answer], None],
        wait: bool,
        chore: Chore | None = None,
    ) -> None:
        """Compare the scans, unless that is done for these alignments, and go on from there."""
        self._check()
        alignments = [state.shown for state in self._workspace.states]
        matrices, known = self._matrices(), self._known()

        def work(found: Anatomies, progress: Progress) -> tuple[ChangeResult, Answer]:
            visits = [
                (later, each.result(RegistrationResult, (found[0].head.scan, later.head.scan)))
                for later, each in zip(found[1:], alignments, strict=True)
            ]
            result = known or compare_visits(found[0], visits, progress=progress.part(0.0, 0.7))
            return result, then(result, progress.part(0.7, 1.0))

        def done(answer: tuple[ChangeResult, Answer]) -> None:
            if chore and (self.problem or self._matrices() != matrices):
                self._workspace.runner.forget_chores()  # nobody asked, so it waits for its turn
                return
            self._check()
            if self._matrices() != matrices:
                raise InputError("The alignment changed during the run; run it again.")
            self._result = answer[0]
            finish(*answer)

        self._pair.run(work, done, 0.3, wait, chore, every_visit=True)

    def _forget(self) -> None:
        self._result = None


def _figures_of(visit: Visit, lesions: Sequence[Lesion]) -> dict[str, Any]:
    figures = {"matrix": visit.alignment.matrix, "note": visit.note}
    if (change := visit.change) is None:
        return figures
    return figures | {
        "regions": change.regions,
        "smallest_ml": change.smallest_ml,
        "explained": sorted(explained_regions(change.regions, lesions)),
    }
