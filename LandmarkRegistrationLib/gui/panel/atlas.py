"""Naming the structures of one scan."""

from functools import partial
from pathlib import Path
from typing import Any

import slicer

from ...atlas import find_atlas_files
from ...io.scans import read_mask
from ..logic.atlas import LESION_SEGMENT
from ..scene.nodes import OWNED
from ..scene.provenance import remember_file
from ..scene.segments import KIND, add_segments, segment_names
from . import dialogs
from .export import export_to_folder
from .scans import scan_titles
from .section import Section
from .status import HEADLINES, NEUTRAL, banner, explanation
from .widgets import label, row, say

SCAN, LESION = "atlas_scan_chosen", "atlas_lesion_chosen"
NO_MASK: tuple[Any, str] = (None, "")
VERDICTS = {
    "pass": "Pass: the atlas fits",
    "review": "Review: check the outlines before you rely on them",
    "fail": "Fail: do not rely on these names",
}


class AtlasSection(Section):
    heading = "Atlas"
    needs_result = False

    def build(self) -> None:
        self._listed: object = None
        self._places: list[dict[str, Any]] = []
        tip = "A T1 scan of the head, with or without contrast."
        self._scan = self.choice("atlas_scan", tip, self._chosen)
        tip = "A lesion drawn on that scan: left out of the fit, and what it touches is listed."
        self._lesion = self.choice("atlas_lesion", tip, self._chosen)
        tip = "A folder with a T1 template, a label volume and a table of names."
        self._folder = self.button("atlas_folder", "", tip, self._choose_folder)
        load = self.button("atlas_mask", "Load…", "Read a mask from a file.", self._load_mask)
        lesion = row(self._lesion.widget, load)
        self.add_form({"Scan": self._scan.widget, "Atlas": self._folder, "Lesion": lesion})
        tip = "Fit the atlas to the scan, and name its structures."
        self._fit = self.button("fit_atlas", "Fit atlas", tip, self._start)
        tip = "Show the scan with its labels."
        self._show = self.check_box("show_atlas", "Show", tip, self._see)
        tip = "Save the labels, the volumes, the transform and the report."
        save = partial(export_to_folder, self, self.logic.atlas.export)
        self._export = self.button("export_atlas", "Export…", tip, save)
        self._verdict, self._reasons = label("atlas_verdict"), label("atlas_reasons")
        tip = "Click a structure to see it."
        self._table = self.table("structures", tip, ("Structure", "Volume", "Lesion"), self._jump)
        self.add([self._fit, self._export, self._show])
        self.add(self._verdict, self._reasons, self._table.widget)

    def refresh(self) -> None:
        nodes, settings, atlas = self.workspace.nodes, self.workspace.settings, self.logic.atlas
        scan = self._wanted_scan()
        self._scan.offer(scan_titles(nodes.user_volumes()), scan)
        self._lesion.offer(self._find_masks(), (nodes.get(LESION), settings.atlas_segment))
        folder = Path(settings.atlas_folder).name
        self._folder.setText(folder.replace("&", "&&") or "Choose…")
        self._fit.setEnabled(scan is not None and bool(settings.atlas_folder))
        outcome, verdict = atlas.outcome, atlas.verdict
        self._export.setEnabled(bool(verdict))
        self._show.setEnabled(bool(verdict))
        shown = self.views.subject == "atlas"
        self._show.setChecked(shown)
        lapsed = "Out of date: its scan was moved or deleted" if outcome and not verdict else ""
        say(self._verdict, VERDICTS[verdict] if verdict and shown else lapsed)
        say(self._reasons, "\n".join(explanation(outcome)) if shown else "")
        self._table.widget.setVisible(shown and verdict != "fail")
        if (outcome, verdict) != self._listed:
            self._listed = outcome, verdict
            self._verdict.setStyleSheet(banner(HEADLINES[verdict][1] if verdict else NEUTRAL))
            self._fill(outcome)

    def _wanted_scan(self) -> Any:
        return self.workspace.nodes.get(SCAN) or self.logic.atlas.scan or self.logic.chosen[0]

    def _find_masks(self) -> dict[tuple[Any, str], str]:
        """Titles by node and segment ID."""
        nodes, masks = self.workspace.nodes, {NO_MASK: "None"}
        for node in nodes.of_class("vtkMRMLLabelMapVolumeNode"):
            if not node.GetAttribute(OWNED):
                masks[node, ""] = node.GetName()
        for node in nodes.of_class(KIND):
            if not node.GetAttribute(OWNED) or node in self.logic.change.lesions.segmentations:
                for key, name in segment_names(node).items():
                    masks[node, key] = f"{name} in {node.GetName()}"
        return masks

    def _fill(self, outcome: dict[str, Any]) -> None:
        """What the lesion touches comes first."""
        structures = {each["label"]: each for each in outcome.get("structures", ())}
        rows, self._places = [], []
        for contact in outcome.get("contacts", ()):
            own = structures.pop(contact["label"], None)
            overlap, away = contact["overlap_ml"], contact["distance_mm"]
            touch = f"{overlap:.2f} mL" if overlap else f"{away:.0f} mm away"
            rows.append((contact["name"], f"{own['volume_ml']:.1f} mL" if own else "", touch))
            self._places.append(own or outcome)
        for each in sorted(structures.values(), key=lambda each: each["name"].casefold()):
            rows.append((each["name"], f"{each['volume_ml']:.1f} mL", ""))
            self._places.append(each)
        self._table.fill(rows)
        self._table.widget.setColumnHidden(2, not outcome.get("contacts"))
        for index, (name, *_) in enumerate(rows):
            self._table.mark(index, 0, name, "")

    def _chosen(self, _: Any) -> None:
        self.workspace.nodes.refer(SCAN, self._scan.chosen)
        self._use_mask(*self._lesion.chosen)

    def _use_mask(self, node: Any, key: str) -> None:
        self.workspace.nodes.refer(LESION, node)
        self.workspace.configure(atlas_segment=key)

    def _choose_folder(self) -> None:
        if folder := dialogs.folder(self.widget, "The atlas's folder"):
            find_atlas_files(folder)
            self.workspace.configure(atlas_folder=folder)

    def _load_mask(self) -> None:
        if path := dialogs.file_to_open(self.widget, "Load a lesion mask", ""):
            mask, node = read_mask(path), slicer.vtkMRMLSegmentationNode()
            node.SetName(self.workspace.nodes.scene.GetUniqueNameByString("Mask"))
            add_segments(node, mask, [LESION_SEGMENT])
            remember_file(node, Path(path))
            self.workspace.nodes.scene.AddNode(node)
            node.CreateDefaultDisplayNodes()
            node.SetDisplayVisibility(False)  # it would show on every scan; the fit draws a copy
            self._use_mask(node, LESION_SEGMENT.key)

    def _start(self) -> None:
        lesion, key = self._lesion.chosen
        folder = self.workspace.settings.atlas_folder
        self.logic.atlas.fit(self._wanted_scan(), folder, lesion, key, wait=False)

    def _see(self, shown: bool) -> None:
        self.workspace.configure(mode="atlas" if shown else "side_by_side")
        self.views.show()

    def _jump(self) -> None:
        if place := self._table.selected(self._places):
            self.logic.atlas.highlight(place.get("label"))
            self.views.look_at(place["centre"])
