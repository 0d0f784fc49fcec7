"""Progress, errors and the verdict: what stays in sight."""

import time
from collections.abc import Mapping
from typing import Any

from ...elastic import CAUTION
from ..views.binding import qt
from .section import Section
from .widgets import label, named, say, scrolling

POLL_MS = 10
# Slicer's idle event loop holds Python's lock, so a thread only runs while a slot sleeps.
YIELD_SECONDS = 0.008
HEADLINES = {
    "pass": ("Pass: the scans are aligned", "#1d7a3a"),
    "review": ("Review: check the alignment before you rely on it", "#a05f00"),
    "fail": ("Fail: do not rely on this alignment", "#b3261e"),
}
NEUTRAL = "#5f6368"


class ProgressSection(Section):
    needs_result = False
    usable_when_busy = True

    def build(self) -> None:
        self._bar = named(qt.QProgressBar(), "progress", "What is being done.")
        tip = "Stop, and leave everything as it was."
        self._cancel = self.button("cancel", "Cancel", tip, self._stop)
        self._notice = label("notice")
        self.add([self._bar, self._cancel], self._notice)
        self._timer = qt.QTimer()
        self._timer.setInterval(POLL_MS)
        self._timer.timeout.connect(self._poll)

    def refresh(self) -> None:
        runner = self.workspace.runner
        self._bar.setVisible(runner.busy)
        self._cancel.setVisible(runner.busy)
        if runner.busy and not self._timer.isActive():
            self._bar.setValue(0)
            self._timer.start()
        text, is_error = self.context.notice
        if self.workspace.problem and not text:
            text, is_error = self.workspace.problem, True
        say(self._notice, text)
        self._notice.setStyleSheet(banner(HEADLINES["fail"][1]) if is_error else "")
        self.widget.setVisible(runner.busy or bool(text))

    def _stop(self) -> None:
        self.workspace.runner.cancel()
        self.context.tell("Cancelled.")

    def _poll(self, *_: object) -> None:
        runner, context = self.workspace.runner, self.context
        time.sleep(YIELD_SECONDS)
        self._bar.setValue(round(100 * runner.status[0]))
        self._bar.setFormat(runner.status[1])
        if not runner.working:
            self._timer.stop()
        was_busy = runner.busy
        succeeded = context.attempt(runner.poll)
        if not runner.busy:
            news, context.when_done = context.when_done, ""
            if was_busy and succeeded and news:
                context.tell(news)


class VerdictSection(Section):
    usable_when_busy = True

    def build(self) -> None:
        self._headline, self._reasons = label("verdict"), label("reasons")
        self._colour = ""
        self._reasons.setAlignment(qt.Qt.AlignTop)
        area = scrolling(self._reasons)
        area.setFixedHeight(88)  # so that the buttons below do not move when the verdict changes
        self.add(self._headline, area)

    def refresh(self) -> None:
        headline, colour, lines = self._content()
        self._headline.setText(headline)
        self._reasons.setText("\n".join(lines))
        if colour != self._colour:
            self._colour = colour
            self._headline.setStyleSheet(banner(colour) + "QLabel { font-weight: bold; }")

    def _content(self) -> tuple[str, str, list[str]]:
        shown = self.workspace.require().shown
        if self.logic.scans_changed:
            advice = "The scans chosen are not those shown, or have been moved. Press Register."
            return "Out of date: the scans have changed", NEUTRAL, [advice]
        if outcome := self.logic.outcome:
            headline, colour = HEADLINES[outcome["verdict"]]
            return headline, colour, explanation(outcome)
        if self.workspace.warping:
            advice = "The views show a preview of the warp. Press Refine to fit and check it."
            return "Warp not checked yet", NEUTRAL, [self.logic.elastic.problem or advice]
        advice = shown.problem or (
            "The views show the fit of the landmarks alone. Press Refine to fit scalp, skull and "
            "brain from these points, and to check the result."
        )
        if shown.outcome is None:
            return "Not checked yet", NEUTRAL, [advice]
        return "Out of date: the landmarks have changed", NEUTRAL, [advice]


def explanation(outcome: Mapping[str, Any]) -> list[str]:
    """The caution against warps is left out, as it stands beside the choice of method."""
    warnings = [f"Warning: {each}" for each in outcome["warnings"] if each != CAUTION]
    return [*outcome["reasons"], *warnings]


def banner(colour: str) -> str:
    return f"QLabel {{ background: {colour}; color: white; padding: 6px; border-radius: 3px; }}"
