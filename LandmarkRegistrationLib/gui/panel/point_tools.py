"""The row under the landmarks that snaps the selected point and sets its uncertainty."""

from collections.abc import Callable

import numpy as np

from ...core.errors import InputError
from ...elastic import Candidate, Operator
from ..logic.editing import CANDIDATES_MM
from ..model.state import SCANS, side_of
from ..views.binding import qt
from .section import Section
from .widgets import Choice, named

OPERATORS = {"foerstner": "Corner", "curvature": "Tip", "hessian": "Spot"}
UNCERTAINTY_RANGE_MM = (0.1, 50.0)
Selection = tuple[str, str | None]  # a label, empty if there is none, and its scan or None for both


class PointTools:
    def __init__(self, section: Section, selection: Callable[[], Selection]) -> None:
        self._section, self._selection, self._edit = section, selection, section.logic.edit
        self._listed: tuple[Selection, dict[Candidate, str]] = (("", None), {})
        self._origin = np.zeros(3)
        self._taken: Candidate | None = None
        tip = "What Snap and List look for, by the foerstner, curvature or hessian operator."
        self._operator = Choice("operator", tip)
        self._operator.offer(OPERATORS, "foerstner")
        section.context.on(self._operator.widget.currentIndexChanged, self._forget)
        tip = (
            f"List the candidates within {CANDIDATES_MM:g} mm of the point whose cell is selected."
        )
        self._list = section.button("list_candidates", "List", tip, self._find)
        tip = "Choose a candidate to move the point there. Each has its strength and its distance."
        self._candidates = section.choice("candidates", tip, self._take)
        tip = "How far off the selected point may be. The larger this is, the less it counts."
        self._uncertainty = box = named(qt.QDoubleSpinBox(), "uncertainty", tip)
        box.setDecimals(1)
        box.setRange(*UNCERTAINTY_RANGE_MM)
        box.setSingleStep(0.5)
        box.setPrefix("± ")
        box.setSuffix(" mm")
        box.setKeyboardTracking(False)
        section.context.on(box.valueChanged, self._set_uncertainty)
        self.widgets = [self._operator.widget, self._list, self._candidates.widget, box]

    @property
    def operator(self) -> Operator:
        return self._operator.chosen

    def refresh(self) -> None:
        workspace, (label, scan) = self._section.workspace, self._selection()
        sides = [side_of(scan)] if scan else range(len(SCANS))
        points = [workspace.require().shown.landmark(side, label) for side in sides if label]
        points = [] if workspace.settings.locked else [each for each in points if each.placed]
        # A list outlives neither its selection nor any other move of the point.
        here = self._taken.point if self._taken else self._origin
        if self._listed[0] != (label, scan) or not points or not np.allclose(points[0].point, here):
            self._forget()
        self._candidates.offer({None: "Candidates", **self._listed[1]}, self._taken)
        self._candidates.widget.setEnabled(bool(self._listed[1]))
        self._list.setEnabled(bool(points and scan))
        self._uncertainty.setEnabled(bool(points))
        self._uncertainty.setValue(max((each.uncertainty_mm for each in points), default=1.0))

    def _forget(self) -> None:
        self._listed, self._taken = (("", None), {}), None

    def _find(self) -> None:
        label, scan = self._selection()
        assert scan is not None
        self._forget()
        if not (found := self._edit.candidates(scan, label, self.operator)):
            raise InputError(f"The scan shows no well-defined point within {CANDIDATES_MM:g} mm.")
        self._origin = self._section.workspace.require().shown.landmark(side_of(scan), label).point
        titles = {
            each: f"{each.strength:.0%}, {np.linalg.norm(each.point - self._origin):.1f} mm"
            for each in found
        }
        self._listed = (label, scan), titles

    def _take(self, candidate: Candidate | None) -> None:
        label, scan = self._selection()
        if candidate and scan:
            self._taken = candidate
            self._edit.snap_to(scan, label, candidate)
            self._section.views.jump(label, centred=False)

    def _set_uncertainty(self) -> None:
        label, scan = self._selection()
        self._edit.set_uncertainty(label, self._uncertainty.property("value"), scan)
