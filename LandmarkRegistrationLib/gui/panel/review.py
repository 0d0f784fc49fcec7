"""How the views show the two scans."""

from functools import partial

from ..views.binding import qt
from ..views.modes import MODES, available_modes
from .section import Section
from .widgets import label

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
        self._mode = self.choice("mode", "How to show the two scans.", self._choose_mode)
        tip = "Show the whole head in every view."
        whole = self.button("reset_views", "Whole head", tip, self.views.reset)
        self._legend = label("legend")
        self._tile, self._fade = (
            self.slider(setting, tip, ends, partial(self._set, setting))
            for setting, tip, ends in (
                ("tile_pixels", "The size of the tiles.", (8, 200)),
                ("fade_percent", "From the baseline to the follow-up.", (0, 100)),
            )
        )
        self._parts = {
            part: self.check_box(part, title, tip, partial(self._set, part))
            for part, (title, tip) in PARTS.items()
        }
        self._three_d = qt.QLabel("3D")
        self.add([self._mode.widget, whole], self._legend, self._tile, self._fade)
        self.add([self._three_d, *self._parts.values()])

    def refresh(self) -> None:
        settings, mode = self.workspace.settings, self.views.mode
        titles = {name: each.title for name, each in available_modes(self.logic).items()}
        self._mode.offer(titles, settings.mode)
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

    def _choose_mode(self, mode: str) -> None:
        self.context.stop_clicks()
        self.workspace.configure(mode=mode)

    def _set(self, setting: str, chosen: int) -> None:
        self.workspace.configure(**{setting: chosen})
