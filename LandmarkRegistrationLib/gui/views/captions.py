"""Which scan a view shows, and which side is which, in the view's own corner annotation.

Slicer rewrites the four corners at every change, and leaves the middle of each edge alone.
"""

import re
import textwrap
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import vtk

from ..model.events import Subscriptions
from ..scene.frames import from_vtk
from .host import Host

LETTERS = ("LR", "PA", "IS")  # the ends of each RAS axis
EDGES = [getattr(vtk.vtkCornerAnnotation, f"{name}Edge") for name in ("Upper", "Left", "Right")]
CHARACTER_PIXELS = 7.2


class Captions:
    def __init__(self, host: Host) -> None:
        self._host, self._events = host, Subscriptions()
        self._lines: Mapping[Any, tuple[str, ...]] = {}

    def show(self, lines: Mapping[Any, tuple[str, ...]]) -> None:
        """``lines`` are by slice node. A view that is not among them loses its caption."""
        if lines == self._lines:
            return
        self._events.close()
        earlier, self._lines = self._lines, lines
        for node in {*earlier, *lines}:
            self._write(node)
        for node in lines:
            self._events.observe(node, "ModifiedEvent", partial(self._write, node))

    def _write(self, node: Any) -> None:
        if (view := self._host.slice_view(node.GetLayoutName())) is None:
            return
        lines, texts = self._lines.get(node), ["", "", ""]
        if lines:
            width = max(int(node.GetDimensions()[0] / CHARACTER_PIXELS), 20)
            wrapped = (textwrap.fill(line, width, max_lines=2, placeholder="...") for line in lines)
            rightwards = from_vtk(node.GetSliceToRAS())[:3, 0]
            axis = int(np.argmax(np.abs(rightwards)))
            texts = [
                _literal("\n".join(wrapped)),
                *LETTERS[axis][:: int(np.sign(rightwards[axis]))],
            ]
        annotation = view.cornerAnnotation()
        for edge, text in zip(EDGES, texts, strict=True):
            if (annotation.GetText(edge) or "") != text:
                annotation.SetText(edge, text)
                view.scheduleRender()


def _literal(text: str) -> str:
    """VTK takes dollars for mathematics, bars for columns and <slice> for a number."""
    return re.sub(r"[$|<>]", " ", text)
