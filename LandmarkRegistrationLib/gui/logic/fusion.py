"""CT to MR: an alignment without landmarks, and the CT's bone to judge it by."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...core.landmarks import LandmarkSet
from ...core.progress import Progress
from ...core.scan import Scan
from ...core.volume import Volume
from ...fusion import FusionResult, fuse, save_fusion
from ...imaging.ct import bone_threshold, is_ct
from ...io.staging import PathLike
from ..model.state import Alignment
from ..scene.outputs import BONE, TRANSFORM, VIEW_IDS
from ..scene.segments import Segment, add_segments, new_segmentation, show_in, tight
from ..scene.volumes import voxels_of
from ..scene.workspace import Workspace
from .pair import Aligned, ScanPair

BONE_SEGMENT = Segment("bone", "Bone", (1.0, 0.67, 0.0))


def align_by_fusion(read: Callable[[], list[Scan]], progress: Progress) -> Aligned:
    first, second = read()
    result = fuse(first, second, progress=progress)
    alignment = Alignment((LandmarkSet(), LandmarkSet())).with_result(result)
    volumes, bone = [first.volume, second.volume], None
    if (side := alignment.ct_side) is not None:
        ct = volumes[side]
        bone = tight(ct.with_array(ct.array >= bone_threshold(ct)))
    return Aligned(alignment, volumes, bone=bone)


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

    def adopt(self, bone: Volume | None) -> None:
        """Show a new alignment with the CT's bone, or without a CT as a checkerboard."""
        workspace = self._workspace
        with workspace.muted():
            workspace.nodes.remove(BONE)
            if bone is not None:
                node = new_segmentation(workspace.nodes, BONE, "Bone (CT)", bone)
                add_segments(node, bone, [BONE_SEGMENT])
        workspace.settings = replace(workspace.settings, mode="bone" if bone else "checkerboard")

    def export(self, directory: PathLike, *, wait: bool) -> None:
        self._pair.export(FusionResult, save_fusion, directory, wait)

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
