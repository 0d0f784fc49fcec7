"""The other series of the two studies, each aligned to the baseline's scan by itself."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from ...core.progress import Progress
from ...core.result import OtherSeries
from ...rigid import RegistrationResult, align_other_series
from ..model.tasks import Chore
from ..scene import outputs
from ..scene.provenance import has_other_series, other_series
from ..scene.volumes import fill
from ..scene.workspace import Workspace
from .pair import Anatomies, ScanPair

CHORE = "series"


@dataclass(frozen=True, eq=False)
class SeriesPair:
    """One kind of series at the baseline and at the follow-up; None where a study lacks it."""

    title: str
    results: tuple[RegistrationResult | None, RegistrationResult | None]


class StudySeries:
    """A saved scene does not keep them, and they are aligned again where its scans have any."""

    def __init__(self, workspace: Workspace, pair: ScanPair) -> None:
        self._workspace, self._pair, self._nodes = workspace, pair, workspace.nodes
        self._found: dict[int, tuple[list[OtherSeries], list[SeriesPair]]] = {}  # by visit
        self._copied: dict[str, RegistrationResult] = {}
        workspace.replaced.listen(self._forget)

    @property
    def exist(self) -> bool:
        return any(map(has_other_series, self._sources()))

    @property
    def aligned(self) -> list[OtherSeries]:
        """Those of the baseline and of the follow-up on show, once they have been aligned."""
        return self._found.get(self._workspace.visit, ([], []))[0]

    @property
    def pairs(self) -> list[SeriesPair]:
        return self._found.get(self._workspace.visit, ([], []))[1]

    def align_if_due(self) -> None:
        visit = self._workspace.visit
        chore = Chore(CHORE, visit)
        if visit not in self._found and self._workspace.runner.is_due(chore) and self.exist:
            self.align(wait=False, chore=chore)

    def align(self, *, wait: bool = True, chore: Chore | None = None) -> None:
        visit, others = self._workspace.visit, list(map(other_series, self._sources()))

        def work(found: Anatomies, progress: Progress) -> list[OtherSeries]:
            first, second = (
                replace(each.head.scan, others=own) for each, own in zip(found, others, strict=True)
            )
            baseline = replace(found[0], head=replace(found[0].head, scan=first))
            return align_other_series(baseline, second, progress)

        def finish(aligned: list[OtherSeries]) -> None:
            self._found[visit] = aligned, _paired(aligned)
            self._workspace.changed.send()

        self._pair.run(work, finish, 0.2, wait, chore)

    def copy(self, result: RegistrationResult, side: int) -> Any:
        """A series in the baseline's space, copied when it is shown."""
        role, nodes = outputs.SERIES[side], self._nodes
        node = nodes.ensure(role, outputs.VOLUME, "")
        if self._copied.get(role) is not result:
            self._copied[role] = result
            fill(node, result.followup.volume)
            node.SetName(f"{('Baseline', 'Follow-up')[side]} {result.series[1]}")
        name = f"Other series {side + 1} to baseline"
        parent = outputs.linear_transform(nodes, f"{role}_transform", name, result.matrix)
        node.SetAndObserveTransformNodeID(parent.GetID())
        return node

    def _sources(self) -> list[Any]:
        sources = self._pair.sources
        return [sources[0], sources[self._workspace.visit]]

    def _forget(self) -> None:
        self._found, self._copied = {}, {}
        with self._workspace.muted():
            self._nodes.remove(*outputs.SERIES, *(f"{role}_transform" for role in outputs.SERIES))


def _paired(others: list[OtherSeries]) -> list[SeriesPair]:
    """Like with like; of two of a kind in one study, the first with the first."""
    found: dict[tuple[str, int], list[RegistrationResult | None]] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for other in others:
        ((visit, series),) = other.series.items()
        if isinstance(other.result, RegistrationResult):
            seen[visit, series.weighting] += 1
            sides = found.setdefault(
                (series.weighting, seen[visit, series.weighting]), [None, None]
            )
            sides[visit != "Baseline"] = other.result
    pairs = []
    for (kind, number), (first, second) in found.items():
        only = "" if first and second else f", {'baseline' if first else 'follow-up'} only"
        title = f"{kind or 'Other series'}{f' ({number})' if number > 1 else ''}{only}"
        pairs.append(SeriesPair(title, (first, second)))
    return pairs
