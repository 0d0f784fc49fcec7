"""The kind of scan, from how fluid and grey matter compare with white matter.

Fat is not consulted, since any sequence may suppress it, nor are the eyes, which many scans lack.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from ..core.geometry import evenly_scattered
from .head import Head
from .levels import percentiles
from .pose import Pose, schematic_radius

Sequence = Literal["T1", "T2", "FLAIR", "PD", "CT"]

# Boxes in the head's frame, as their lowest and highest corners in mm.
CEREBRUM_MM = ((-60, 10, 28), (60, 140, 98))
VENTRICLES_MM = ((-3, 40, 24), (16, 104, 56))  # the left, with the cisterns behind the third
MEDIAL_CORTEX_MM = ((-6, 20, 62), (6, 130, 86))
FALX_MM = 2.5  # to each side of the midline, where there is no cortex
CEREBRUM_POINTS, BOX_POINTS, MIN_POINTS = 2000, 800, 70
INNER_RADIUS = 0.9  # of the schematic brain: clear of the skull
NEIGHBOURS_MM = 3.0 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
EVEN_SHARE = 0.15  # of the cerebrum: deep white matter, which has no edge nearby
TISSUE_RANGE = (0.65, 1.6)  # of the cerebrum's median: wide ventricles and cysts are even too
GREY_PERCENTILE = 60  # above the middle, as fluid mixes into the cortex's voxels
FLUID_PERCENTILES = (2, 98)  # even narrow ventricles fill this much of their box
# White matter being 1.
BRIGHT_FLUID, DARK_FLUID = 1.65, 0.8
T2_GREY = 1.1
# The T1 weighting that darkens fluid darkens grey matter with it. So the darker the fluid, the
# less grey matter need shine to show that an inversion nulled it: (fluid, grey) on that border.
FLAIR_BORDER = ((0.0, 0.92), (DARK_FLUID, 1.14))


@dataclass(frozen=True)
class TissueContrast:
    """Grey matter, and the extremes in and around the ventricles, white matter being 1."""

    grey: float
    darkest: float
    brightest: float

    @property
    def sequence(self) -> Sequence:
        if self.brightest > BRIGHT_FLUID and self.grey > T2_GREY:
            return "T2"
        if self.darkest > DARK_FLUID:
            return "PD" if self.grey > 1 else "T1"
        return "FLAIR" if self.grey > np.interp(self.darkest, *np.transpose(FLAIR_BORDER)) else "T1"


def find_sequence(head: Head, pose: Pose) -> Sequence:
    """From the voxels alone. An MRI that shows too little cerebrum to tell is taken for a T1."""
    if head.is_ct:
        return "CT"
    contrast = measure_contrast(head, pose)
    return "T1" if contrast is None else contrast.sequence


def measure_contrast(head: Head, pose: Pose) -> TissueContrast | None:
    """None if too little of the cerebrum is in the scan."""
    cerebrum, cortex, left, right = (pose.to_world(part * pose.scale) for part in _regions())
    cerebrum = cerebrum[head.shows(cerebrum)]
    if len(cerebrum) < MIN_POINTS:
        return None
    around = head.image.sample_pattern(cerebrum, pose.matrix[:3, :3].T, NEIGHBOURS_MM)
    values, roughness = around[:, 0], around[:, 1:].std(1)
    ordered = values[np.argsort(roughness)]
    low, high = np.median(values) * np.array(TISSUE_RANGE)
    even = ordered[(ordered > low) & (ordered < high)][: int(EVEN_SHARE * len(values))]
    if len(even) == 0:
        return None
    white = float(np.median(even))
    # Cortex is the rougher half of the brain, and lines the fissure. Disease may spoil either.
    medial, *sides = (head.image.sample(part[head.shows(part)]) for part in (cortex, left, right))
    greys = [part for part in (ordered[len(ordered) // 2 :], medial) if len(part) >= MIN_POINTS / 2]
    grey = np.mean([percentiles(part, GREY_PERCENTILE) for part in greys])
    # Fluid lies on both sides, and a tumour mostly on one.
    sides = [side for side in sides if len(side) >= MIN_POINTS] or [values]
    lows, highs = np.transpose([percentiles(side, *FLUID_PERCENTILES) for side in sides])
    return TissueContrast(*(float(level / white) for level in (grey, max(lows), min(highs))))


@cache
def _regions() -> tuple[np.ndarray, ...]:
    """Head-frame points in the cerebrum, in the medial cortex, and around each ventricle."""
    cerebrum, ventricles, cortex = (
        low + evenly_scattered(count) * np.subtract(high, low)
        for (low, high), count in (
            (CEREBRUM_MM, CEREBRUM_POINTS),
            (VENTRICLES_MM, BOX_POINTS),
            (MEDIAL_CORTEX_MM, BOX_POINTS),
        )
    )
    inner = schematic_radius(cerebrum) < INNER_RADIUS
    beside = np.abs(cortex[:, 0]) > FALX_MM
    return cerebrum[inner], cortex[beside], ventricles, ventricles * (-1, 1, 1)
