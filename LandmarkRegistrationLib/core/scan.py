"""A volume as the user gave it, with what was learnt while reading it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from .series import Series
from .volume import Volume


@dataclass(frozen=True)
class Gap:
    """A slab whose voxels were interpolated, because ``slices`` of the series are missing.

    It holds the LPS points whose product with ``normal`` lies between the two ``depths_mm``,
    which are those of the slices on either side.
    """

    slices: int
    normal: tuple[float, ...]
    depths_mm: tuple[float, float]

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Whether each of the LPS points (..., 3) lies in the gap."""
        depths = points @ self.normal
        return (depths > self.depths_mm[0]) & (depths < self.depths_mm[1])


@dataclass(frozen=True, eq=False, repr=False)
class DicomSource:
    """The series that a scan was read from. It names the patient, and serves DICOM export alone.

    Attributes:
        header: the pydicom dataset of its first slice, without pixels.
        images: for each slice its SOP Instance UID and, in a multi-frame image, its frame from 1.
        depths: each slice's place along ``normal``, in LPS mm.
        descending: whether the scanner numbered the slices against the normal.
    """

    header: Any
    images: tuple[tuple[str, int | None], ...]
    normal: np.ndarray
    depths: np.ndarray
    descending: bool = False


@dataclass(frozen=True, eq=False)
class Candidate:
    """A series that ``read`` can load. ``entry`` lists it for the user's own screen only."""

    series: Series
    read: Callable[[], "Scan"] = field(repr=False)
    entry: str = field(default="", repr=False)


@dataclass(frozen=True, eq=False)
class Scan:
    """``volume`` is 3D, finite and not constant.

    ``name`` is for error messages only. File and node names often hold a patient's name, so
    neither it, ``files``, ``patient_key`` nor ``acquired`` may reach a result, report or warning.
    ``contrast_agent`` says whether DICOM records one, and is None for any other format.
    So are ``series`` and ``frame_of_reference``. ``others`` are the visit's anatomical series
    besides this one.
    """

    volume: Volume
    name: str
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = field(default=(), repr=False)  # never to be overwritten
    patient_key: str | None = field(default=None, repr=False)  # to compare two scans
    acquired: datetime | None = field(default=None, repr=False)
    gaps: tuple[Gap, ...] = field(default=(), repr=False)
    contrast_agent: bool | None = field(default=None, repr=False)
    dicom: DicomSource | None = field(default=None, repr=False, kw_only=True)
    frame_of_reference: str | None = field(default=None, repr=False)
    series: Series | None = None
    others: tuple[Candidate, ...] = field(default=(), repr=False)


def days_between(first: Scan, second: Scan) -> int | None:
    """Calendar days from one scan to the other; None unless both record a date."""
    if first.acquired is None or second.acquired is None:
        return None
    return (second.acquired.date() - first.acquired.date()).days
