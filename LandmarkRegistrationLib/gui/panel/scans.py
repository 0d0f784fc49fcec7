"""The usual case: two choices and a button."""

from typing import Any

from . import dialogs
from .section import Section


def scan_titles(volumes: list[Any]) -> dict[Any, str]:
    return {None: "Choose a scan"} | {node: node.GetName() for node in volumes}


class ScansSection(Section):
    needs_result = False

    def build(self) -> None:
        self._volumes: list[Any] = []
        self._choices = (
            self.choice("baseline", "The earlier scan. It stays where it is.", self._chosen),
            self.choice("followup", "The later scan, to be aligned to the baseline.", self._chosen),
        )
        self.add_form({"Baseline": self._choices[0].widget, "Follow-up": self._choices[1].widget})
        tip = "Align the follow-up to the baseline, and check the result."
        self._register = self.button("register", "Register", tip, self._start)
        self._register.setStyleSheet("QPushButton { font-weight: bold; padding: 7px; }")
        title, tip = self.context.host.samples_title, "Load two scans to try the module on."
        self._samples = self.button("samples", title, tip, self._load_samples)
        self.add(self._register, self._samples)

    def refresh(self) -> None:
        volumes = self.workspace.nodes.user_volumes()
        if volumes != self._volumes:
            self._volumes = volumes
            self._preselect()
        for choice, node in zip(self._choices, self.logic.chosen, strict=True):
            choice.offer(scan_titles(volumes), node)
        self._register.setEnabled(all(self.logic.chosen))
        self._samples.setVisible(not self.workspace.ready)

    def _preselect(self) -> None:
        """Of one or two scans, the first loaded is the baseline."""
        chosen = self.logic.chosen
        free = [node for node in self._volumes if node not in chosen]
        if len(self._volumes) <= 2 and free and self.workspace.state is None:
            self.logic.choose(*(node or (free.pop(0) if free else None) for node in chosen))

    def _chosen(self, _: Any) -> None:
        self.logic.choose(*(choice.chosen for choice in self._choices))

    def _start(self) -> None:
        state = self.workspace.state
        placed = state and (state.manual or state.corrected or self.logic.change.lesions.names)
        if placed and self.logic.scans_changed:
            question = "Your points and outlines belong to other scans, and will be discarded."
            if not dialogs.choice(self.widget, question, ["Register"]):
                return
        self.logic.register(wait=False)

    def _load_samples(self) -> None:
        self.logic.choose(*self.context.host.load_samples())
