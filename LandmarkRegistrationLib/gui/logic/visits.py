"""Stepping through more than two visits, each against the baseline or the visit before."""

from typing import Any

import numpy as np

from ...core.errors import InputError
from ..model.state import visit_title
from ..scene import outputs
from ..scene.volumes import fill
from ..scene.workspace import Workspace
from .pair import ScanPair

REFERENCES = ("baseline", "previous")


class Visits:
    """Visit 0 is the baseline. Every follow-up is aligned to it, and has a verdict of its own."""

    def __init__(self, workspace: Workspace, pair: ScanPair) -> None:
        self._workspace, self._pair, self._nodes = workspace, pair, workspace.nodes
        self.scan_node = pair.scan_node
        self._copied = 0
        workspace.replaced.listen(self._forget)

    def __len__(self) -> int:
        return 1 + len(self._workspace.states)

    @property
    def shown(self) -> int:
        """The follow-up that the matrix, the verdict and the landmarks are about."""
        return self._workspace.visit

    @property
    def reference(self) -> int:
        """The visit that it is read against: the baseline, or the last sound one before it."""
        if self._workspace.settings.against != "previous":
            return 0
        earlier = range(1, self.shown)
        return max((v for v in earlier if self.verdict(v) in ("pass", "review")), default=0)

    def title(self, visit: int) -> str:
        return visit_title(visit, len(self))

    def verdict(self, visit: int) -> str | None:
        """That of a follow-up's rigid alignment; None if it is out of date."""
        shown = self._workspace.states[visit - 1].shown
        return shown.outcome["verdict"] if shown.current and shown.outcome else None

    def matrix(self, visit: int) -> np.ndarray:
        """4x4, LPS mm, baseline points to that visit's."""
        return np.asarray(self._workspace.states[visit - 1].shown.matrix) if visit else np.eye(4)

    def show(self, visit: int) -> None:
        self._workspace.require()
        if visit not in range(1, len(self)):
            raise InputError(f"There is no follow-up {visit}; there are {len(self) - 1}.")
        self._workspace.turn_to(visit)

    def read_against(self, reference: str) -> None:
        """``baseline`` or ``previous``."""
        if reference not in REFERENCES:
            raise InputError(f"Unknown reference {reference!r}; choose baseline or previous.")
        self._workspace.configure(against=reference)

    def reference_copy(self) -> Any:
        """The reference visit's scan in the baseline's space, copied when it is first wanted."""
        nodes, visit = self._nodes, self.reference
        if visit == 0:
            return nodes.get(outputs.COPIES[0])
        with self._workspace.muted():
            node = nodes.ensure(outputs.PREVIOUS, outputs.VOLUME, "")
            if visit != self._copied or node.GetImageData() is None:
                fill(node, self._pair.volume(visit))
                node.SetName(f"{self.title(visit).capitalize()} (aligned)")
                self._copied = visit
            name, role = "Previous visit to baseline", outputs.PREVIOUS_TRANSFORM
            parent = outputs.linear_transform(nodes, role, name, self.matrix(visit))
            node.SetAndObserveTransformNodeID(parent.GetID())
        return node

    def _forget(self) -> None:
        self._copied = 0
