"""The usual case: two choices and a button. Later visits add a choice each."""

from functools import partial
from typing import Any

from ..model.state import visit_title
from ..views.binding import qt
from . import dialogs
from .context import FINDINGS
from .section import Section
from .widgets import SPACING_PIXELS, Choice, named

SECOND_BUTTON_PIXELS = 124


def scan_titles(volumes: list[Any]) -> dict[Any, str]:
    return {None: "Choose a scan"} | {node: node.GetName() for node in volumes}


class ScansSection(Section):
    needs_result = False

    def build(self) -> None:
        self._volumes: list[Any] = []
        self._read: list[Any] = []  # the scans of earlier patients
        self._choices: list[Choice] = []
        self._labels: list[Any] = []
        self._adding = False
        self._grid = qt.QGridLayout()
        self._grid.setSpacing(SPACING_PIXELS)
        self._grid.setColumnStretch(1, 1)
        self.box.addLayout(self._grid)
        self._add_row("baseline", "The earliest scan. It stays where it is.")
        self._add_row("followup", "A later scan, to be aligned to the baseline.")
        self._more = named(qt.QToolButton(), "add_visit", "Add a later follow-up.")
        self._more.setText("+")
        self.context.act(self._more.clicked, partial(setattr, self, "_adding", True))
        self._grid.addWidget(self._more, 1, 2)
        tip = "Align the follow-up to the baseline, and check the result."
        self._register = self.button("register", "Register", tip, self._start)
        self._register.setStyleSheet("QPushButton { font-weight: bold; padding: 5px; }")
        tip = "Clear this reading from the scene."
        self._new = self.button("new_patient", "New patient", tip, self._clear)
        title, tip = self.context.host.samples_title, "Load two scans to try the module on."
        self._samples = self.button("samples", title, tip, self._load_samples)
        for button in (self._new, self._samples):
            button.setFixedWidth(SECOND_BUTTON_PIXELS)
        self.add([self._register, self._new, self._samples])

    def refresh(self) -> None:
        volumes = self.workspace.nodes.user_volumes()
        if volumes != self._volumes:
            self._volumes = volumes
            self._preselect([node for node in volumes if node not in self._read])
        self._offer(volumes, [*self.logic.chosen, *[None] * self._adding])
        self._more.setEnabled(all(self.logic.chosen) and not self._adding)
        self._register.setEnabled(all(self.logic.chosen))
        begun = any(self.logic.chosen) or self.workspace.state is not None
        self._samples.setVisible(not begun)
        self._new.setVisible(begun)

    def _add_row(self, name: str, tip: str) -> None:
        self._labels.append(qt.QLabel())
        self._choices.append(self.choice(name, tip, self._chosen))
        self._grid.addWidget(self._labels[-1], len(self._labels) - 1, 0)
        self._grid.addWidget(self._choices[-1].widget, len(self._labels) - 1, 1)

    def _offer(self, volumes: list[Any], chosen: list[Any]) -> None:
        while len(self._choices) < len(chosen):
            self._add_row(f"followup_{len(self._choices)}", "A later follow-up, or none.")
        for visit, (title, choice) in enumerate(zip(self._labels, self._choices, strict=True)):
            is_used = visit < len(chosen)
            titles = scan_titles(volumes) | ({None: "None"} if visit > 1 else {})
            choice.offer(titles, chosen[visit] if is_used else None)
            title.setText(visit_title(visit, len(chosen)).capitalize() if is_used else "")
            for widget in (title, choice.widget):
                widget.setVisible(is_used)

    def _preselect(self, volumes: list[Any]) -> None:
        """Of one or two scans, the first loaded is the baseline."""
        chosen = self.logic.chosen
        free = [node for node in volumes if node not in chosen]
        if len(volumes) <= 2 and free and self.workspace.state is None:
            self.logic.choose(*(node or (free.pop(0) if free else None) for node in chosen))

    def _chosen(self, _: Any) -> None:
        self._adding = False
        self.logic.choose(*(choice.chosen for choice in self._choices))

    def _start(self) -> None:
        placed = any(state.manual or state.corrected for state in self.workspace.states)
        edited = placed or (self.workspace.unsaved and self.workspace.history.past)
        if edited and self.logic.scans_changed:
            question = "Your points and outlines belong to other scans, and will be discarded."
            if not dialogs.choice(self.widget, question, ["Register"]):
                return
        self.logic.register(wait=False)

    def _clear(self) -> None:
        if self.workspace.unsaved and not dialogs.choice(self.widget, dialogs.UNSAVED, ["Discard"]):
            return
        self._read = self.workspace.nodes.user_volumes()
        self.workspace.clear()
        self.context.new_patient.send()
        self.context.open(FINDINGS)

    def _load_samples(self) -> None:
        fetch = self.context.host.sample_fetcher()
        self.workspace.run(fetch, lambda add: self.logic.choose(*add()), wait=False)
