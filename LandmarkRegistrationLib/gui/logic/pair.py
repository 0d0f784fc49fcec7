"""The two scans: those chosen, and those that were registered."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ...anatomy.detection import Anatomy
from ...core.progress import Progress
from ...core.scan import Scan
from ...core.volume import Volume
from ...io.staging import PathLike
from ...rigid import find_both
from ..model.state import SCAN_TITLES, Alignment, Linear
from ..model.tasks import Answer
from ..scene import outputs
from ..scene.provenance import reader_of
from ..scene.volumes import has_moved
from ..scene.workspace import Workspace

CHOSEN = ("baseline_chosen", "followup_chosen")
SOURCES = ("baseline_source", "followup_source")  # what was chosen at the last run
Anatomies = tuple[Anatomy, Anatomy]
Step = Callable[[Alignment, Anatomies, Progress], Alignment]  # runs on any thread


@dataclass(frozen=True, eq=False)
class Aligned:
    """What a method makes of two scans, off the main thread, for the scene to take over."""

    alignment: Alignment
    volumes: Sequence[Volume]
    surfaces: Sequence[dict[str, Any]] = ({}, {})
    anatomies: Anatomies | None = None
    bone: Volume | None = None


class ScanPair:
    """``anatomies`` is the analysis of the two heads, which a saved scene does not keep."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._nodes = workspace, workspace.nodes
        self.anatomies: Anatomies | None = None
        workspace.replaced.listen(self._forget)

    @property
    def chosen(self) -> list[Any]:
        return [self._nodes.get(role) for role in CHOSEN]

    @property
    def sources(self) -> list[Any]:
        return [self._nodes.get(role) for role in SOURCES]

    @property
    def copies(self) -> list[Any]:
        return [self._nodes.get(role) for role in (*outputs.COPIES, outputs.ALIGNED)]

    @property
    def changed(self) -> bool:
        """Whether the chosen scans are others, or lie elsewhere, than at the last run."""
        state, chosen = self._workspace.state, self.chosen
        if state is None or chosen != self.sources:
            return True
        placed = zip(chosen, state.extents, strict=True)
        return any(node is not None and has_moved(node, extent) for node, extent in placed)

    def choose(self, nodes: Sequence[Any]) -> None:
        with self._workspace.muted():
            for role, node in zip(CHOSEN, nodes, strict=True):
                self._nodes.refer(role, node)

    def adopt(self, nodes: Sequence[Any], aligned: Aligned) -> bool:
        """Make the working copies. Returns whether these are the scans of the last run."""
        self.choose(nodes)
        same = not self.changed
        with self._workspace.muted():
            for role, node in zip(SOURCES, nodes, strict=True):
                self._nodes.refer(role, node)
            outputs.add_scans(self._nodes, aligned.volumes, aligned.surfaces)
        return same

    def run(
        self,
        work: Callable[[Anatomies, Progress], Answer],
        finish: Callable[[Answer], None],
        share: float,
        wait: bool,
    ) -> None:
        """``Workspace.run`` on the two anatomies; finding them is ``share`` of the progress."""
        known, read = self.anatomies, self._reader()

        def analyse_and_work(progress: Progress) -> tuple[Anatomies, Answer]:
            first, second = read()
            found = known or find_both(first, second, progress.part(0.0, share))
            return found, work(found, progress.part(share, 1.0))

        def keep_and_finish(answer: tuple[Anatomies, Answer]) -> None:
            self.anatomies = answer[0]
            finish(answer[1])

        self._workspace.run(analyse_and_work, keep_and_finish, self.copies, wait=wait)

    def export(
        self, kind: type[Linear], save: Callable[..., Any], to: PathLike, wait: bool
    ) -> None:
        """Save the alignment shown, whose verdict is current, as a result of that ``kind``."""
        shown, read = self._workspace.require().shown, self._reader()
        self._workspace.run(lambda p: save(shown.result(kind, read()), to, progress=p), wait=wait)

    def _reader(self) -> Callable[[], list[Scan]]:
        """The call that gives the registered scans, on any thread."""
        if (known := self.anatomies) is not None:
            return lambda: scans_of(known)
        return read_both(self.copies[:2], self.sources)

    def _forget(self) -> None:
        self.anatomies = None


def read_both(nodes: Sequence[Any], sources: Sequence[Any]) -> Callable[[], list[Scan]]:
    readers = list(map(reader_of, nodes, sources, SCAN_TITLES))
    return lambda: [read() for read in readers]


def scans_of(anatomies: Anatomies) -> list[Scan]:
    return [anatomy.head.scan for anatomy in anatomies]
