"""CT to MR: an alignment without landmarks, and the CT's bone to judge it by."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.landmarks import LandmarkSet
from ...core.progress import Progress
from ...core.result import Stage
from ...core.scan import Scan
from ...core.volume import Volume
from ...fusion.outputs import save_fusion
from ...fusion.pipeline import fuse
from ...fusion.result import FusionResult
from ...imaging.ct import bone_threshold, is_ct
from ...io.staging import PathLike
from ..model.state import Alignment
from ..scene.outputs import BONE, TRANSFORM, VIEW_IDS
from ..scene.pair import ScanPair
from ..scene.segments import Segment, add_segments, new_segmentation, show_in, tight
from ..scene.volumes import voxels_of
from ..scene.workspace import Workspace

BONE_SEGMENT = Segment("bone", "Bone", (1.0, 0.67, 0.0))


class Fuser:
    def __init__(self, workspace: Workspace, pair: ScanPair) -> None:
        self._workspace, self._pair = workspace, pair
        self._examined: object = None
        self._cts: list[int] = []
        workspace.changed.listen(self._show)

    @property
    def chosen_cts(self) -> list[int]:
        """Which of the chosen scans have the values of a CT: 0 is the baseline."""
        images = [node.GetImageData() if node else None for node in self._pair.chosen]
        if (stamps := [image and image.GetMTime() for image in images]) != self._examined:
            voxels = enumerate(map(voxels_of, images))
            self._cts = [n for n, v in voxels if v is not None and is_ct(Volume(v, np.eye(4)))]
            self._examined = stamps
        return self._cts

    def run(
        self,
        read: Callable[[], list[Scan]],
        adopt: Callable[[Alignment, list[Volume]], None],
        needed: list[Any],
        *,
        wait: bool,
    ) -> None:
        """Align the scans, and hand the result to ``adopt``."""

        def work(progress: Progress) -> tuple[Alignment, list[Volume], Volume | None]:
            first, second = read()
            alignment = _alignment(fuse(first, second, progress=progress))
            volumes, bone = [first.volume, second.volume], None
            if (side := alignment.ct_side) is not None:
                ct = volumes[side]
                bone = tight(ct.with_array(ct.array >= bone_threshold(ct)))
            return alignment, volumes, bone

        def finish(answer: tuple[Alignment, list[Volume], Volume | None]) -> None:
            alignment, volumes, bone = answer
            workspace = self._workspace
            with workspace.muted():
                workspace.nodes.remove(BONE)
                if bone is not None:
                    node = new_segmentation(workspace.nodes, BONE, "Bone (CT)", bone)
                    add_segments(node, bone, [BONE_SEGMENT])
            mode = "checkerboard" if bone is None else "bone"
            workspace.settings = replace(workspace.settings, mode=mode)
            adopt(alignment, volumes)

        self._workspace.run(work, finish, needed, wait=wait)

    def export(self, directory: PathLike, *, wait: bool) -> None:
        shown, read = self._workspace.require().shown, self._pair.reader()
        self._workspace.run(
            lambda progress: save_fusion(_result(shown, *read()), directory, progress=progress),
            wait=wait,
        )

    def _show(self) -> None:
        workspace, state = self._workspace, self._workspace.state
        if state is None or (node := workspace.nodes.get(BONE)) is None:
            return
        with workspace.muted():
            if not state.fused:
                workspace.nodes.remove(BONE)
                return
            parent = workspace.nodes.get(TRANSFORM) if state.shown.ct_side else None
            show_in(node, VIEW_IDS[0] if workspace.settings.mode == "bone" else (), parent)


def _alignment(result: FusionResult) -> Alignment:
    outcome = {
        "verdict": result.verdict,
        "reasons": list(result.reasons),
        "warnings": list(result.warnings),
        "stages": {name: [s.matrix.tolist(), s.seconds] for name, s in result.stages.items()},
        "evidence": {name: np.asarray(number).item() for name, number in result.evidence.items()},
        "feature": result.feature,
        "modalities": list(result.modalities),
        "centre": result.centre.tolist(),
    }
    return Alignment((LandmarkSet(), LandmarkSet()), frozenset(), result.matrix, outcome, True)


def _result(alignment: Alignment, baseline: Scan, followup: Scan) -> FusionResult:
    outcome = alignment.outcome or {}
    return FusionResult(
        matrix=np.asarray(alignment.matrix),
        verdict=outcome["verdict"],
        reasons=tuple(outcome["reasons"]),
        warnings=tuple(outcome["warnings"]),
        stages={name: Stage(np.array(m), *rest) for name, (m, *rest) in outcome["stages"].items()},
        evidence=outcome["evidence"],
        feature=outcome["feature"],
        modalities=tuple(outcome["modalities"]),
        centre=np.array(outcome["centre"]),
        fixed=baseline,
        moving=followup,
    )
