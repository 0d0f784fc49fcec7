"""The scans of each visit: those chosen, and those that were registered.

The *pair* is the baseline and the follow-up on show, which alone have working copies.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Any

from ...anatomy.detection import Anatomy, find_anatomy
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scan import Scan
from ...core.volume import Volume
from ...io.staging import PathLike
from ...rigid import find_both
from ..model.state import Alignment, Linear, visit_role, visit_title
from ..model.tasks import Answer, Chore
from ..scene import outputs
from ..scene.provenance import reader_of
from ..scene.volumes import has_moved, volume_of
from ..scene.workspace import Workspace

Anatomies = tuple[Anatomy, ...]  # the baseline's first
Step = Callable[[Alignment, Anatomies, Progress], Alignment]  # runs on any thread


@dataclass(frozen=True, eq=False)
class Aligned:
    """What a method makes of the scans, off the main thread: an alignment for each follow-up."""

    alignments: Sequence[Alignment]
    volumes: Sequence[Volume]
    anatomies: Anatomies | None = None


class ScanPair:
    """``anatomies`` is the analysis of every visit's head, which a saved scene does not keep."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._nodes = workspace, workspace.nodes
        self.anatomies: Anatomies | None = None
        self._unmoved: dict[int, object] = {}
        workspace.replaced.listen(self._forget)
        workspace.turning.listen(self._turn)

    @property
    def chosen(self) -> list[Any]:
        """The baseline and the follow-up, either of which may be None, and any later ones."""
        nodes = (self._nodes.get(visit_role(visit, "chosen")) for visit in count())
        return [next(nodes), next(nodes), *takewhile(bool, nodes)]

    @property
    def sources(self) -> list[Any]:
        """What was chosen at the last run."""
        visits = range(max(2, 1 + len(self._workspace.states)))
        return [self._nodes.get(visit_role(visit, "source")) for visit in visits]

    @property
    def copies(self) -> list[Any]:
        return [self._nodes.get(role) for role in (*outputs.COPIES, outputs.ALIGNED)]

    @property
    def changed(self) -> bool:
        """Whether the chosen scans are others, or lie elsewhere, than at the last run."""
        states, chosen = self._workspace.states, self.chosen
        if not states or chosen != self.sources:
            return True
        extents = [states[0].extents[0], *(state.extents[1] for state in states)]
        # This is asked many times a refresh, so the last answer for each scan is kept.
        for visit, (node, extent) in enumerate(zip(chosen, extents, strict=True)):
            if node is None:
                continue
            stamp = node.GetMTime(), node.GetTransformNodeID(), extent.tobytes()
            if node.GetTransformNodeID() or self._unmoved.get(visit) != stamp:
                if has_moved(node, extent):
                    return True
                self._unmoved[visit] = stamp
        return False

    def scan_node(self, visit: int) -> Any:
        """A volume that shows a visit in its own space; None if the user has deleted it."""
        if visit in (0, self._workspace.visit):
            return self._nodes.get(outputs.COPIES[visit > 0])
        return self.sources[visit]

    def volume(self, visit: int) -> Volume:
        if self.anatomies is not None:
            return self.anatomies[visit].head.scan.volume
        return volume_of(self._present(visit), visit_title(visit, len(self.sources)))

    def choose(self, nodes: Sequence[Any]) -> None:
        self._refer("chosen", [*nodes[:2], *filter(None, nodes[2:])])

    def adopt(self, nodes: Sequence[Any], aligned: Aligned) -> bool:
        """Copy the first scan and the last. Returns whether all are those of the last run."""
        self.choose(nodes)
        same = not self.changed
        self._refer("source", nodes)
        with self._workspace.muted():
            outputs.add_baseline(self._nodes, aligned.volumes[0])
            outputs.add_followup(self._nodes, aligned.volumes[-1])
        return same

    def run(
        self,
        work: Callable[[Anatomies, Progress], Answer],
        finish: Callable[[Answer], None],
        share: float,
        wait: bool,
        chore: Chore | None = None,
        *,
        every_visit: bool = False,
    ) -> None:
        """``Workspace.run`` on the pair's anatomies; finding them is ``share`` of the progress."""
        known, read, visit = self.anatomies, self._reader(), self._workspace.visit

        def analyse_and_work(progress: Progress) -> tuple[Anatomies, Answer]:
            found = known or find_all(read(), progress.part(0.0, share))
            wanted = found if every_visit else (found[0], found[visit])
            return found, work(wanted, progress.part(share, 1.0))

        def keep_and_finish(answer: tuple[Anatomies, Answer]) -> None:
            self.anatomies = answer[0]
            finish(answer[1])

        self._workspace.run(analyse_and_work, keep_and_finish, self.copies, wait=wait, chore=chore)

    def export(
        self, kind: type[Linear], save: Callable[..., Any], to: PathLike, wait: bool
    ) -> None:
        """Save the alignment shown, whose verdict is current, as a result of that ``kind``."""
        shown, read, visit = self._workspace.require().shown, self._reader(), self._workspace.visit

        def work(progress: Progress) -> None:
            scans = read()
            save(shown.result(kind, (scans[0], scans[visit])), to, progress=progress)

        self._workspace.run(work, wait=wait)

    def _reader(self) -> Callable[[], list[Scan]]:
        """The call that gives the registered scans, on any thread."""
        if (known := self.anatomies) is not None:
            return lambda: scans_of(known)
        return read_all(list(map(self._present, range(len(self.sources)))), self.sources)

    def _present(self, visit: int) -> Any:
        if (node := self.scan_node(visit)) is None:
            title = visit_title(visit, len(self.sources))
            raise InputError(f"The scan of {title} was deleted; load it and register again.")
        return node

    def _refer(self, stem: str, nodes: Sequence[Any]) -> None:
        with self._workspace.muted():
            for visit, node in enumerate([*nodes, None]):
                self._nodes.refer(visit_role(visit, stem), node)

    def _turn(self, visit: int) -> None:
        outputs.add_followup(self._nodes, self.volume(visit))

    def _forget(self) -> None:
        self.anatomies = None


def read_all(nodes: Sequence[Any], sources: Sequence[Any]) -> Callable[[], list[Scan]]:
    titles = (visit_title(visit, len(nodes)) for visit in range(len(nodes)))
    readers = list(map(reader_of, nodes, sources, titles))
    return lambda: [read() for read in readers]


def find_all(scans: Sequence[Scan], progress: Progress) -> Anatomies:
    found = find_both(scans[0], scans[1], progress.part(0.0, 1 / (len(scans) - 1)))
    return *found, *(find_anatomy(scan, progress.silent()) for scan in scans[2:])


def scans_of(anatomies: Anatomies) -> list[Scan]:
    return [anatomy.head.scan for anatomy in anatomies]
