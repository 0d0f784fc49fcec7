"""The table of findings."""

from functools import partial

from ..logic.comparison import SEARCH
from ..logic.findings import Finding, explained_regions, lesion_finding, region_finding
from ..views.binding import qt
from .context import FINDINGS
from .lesion_tools import LesionTools
from .section import Section
from .widgets import fit, label

COLUMNS = ("Finding", "Status", "Was, mm", "Now, mm", "Change")
TIPS = (
    "Sides are the patient's.",
    "By volume. Stable is a change within the uncertainty; a question mark is a doubtful finding.",
    "The two largest perpendicular axial diameters. Click to see the slice that was measured.",
    "The two largest perpendicular axial diameters. Drag them in the views to correct them.",
    "Change in bidimensional product; for a region, the volume that changed.",
)
EARLIER_COLUMN = 2


class FindingsSection(Section):
    fills_page = True
    usable_when_busy = True

    def build(self) -> None:
        self._findings: list[Finding] = []
        self._listed: object = None
        self._key = ""
        self._table = self.table("findings", "Click a finding to see it.", COLUMNS, self._clicked)
        self._table.fill_page(least_rows=3)
        self._table.widget.setSelectionBehavior(qt.QAbstractItemView.SelectRows)
        for place, tip in enumerate(TIPS):
            self._table.explain(place, tip)
        self._detail = label("finding_detail", lines=3)
        self._tools = LesionTools(self, lambda: self._selected)
        tip = "Show the next finding. (N, and Shift+N for the one before)"
        self._next = self.button("next_finding", "Next", tip, partial(self._step, 1))
        self._keys = [
            self.context.action(name, title, keys, partial(self._step, step))
            for name, title, keys, step in (
                ("next_finding", "Next finding", "N", 1),
                ("previous_finding", "Previous finding", "Shift+N", -1),
            )
        ]
        self.add(self._table.widget, self._detail, [self._next, *self._tools.widgets])
        self.context.lasting.listen(self.logic.change.outlined, self._outlined)
        self.context.lasting.listen(self.workspace.replaced, partial(setattr, self, "_key", ""))

    def refresh(self) -> None:
        self._list()
        keys, table = [each.key for each in self._findings], self._table.widget
        if (row := keys.index(self._key) if self._key in keys else -1) != table.currentRow():
            table.setCurrentCell(row, 0 if row >= 0 else -1)
        fit(self._detail, self._selected.detail if self._selected else self._overview())
        for each in (self._next, *self._keys):
            each.setEnabled(bool(self._findings))
        self._tools.refresh(usable=not (self.logic.change.problem or self.logic.change.refusal))

    def withdraw(self) -> None:
        for each in self._keys:
            each.setEnabled(False)

    @property
    def _selected(self) -> Finding | None:
        return next((each for each in self._findings if each.key == self._key), None)

    def _list(self) -> None:
        change, visits = self.logic.change, self.logic.visits
        lesions = {} if change.problem else change.lesions.measure()
        pair, outcome = (visits.reference, visits.shown), change.outcome
        if (listed := (lesions, change.lesions.names, pair, outcome)) == self._listed:
            return
        self._listed, frame = listed, change.head_frame
        findings = [
            lesion_finding(key, listed[1][key], lesion, pair, frame)
            for key, lesion in lesions.items()
        ]
        regions = [] if pair[0] else change.regions  # they are found against the baseline
        known = explained_regions(regions, lesions.values()) | set(outcome.get("explained", ()))
        findings += [region_finding(each, frame) for each in regions if each.label not in known]
        self._findings = sorted(findings, key=lambda each: not each.sure)
        self._table.fill([each.cells for each in self._findings])
        for index, each in enumerate(self._findings):
            self._table.mark(index, 0, f"{each.cells[0]}. {each.detail}", "")

    def _overview(self) -> str:
        change = self.logic.change
        if change.problem or change.refusal:
            return change.problem or change.refusal
        if not (outcome := change.outcome):
            searching = self.workspace.runner.chore == SEARCH
            return "Looking for lesions and for change…" if searching else ""
        found = "Measurements, not a diagnosis." if self._findings else "No change was found."
        return f"{found} Regions under {outcome['smallest_ml']:.2g} mL are not listed."

    def _outlined(self, key: str) -> None:
        """A search shows its first finding, unless the reader has started to look elsewhere."""
        if self.context.shows_pair and self.context.page == FINDINGS:
            self._list()
            self._key = key or self._key
            if key or not (self._key or self.views.browsed or self.context.awaits_click):
                self._see(self._selected or next(iter(self._findings), None))

    def _clicked(self) -> None:
        earlier = self._table.widget.currentColumn() == EARLIER_COLUMN
        self._see(self._table.selected(self._findings), earlier=earlier)

    def _step(self, step: int) -> None:
        self.context.open(FINDINGS)
        findings, selected = self._findings, self._selected
        index = findings.index(selected) + step if selected else min(step, 0)
        self._see(findings[index % len(findings)])

    def _see(self, finding: Finding | None, *, earlier: bool = False) -> None:
        if finding is not None:
            self._key = finding.key
            self.views.attend(lesion=finding.key if finding.is_lesion else "")
            places = filter(None, finding.places if earlier else finding.places[::-1])
            if place := next(places, None):
                self.views.look_at(place, upright=finding.is_lesion)
            self.context.notified.send()
