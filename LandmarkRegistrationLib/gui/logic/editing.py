"""Corrections to the landmarks, and the manual set. Each takes effect at once.

Undo and redo are here too, and cover the outlines as well.
"""

import os
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.landmarks import LABELS, MANUAL_UNCERTAINTY_MM, Landmark, LandmarkSet, title_of
from ...core.volume import Volume
from ...elastic import Candidate, Operator, propose_points, snap_landmark
from ...io.frames import Frame
from ...io.landmarks.files import read_landmarks
from ...rigid import STRAY_MM
from ..model.state import SCAN_TITLES, SCANS, Alignment, SetName, State, side_of
from ..scene.frames import flip
from ..scene.markups import read_points
from ..scene.outputs import COPIES
from ..scene.volumes import volume_of
from ..scene.workspace import Workspace

CANDIDATES_MM = 10.0


class Editor:
    """``scan`` is ``baseline`` or ``followup``; positions are in that scan's own LPS mm."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def move(self, scan: str, label: str, position: ArrayLike) -> None:
        """Move or place a point of the set in use."""
        shown, side = self._editable().shown, side_of(scan)
        landmark = Landmark.at(label, position, "manual", MANUAL_UNCERTAINTY_MM)
        self._commit(shown.with_side(side, shown.landmarks[side].replacing(landmark)))

    def snap(self, label: str, scan: str | None = None, operator: Operator = "foerstner") -> None:
        """Move a point to the nearest tip, corner or spot: in one scan, or else in both."""
        shown = self._editable().shown
        for side in _placed_sides(shown, label, scan):
            try:
                snapped = snap_landmark(self._volume(side), shown.landmark(side, label), operator)
            except InputError as error:
                raise InputError(f"{SCAN_TITLES[side].capitalize()}, {error}") from error
            shown = shown.with_side(side, shown.landmarks[side].replacing(snapped))
        self._commit(shown)

    def candidates(
        self,
        scan: str,
        label: str,
        operator: Operator = "foerstner",
        radius_mm: float = CANDIDATES_MM,
    ) -> list[Candidate]:
        """The well-defined points around a point, the strongest first. ``snap_to`` takes one."""
        shown = self._workspace.require_landmarks().shown
        (side,) = _placed_sides(shown, label, scan)
        centre = shown.landmark(side, label).point
        return propose_points(self._volume(side), centre, radius_mm, operator)

    def snap_to(self, scan: str, label: str, candidate: Candidate) -> None:
        shown, side = self._editable().shown, side_of(scan)
        landmarks = shown.landmarks[side].replacing(candidate.as_landmark(label))
        self._commit(shown.with_side(side, landmarks))

    def set_uncertainty(self, label: str, uncertainty_mm: float, scan: str | None = None) -> None:
        """In one scan, or else in both. A point counts by the inverse square, until it is moved."""
        shown = self._editable().shown
        for side in _placed_sides(shown, label, scan):
            landmark = replace(shown.landmark(side, label), uncertainty_mm=float(uncertainty_mm))
            shown = shown.with_side(side, shown.landmarks[side].replacing(landmark))
        self._commit(shown)

    def include(self, label: str, included: bool) -> None:
        shown = self._editable().shown
        if label not in shown.labels:
            raise InputError(f"There is no landmark {label!r}.")
        excluded = shown.excluded - {label} if included else shown.excluded | {label}
        if excluded != shown.excluded:
            self._commit(shown.edited(excluded=excluded))

    def add_pair(self) -> str:
        """Add a pair that is yet to be placed, and return its label."""
        shown = self._editable().shown
        names = (f"Point {number}" for number in count(len(shown.labels) + 1))
        label = next(name for name in names if name not in shown.labels)
        first, second = (each.replacing(Landmark.missing(label)) for each in shown.landmarks)
        self._commit(replace(shown, landmarks=(first, second)))
        return label

    def remove_pair(self, label: str) -> None:
        """Delete an added pair; one of the five becomes missing."""
        shown = self._editable().shown
        first, second = (
            each.replacing(Landmark.missing(label))
            if label in LABELS
            else LandmarkSet(point for point in each.values() if point.label != label)
            for each in shown.landmarks
        )
        self._commit(shown.edited((first, second), shown.excluded - {label}))

    def back_to_automatic(self) -> None:
        """The detected points with their transform and verdict. The manual set is kept."""
        state = self._editable()
        self._workspace.settings = replace(self._workspace.settings, blind=False)
        self._workspace.commit(replace(state, automatic=state.detected, active="automatic"))

    def lock(self, locked: bool) -> None:
        self._workspace.configure(locked=locked)

    @property
    def can_undo(self) -> bool:
        self._workspace.syncing.send()
        return self._can_reach(self._workspace.history.past)

    @property
    def can_redo(self) -> bool:
        self._workspace.syncing.send()
        return self._can_reach(self._workspace.history.future)

    def undo(self) -> None:
        if self.can_undo:
            self._workspace.history.undo()
            self._workspace.changed.send()

    def redo(self) -> None:
        if self.can_redo:
            self._workspace.history.redo()
            self._workspace.changed.send()

    def use(self, name: SetName) -> None:
        """Show and edit the automatic or the manual set, which starts with nothing placed."""
        if name not in ("automatic", "manual"):
            raise InputError(f"Unknown set {name!r}; choose automatic or manual.")
        state = self._workspace.require_landmarks()
        if name == "automatic":
            self._workspace.settings = replace(self._workspace.settings, blind=False)
        manual = state.manual or (Alignment.blank() if name == "manual" else None)
        self._workspace.show(replace(state, active=name, manual=manual))

    def set_blind(self, blind: bool) -> None:
        """Hide all that tells where the automatic points are. It can be set before a run."""
        self._workspace.configure(blind=blind)
        if blind and self._workspace.ready and not self._workspace.require().fused:
            self.use("manual")

    def clear_manual(self) -> None:
        self._workspace.commit(replace(self._editable(), manual=Alignment.blank(), active="manual"))

    def load_manual(self, scan: str, source: Any, frame: Frame | None = None) -> None:
        """Take one scan's manual points from a file, a markups node or a ``LandmarkSet``."""
        state, side = self._editable(), side_of(scan)
        if isinstance(source, str | os.PathLike):
            given = read_landmarks(source, frame)
        else:
            given = source if isinstance(source, LandmarkSet) else read_points(source)
        self._check_within(side, given)
        blank = Alignment.blank()
        landmarks = blank.landmarks[side].replacing(*given.values())
        manual = (state.manual or blank).with_side(side, landmarks)
        self._workspace.commit(replace(state, manual=manual, active="manual"))

    def _volume(self, side: int) -> Volume:
        return volume_of(self._workspace.nodes.get(COPIES[side]), SCAN_TITLES[side])

    def _check_within(self, side: int, given: LandmarkSet) -> None:
        bounds = np.zeros(6)
        self._workspace.nodes.get(COPIES[side]).GetRASBounds(bounds)
        points = flip(np.reshape([each.position for each in given.placed.values()], (-1, 3)))
        inside = (points > bounds[::2] - STRAY_MM) & (points < bounds[1::2] + STRAY_MM)
        if not inside.all(axis=1).any():
            raise InputError(
                f"None of these landmarks lies in the {SCAN_TITLES[side]}; check that they "
                "belong to it and that their frame (RAS or LPS) is right."
            )

    def _can_reach(self, steps: Any) -> bool:
        settings = self._workspace.settings
        if not steps or not self._workspace.ready:
            return False
        if not isinstance(state := steps[-1].kept, State):  # an outline
            return True
        return not settings.locked and (not settings.blind or state.active == "manual")

    def _editable(self) -> State:
        state = self._workspace.require_landmarks()
        if self._workspace.settings.locked:
            raise InputError("The landmarks are locked; unlock them first.")
        return state

    def _commit(self, alignment: Alignment) -> None:
        self._workspace.commit(self._workspace.require().with_shown(alignment))


def _placed_sides(shown: Alignment, label: str, scan: str | None) -> list[int]:
    sides = [side_of(scan)] if scan else range(len(SCANS))
    if not (placed := [side for side in sides if shown.landmark(side, label).placed]):
        raise InputError(f"{title_of(label)} is not placed; place it first.")
    return placed
