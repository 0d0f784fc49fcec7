"""What the reader of each image format hands over, before the checks common to all."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from ..core.scan import DicomSource, Gap
from ..core.volume import Volume

NO_ORIENTATION = "states no orientation, so left and right may be swapped"


@dataclass(frozen=True, eq=False)
class Loaded:
    """The fields of ``Scan``. Each warning is worded to follow its role: "has uneven gaps"."""

    volume: Volume
    files: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()
    patient_key: str | None = None
    acquired: datetime | None = None
    gaps: tuple[Gap, ...] = ()
    contrast_agent: bool | None = None
    dicom: DicomSource | None = None
    frame_of_reference: str | None = None


def rescale(
    stored: np.ndarray, slope: float | np.ndarray, offset: float | np.ndarray
) -> np.ndarray:
    """``stored * slope + offset``. Integers stay integers if they are only shifted."""
    if np.all(slope == 1):
        if np.all(offset == 0):
            return stored
        if stored.dtype.kind in "iu" and np.all(offset == np.round(offset)):
            reach = max(-int(stored.min()), int(stored.max())) + np.abs(offset).max()
            for dtype in (np.int16, np.int32):
                if reach <= np.iinfo(dtype).max:
                    return stored.astype(dtype) + np.asarray(offset, dtype)
    with np.errstate(over="ignore", invalid="ignore"):  # such voxels get their own warning
        values = np.multiply(stored, slope, dtype=np.float32)
        values += np.asarray(offset, np.float32)
    return values
