"""Keeps the baseline's row of slice views and the follow-up's row on the same anatomy.

Slicer's own link would show one plane of the world in both. Here each row shows its scan where it
lies, and a plane passes from one row to the other through the registration.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ...core.geometry import Plane
from ..model.events import Mute, Subscriptions
from ..model.layouts import ORIENTATIONS
from ..scene.frames import from_vtk, to_vtk

HEAD_SPAN_MM = 255.0
ZOOMED_IN_MM = 200.0


class LinkedRows:
    """``rows`` are slice nodes: three of the baseline, then three of the follow-up or none.

    ``matrix`` is 4x4 in RAS, baseline to follow-up; without one each row moves by itself.
    """

    def __init__(self, rows: Sequence[Sequence[Any]], resized: Callable[[], None]) -> None:
        self.rows = rows
        self.matrix: np.ndarray | None = None
        self._resized = resized
        self._span = min(rows[0][0].GetFieldOfView()[:2])
        self._muted, self._events = Mute(), Subscriptions()
        self._seen: dict[tuple[int, int], tuple[np.ndarray, Any, Any]] = {}
        self._resting: list[np.ndarray] = []
        self._remember()
        for side, row in enumerate(rows):
            for column, node in enumerate(row):
                self._events.observe(node, "ModifiedEvent", partial(self._moved, side, column))

    def close(self) -> None:
        self._events.close()

    def reset(self, volumes: Sequence[Any], centres: Sequence[np.ndarray]) -> None:
        """Each row along its scan's own slices, with the whole head in sight."""
        self._span = HEAD_SPAN_MM
        with self._muted():
            for row, volume, centre in zip(self.rows, volumes, centres, strict=False):
                for node, orientation in zip(row, ORIENTATIONS, strict=True):
                    node.SetOrientation(orientation)
                    node.RotateToVolumePlane(volume)
                    _centre(node, centre)
                    self._zoom(node)
        self.follow(0)

    def match_zoom(self) -> None:
        """Give every view the zoom last chosen, which a change of its size disturbs."""
        with self._muted():
            for node in chain(*self.rows):
                self._zoom(node)
        self._remember()

    def pan_to(self, centre: np.ndarray) -> None:
        """Bring ``centre`` to the middle of the same slices, unless the user has zoomed in."""
        if self._span > ZOOMED_IN_MM:
            with self._muted():
                for node in self.rows[0]:
                    normal, origin = _plane(node)[:3, 2:].T
                    _centre(node, Plane(origin, normal).project(centre))
            self.follow(0)

    def follow(self, leader: int) -> None:
        """Bring the other row to the planes of row ``leader``."""
        if leader == 1 and not self._resting:
            self._resting = [_plane(node) for node in self.rows[0]]
        with self._muted():
            for column in range(len(ORIENTATIONS)):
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
                self._pass_on(side, column, plane=not np.allclose(_plane(node), plane))
        self._remember()

    def _pass_on(self, side: int, column: int, *, plane: bool) -> None:
        if self.matrix is not None and len(self.rows) == 2:
            leader, follower = self.rows[side][column], self.rows[1 - side][column]
            follower.SetXYZOrigin(*leader.GetXYZOrigin())
            if plane:
                onward = np.linalg.inv(self.matrix) if side else self.matrix
                _set_plane(follower, onward @ _plane(leader))

    def _zoom(self, node: Any) -> None:
        size = np.maximum(node.GetDimensions()[:2], 1)
        field, now = self._span * size / size.min(), node.GetFieldOfView()
        # Fitting an empty view leaves it without depth, and no point would ever show in it.
        if not (np.allclose(field, now[:2]) and now[2]):
            node.SetFieldOfView(*field, now[2] or 1.0)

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
