"""Adding and correcting lesions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.transforms import apply_affine
from ...io.scans import read_mask
from ..logic.findings import Finding
from ..scene.nodes import OWNED
from ..scene.segments import KIND, mask_of, segment_names
from ..scene.volumes import volume_of
from ..views.segment_editor import edit_outline
from . import dialogs
from .section import Section
from .widgets import Choice

ACROSS = "Click one edge of the lesion, and then the opposite edge."


class LesionTools:
    """``widgets`` are a button and a menu, for the finding that ``selected`` gives."""

    def __init__(self, section: Section, selected: Callable[[], Finding | None]) -> None:
        self._context, self._logic, self._selected = section.context, section.logic, selected
        self._change = section.logic.change

        def item(name: str, title: str, act: Callable[[], object]) -> Any:
            return self._context.action(name, title, "", partial(self._context.interrupt, act))

        if section.context.host.is_slicer:
            redraw = [
                item("edit_later", "Edit the follow-up's outline", partial(self._edit, 1)),
                item("edit_earlier", "Edit the earlier outline", partial(self._edit, 0)),
            ]
        else:
            redraw = [
                item("paint", "Add to the outline", partial(self._stroke, erase=False)),
                item("erase", "Erase from the outline", partial(self._stroke, erase=True)),
            ]
        self._on_lesion = [
            *redraw,
            item("split", "Split in two", self._split),
            item("join", "Join with another", self._join),
            item("remove_lesion", "Remove", lambda: self._change.lesions.remove(self._key)),
        ]
        adding = [
            item("outline_across", "Add a lesion by its diameter", partial(self._across, ACROSS)),
            item("as_drawn", "Add a lesion from a mask…", self._as_drawn),
        ]
        tip = "Click in a lesion to have it outlined and measured at every visit."
        self.widgets = (
            section.button("outline", "Add lesion", tip, self._outline),
            section.menu(
                "edit_menu", "Edit", "Correct a lesion.", [*self._on_lesion, None, *adding]
            ),
        )

    def refresh(self, *, usable: bool) -> None:
        for widget in self.widgets:
            widget.setEnabled(usable and not self._context.workspace.runner.busy)
        for item in self._on_lesion:
            item.setEnabled(bool(self._key))

    @property
    def _key(self) -> str:
        finding = self._selected()
        return finding.key if finding and finding.is_lesion else ""

    def _outline(self) -> None:
        otherwise = partial(self._across, f"No lesion was found at the click. {ACROSS}")
        self._context.pick(
            "Click in the lesion, in either scan.",
            lambda _, points: self._change.outline(points[0], wait=False, otherwise=otherwise),
        )

    def _across(self, prompt: str) -> None:
        self._context.pick(prompt, lambda _, ends: self._change.outline_across(ends, wait=False), 2)

    def _as_drawn(self) -> None:
        nodes, visits = self._context.workspace.nodes, self._logic.visits
        masks = {(node, ""): node.GetName() for node in nodes.of_class("vtkMRMLLabelMapVolumeNode")}
        for node in nodes.of_class(KIND):
            names = segment_names(node).items()
            masks |= {(node, key): f"{name} in {node.GetName()}" for key, name in names}
        mask, visit = Choice("drawn_mask", ""), Choice("drawn_visit", "")
        users = {key: title for key, title in masks.items() if not key[0].GetAttribute(OWNED)}
        mask.offer(users | {(None, ""): "From a file…"}, None)
        visit.offer({v: visits.title(v).capitalize() for v in range(len(visits))}, 0)
        fields = {"Mask": mask.widget, "Drawn on": visit.widget}
        if not dialogs.form(self._context.owner, "Measure a mask as it is drawn", fields):
            return
        (node, key), drawn_on = mask.chosen, visit.chosen
        if node is not None:
            drawn = mask_of(node, key) if key else volume_of(node, "mask")
        elif path := dialogs.file_to_open(self._context.owner, "Load a lesion mask", ""):
            drawn = read_mask(path)
        else:
            return
        if drawn is None:
            raise InputError("That mask is empty: it marks no voxel.")
        self._change.measure_as_drawn(drawn, drawn_on, wait=False)

    def _edit(self, slot: int) -> None:
        if finding := self._selected():
            visit = (self._logic.visits.reference, self._logic.visits.shown)[slot]
            place = finding.places[slot] or finding.places[1 - slot]
            edit_outline(self._context.host, self._logic, finding.key, visit, place)

    def _stroke(self, *, erase: bool) -> None:
        key, verb = self._key, "erases from" if erase else "adds to"
        prompt = f"Each click {verb} the outline in that view's scan."

        def stroke(visit: int, points: np.ndarray) -> None:
            own = apply_affine(self._logic.visits.matrix(visit), points[0])
            self._change.lesions.paint_visit(key, visit, own, erase=erase)
            self._context.pick(prompt, stroke)

        self._context.workspace.configure(mode="side_by_side")
        self._context.pick(prompt, stroke)

    def _split(self) -> None:
        key, prompt = self._key, "Click in the middle of one part, and then of the other."
        self._context.pick(prompt, lambda _, points: self._change.split(key, points, wait=False), 2)

    def _join(self) -> None:
        key = self._key

        def join(_: int, points: np.ndarray) -> None:
            for other, lesion in self._change.lesions.measure().items():
                masks = filter(None, lesion.outlines)
                if other != key and any(mask.sample(points, 0, outside=0.0)[0] for mask in masks):
                    self._change.join([key, other], wait=False)
                    return
            raise InputError("No other listed lesion lies there; click inside its outline.")

        self._context.pick("Click in the lesion to join it with.", join)
