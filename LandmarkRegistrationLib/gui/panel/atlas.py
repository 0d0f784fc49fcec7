"""Naming the structures of one scan."""

from pathlib import Path
from typing import Any

import slicer

from ...atlas.folder import find_atlas_files
from ...atlas.outputs import ATLAS_OUTPUT_NAMES
from ...io.scans import read_mask
from ..scene.nodes import OWNED
from ..scene.outputs import LESIONS
from ..scene.provenance import remember_file
from ..scene.segments import KIND, Segment, add_segments, segment_names
from ..views.binding import qt
from . import dialogs
from .export import export_to_folder
from .section import Section
from .status import HEADLINES, NEUTRAL, banner, explanation
from .widgets import Table, combo, label, offer, row, say

SCAN, LESION = "atlas_scan_chosen", "atlas_lesion_chosen"
VERDICTS = {
    "pass": "Pass: the atlas fits",
    "review": "Review: check the outlines before you rely on them",
    "fail": "Fail: do not rely on these names",
}


class AtlasSection(Section):
    heading = "Atlas"
    needs_result = False

    def build(self) -> None:
        self._volumes: list[Any] = []
        self._masks: list[tuple[Any, str]] = []
        self._listed: object = None
        self._places: list[dict[str, Any]] = []
        self._scan = combo("atlas_scan", "A T1 scan of the head, with or without contrast.")
        tip = "A lesion drawn on that scan: left out of the fit, and what it touches is listed."
        self._lesion = combo("atlas_lesion", tip)
        for choice in (self._scan, self._lesion):
            self.context.on(choice.currentIndexChanged, self._chosen)
        tip = "A folder with a T1 template, a label volume and a table of names."
        self._folder = self.button("atlas_folder", "", tip, self._choose_folder)
        load = self.button("atlas_mask", "Load…", "Read a mask from a file.", self._load_mask)
        form = qt.QFormLayout()
        form.addRow("Scan", self._scan)
        form.addRow("Atlas", self._folder)
        form.addRow("Lesion", row(self._lesion, load))
        tip = "Fit the atlas to the scan, and name its structures."
        self._fit = self.button("fit_atlas", "Fit atlas", tip, self._start)
        self._show = self.check_box(
            "show_atlas", "Show", "Show the scan with its labels.", self._see
        )
        tip = "Save the labels, the volumes, the transform and the report."
        self._export = self.button("export_atlas", "Export…", tip, self._save)
        self._verdict, self._reasons = label("atlas_verdict"), label("atlas_reasons")
        tip = "Click a structure to see it."
        self._table = Table("structures", tip, ("Structure", "Volume", "Lesion"))
        self.context.on(self._table.widget.cellClicked, self._jump)
        self.context.on(self._table.widget.currentCellChanged, self._jump)
        self.box.addLayout(form)
        self.box.addLayout(row(self._fit, self._export, self._show))
        for widget in (self._verdict, self._reasons, self._table.widget):
            self.box.addWidget(widget)

    def refresh(self) -> None:
        nodes, settings, atlas = self.workspace.nodes, self.workspace.settings, self.logic.atlas
        self._volumes, scan = nodes.user_volumes(), self._wanted_scan()
        names = ["Choose a scan", *(node.GetName() for node in self._volumes)]
        offer(self._scan, names, self._volumes.index(scan) + 1 if scan in self._volumes else 0)
        masks = self._find_masks()
        self._masks, lesion = list(masks), (nodes.get(LESION), settings.atlas_segment)
        index = self._masks.index(lesion) + 1 if lesion in self._masks else 0
        offer(self._lesion, ["None", *masks.values()], index)
        folder = Path(settings.atlas_folder).name
        self._folder.setText(folder.replace("&", "&&") or "Choose…")
        self._fit.setEnabled(scan is not None and bool(settings.atlas_folder))
        outcome, verdict = atlas.outcome, atlas.verdict
        self._export.setEnabled(bool(verdict))
        self._show.setEnabled(bool(verdict))
        self._show.setChecked(bool(verdict) and settings.mode == "atlas")
        lapsed = "Out of date: its scan was moved or deleted" if outcome else ""
        say(self._verdict, VERDICTS[verdict] if verdict else lapsed)
        say(self._reasons, "\n".join(explanation(outcome)) if verdict else "")
        self._table.widget.setVisible(verdict in ("pass", "review"))
        if (outcome, verdict) != self._listed:
            self._listed = outcome, verdict
            self._verdict.setStyleSheet(banner(HEADLINES[verdict][1] if verdict else NEUTRAL))
            self._fill(outcome)

    def _wanted_scan(self) -> Any:
        return self.workspace.nodes.get(SCAN) or self.logic.atlas.scan or self.logic.chosen[0]

    def _find_masks(self) -> dict[tuple[Any, str], str]:
        """Titles by node and segment ID."""
        nodes, masks = self.workspace.nodes, {}
        for node in nodes.of_class("vtkMRMLLabelMapVolumeNode"):
            masks[node, ""] = node.GetName()
        for node in nodes.of_class(KIND):
            if node.GetAttribute(OWNED) in (None, *LESIONS):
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

    def _chosen(self) -> None:
        scan = [None, *self._volumes][self._scan.property("currentIndex")]
        lesion = [(None, ""), *self._masks][self._lesion.property("currentIndex")]
        self.workspace.nodes.refer(SCAN, scan)
        self._use_mask(*lesion)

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
            add_segments(node, mask, [Segment("lesion", "Lesion", (1.0, 1.0, 1.0))])
            remember_file(node, Path(path))
            self.workspace.nodes.scene.AddNode(node)
            node.CreateDefaultDisplayNodes()
            node.SetDisplayVisibility(False)  # it would show on every scan; the fit draws a copy
            self._use_mask(node, "lesion")

    def _start(self) -> None:
        lesion, key = [(None, ""), *self._masks][self._lesion.property("currentIndex")]
        folder = self.workspace.settings.atlas_folder
        self.logic.atlas.fit(self._wanted_scan(), folder, lesion, key, wait=False)

    def _see(self, shown: bool) -> None:
        self.workspace.configure(mode="atlas" if shown else "side_by_side")

    def _jump(self) -> None:
        if 0 <= (index := self._table.widget.currentRow()) < len(self._places):
            self._see(True)
            self.logic.atlas.highlight(self._places[index].get("label"))
            self.context.views.look_at(self._places[index]["centre"])

    def _save(self) -> None:
        export_to_folder(self, self.logic.atlas.export, ATLAS_OUTPUT_NAMES)
