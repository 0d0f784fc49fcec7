"""From the files given to ``landmarkreg validate`` to its subjects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..anatomy.head import find_head
from ..core.errors import InputError
from ..core.landmarks import LandmarkSet
from ..core.volume import Volume
from ..io.frames import Frame
from ..io.landmarks.files import read_landmarks
from ..io.scans import read_mask, read_scan
from ..rigid import fit_landmarks
from .phantom.head import generate_head
from .subject import Subject

POINT_FILES = (".json", ".fcsv", ".csv", ".tsv", ".txt")


@dataclass(frozen=True)
class StudyInputs:
    """Each list after ``scans`` is empty, or has one file for each scan, in the same order.

    With no scans, the generated head is the one subject.
    """

    scans: Sequence[Path] = ()
    followups: Sequence[Path] = ()
    landmarks: Sequence[Path] = ()
    followup_landmarks: Sequence[Path] = ()
    regions: Sequence[Path] = ()
    frame: Frame | None = None
    series: str | None = None
    different_people: bool = False

    def __post_init__(self) -> None:
        for option, files in self._extras.items():
            if files and len(files) != len(self.scans):
                raise InputError(
                    f"{option} must be given once for each scan, in their order "
                    f"(scans: {len(self.scans)}, files: {len(files)})."
                )
        if self.followup_landmarks and not (self.followups and self.landmarks):
            raise InputError("--followup-landmarks needs --followup and --landmarks as well.")
        if self.different_people and len(self.scans) < 2:
            raise InputError("--different-people needs at least two scans.")

    @property
    def _extras(self) -> dict[str, Sequence[Path]]:
        return {
            "--followup": self.followups,
            "--landmarks": self.landmarks,
            "--followup-landmarks": self.followup_landmarks,
            "--regions": self.regions,
        }

    @property
    def files(self) -> list[Path]:
        return [*self.scans, *(file for files in self._extras.values() for file in files)]

    @property
    def count(self) -> int:
        return max(len(self.scans), 1)

    def check(self) -> list[str]:
        """Refuse an unusable file now, not after minutes of work. Returns the scans' warnings."""
        warnings = []
        for index in range(len(self.scans)):
            volumes = []
            for role, paths in (("scan", self.scans), ("follow-up", self.followups)):
                if paths:
                    scan = read_scan(paths[index], series=self.series, role=role)
                    find_head(scan)
                    volumes.append(scan.volume)
                    warnings += [f"Scan {index + 1}: {warning}" for warning in scan.warnings]
            first = self._points(self.landmarks, index, volumes[0])
            second = self._points(self.followup_landmarks, index, volumes[-1])
            if first is not None and second is not None:
                try:
                    fit_landmarks(first, second)
                except InputError as error:
                    raise InputError(f"{self.followup_landmarks[index]}: {error}") from None
            self._regions(index, volumes[0])
        return warnings

    def subjects(self) -> Iterator[Subject]:
        """One at a time, so that memory does not grow with their number."""
        if not self.scans:
            phantom = generate_head()
            yield Subject(1, phantom.volume, phantom)
        for index, path in enumerate(self.scans):
            volume = self._volume(path)
            followup = self._volume(self.followups[index]) if self.followups else None
            yield Subject(
                index + 1,
                volume,
                followup=followup,
                landmarks=self._points(self.landmarks, index, volume),
                followup_landmarks=self._points(self.followup_landmarks, index, followup or volume),
                regions=self._regions(index, volume),
                stranger=self._volume(self.scans[index - 1]) if self.different_people else None,
            )

    def _volume(self, path: Path) -> Volume:
        return read_scan(path, series=self.series).volume

    def _points(self, files: Sequence[Path], index: int, scan: Volume) -> LandmarkSet | None:
        if not files:
            return None
        points = read_landmarks(files[index], self.frame)
        _check_inside(files[index], [point.point for point in points.placed.values()], scan)
        return points

    def _regions(self, index: int, scan: Volume) -> LandmarkSet | Volume | None:
        if not self.regions or self.regions[index].suffix.lower() in POINT_FILES:
            return self._points(self.regions, index, scan)
        mask = read_mask(self.regions[index])
        _check_inside(self.regions[index], mask.to_world(np.argwhere(mask.array)), scan)
        return mask


def _check_inside(path: Path, points: np.ndarray | list[np.ndarray], scan: Volume) -> None:
    if not scan.contains(np.reshape(points, (-1, 3))).any():
        raise InputError(
            f"{path} marks nothing inside its scan; check that it belongs to that scan and "
            "that its frame (RAS or LPS) is right."
        )
