"""Lesion outlines as two segmentations, measured as they are now.

Each visit has a node of its own, in its own scan's space: so an outline outlasts a new alignment,
and painting one visit in the Segment Editor cannot erase the other. One ID pairs two segments.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...change import Lesion, Size, measure_outline
from ...core.errors import InputError
from ...core.geometry import lattice
from ...core.transforms import from_matvec
from ...core.volume import Volume
from ..model.events import Subscriptions
from ..model.state import SCAN_TITLES, side_of
from ..scene.outputs import LESIONS, SCAN_COLOURS
from ..scene.records import Record
from ..scene.segments import (
    EDITS,
    Segment,
    add_segments,
    mask_of,
    merge_into,
    new_segmentation,
    segment_names,
)
from ..scene.workspace import Workspace

BRUSH_MM = 3.0
SAME_LESION_SHARE = 0.5
EDITED = "An outline was edited after it was found."


class Lesions:
    """``check`` raises if the alignment is not one on which to measure."""

    def __init__(self, workspace: Workspace, check: Callable[[], None]) -> None:
        self._workspace, self._nodes, self._check = workspace, workspace.nodes, check
        self._record = Record(workspace.nodes, "Lesions")
        self._events = Subscriptions()
        self._watched: list[Any] = []
        self._measured: tuple[bytes, dict[str, Lesion]] | None = None
        workspace.changed.listen(self._watch)
        self._watch()

    @property
    def segmentations(self) -> list[Any]:
        """The baseline's node and the follow-up's."""
        return [self._nodes.get(role) for role in LESIONS]

    @property
    def names(self) -> dict[str, str]:
        """By segment ID."""
        first, second = map(segment_names, self.segmentations)
        return first | second | first

    def measure(self) -> dict[str, Lesion]:
        """By segment ID, with outlines and sizes in the baseline's space."""
        self._check()
        self._watch()
        stamp = self._to_scan(1).tobytes()
        if self._measured is None or self._measured[0] != stamp:
            self._measured = stamp, {key: self._lesion(key) for key in self.names}
        return self._measured[1]

    def add(self, lesion: Lesion, grid: Volume) -> str:
        """Add a lesion outlined on ``grid``, unless it is there already. Returns its ID."""
        for key, other in self.measure().items():
            if any(map(_are_one, lesion.outlines, other.outlines)):
                return key
        names = self.names
        number = next(number for number in count(1) if f"lesion_{number}" not in names)
        key = f"lesion_{number}"
        with self._workspace.muted():
            for side, outline in enumerate(lesion.outlines):
                to_scan = self._to_scan(side)
                node = self.segmentations[side] or self._new(side, _moved(grid, to_scan))
                mask = _moved(outline or grid.with_array(np.zeros((1, 1, 1), bool)), to_scan)
                add_segments(node, mask, [Segment(key, f"Lesion {number}", SCAN_COLOURS[side])])
            found_ml = [size and size.volume_ml for size in lesion.sizes]
            found = {"source": lesion.source, "notes": lesion.notes, "found_ml": found_ml}
            self._record.write(self._record.read() | {key: found})
        self._edited()
        return key

    def paint(self, key: str, scan: str, point: ArrayLike, *, erase: bool = False) -> None:
        """Add or erase a small ball at a point in that scan's own LPS mm."""
        self._check()
        side = side_of(scan)
        if key not in segment_names(node := self.segmentations[side]):
            raise InputError(f"There is no such lesion in the {SCAN_TITLES[side]}.")
        old = mask_of(node, key)
        frame = old or Volume(np.zeros((1, 1, 1), bool), self._to_scan(side))
        at, reach = frame.to_index(point), BRUSH_MM / frame.spacing
        low, high = np.floor(at - reach), np.ceil(at + reach)
        if old:
            low, high = np.minimum(low, 0), np.maximum(high, old.shape)
        points = frame.to_world(lattice(*map(np.arange, low, high + 1)))
        ball = np.linalg.norm(points - np.asarray(point), axis=-1) <= BRUSH_MM
        inside = frame.sample(points, 0, outside=0.0) > 0
        mask = inside & ~ball if erase else inside | ball
        with self._workspace.muted():
            merge_into(node, key, Volume(mask, frame.affine @ from_matvec(np.eye(3), low)))
        self._edited()

    def remove(self, key: str) -> None:
        with self._workspace.muted():
            for node in self.segmentations:
                if key in segment_names(node):
                    node.RemoveSegment(key)
        self._edited()

    def clear(self) -> None:
        self._nodes.remove(*LESIONS)
        self._record.write({})

    def _new(self, side: int, grid: Volume) -> Any:
        return new_segmentation(self._nodes, LESIONS[side], f"Lesions ({SCAN_TITLES[side]})", grid)

    def _to_scan(self, side: int) -> np.ndarray:
        return np.asarray(self._workspace.require().shown.matrix) if side else np.eye(4)

    def _lesion(self, key: str) -> Lesion:
        found = self._record.read().get(key) or {"source": "mask", "notes": [], "found_ml": [0, 0]}
        outlines: list[Volume | None] = []
        sizes: list[Size | None] = []
        edited = False
        for side, (node, before) in enumerate(
            zip(self.segmentations, found["found_ml"], strict=True)
        ):
            drawn = key in segment_names(node)
            mask = mask_of(node, key) if drawn else None
            outlines.append(_moved(mask, np.linalg.inv(self._to_scan(side))) if mask else None)
            size = measure_outline(outline) if (outline := outlines[-1]) else Size()
            # No edit can show the part of a lesion that its scan left out.
            sizes.append(size if drawn and before is not None else None)
            edited |= before is not None and abs(size.volume_ml - before) > 5e-4
        notes = (*found["notes"], *[EDITED] * edited)
        return Lesion(found["source"], tuple(sizes), tuple(outlines), notes)

    def _watch(self) -> None:
        if (present := self.segmentations) != self._watched:
            self._watched, self._measured = present, None
            self._events.close()
            for node in filter(None, present):
                self._events.observe(node, EDITS, self._edited)

    def _edited(self) -> None:
        self._measured = None
        if not self._workspace.quiet:
            self._workspace.changed.send()


def _moved(volume: Volume, matrix: np.ndarray) -> Volume:
    affine = matrix @ volume.affine
    # A saved scene rounds the axes, and an outline a hair off upright would be resampled.
    if np.allclose(affine[:3, :3], np.eye(3), atol=1e-4):
        affine[:3, :3] = np.eye(3)
    return replace(volume, affine=affine)


def _are_one(new: Volume | None, old: Volume | None) -> bool:
    if new is None or old is None:
        return False
    shared = old.sample(new.to_world(np.argwhere(new.array)), 0, outside=0.0)
    return bool(shared.sum() > SAME_LESION_SHARE * min(len(shared), int(old.array.sum())))
