"""The lesions' outlines as a segmentation for each visit, and as values that undo can keep.

Each visit has a node of its own, in its own scan's space: so an outline outlasts a new alignment,
and painting one visit in the Segment Editor cannot erase another. One ID links a lesion's segments.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.transforms import from_matvec
from ...core.volume import Volume
from ..model.events import Subscriptions
from ..model.history import Step
from ..model.state import visit_role
from ..scene.outputs import SCAN_COLOURS
from ..scene.records import Record
from ..scene.segments import (
    EDITS,
    Segment,
    add_masks,
    masks_of,
    new_segmentation,
    segment_names,
)
from ..scene.workspace import Workspace
from .visits import Visits

ROOM_VOXELS = 40  # to paint in, around an outline whose node was deleted


@dataclass(frozen=True, eq=False)
class Outlined:
    """One lesion.

    Attributes:
        masks: for each visit, in its own scan's space; None where there is none.
        facts: plain values: how it was found, and any ``diameters`` that were set by hand.
    """

    name: str
    masks: tuple[Volume | None, ...]
    facts: Mapping[str, Any]


Outlines = Mapping[str, Outlined]  # by segment ID


class OutlineStore:
    """Every change is a step of the workspace's history, whoever made it."""

    def __init__(self, workspace: Workspace, visits: Visits) -> None:
        self._workspace, self._nodes, self._visits = workspace, workspace.nodes, visits
        self._record = Record(workspace.nodes, "Lesions")
        self._events = Subscriptions()
        self._watched: list[Any] = []
        self._known: Outlines = {}
        self._stale = False
        workspace.changed.listen(self._watch)
        workspace.syncing.listen(self.read)
        workspace.replaced.listen(self._load)
        self._load()

    @property
    def segmentations(self) -> list[Any]:
        """The baseline's node, and each follow-up's."""
        visits = range(max(2, len(self._visits)))
        return [self._nodes.get(visit_role(visit, "lesions")) for visit in visits]

    def read(self) -> Outlines:
        """The same object for as long as nothing changes. Edits are only read when asked for."""
        self._watch()
        if self._stale:
            self._stale = False
            if (found := self._from_nodes(self._known)) != self._known:
                self._workspace.history.record(Step(self._known, self._exchange))
                self._known = found
                self._write_facts()
        return self._known

    def commit(self, outlines: Outlines, gesture: str | None = None) -> None:
        self._workspace.history.record(Step(self.read(), self._exchange), gesture)
        self.put(outlines)

    def prepare(self, grids: list[Volume]) -> None:
        """Make the nodes that are missing; the Segment Editor will draw on these ``grids``."""
        self.read()
        with self._workspace.muted():
            for visit, (node, grid) in enumerate(zip(self.segmentations, grids, strict=True)):
                if node is None:
                    self._new(visit, grid)
            self._watch()
        self._stale = False

    def put(self, outlines: Outlines) -> None:
        """Make the nodes hold these, without a step."""
        known = self.read()
        with self._workspace.muted():
            for visit, node in enumerate(self.segmentations):
                self._put_visit(visit, node, known, outlines)
            self._watch()
        self._known, self._stale = outlines, False
        self._write_facts()
        if not self._workspace.quiet:
            self._workspace.changed.send()

    def clear(self) -> None:
        nodes = self._nodes
        for node in nodes.owned("_lesions"):
            nodes.delete(node)
        self._record.write({})
        self._load()

    def _put_visit(self, visit: int, node: Any, known: Outlines, outlines: Outlines) -> None:
        present = segment_names(node)
        kept = {
            key
            for key in present.keys() & known.keys() & outlines.keys()
            if known[key].masks[visit] is outlines[key].masks[visit]
        }
        added = {key: each.masks[visit] for key, each in outlines.items() if key not in kept}
        if node is None and not (drawn := list(filter(None, added.values()))):
            return
        node = node or self._new(visit, _padded(drawn[0]))
        for key in present.keys() - kept:
            node.RemoveSegment(key)
        colour = SCAN_COLOURS[visit > 0]
        add_masks(node, {Segment(key, outlines[key].name, colour): m for key, m in added.items()})
        for index, (key, each) in enumerate(outlines.items()):
            node.GetSegmentation().GetSegment(key).SetName(each.name)
            if node.GetSegmentation().GetNthSegmentID(index) != key:
                node.GetSegmentation().SetSegmentIndex(key, index)

    def _new(self, visit: int, grid: Volume) -> Any:
        name = f"Lesions ({self._visits.title(visit)})"
        node = new_segmentation(self._nodes, visit_role(visit, "lesions"), name, grid)
        node.GetDisplayNode().SetOpacity3D(0.45 if visit else 1.0)
        return node

    def _from_nodes(self, known: Outlines) -> Outlines:
        """What is unchanged keeps its identity."""
        nodes, found = self.segmentations, {}
        names, masks = list(map(segment_names, nodes)), list(map(masks_of, nodes))
        for key in dict.fromkeys(key for each in names for key in each):
            titles = [each[key] for each in names if key in each]
            now = tuple(each.get(key) for each in masks)
            if (old := known.get(key)) is None:
                found[key] = Outlined(titles[0], now, self._record.read().get(key, {}))
                continue
            now = tuple(b if _is_same(a, b) else a for a, b in zip(now, old.masks, strict=True))
            name = next((title for title in titles if title != old.name), old.name)
            found[key] = old if (name, now) == (old.name, old.masks) else redrawn(old, now, name)
        return found

    def _exchange(self, outlines: Outlines) -> Outlines:
        ended = self._known
        self.put(outlines)
        return ended

    def _write_facts(self) -> None:
        with self._workspace.muted():
            self._record.write({key: each.facts for key, each in self._known.items()})

    def _load(self) -> None:
        self._watch()
        self._known, self._stale = self._from_nodes({}), False

    def _watch(self) -> None:
        if (present := self.segmentations) != self._watched:
            self._watched, self._stale = present, True
            self._events.close()
            for node in filter(None, present):
                self._events.observe(node, (*EDITS, node.TransformModifiedEvent), self._edited)

    def _edited(self) -> None:
        if not self._workspace.quiet:
            self._stale = self._workspace.history.unsaved = True
            self._workspace.changed.send()


def redrawn(old: Outlined, masks: tuple[Volume | None, ...], name: str | None = None) -> Outlined:
    """Diameters that were set by hand end with the outline that they were set on."""
    given = old.facts.get("diameters", {}).items()
    kept = {visit: ends for visit, ends in given if masks[int(visit)] is old.masks[int(visit)]}
    return replace(old, name=name or old.name, masks=masks, facts={**old.facts, "diameters": kept})


def _is_same(one: Volume | None, other: Volume | None) -> bool:
    if one is None or other is None:
        return one is other
    ours, theirs = (each.to_world(np.argwhere(each.array)) for each in (one, other))
    return len(ours) == len(theirs) and bool(other.sample(ours, 0, outside=0.0).all())


def _padded(mask: Volume) -> Volume:
    shift = from_matvec(np.eye(3), [-ROOM_VOXELS] * 3)
    return Volume(np.pad(mask.array, ROOM_VOXELS), mask.affine @ shift)
