"""Rigid, elastic or by edges, and the warp's settings."""

from functools import partial
from math import log10

from ...elastic import CAUTION
from ..views.binding import qt
from .section import Section
from .widgets import label, say

TITLES = {"rigid": "Rigid", "elastic": "Elastic", "fusion": "Edges"}
CHOICES = {
    "rigid": "Rigid, for any two scans",
    "elastic": "Elastic (can hide tumour growth)",
    "fusion": "Rigid, by edges alone",
}
STEPS_PER_DECADE, STEP_OF_ONE, LAST_STEP = 10, 20, 60  # step 0 is no smoothing at all


class MethodSection(Section):
    heading = "Method"
    needs_result = False

    def build(self) -> None:
        elastic, choose = self.logic.elastic, partial(self.context.interrupt, self.logic.use_method)
        tip = f"How the follow-up is aligned. {CAUTION}"
        self._method = self.choice("method", tip, choose)
        tip = "Also use points matched on scalp and brain. Unticked, only the table's pairs count."
        self._matching = self.check_box(
            "matching", "Match points automatically", tip, elastic.match
        )
        tip = "Choose the smoothing by cross-validation."
        self._automatic = self.check_box("automatic_smoothing", "Automatic", tip, self._automate)
        tip = "From a warp through every pair (left) to a stiff one (right)."
        self._slider = self.slider("smoothing", tip, (0, LAST_STEP), self._smooth)
        self._caption = qt.QLabel()
        self._caption.setMinimumWidth(115)
        self.add(
            self._method.widget, self._matching, [self._caption, self._slider, self._automatic]
        )
        self._note = label("method_note")
        self.outer.addWidget(self._note)  # it stays in sight when the section is folded

    def refresh(self) -> None:
        settings = self.workspace.settings
        self.retitle(f"Method: {TITLES[settings.method]}")
        self._method.offer(CHOICES, settings.method)
        for widget in (self._matching, self._caption, self._slider, self._automatic):
            widget.setVisible(settings.method == "elastic")
        self._matching.setChecked(settings.matching)
        self._automatic.setChecked(settings.smoothing is None)
        smoothing = self._smoothing()
        self._caption.setText("Smoothing" if smoothing is None else f"Smoothing {smoothing:.3g}")
        self._slider.setValue(_step(1.0 if smoothing is None else smoothing))
        say(self._note, self._advice())

    def _advice(self) -> str:
        method, state, lines = self.workspace.settings.method, self.workspace.state, []
        if method == "elastic":
            lines.append(CAUTION)
        if state and state.fused != (method == "fusion"):
            lines.append("Press Register to use this method.")
        return " ".join(lines)

    def _smoothing(self) -> float | None:
        """The value in use, if it is known."""
        if (chosen := self.workspace.settings.smoothing) is not None or not self.workspace.warping:
            return chosen
        matches = self.workspace.require().shown.matches
        if matches and self.workspace.settings.matching:
            return matches.smoothing
        return (self.logic.elastic.outcome or {}).get("smoothing")

    def _automate(self, automatic: bool) -> None:
        if automatic:
            self.logic.elastic.smooth(None)
        else:
            self._smooth(self._slider.property("value"))

    def _smooth(self, step: int) -> None:
        self.logic.elastic.smooth(10 ** ((step - STEP_OF_ONE) / STEPS_PER_DECADE) if step else 0.0)


def _step(smoothing: float) -> int:
    exact = STEP_OF_ONE + STEPS_PER_DECADE * log10(smoothing) if smoothing else 0
    return round(min(max(exact, 0), LAST_STEP))
