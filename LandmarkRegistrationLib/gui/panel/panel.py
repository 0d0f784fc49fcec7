"""The panel: a fixed head, and sections that scroll beneath it."""

from typing import ClassVar

from ..logic import RegistrationLogic
from ..model.events import Subscriptions
from ..views.binding import qt
from ..views.host import Host
from .atlas import AtlasSection
from .change import ChangeSection
from .context import Context
from .export import ExportSection
from .landmarks import LandmarksSection
from .manual import ManualSection
from .method import MethodSection
from .review import ReviewSection
from .scans import ScansSection
from .section import Section
from .status import ProgressSection, VerdictSection
from .widgets import column, scrolling

HEAD: tuple[type[Section], ...] = (ScansSection, MethodSection, ProgressSection, VerdictSection)
BODY: tuple[type[Section], ...] = (
    ReviewSection,
    LandmarksSection,
    ManualSection,
    ChangeSection,
    AtlasSection,
    ExportSection,
)


class Panel:
    """Put ``widget`` in a layout; call ``enter`` when it is shown and ``exit`` when it is left."""

    entered: ClassVar["Panel | None"] = None  # two at once would fight over the views

    def __init__(self, host: Host, logic: RegistrationLogic) -> None:
        self.context = Context(host, logic)
        self._events = Subscriptions()
        self.widget, inner = qt.QWidget(), qt.QWidget()
        head, body = column(self.widget), column(inner)
        self._sections = []
        for layout, kinds in ((head, HEAD), (body, BODY)):
            for kind in kinds:
                self._sections.append(kind(self.context))
                layout.addWidget(self._sections[-1].widget)
        body.addStretch(1)
        head.addWidget(scrolling(inner), 1)
        self.context.notified.listen(self.refresh)

    def enter(self) -> None:
        if Panel.entered is not None:
            Panel.entered.exit()
        Panel.entered = self
        self.context.views.enter()
        self._events.listen(self.context.workspace.changed, self.refresh)
        self.context.workspace.changed.send()  # another module may have moved a scan

    def exit(self) -> None:
        """Work under way goes on, and its result is there on return."""
        self.context.stop_clicks()
        self.context.views.exit()
        if Panel.entered is self:
            Panel.entered = None
        self._events.close()

    def refresh(self) -> None:
        context = self.context
        if context.refreshing:
            return
        with context.refreshing():
            busy = context.workspace.runner.busy
            for section in self._sections:
                if section.needs_result or section.needs_landmarks:
                    section.widget.setVisible(section.applies)
                section.body.setEnabled(section.usable_when_busy or not busy)
                if section.applies:
                    section.refresh()
