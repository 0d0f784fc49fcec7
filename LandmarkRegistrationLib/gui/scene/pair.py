"""The two scans: those chosen, and those that were registered."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...anatomy.detection import Anatomy
from ...core.progress import Progress
from ...core.scan import Scan
from ...core.volume import Volume
from ...rigid.pipeline import find_both
from ..model.state import SCAN_TITLES
from . import outputs
from .provenance import reader_of
from .volumes import corners_of, has_moved
from .workspace import Workspace

CHOSEN = ("baseline_chosen", "followup_chosen")
SOURCES = ("baseline_source", "followup_source")  # what was chosen at the last run
Anatomies = tuple[Anatomy, Anatomy]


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

    def adopt(
        self, nodes: Sequence[Any], volumes: Sequence[Volume], surfaces: Sequence[dict[str, Any]]
    ) -> bool:
        """Make the working copies. Returns whether these are the scans of the last run."""
        self.choose(nodes)
        same = not self.changed
        with self._workspace.muted():
            for role, node in zip(SOURCES, nodes, strict=True):
                self._nodes.refer(role, node)
            outputs.add_scans(self._nodes, volumes, surfaces)
        return same

    def reader(self) -> Callable[[], list[Scan]]:
        """The call that gives the registered scans, on any thread."""
        if (known := self.anatomies) is not None:
            return lambda: [anatomy.head.scan for anatomy in known]
        return read_both(self.copies[:2], self.sources)

    def analyser(self) -> Callable[[Progress], Anatomies]:
        """The call that gives their anatomies, on any thread."""
        known, read = self.anatomies, self.reader()

        def analyse(progress: Progress) -> Anatomies:
            first, second = read()
            return known or find_both(first, second, progress)

        return analyse

    def _forget(self) -> None:
        self.anatomies = None


def read_both(nodes: Sequence[Any], sources: Sequence[Any]) -> Callable[[], list[Scan]]:
    readers = list(map(reader_of, nodes, sources, SCAN_TITLES))
    return lambda: [read() for read in readers]


def extents_of(nodes: Sequence[Any]) -> np.ndarray:
    return np.array([corners_of(node) for node in nodes])
