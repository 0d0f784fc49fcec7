"""How the views show the two scans."""

from functools import partial
from typing import Any

from ..views.binding import qt
from ..views.modes import MODES, available_modes
from .section import Section
from .widgets import combo, label, named, offer, row

PARTS = {
    "scalp": ("Scalps", "The baseline's scalp in green, the follow-up's in red."),
    "eyes": ("Eyes", "The spheres fitted to the eyes."),
    "sinuses": ("Sinuses", "The enhancing venous sinuses; a scan without contrast has none."),
    "plane": ("Plane", "The plane through the eyes and the confluence of sinuses."),
}


class ReviewSection(Section):
    heading = "Review"
    starts_open = True
    usable_when_busy = True

    def build(self) -> None:
        self._mode = combo("mode", "How to show the two scans.")
        self.context.on(self._mode.currentIndexChanged, self._choose_mode)
        tip = "Show the whole head in every view."
        whole = self.button("reset_views", "Whole head", tip, self.context.views.reset)
        self._legend = label("legend")
        self._tile = self._slider("tile_pixels", "The size of the tiles.", 8, 200)
        self._fade = self._slider("fade_percent", "From the baseline to the follow-up.", 0, 100)
        self._parts = {
            part: self.check_box(part, title, tip, partial(self._show_part, part))
            for part, (title, tip) in PARTS.items()
        }
        self._three_d = qt.QLabel("3D")
        self.box.addLayout(row(self._mode, whole))
        for widget in (self._legend, self._tile, self._fade):
            self.box.addWidget(widget)
        self.box.addLayout(row(self._three_d, *self._parts.values()))

    def refresh(self) -> None:
        settings, mode = self.workspace.settings, self.context.views.mode
        modes = list(available_modes(self.logic).values())
        offer(self._mode, [each.title for each in modes], modes.index(mode))
        self._legend.setText(mode.legend)
        self._tile.setValue(settings.tile_pixels)
        self._tile.setVisible(mode.tiled)
        self._fade.setValue(settings.fade_percent)
        self._fade.setVisible(mode is MODES["fade"])
        has_3d = mode.layout == "review" and not self.workspace.require().fused
        self._three_d.setVisible(has_3d)
        for part, box in self._parts.items():
            box.setChecked(getattr(settings, part))
            box.setVisible(has_3d)

    def _slider(self, setting: str, tip: str, low: int, high: int) -> Any:
        slider = named(qt.QSlider(qt.Qt.Horizontal), setting, tip)
        slider.setRange(low, high)
        self.context.on(
            slider.valueChanged,
            lambda: self.workspace.configure(**{setting: slider.property("value")}),
        )
        return slider

    def _choose_mode(self) -> None:
        mode = list(available_modes(self.logic))[self._mode.property("currentIndex")]
        self.context.stop_clicks()
        self.workspace.configure(mode=mode)

    def _show_part(self, part: str, visible: bool) -> None:
        self.workspace.configure(**{part: visible})
