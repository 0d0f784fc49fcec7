"""CT to MR: an alignment without landmarks, and the CT's bone to judge it by."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from ...core.landmarks import LandmarkSet
from ...core.progress import Progress
from ...core.scan import Scan
from ...core.volume import Volume
from ...fusion import FusionResult, fuse, save_fusion
from ...imaging.ct import bone_threshold, is_ct
from ...io.staging import PathLike
from ..model.state import Alignment
from ..scene.outputs import BONE, COPIES, SCAN_COLOURS
from ..scene.segments import Segment, add_segments, new_segmentation, tight
from ..scene.volumes import volume_of, voxels_of
from ..scene.workspace import Workspace
from .pair import Aligned, ScanPair

BONE_SEGMENT = Segment("bone", "Bone", SCAN_COLOURS[1])


def align_by_fusion(read: Callable[[], list[Scan]], progress: Progress) -> Aligned:
    scans, alignments = read(), []
    for later, span in zip(scans[1:], pairwise(np.linspace(0, 1, len(scans))), strict=True):
        result = fuse(scans[0], later, progress=progress.part(*span))
        alignments.append(Alignment((LandmarkSet(), LandmarkSet())).with_result(result))
    return Aligned(alignments, [scan.volume for scan in scans])


class Fuser:
    def __init__(self, workspace: Workspace, pair: ScanPair) -> None:
        self._workspace, self._pair = workspace, pair
        self._examined: object = None
        self._cts: list[int] = []
        workspace.turning.listen(lambda _: workspace.nodes.remove(BONE))

    @property
    def cts(self) -> list[int]:
        """Which of the registered scans have the values of a CT: 0 is the baseline."""
        images = [node.GetImageData() if node else None for node in self._pair.copies[:2]]
        if (stamps := [image and image.GetMTime() for image in images]) != self._examined:
            voxels = enumerate(map(voxels_of, images))
            self._cts = [n for n, v in voxels if v is not None and is_ct(Volume(v, np.eye(4)))]
            self._examined = stamps
        return self._cts

    def outline_bone(self) -> None:
        """Make the segmentation of the CT's bone, unless it is there. Of two, the follow-up's."""
        nodes = self._workspace.nodes
        if nodes.get(BONE) is None:
            ct = volume_of(nodes.get(COPIES[self.cts[-1]]), "CT")
            if bone := tight(ct.with_array(ct.array >= bone_threshold(ct))):
                with self._workspace.muted():
                    node = new_segmentation(nodes, BONE, "Bone (CT)", bone)
                    add_segments(node, bone, [BONE_SEGMENT])

    def export(self, directory: PathLike, *, wait: bool, label: str = "") -> None:
        self._pair.export(FusionResult, partial(save_fusion, label=label), directory, wait)
