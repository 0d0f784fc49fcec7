"""How the views show the two scans."""

from functools import partial
from typing import Any

from ..logic.series import CHORE, SeriesPair
from ..model.layouts import Layout
from ..scene.provenance import has_other_series
from ..views.binding import qt
from ..views.modes import FADE, SUBTRACTION_MODE, available_modes
from .section import Section
from .widgets import named

LAYOUTS: dict[Layout, tuple[str, str]] = {
    "two": ("2 views", "Baseline and follow-up, axial."),
    "six": ("6 views", "Three planes of the baseline above those of the follow-up."),
    "3d": ("3D", "Three planes and the 3D view."),
}
REFERENCES = {"baseline": "against the baseline", "previous": "against the visit before"}
PARTS = {"scalp": "Scalp", "eyes": "Eyes", "sinuses": "Sinuses", "plane": "Eyes-confluence plane"}


class ViewingSection(Section):
    needs_result = False
    usable_when_busy = True

    def build(self) -> None:
        action = self.context.action
        self._mode = self.choice("mode", "How to show the two scans.", self._choose_mode)
        self._tile, self._fade = (
            self.slider(setting, tip, ends, partial(self._set, setting))
            for setting, tip, ends in (
                ("tile_pixels", "The size of the tiles.", (8, 200)),
                ("fade_percent", "From the baseline to the follow-up.", (0, 100)),
            )
        )
        self._layouts = {layout: self._layout_button(layout) for layout in LAYOUTS}
        self._keys = [
            action("swap", "Swap the scans", "X", self._swap),
            action("subtraction", "Subtraction", "S", self._subtract),
            action("outlines", "Outlines", "O", self._outline),
            action("reset_views", "Reset zoom and window", "0", self.views.reset),
        ]
        self._parts = {
            part: action(part, f"3D: {title}", "", partial(self._toggle, part))
            for part, title in PARTS.items()
        }
        for item in (*self._keys[:3], *self._parts.values()):
            item.setCheckable(True)
        items = [*self._keys, None, *self._parts.values()]
        more = self.menu("view_menu", "View", "More ways to look, and their keys.", items)
        self.add([self._mode.widget, self._tile, self._fade, *self._layouts.values(), more])
        visits, interrupt = self.logic.visits, self.context.interrupt
        tip = "The follow-up on show. (V, and Shift+V for the one before)"
        self._visit = self.choice("visit", tip, partial(interrupt, visits.show))
        tip = "The visit that it is shown and measured against."
        self._against = self.choice("against", tip, partial(interrupt, visits.read_against))
        self._visit_keys = [
            action("next_visit", "Next visit", "V", partial(interrupt, self._step, 1)),
            action(
                "previous_visit", "Previous visit", "Shift+V", partial(interrupt, self._step, -1)
            ),
        ]
        tip = "The studies' other series, each aligned by itself. (T)"
        self._series = self.choice("series", tip, partial(interrupt, self._choose_series))
        self._series_key = action("next_series", "Next series", "T", partial(interrupt, self._flip))
        self.add([self._visit.widget, self._against.widget, self._series.widget])

    def refresh(self) -> None:
        settings, mode, focus = self.workspace.settings, self.views.mode, self.views.focus
        plan, shown = self.views.plan, self.views.subject in ("pair", "series", "atlas")
        modes = available_modes(self.logic)
        self.body.setEnabled(shown)
        self._offer_visits()
        self._offer_series()
        self._mode.widget.setEnabled(self.views.subject != "series")
        self._mode.offer({name: each.title for name, each in modes.items()}, settings.mode)
        self._tile.setValue(settings.tile_pixels)
        self._tile.setVisible(mode.tiled)
        self._fade.setValue(settings.fade_percent)
        self._fade.setVisible(mode is FADE)
        for layout, button in self._layouts.items():
            button.setChecked(layout == (plan.layout if plan else settings.layout))
        swap, subtraction, outlines, reset = self._keys
        for item, on in zip(
            self._keys, (focus.swapped, mode is SUBTRACTION_MODE, focus.outlines), strict=False
        ):
            item.setChecked(on)
        swap.setEnabled(
            self.views.subject in ("pair", "series") and not self.context.placer.waiting
        )
        subtraction.setEnabled(self.context.shows_pair and "subtraction" in modes)
        outlines.setEnabled(self.context.shows_pair)
        reset.setEnabled(shown)
        for part, item in self._parts.items():
            item.setChecked(getattr(settings, part))
            item.setEnabled(settings.layout == "3d" and (focus.landmarks or part == "scalp"))

    def _offer_visits(self) -> None:
        visits, several = self.logic.visits, len(self.logic.chosen) > 2
        usable = several and self.context.shows_pair and not self.workspace.runner.busy
        followups = range(1, len(visits) if usable else 0)
        self._visit.offer({v: visits.title(v).capitalize() for v in followups}, visits.shown)
        self._against.offer(REFERENCES, self.workspace.settings.against)
        for widget in (self._visit.widget, self._against.widget):
            widget.setVisible(several)
        for each in (self._visit.widget, self._against.widget, *self._visit_keys):
            each.setEnabled(usable)

    def _offer_series(self) -> None:
        series, is_own = self.logic.series, self.views.subject in ("pair", "series")
        pairs = series.pairs if is_own else []
        first = "Aligning other series…" if self.workspace.runner.chore == CHORE else "Main series"
        self._series.offer(
            {None: first} | {each: each.title for each in pairs}, self.views.focus.series
        )
        self._series.widget.setVisible(any(map(has_other_series, self.logic.chosen)))
        for each in (self._series.widget, self._series_key):
            each.setEnabled(bool(pairs))

    def _choose_series(self, pair: SeriesPair | None) -> None:
        self.views.attend(series=pair)

    def _flip(self) -> None:
        pairs, shown = [None, *self.logic.series.pairs], self.views.focus.series
        self._choose_series(pairs[(pairs.index(shown) + 1) % len(pairs) if shown in pairs else 1])

    def _step(self, step: int) -> None:
        visits = self.logic.visits
        visits.show((visits.shown - 1 + step) % (len(visits) - 1) + 1)

    def _layout_button(self, layout: Layout) -> Any:
        title, tip = LAYOUTS[layout]
        button = named(qt.QToolButton(), layout, tip)
        button.setText(title)
        button.setCheckable(True)
        self.context.act(button.clicked, partial(self._choose_layout, layout))
        return button

    def _choose_layout(self, layout: Layout) -> None:
        self.workspace.configure(layout=layout)
        self.views.show()

    def _choose_mode(self, mode: str) -> None:
        self.context.placer.stop()
        self.workspace.configure(mode=mode)

    def _swap(self) -> None:
        self.views.attend(swapped=not self.views.focus.swapped)

    def _subtract(self) -> None:
        self._choose_mode("side_by_side" if self.views.mode is SUBTRACTION_MODE else "subtraction")

    def _outline(self) -> None:
        self.views.attend(outlines=not self.views.focus.outlines)

    def _toggle(self, setting: str) -> None:
        self._set(setting, not getattr(self.workspace.settings, setting))

    def _set(self, setting: str, chosen: int) -> None:
        self.workspace.configure(**{setting: chosen})
