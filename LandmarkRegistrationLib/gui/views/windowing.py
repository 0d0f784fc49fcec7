"""One window for all the scans on show."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..model.events import Mute, Subscriptions
from ..scene.volumes import default_window, voxels_of


class LinkedWindows:
    """MR values have no unit, so a change passes on in proportion to each scan's default window.

    A CT's window is in Hounsfield units, and keeps to itself: ``groups`` are linked within.
    """

    def __init__(self, groups: Sequence[Sequence[Any]], ignoring: Mute) -> None:
        self._ignoring, self._events = ignoring, Subscriptions()
        self._defaults = {}
        for group in groups:
            displays = [node.GetDisplayNode() for node in group]
            for node, display in zip(group, displays, strict=True):
                self._defaults[display] = default_window(np.asarray(voxels_of(node.GetImageData())))
                self._events.observe(
                    display, "ModifiedEvent", partial(self._pass_on, display, displays)
                )
            for leader in displays[:1]:
                self._pass_on(leader, displays, always=True)

    def close(self) -> None:
        self._events.close()

    def reset(self) -> None:
        with self._ignoring():
            for display, window in self._defaults.items():
                _set_window(display, window)

    def _pass_on(self, leader: Any, group: Sequence[Any], *, always: bool = False) -> None:
        if self._ignoring and not always:
            return
        low, high = self._defaults[leader]
        shares = (np.array(_window(leader)) - low) / (high - low)
        with self._ignoring():
            for display in group:
                low, high = self._defaults[display]
                _set_window(display, low + shares * (high - low))


def _window(display: Any) -> tuple[float, float]:
    return display.GetWindowLevelMin(), display.GetWindowLevelMax()


def _set_window(display: Any, window: Any) -> None:
    if not np.allclose(_window(display), window):
        display.AutoWindowLevelOff()
        display.SetWindowLevelMinMax(*window)
