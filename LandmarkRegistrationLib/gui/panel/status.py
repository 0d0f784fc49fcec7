"""The verdict, the progress and any news: what stays in sight."""

from collections.abc import Mapping
from typing import Any

from ...elastic import CAUTION
from ..logic import ALIGNMENTS
from ..logic.series import SeriesPair
from ..views.binding import qt
from . import dialogs
from .section import Section
from .widgets import embolden, fit, label, named

HEADLINES = {
    "pass": ("Pass: the scans are aligned", "#1d7a3a"),
    "review": ("Review: check the alignment", "#a05f00"),
    "fail": ("Fail: do not rely on this alignment", "#b3261e"),
}
NEUTRAL = "#5f6368"
BANNER_PIXELS, BUTTON_PIXELS, LINES = 28, 72, 3


class StatusSection(Section):
    needs_result = False
    usable_when_busy = True

    def build(self) -> None:
        self._headline = label("verdict")
        self._headline.setWordWrap(False)
        self._headline.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Fixed)
        self._bar = named(qt.QProgressBar(), "progress", "What is being done.")
        tip = "Stop, and leave everything as it was."
        self._cancel = self.button("cancel", "Cancel", tip, self._stop)
        self._details = self.button("details", "Details", "Read all of the text below.", self._tell)
        self._show = self.button("show", "Show", "Put these scans back in the views.", self._retake)
        for widget in (self._headline, self._bar):
            widget.setFixedHeight(BANNER_PIXELS)
        for widget in (self._cancel, self._details, self._show):
            widget.setFixedSize(BUTTON_PIXELS, BANNER_PIXELS)
        self._reasons, self._notice = label("reasons", LINES), label("notice", LINES)
        self._colour = self._whole_text = ""
        self.add([self._headline, self._bar, self._cancel, self._details, self._show])
        self.add(self._reasons, self._notice)
        self.context.progressed.listen(self._progress)

    def refresh(self) -> None:
        context, busy = self.context, self.workspace.runner.busy
        headline, colour, lines = self._content()
        self._headline.setText(headline)
        if colour != self._colour:
            self._colour = colour
            self._headline.setStyleSheet(banner(colour) + "QLabel { font-weight: bold; }")
        notice, is_error = context.notice
        if self.workspace.problem and not notice:
            notice, is_error = self.workspace.problem, True
        prompt = "" if is_error else context.picker.prompt or context.placer.prompt
        notice = f"{prompt} Right-click or Esc to cancel." if prompt else notice
        embolden(self._notice, prompt or is_error, "#d0342c" if is_error else "")
        away = self._is_away()
        shown = {self._headline: not busy, self._bar: busy, self._cancel: busy}
        shown |= {self._details: not (busy or away), self._show: away and not busy}
        shown |= {self._reasons: not notice, self._notice: bool(notice)}
        for widget, visible in sorted(shown.items(), key=lambda each: each[1]):  # hide, then show
            widget.setVisible(visible)
        self.body.layout().activate()  # a label that was hidden has yet to get its width
        fit(self._reasons, "\n".join(lines))
        fit(self._notice, notice)
        self._whole_text = "\n\n".join(filter(None, [notice, *lines]))
        self._details.setEnabled(bool(self._whole_text))
        self._progress()

    def _progress(self) -> None:
        fraction, doing = self.workspace.runner.status
        self._bar.setValue(round(100 * fraction))
        self._bar.setFormat(doing)

    def _is_away(self) -> bool:
        """Whether there is a result for the chosen scans, and the views show something else."""
        return self.workspace.ready and not (self.logic.scans_changed or self.context.shows_pair)

    def _content(self) -> tuple[str, str, list[str]]:
        if self.views.subject == "series" and (pair := self.views.focus.series):
            return _series_content(pair)
        if self._is_away():
            advice = "The verdict and the measurements return with the scans they belong to."
            what = "the atlas" if self.views.subject == "atlas" else "something else"
            return f"The views show {what}", NEUTRAL, [advice]
        if not self.context.shows_pair:
            if not all(self.logic.chosen):
                return "Choose two scans", NEUTRAL, []
            kept = "The earlier result is kept until then." if self.workspace.ready else ""
            return "Not aligned yet", NEUTRAL, [f"Press Register. {kept}".strip()]
        shown = self.workspace.require().shown
        if outcome := self.logic.outcome:
            headline, colour = HEADLINES[outcome["verdict"]]
            if count := len(explanation(outcome)) - len(outcome["reasons"]):
                headline += f" ({count} warning{'s' * (count > 1)})"
            caution = [CAUTION] if self.workspace.warping else []
            return headline, colour, caution + explanation(outcome)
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

    def _stop(self) -> None:
        self.workspace.runner.cancel()
        self.context.tell("Cancelled.")

    def _tell(self) -> None:
        dialogs.inform(self.widget, self._whole_text)

    def _retake(self) -> None:
        self.views.return_to_pair()
        self.views.show()


def _series_content(pair: SeriesPair) -> tuple[str, str, list[str]]:
    """The worse of the two verdicts."""
    worst = max(filter(None, pair.results), key=lambda each: list(HEADLINES).index(each.verdict))
    advice = "Each series is aligned and checked by itself. Press Show for the findings."
    lines = [advice] if worst.verdict == "pass" else [*worst.reasons, advice]
    return f"{pair.title}: {ALIGNMENTS[worst.verdict]}", HEADLINES[worst.verdict][1], lines


def explanation(outcome: Mapping[str, Any]) -> list[str]:
    """What matters most comes first: after a pass the warnings, and otherwise the reasons."""
    warnings = [f"Warning: {each}" for each in outcome["warnings"] if each != CAUTION]
    reasons = list(outcome["reasons"])
    return warnings + reasons if outcome["verdict"] == "pass" else reasons + warnings


def banner(colour: str) -> str:
    return f"QLabel {{ background: {colour}; color: white; padding: 5px; border-radius: 3px; }}"
