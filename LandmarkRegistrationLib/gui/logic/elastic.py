"""The elastic alignment, on top of the rigid one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...core.errors import InputError
from ...core.landmarks import LandmarkSet
from ...core.progress import Progress
from ...elastic import Pairs, WarpResult, check_smoothing, save_warp, warp
from ...imaging.fields import DisplacementField
from ...io.staging import PathLike
from ..model.state import Alignment, Matches, Settings, Warp
from ..scene.outputs import ALIGNED, WARP
from ..scene.records import judgement
from ..scene.volumes import grid_of
from ..scene.warps import show_warp
from ..scene.workspace import Workspace
from .pair import Anatomies, ScanPair, Step
from .warp_pairs import combined, field_through, own_pairs

NOT_FITTED = "The views still show the rigid alignment. Press Refine to fit the warp."
RIGID_FAILED = "The rigid alignment failed, and the warp does not settle the doubt."


class Warper:
    """Draws the warp that the points and the settings stand for, while the method is elastic.

    Attributes:
        field: the warp shown, from baseline to follow-up points in LPS mm; None if there is none.
        problem: why there is none.
    """

    def __init__(self, workspace: Workspace, pair: ScanPair) -> None:
        self._workspace, self._pair = workspace, pair
        self.field: DisplacementField | None = None
        self.problem = ""
        self._drawn: object = None
        workspace.drawing.listen(self._draw)
        workspace.replaced.listen(self._loaded)
        self._loaded()

    def smooth(self, smoothing: float | None) -> None:
        """0 passes through every pair and infinity is affine. None is cross-validated."""
        check_smoothing(smoothing)
        self._workspace.configure(smoothing=smoothing)

    def match(self, matching: bool) -> None:
        """Whether points matched on scalp and brain join the user's, or the table's stand alone."""
        self._workspace.configure(matching=matching)

    @property
    def outcome(self) -> Mapping[str, Any] | None:
        """The verdict on the warp shown; None while that is a preview."""
        fitted = self._workspace.require().shown.warp
        return fitted.outcome if fitted and fitted.asked == _asked(self._settings) else None

    def fitter(self) -> Step:
        """The call that fits and judges an alignment's warp, on any thread."""
        settings = self._settings

        def fit(alignment: Alignment, found: Anatomies, progress: Progress) -> Alignment:
            try:
                return _fit(alignment, settings, found, progress)[0]
            except InputError as error:  # the rigid alignment is still worth having
                outcome = {"verdict": "fail", "reasons": [str(error)], "warnings": []}
                return replace(alignment, warp=Warp(_asked(settings), outcome))

        return fit

    def export(self, directory: PathLike, *, wait: bool, label: str = "") -> None:
        shown, settings = self._workspace.require().shown, self._settings

        def work(found: Anatomies, progress: Progress) -> Alignment:
            alignment, result = _fit(shown, settings, found, progress.part(0.0, 0.75))
            save_warp(result, directory, label=label, progress=progress.part(0.75, 1.0))
            return alignment

        def finish(alignment: Alignment) -> None:
            if self.outcome is None:
                self._workspace.succeed(shown, alignment)

        self._pair.run(work, finish, 0.2, wait)

    @property
    def _settings(self) -> Settings:
        return self._workspace.settings

    def _loaded(self) -> None:
        if self._workspace.ready:
            with self._workspace.muted():
                self._draw()

    def _draw(self) -> None:
        workspace, nodes = self._workspace, self._workspace.nodes
        wanted = (workspace.require().shown, _asked(self._settings)) if workspace.warping else None
        node = nodes.get(WARP)
        if wanted != self._drawn:
            self._drawn, self.field, self.problem = wanted, None, ""
            try:
                self.field = self._field(wanted[0]) if wanted else None
            except InputError as error:
                self.problem = str(error)
        elif (node is None) == (self.field is None) and (
            node is None or nodes.get(ALIGNED).GetParentTransformNode() is node
        ):
            return
        show_warp(nodes, self.field)

    def _field(self, shown: Alignment) -> DisplacementField:
        settings, judged = self._settings, self.outcome is not None
        if judged and shown.warp and shown.warp.result:
            return shown.warp.result.field
        if settings.matching and shown.matches is None:
            raise InputError(NOT_FITTED)
        matches, grid = shown.matches if settings.matching else None, grid_of(self._pair.copies[0])
        return field_through(shown, matches, settings.smoothing, grid, preview=not judged)


def _asked(settings: Settings) -> tuple[bool, float | None]:
    return settings.matching, settings.smoothing


def _fit(
    alignment: Alignment, settings: Settings, found: Anatomies, progress: Progress
) -> tuple[Alignment, WarpResult]:
    """With no point moved, this is the warp of ``landmarkreg warp``."""
    known, matches, smoothing = alignment.warp, alignment.matches, settings.smoothing
    if known and known.result and known.asked == _asked(settings):
        return alignment, known.result

    def run(points: tuple[LandmarkSet | None, ...], value: float | None) -> WarpResult:
        return warp(
            *(anatomy.head.scan for anatomy in found),
            fixed_landmarks=points[0],
            moving_landmarks=points[1],
            smoothing=value,
            anatomies=(found[0], found[1]),
            progress=progress,
        )

    own = own_pairs(alignment)
    if not settings.matching:
        result = run(alignment.included, smoothing)
    else:
        automatic = None
        if matches is None:
            automatic = run((None, None), None)
            pairs = Pairs.of(automatic.fixed_landmarks, automatic.moving_landmarks)
            matches = Matches(pairs, automatic.spline.smoothing)
        if len(own):
            first, second = (
                each.replacing(
                    *(replace(each[label], status="manual", note="") for label in own.labels)
                )
                for each in combined(matches, own).as_detected()
            )
            result = run((first, second), matches.smoothing if smoothing is None else smoothing)
            # The library is lenient with given landmarks, but most of these it matched itself.
            if result.verdict == "review" and (alignment.outcome or {}).get("verdict") == "fail":
                result = replace(result, verdict="fail", reasons=(RIGID_FAILED, *result.reasons))
        else:
            result = automatic if automatic and smoothing is None else run((None, None), smoothing)
    outcome = judgement(result)
    outcome |= {"smoothing": result.spline.smoothing, "pairs": len(result.residuals)}
    return replace(alignment, matches=matches, warp=Warp(_asked(settings), outcome, result)), result
