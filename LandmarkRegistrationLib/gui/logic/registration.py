"""Everything that the panel can do, for the panel and for Slicer's Python console."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from time import perf_counter
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.result import StageName
from ...core.volume import Volume
from ...io.staging import PathLike
from ...rigid.comparison import Comparison, compare_readings, write_comparison
from ...rigid.outputs import save_result
from ...rigid.pipeline import find_both, register_anatomies
from ..model.history import History
from ..model.outcome import to_result, with_result
from ..model.state import METHODS, Alignment, State
from ..scene import outputs
from ..scene.pair import Anatomies, ScanPair, extents_of, read_both
from ..scene.provenance import provenance_of
from ..scene.surfaces import anatomy_surfaces
from ..scene.workspace import Workspace
from .atlas import AtlasFitter
from .change import Changes
from .editing import Editor
from .elastic import Warper
from .fusion import Fuser


class RegistrationLogic:
    """Registers two volume nodes, which it never alters.

    ``edit`` corrects the landmarks, ``elastic`` sets the warp, ``change`` shows what changed and
    ``atlas`` names the structures of one scan. Long work returns when it is done. With
    ``wait=False`` it returns at once, and ``workspace.runner`` must be polled.
    """

    def __init__(self, scene: Any) -> None:
        self.workspace = workspace = Workspace(scene)
        self._pair = pair = ScanPair(workspace)
        self.edit = Editor(workspace)
        self.elastic = Warper(workspace, pair)
        self.fusion = Fuser(workspace, pair)
        self.change = Changes(workspace, pair)
        self.atlas = AtlasFitter(workspace)

    @property
    def chosen(self) -> list[Any]:
        return self._pair.chosen

    def choose(self, baseline: Any, followup: Any) -> None:
        self._pair.choose((baseline, followup))
        self.workspace.changed.send()

    def use_method(self, method: str) -> None:
        """``rigid``, ``elastic`` (which can hide tumour growth) or ``fusion`` (CT to MR)."""
        if method not in METHODS:
            raise InputError(f"Unknown method {method!r}; choose from {', '.join(METHODS)}.")
        if method != self.workspace.settings.method:
            shows = {"mode": "warp"} if method == "elastic" else {}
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

    def register(self, baseline: Any = None, followup: Any = None, *, wait: bool = True) -> None:
        """Align the scans by the method in use: those given, or else those chosen."""
        pair = [baseline or self.chosen[0], followup or self.chosen[1]]
        if pair[0] is not None and pair[0] is pair[1]:
            raise InputError("Baseline and follow-up are the same volume; choose two scans.")
        read, extents = read_both(pair, pair), extents_of(pair)
        method = self.workspace.settings.method
        warp = self.elastic.fitter() if method == "elastic" else None

        def work(overall: Progress) -> tuple[Anatomies, Alignment, list[dict[str, Any]]]:
            began, progress = perf_counter(), overall.part(0.0, 0.35 if warp else 1.0)
            first, second = read()
            found = find_both(first, second, progress.part(0.05, 0.55))
            seconds = perf_counter() - began
            result = register_anatomies(*found, progress=progress.part(0.55, 0.9))
            opening = replace(result.stages["landmarks"], seconds=seconds)
            result = replace(result, stages={**result.stages, "landmarks": opening})
            progress.report(0.9, "Drawing the anatomy")
            detected = with_result(Alignment((found[0].landmarks, found[1].landmarks)), result)
            surfaces = [anatomy_surfaces(anatomy) for anatomy in found]
            if warp:
                detected = warp(detected, found, overall.part(0.35, 1.0))
            return found, detected, surfaces

        def finish(answer: tuple[Anatomies, Alignment, list[dict[str, Any]]]) -> None:
            found, detected, surfaces = answer
            volumes = [anatomy.head.scan.volume for anatomy in found]
            self._adopt(pair, State(detected, detected, extents), volumes, surfaces)
            self._pair.anatomies = found

        def adopt_fusion(detected: Alignment, volumes: list[Volume]) -> None:
            self._adopt(pair, State(detected, detected, extents), volumes, [{}, {}])

        if method == "fusion":
            self.fusion.run(read, adopt_fusion, pair, wait=wait)
        else:
            self.workspace.run(work, finish, pair, wait=wait)

    def refine(self, *, until: StageName = "fine", wait: bool = True) -> None:
        """Fit scalp, skull and brain again from the points as they are now; then any warp."""
        self.workspace.require_landmarks()
        warp = self.elastic.fitter() if self.workspace.warping else None
        self._rerun(until, warp or (lambda alignment, *_: alignment), wait)

    def export(self, directory: PathLike, *, wait: bool = True) -> None:
        """Write what ``landmarkreg register``, ``warp`` or ``fuse`` writes, for what is shown.

        An alignment whose verdict is out of date is judged first, as it is.
        """
        state = self.workspace.require()
        shown = state.shown

        def save(alignment: Alignment, found: Anatomies, progress: Progress) -> Alignment:
            scans = (anatomy.head.scan for anatomy in found)
            save_result(to_result(alignment, *scans), directory, progress=progress)
            return alignment

        if state.fused:
            self.fusion.export(directory, wait=wait)
        elif self.workspace.warping:
            self.elastic.export(directory, wait=wait)
        elif shown.current:
            read = self._pair.reader()
            self.workspace.run(
                lambda progress: save_result(
                    to_result(shown, *read()), directory, progress=progress
                ),
                wait=wait,
            )
        elif shown.problem:
            raise InputError(shown.problem)
        else:
            self._rerun("landmarks", save, wait)

    def compare(self) -> Comparison:
        """The detected points against the manual set, or without one against the corrected."""
        state = self.workspace.require_landmarks()
        other = state.manual or state.automatic
        points = compare_readings(state.detected.landmarks, other.landmarks).points
        return replace(compare_readings(state.detected.landmarks, other.included), points=points)

    def export_comparison(self, path: PathLike) -> None:
        files = [file for node in self._pair.sources for file in provenance_of(node).files]
        write_comparison(self.compare(), path, inputs=files)

    def _adopt(
        self, pair: list[Any], state: State, volumes: list[Volume], surfaces: list[dict[str, Any]]
    ) -> None:
        workspace = self.workspace
        earlier = workspace.state if self._pair.adopt(pair, volumes, surfaces) else None
        state = replace(state, manual=earlier.manual if earlier else None)
        if workspace.settings.blind and not state.fused:
            state = replace(state, manual=state.manual or Alignment.blank(), active="manual")
        if earlier is None:
            self.change.clear()
            workspace.problem = ""
        if earlier is None or earlier.fused or state.fused:
            workspace.state, workspace.history = None, History()
        if workspace.settings.mode == "atlas":
            workspace.settings = replace(workspace.settings, mode="side_by_side")
        workspace.commit(state)
        workspace.replaced.send()

    def _rerun(
        self,
        until: StageName,
        then: Callable[[Alignment, Anatomies, Progress], Alignment],
        wait: bool,
    ) -> None:
        shown, analyse = self.workspace.require().shown, self._pair.analyser()
        share = 0.4 if self.workspace.warping else 0.8

        def work(progress: Progress) -> tuple[Anatomies, Alignment]:
            found = analyse(progress.part(0.0, share / 2))
            first, second = shown.included
            result = register_anatomies(
                *found,
                until=until,
                baseline_landmarks=first,
                followup_landmarks=second,
                progress=progress.part(share / 2, share),
            )
            return found, then(with_result(shown, result), found, progress.part(share, 1.0))

        def finish(answer: tuple[Anatomies, Alignment]) -> None:
            self._pair.anatomies, alignment = answer
            self.workspace.succeed(shown, alignment)

        self.workspace.run(work, finish, self._pair.copies, wait=wait)


@cache
def shared_logic(scene: Any) -> RegistrationLogic:
    """The scene's one logic: two would each take the other's changes for the user's."""
    return RegistrationLogic(scene)
