"""The panel: the scans, the verdict and the views above, one of three pages, and the export below.

Each part keeps its height whatever it says, so that no button moves under the mouse.
"""

from typing import Any, ClassVar

from ..logic import RegistrationLogic
from ..model.events import Subscriptions
from ..views.binding import qt
from ..views.host import Host
from .atlas import AtlasSection
from .context import FINDINGS, LANDMARKS, MORE, PAGES, Context
from .export import ExportSection
from .findings import FindingsSection
from .landmarks import LandmarksSection
from .manual import ManualSection
from .method import MethodSection
from .scans import ScansSection
from .section import Section
from .status import StatusSection
from .viewing import ViewingSection
from .widgets import column, named
from .worker import Worker

HEAD: tuple[type[Section], ...] = (ScansSection, StatusSection, ViewingSection)
BODY: dict[str, tuple[type[Section], ...]] = {
    FINDINGS: (FindingsSection,),
    LANDMARKS: (LandmarksSection,),
    MORE: (MethodSection, ManualSection, AtlasSection),
}


class Panel:
    """Put ``widget`` in a layout; call ``enter`` when it is shown and ``exit`` when it is left."""

    entered: ClassVar["Panel | None"] = None  # two at once would fight over the views

    def __init__(self, host: Host, logic: RegistrationLogic) -> None:
        self.widget = qt.QWidget()
        self.context = context = Context(host, logic, self.widget)
        self._worker, self._events = Worker(context), Subscriptions()
        self._sections: list[Section] = []
        self._new_result = True
        layout = column(self.widget)
        self._add(layout, HEAD)
        self._tabs = named(qt.QTabBar(), "pages", "")
        layout.addWidget(self._tabs)
        self._pages = {page: qt.QWidget() for page in PAGES}
        for page, widget in self._pages.items():
            self._tabs.addTab(page)
            layout.addWidget(widget, 1)
            self._add(inner := column(widget), BODY[page])
            inner.addStretch(0)
        self._add(layout, (ExportSection,))
        context.on(self._tabs.currentChanged, self._turn_page)
        self._escape = context.action("escape", "Stop placing", "Esc", context.stop_clicks)
        context.notified.listen(self.refresh)
        context.views.changed.listen(self._views_changed)
        context.lasting.listen(logic.workspace.replaced, self._replaced)
        context.lasting.listen(logic.workspace.runner.changed, self._worker.wake)

    def enter(self) -> None:
        if Panel.entered is not None:
            Panel.entered.exit()
        Panel.entered = self
        self.widget.setEnabled(True)
        self.context.views.enter()
        self._events.listen(self.context.workspace.changed, self.refresh)
        self.context.workspace.changed.send()  # another module may have moved a scan

    def exit(self) -> None:
        """Work under way goes on, and its result is there on return."""
        self.context.stop_clicks()
        self._events.close()
        if Panel.entered is self:
            Panel.entered = None
        self.context.views.exit()
        self.widget.setEnabled(False)  # and with it the keys

    def close(self) -> None:
        self.exit()
        self.context.lasting.close()
        self._worker.stop()

    def refresh(self) -> None:
        context = self.context
        if context.refreshing or Panel.entered is not self:
            return
        if self._new_result and context.shows_pair:
            self._new_result = False
            context.open(LANDMARKS if _needs_landmarks(context.logic) else FINDINGS)
        with context.refreshing():
            busy = context.workspace.runner.busy
            self._tabs.setCurrentIndex(PAGES.index(context.page))
            for page, widget in self._pages.items():
                widget.setVisible(page == context.page)
            for section in self._sections:
                section.widget.setVisible(section.applies)
                section.body.setEnabled(section.usable_when_busy or not busy)
                if section.applies:
                    section.refresh()
                else:
                    section.withdraw()
            self._escape.setEnabled(context.awaits_click)
        self._worker.wake()

    def _add(self, layout: Any, kinds: tuple[type[Section], ...]) -> None:
        for kind in kinds:
            self._sections.append(kind(self.context))
            layout.addWidget(self._sections[-1].widget, int(kind.fills_page))

    def _turn_page(self) -> None:
        self.context.interrupt(self.context.open, PAGES[self._tabs.property("currentIndex")])

    def _views_changed(self) -> None:
        if not self.context.shows_pair:
            self.context.stop_clicks()
        elif self.context.workspace.settings.layout != "six":
            self.context.placer.stop()
        self.refresh()

    def _replaced(self) -> None:
        self.context.notice, self._new_result = ("", False), True


def _needs_landmarks(logic: RegistrationLogic) -> bool:
    """Whether correcting them may help. After a pass, a doubtful one needs no correction."""
    state = logic.workspace.require()
    if state.fused or logic.verdict == "pass":
        return False
    if logic.verdict == "review":  # a CT is checked by its bone contours
        return bool(state.shown.doubtful) and not logic.fusion.cts
    return True
