"""An atlas fitted to one scan, as a named segmentation."""

import colorsys
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from ...atlas import AtlasResult, fit_atlas, save_atlas_result
from ...core.errors import InputError
from ...core.plain import to_plain
from ...core.progress import Progress
from ...core.volume import Volume
from ...io.staging import PathLike
from ..model.state import visit_role, visit_title
from ..scene.outputs import ATLAS, ATLAS_LESION, ATLAS_SOURCE
from ..scene.provenance import provenance_of, reader_of
from ..scene.records import Record, judgement
from ..scene.segments import (
    KIND,
    Colour,
    Segment,
    add_segments,
    mask_of,
    new_segmentation,
    segment_names,
    tight,
)
from ..scene.volumes import corners_of, has_moved, volume_of
from ..scene.workspace import Workspace

LESION_SEGMENT = Segment("lesion", "Lesion", (1.0, 1.0, 1.0))
GOLDEN_RATIO = 0.618  # steps of hue that keep neighbouring labels apart
BOLD, FAINT = (1.0, 1.0), (0.3, 0.5)  # opacities of fill and outline
SAME_FIT_SHARE = 0.02


class AtlasFitter:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._nodes = workspace, workspace.nodes
        self._record = Record(workspace.nodes, "Atlas")
        self._kept: tuple[object, AtlasResult] | None = None
        workspace.changed.listen(self._forget)

    @property
    def segmentation(self) -> Any:
        """The node, with a named segment for each structure."""
        return self._nodes.get(ATLAS)

    @property
    def scan(self) -> Any:
        return self._nodes.get(ATLAS_SOURCE)

    @property
    def outcome(self) -> dict[str, Any]:
        """``verdict``, ``reasons``, ``warnings``, ``structures`` and the lesion's ``contacts``."""
        return self._record.read() if self.segmentation else {}

    @property
    def verdict(self) -> str | None:
        """None without a fit, or if its scan has since been moved or deleted."""
        outcome = self.outcome
        holds = outcome and self.scan and not has_moved(self.scan, outcome["extent"])
        return outcome["verdict"] if holds else None

    def fit(
        self,
        scan: Any,
        folder: PathLike,
        lesion: Any = None,
        segment: str | None = None,
        *,
        wait: bool = True,
    ) -> None:
        """Fit the atlas in ``folder`` to a volume node.

        ``lesion`` is a label map node or a segmentation node; of one with several segments,
        ``segment`` gives the name or the ID.
        """
        if not os.fspath(folder):
            raise InputError("Choose the folder that holds the atlas.")
        get, visits = self._nodes.get, 1 + len(self._workspace.states)
        for visit in range(visits):
            outlines, source = (get(visit_role(visit, stem)) for stem in ("lesions", "source"))
            if lesion and lesion is outlines and scan is not source:
                title = visit_title(visit, visits)
                raise InputError(f"That lesion is outlined on the {title}; choose that scan.")
        read, mask = reader_of(scan, scan, "scan"), _mask(lesion, segment)
        fields = {"folder": str(Path(folder).absolute()), "extent": corners_of(scan)}
        fields["inputs"] = [str(file) for file in provenance_of(lesion).files]

        def work(progress: Progress) -> tuple[AtlasResult, dict[str, Any]]:
            result = fit_atlas(read(), folder, lesion=mask, progress=progress)
            return result, fields | _outcome(result)

        self._workspace.run(work, lambda answer: self._adopt(scan, *answer), [scan], wait=wait)

    def highlight(self, label: int | None) -> None:
        """Draw one structure boldly, and the others faintly."""
        if (node := self.segmentation) is not None:
            display = node.GetDisplayNode()
            modifying = display.StartModify()
            for key in segment_names(node):
                fill, outline = BOLD if key == f"label_{label}" else FAINT
                display.SetSegmentOpacity2DFill(key, fill)
                display.SetSegmentOpacity2DOutline(key, outline)
            display.EndModify(modifying)

    def export(self, directory: PathLike, *, wait: bool = True) -> None:
        """Write what ``landmarkreg atlas`` writes. In a reloaded scene the fit is repeated."""
        if self.verdict is None:
            raise InputError("There is no atlas fitted to the scan as it lies now; fit one first.")
        outcome, result = self.outcome, self._fitted()

        def work(progress: Progress) -> None:
            fitted, saving = result(progress.part(0.0, 0.6)), progress.part(0.6, 1.0)
            save_atlas_result(fitted, directory, inputs=outcome["inputs"], progress=saving)

        self._workspace.run(work, wait=wait)

    def _fitted(self) -> Callable[[Progress], AtlasResult]:
        outcome = self.outcome
        if (kept := self._kept) and kept[0] is outcome:
            return lambda _: kept[1]
        read = reader_of(self.scan, self.scan, "scan")
        mask = _mask(self._nodes.get(ATLAS_LESION), None)

        def again(progress: Progress) -> AtlasResult:
            result = fit_atlas(read(), outcome["folder"], lesion=mask, progress=progress)
            shown = {each["label"]: each["volume_ml"] for each in outcome["structures"]}
            apart = sum(abs(result.volumes_ml.get(label, 0) - ml) for label, ml in shown.items())
            same_lesion = bool(result.contacts) == bool(outcome["contacts"])
            if apart > SAME_FIT_SHARE * sum(shown.values()) or not same_lesion:
                raise InputError("The scan, the lesion or the atlas has changed; fit it again.")
            return result

        return again

    def _adopt(self, scan: Any, result: AtlasResult, outcome: dict[str, Any]) -> None:
        workspace, nodes = self._workspace, self._nodes
        with workspace.muted():
            # On any grid but the labels' own, saving would resample each of a hundred segments.
            labels = tight(result.labels) or result.labels
            node = new_segmentation(nodes, ATLAS, "Atlas structures", labels, fill=0.45)
            present = (each for each in result.structures if each.volume_ml)
            segments = (
                Segment(f"label_{s.label}", s.name, _colour(s.label), s.label) for s in present
            )
            add_segments(node, labels, segments)
            nodes.remove(ATLAS_LESION)
            if (mask := result.lesion) is not None:
                name = "Lesion (left out of the atlas fit)"
                node = new_segmentation(nodes, ATLAS_LESION, name, mask)
                node.GetDisplayNode().SetSliceIntersectionThickness(2)
                add_segments(node, mask, [LESION_SEGMENT])
            nodes.refer(ATLAS_SOURCE, scan)
            self._record.write(outcome)
            self.highlight(None)
        self._kept = self.outcome, result
        workspace.configure(mode="atlas", atlas_folder=outcome["folder"])

    def _forget(self) -> None:
        if self._kept and self._kept[0] is not self.outcome:
            self._kept = None


def _mask(node: Any, segment: str | None) -> Volume | None:
    if node is None:
        return None
    if not node.IsA(KIND):
        return volume_of(node, "lesion mask")
    names = segment_names(node)
    keys = [key for key, name in names.items() if segment in (None, key, name)]
    if len(keys) != 1:
        listed = ", ".join(map(repr, names.values())) or "none"
        raise InputError(f"Name one segment as the lesion; the segmentation has {listed}.")
    if (mask := mask_of(node, keys[0])) is None:
        raise InputError("The lesion mask is empty: it marks no voxel.")
    return mask


def _outcome(result: AtlasResult) -> dict[str, Any]:
    boxes = dict(enumerate(ndimage.find_objects(result.labels.array), 1))
    structures = [
        to_plain(each) | {"centre": _within(result.labels, each.label, box)}
        for each in result.structures
        if (box := boxes.get(each.label))
    ]
    centre = result.lesion.centre if result.lesion else result.head_frame[:3, 3]
    own = {"structures": structures, "contacts": result.contacts, "centre": centre}
    return judgement(result) | own


def _within(labels: Volume, label: int, box: tuple[slice, ...]) -> list[float]:
    """The label's voxel nearest to its centroid, which for a curved one lies outside it."""
    voxels = np.argwhere(labels.array[box] == label) + [side.start for side in box]
    return labels.to_world(voxels[np.argmin(np.sum((voxels - voxels.mean(0)) ** 2, 1))]).tolist()


def _colour(label: int) -> Colour:
    return colorsys.hsv_to_rgb(label * GOLDEN_RATIO % 1, 0.55 + 0.15 * (label % 3), 1.0)
