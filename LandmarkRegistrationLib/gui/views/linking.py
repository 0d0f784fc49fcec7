"""Keeps two rows of slice views on the same anatomy.

Slicer's own link would show one plane of the world in both, and one volume. Here a row may show
its scan where it lies, and a plane passes from one row to the other through the registration.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ..model.events import Mute, Subscriptions
from ..scene.frames import from_vtk, to_vtk

HEAD_SPAN_MM = 245.0
HEAD_WIDTH_SHARE = 0.82
ZOOMED_IN_MM = 190.0


@dataclass(frozen=True, eq=False)
class Framing:
    """A slice view's plane (4x4, to RAS), its pan, and the mm along its shorter side."""

    plane: np.ndarray
    pan: tuple[float, float, float]
    span: float

    @classmethod
    def of(cls, node: Any) -> Framing:
        return cls(_plane(node), node.GetXYZOrigin(), min(node.GetFieldOfView()[:2]))

    @property
    def centre(self) -> np.ndarray:
        return (self.plane @ (*self.pan, 1))[:3]

    def apply(self, node: Any) -> None:
        node.SetXYZOrigin(*self.pan)
        _set_plane(node, self.plane)
        self.zoom(node)

    def zoom(self, node: Any) -> None:
        _zoom(node, self.span)


class LinkedRows:
    """``rows`` hold slice nodes, each with its orientation: one row, or two of equal length.

    Attributes:
        matrix: 4x4 in RAS, from the first row's space to the second's; without one each row
            moves by itself.
        browsed: whether the user has moved a view since it was last framed.
    """

    def __init__(
        self, rows: Sequence[Sequence[tuple[Any, str]]], resized: Callable[[], None]
    ) -> None:
        self.rows = [[node for node, _ in row] for row in rows]
        self.matrix: np.ndarray | None = None
        self.browsed = False
        self._orientations = [orientation for _, orientation in rows[0]]
        self._resized = resized
        self._span = HEAD_SPAN_MM
        self._muted, self._events = Mute(), Subscriptions()
        self._seen: dict[tuple[int, int], tuple[np.ndarray, Any, Any]] = {}
        self._resting: list[np.ndarray] = []
        self._remember()
        for side, row in enumerate(self.rows):
            for column, node in enumerate(row):
                self._events.observe(node, "ModifiedEvent", partial(self._moved, side, column))

    def close(self) -> None:
        self._events.close()

    @property
    def framing(self) -> Framing:
        """The first view's, at the zoom last chosen."""
        first = self.rows[0][0]
        return Framing(_plane(first), first.GetXYZOrigin(), self._span)

    @property
    def zoomed_in(self) -> bool:
        return self._span < ZOOMED_IN_MM

    def reset(self, frames: Sequence[tuple[Any, np.ndarray]]) -> None:
        """Each row along its volume's own slices, with the whole head around its centre."""
        self._span, self._resting, self.browsed = HEAD_SPAN_MM, [], False
        if self._orientations == ["Axial"]:  # a head is narrower than long, as these views are
            width, height, _ = self.rows[0][0].GetDimensions()
            self._span *= float(np.clip(width / height, HEAD_WIDTH_SHARE, 1.0))
        with self._muted():
            for row, (volume, centre) in zip(self.rows, frames, strict=True):
                for node, orientation in zip(row, self._orientations, strict=True):
                    node.SetOrientation(orientation)
                    if volume is not None:
                        node.RotateToVolumePlane(volume)
                    _centre(node, centre)
                    _zoom(node, self._span)
        self.follow(0)

    def resume(self, framing: Framing, point: np.ndarray | None) -> None:
        """After ``reset``: the first view as in ``framing``, and the others through ``point``."""
        if centred := framing.span < ZOOMED_IN_MM:
            self._span = framing.span
        self.jump([framing.centre if centred or point is None else point, None], centred=centred)
        with self._muted():
            framing.apply(self.rows[0][0])
        self.match_zoom()
        self.follow(0)

    def set_upright(self) -> None:
        """Turn each view from its scan's own slices to the patient's axes."""
        with self._muted():
            for node, orientation in zip(self.rows[0], self._orientations, strict=True):
                node.SetOrientation(orientation)
        self.follow(0)

    def match_zoom(self) -> None:
        """Give every view the zoom last chosen, which a change of its size disturbs."""
        with self._muted():
            for node in chain(*self.rows):
                _zoom(node, self._span)
        self._remember()

    def follow(self, leader: int) -> None:
        """Bring the other row to the planes of row ``leader``."""
        if leader == 1 and not self._resting:
            self._resting = [_plane(node) for node in self.rows[0]]
        with self._muted():
            for column in range(len(self._orientations)):
                self._pass_on(leader, column, plane=True)
        self._remember()

    def jump(self, points: Sequence[np.ndarray | None], *, centred: bool) -> None:
        """Each row to its own point (RAS). A row without one goes where the other leads."""
        first, second = points
        if first is None and second is not None and self.matrix is not None:
            first = (np.linalg.inv(self.matrix) @ (*second, 1))[:3]
        with self._muted():
            # A drag in the follow-up tilts the baseline's row, which must not stay so.
            for node, plane in zip(self.rows[0], self._resting, strict=False):
                _set_plane(node, plane)
            self._resting = []
            for side, (row, point) in enumerate(zip(self.rows, (first, second), strict=False)):
                if side == 1:
                    self.follow(0)
                if point is None:
                    continue
                for node in row:
                    if centred:
                        _centre(node, point)
                    else:
                        node.JumpSliceByOffsetting(*point)
        self._remember()

    def _moved(self, side: int, column: int) -> None:
        if self._muted:
            return
        node = self.rows[side][column]
        plane, size, field = self._seen[side, column]
        with self._muted():
            if node.GetDimensions() != size:  # no zoom by the user, though the field changes
                self._resized()
            else:
                if node.GetFieldOfView() != field:
                    self._span = min(node.GetFieldOfView()[:2])
                    self.match_zoom()
                scrolled = not np.allclose(_plane(node), plane)
                self.browsed |= scrolled
                self._pass_on(side, column, plane=scrolled)
        self._remember()

    def _pass_on(self, side: int, column: int, *, plane: bool) -> None:
        if self.matrix is not None and len(self.rows) == 2:
            leader, follower = self.rows[side][column], self.rows[1 - side][column]
            follower.SetXYZOrigin(*leader.GetXYZOrigin())
            if plane:
                onward = np.linalg.inv(self.matrix) if side else self.matrix
                _set_plane(follower, onward @ _plane(leader))

    def _remember(self) -> None:
        self._seen = {
            (side, column): (_plane(node), node.GetDimensions(), node.GetFieldOfView())
            for side, row in enumerate(self.rows)
            for column, node in enumerate(row)
        }


def _plane(node: Any) -> np.ndarray:
    return from_vtk(node.GetSliceToRAS())


def _set_plane(node: Any, plane: np.ndarray) -> None:
    node.GetSliceToRAS().DeepCopy(to_vtk(plane))
    node.UpdateMatrices()


def _centre(node: Any, point: Any) -> None:
    plane = _plane(node)
    plane[:3, 3] = point
    node.SetXYZOrigin(0.0, 0.0, 0.0)
    _set_plane(node, plane)


def _zoom(node: Any, span: float) -> None:
    size = np.maximum(node.GetDimensions()[:2], 1)
    field, now = span * size / size.min(), node.GetFieldOfView()
    # Fitting an empty view leaves it without depth, and no point would ever show in it.
    if not (np.allclose(field, now[:2]) and now[2]):
        node.SetFieldOfView(*field, now[2] or 1.0)
