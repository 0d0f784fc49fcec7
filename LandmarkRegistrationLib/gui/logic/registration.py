"""Everything that the panel can do, for the panel and for Slicer's Python console."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.result import StageName
from ...io.staging import PathLike
from ...rigid import Comparison, compare_readings, write_comparison
from ..model.state import METHODS, Alignment, State
from ..scene import outputs
from ..scene.provenance import is_dicom, provenance_of
from ..scene.volumes import corners_of
from ..scene.workspace import Workspace
from .anatomy_models import AnatomyModels
from .atlas import AtlasFitter
from .change import Changes
from .editing import Editor
from .elastic import Warper
from .fusion import Fuser, align_by_fusion
from .pair import Aligned, ScanPair, read_all
from .rigid import Refiner, align_rigidly
from .saving import Saver
from .series import StudySeries
from .visits import Visits

ALIGNMENTS = {
    "pass": "aligned",
    "review": "alignment needs review",
    "fail": "alignment failed",
    None: "alignment not checked",
}


class RegistrationLogic:
    """Registers volume nodes to a baseline, and never alters them.

    ``edit`` corrects the landmarks, ``elastic`` sets the warp, ``change`` shows what changed,
    ``visits`` steps through several follow-ups and ``atlas`` names the structures of one scan.
    Long work returns when it is done. With ``wait=False`` it returns at once, and
    ``workspace.runner`` must be polled.
    """

    def __init__(self, scene: Any) -> None:
        self.workspace = workspace = Workspace(scene)
        self._pair = pair = ScanPair(workspace)
        self.edit = Editor(workspace)
        self._rigid = Refiner(workspace, pair)
        self.elastic = Warper(workspace, pair)
        self.fusion = Fuser(workspace, pair)
        self.visits = Visits(workspace, pair)
        self.series = StudySeries(workspace, pair)
        self.change = Changes(workspace, pair, self.visits, self.series)
        self.atlas = AtlasFitter(workspace)
        self.models = AnatomyModels(workspace, pair)
        workspace.changed.listen(self._name_aligned)

    @property
    def chosen(self) -> list[Any]:
        return self._pair.chosen

    @property
    def sources(self) -> list[Any]:
        """The volume nodes that were registered."""
        return self._pair.sources

    def choose(self, baseline: Any, followup: Any, *later: Any) -> None:
        self._pair.choose((baseline, followup, *later))
        self.workspace.changed.send()

    def use_method(self, method: str) -> None:
        """``rigid``, ``elastic`` (which can hide tumour growth) or ``fusion`` (CT to MR)."""
        if method not in METHODS:
            raise InputError(f"Unknown method {method!r}; choose from {', '.join(METHODS)}.")
        if method != self.workspace.settings.method:
            shows = {"mode": "warp", "layout": "six"} if method == "elastic" else {}
            self.workspace.configure(method=method, **shows)

    @property
    def matrix(self) -> np.ndarray | None:
        """The rigid alignment: 4x4, LPS mm, baseline points to follow-up points."""
        matrix = self.workspace.require().shown.matrix
        return None if matrix is None else matrix.copy()

    @property
    def outcome(self) -> Mapping[str, Any] | None:
        """The ``verdict``, ``reasons`` and ``warnings`` of what is shown; None if out of date."""
        shown = self.workspace.require().shown
        if self.scans_changed:
            return None
        if self.workspace.warping:
            return self.elastic.outcome
        return shown.outcome if shown.current else None

    @property
    def verdict(self) -> str | None:
        """``pass``, ``review`` or ``fail``; None when an edit or other scans put it out of date."""
        return outcome["verdict"] if (outcome := self.outcome) else None

    @property
    def transform_node(self) -> Any:
        """Moves whatever lies in the follow-up's space onto the baseline, as the views do."""
        return self.workspace.nodes.get(outputs.WARP) or self.workspace.nodes.get(outputs.TRANSFORM)

    @property
    def scans_changed(self) -> bool:
        """Whether the chosen scans are others, or lie elsewhere, than at the last run."""
        return self._pair.changed

    def register(
        self, baseline: Any = None, followup: Any = None, *later: Any, wait: bool = True
    ) -> None:
        """Align the scans by the method in use: those given, or else those chosen."""
        chosen = self.chosen
        scans = [baseline or chosen[0], followup or chosen[1], *(later if followup else chosen[2:])]
        if len(set(given := list(filter(None, scans)))) < len(given):
            raise InputError("Two visits are the same volume; choose another scan for each.")
        read, extents = read_all(scans, scans), np.array([corners_of(node) for node in scans])
        method = self.workspace.settings.method
        warp = self.elastic.fitter() if method == "elastic" else None

        def work(progress: Progress) -> Aligned:
            if method == "fusion":
                return align_by_fusion(read, progress)
            return align_rigidly(read, progress, warp)

        self.workspace.run(work, partial(self._adopt, scans, extents), scans, wait=wait)

    def refine(self, *, until: StageName = "fine", wait: bool = True) -> None:
        """Fit scalp, skull and brain again from the points as they are now; then any warp."""
        self.workspace.require_landmarks()
        warp = self.elastic.fitter() if self.workspace.warping else None
        self._rigid.refine(until, warp, wait)

    @property
    def can_write_dicom(self) -> bool:
        """Whether the scans came as DICOM, and the alignment is one that DICOM can state."""
        is_rigid = not (self.workspace.require().fused or self.workspace.warping)
        return is_rigid and all(map(is_dicom, self.sources))

    def export(
        self, directory: PathLike, *, wait: bool = True, label: str = "", dicom: bool = False
    ) -> Saver:
        """Write what ``landmarkreg register``, ``warp`` or ``fuse`` writes, for what is shown.

        An alignment whose verdict is out of date is judged first, as it is. ``label`` and ``dicom``
        are as in ``save_result``, whose warnings become the ``notes`` of what is returned.
        """
        if dicom and not self.can_write_dicom:
            raise InputError("DICOM is written only for scans from DICOM, aligned by Rigid.")
        sources = [self.sources[0], self.sources[self.visits.shown]]
        saver = Saver(sources, self.series.aligned, label, dicom)
        if self.workspace.require().fused:
            self.fusion.export(directory, wait=wait, label=label)
        elif self.workspace.warping:
            self.elastic.export(directory, wait=wait, label=label)
        else:
            self._rigid.export(directory, saver, wait=wait)
        return saver

    def compare(self) -> Comparison:
        """The detected points against the manual set, or without one against the corrected."""
        state = self.workspace.require_landmarks()
        other = state.manual or state.automatic
        points = compare_readings(state.detected.landmarks, other.landmarks).points
        return replace(compare_readings(state.detected.landmarks, other.included), points=points)

    def export_comparison(self, path: PathLike) -> None:
        files = [file for node in self._pair.sources for file in provenance_of(node).files]
        write_comparison(self.compare(), path, inputs=files)

    def _adopt(self, scans: list[Any], extents: np.ndarray, aligned: Aligned) -> None:
        workspace, states = self.workspace, []
        earlier = workspace.states if self._pair.adopt(scans, aligned) else []
        for visit, detected in enumerate(aligned.alignments, 1):
            manual = earlier[visit - 1].manual if earlier else None
            state = State(detected, detected, extents[[0, visit]], manual)
            if workspace.settings.blind and not state.fused:
                state = replace(state, manual=manual or Alignment.blank(), active="manual")
            states.append(state)
        with workspace.muted():
            if not earlier or len(states) > 1:
                self.models.clear()
                workspace.nodes.remove(outputs.BONE, outputs.PREVIOUS, outputs.PREVIOUS_TRANSFORM)
            if not earlier:
                self.change.clear()
                workspace.problem = ""
        workspace.settings = replace(workspace.settings, mode=self._first_mode(states[-1]))
        workspace.runner.forget_chores()
        workspace.begin(
            states, undoable=bool(earlier) and not (earlier[0].fused or states[0].fused)
        )
        self._pair.anatomies = aligned.anatomies

    def _first_mode(self, state: State) -> str:
        if len(self.fusion.cts) == 1:
            return "bone"
        if state.fused:
            return "checkerboard"
        return "warp" if self.workspace.settings.method == "elastic" else "side_by_side"

    def _name_aligned(self) -> None:
        """Slicer prints a volume's name in its views, also in other modules."""
        if self.workspace.ready and not self.scans_changed:
            name = f"Follow-up ({ALIGNMENTS[self.verdict]})"
            self.workspace.nodes.get(outputs.ALIGNED).SetName(name)


@cache
def shared_logic(scene: Any) -> RegistrationLogic:
    """The scene's one logic: two would each take the other's changes for the user's."""
    return RegistrationLogic(scene)
