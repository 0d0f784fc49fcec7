"""What every export of a rigid alignment adds to its result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ...change import ChangeResult, save_change
from ...core.progress import Progress
from ...core.result import OtherSeries
from ...core.scan import Scan
from ...io.staging import PathLike
from ...rigid import RegistrationResult, save_result
from ..scene.provenance import dicom_files, with_headers


class Saver:
    """Made on the main thread and called on any. ``notes`` are then the warnings about DICOM.

    ``sources`` are the volume nodes of the result's scans, the baseline's first.
    """

    def __init__(
        self, sources: Sequence[Any], others: Sequence[OtherSeries], label: str, dicom: bool
    ) -> None:
        self.notes: tuple[str, ...] = ()
        self._others, self._label, self._dicom = others, label, dicom
        self._files = [dicom_files(node) if dicom else [] for node in sources]

    def registration(self, result: RegistrationResult, to: PathLike, progress: Progress) -> None:
        scans = self._sourced([result.baseline, result.followup])
        self._save(save_result, replace(result, baseline=scans[0], followup=scans[1]), to, progress)

    def change(self, result: ChangeResult, to: PathLike, progress: Progress) -> None:
        pairs = [visit.alignment for visit in result.visits]
        first, *later = self._sourced([pairs[0].baseline, *(pair.followup for pair in pairs)])
        visits = tuple(
            replace(visit, alignment=replace(visit.alignment, baseline=first, followup=scan))
            for visit, scan in zip(result.visits, later, strict=True)
        )
        self._save(save_change, replace(result, visits=visits), to, progress)

    def _sourced(self, scans: Sequence[Scan]) -> list[Scan]:
        return list(map(with_headers, scans, self._files))

    def _save(
        self, save: Callable[..., Any], result: Any, to: PathLike, progress: Progress
    ) -> None:
        if self._others:
            others = (_onto(each, result.baseline) for each in self._others)
            result = result.with_other_series(others)
        self.notes = save(result, to, dicom=self._dicom, label=self._label, progress=progress)


def _onto(other: OtherSeries, baseline: Scan) -> OtherSeries:
    """With the same baseline, which now has its DICOM headers."""
    own = other.result
    return (
        replace(other, result=replace(own, baseline=baseline))
        if isinstance(own, RegistrationResult)
        else other
    )
