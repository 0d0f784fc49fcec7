"""A generated contrast-enhanced T1 head whose landmarks and motion are known exactly.

Every part is a formula in head space, so a moved head is rendered afresh and never resampled.
It proves geometry, not anatomy: detectors are to be judged on real scans.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...core.errors import InputError
from ...core.landmarks import Landmark, LandmarkSet
from ...core.parallel import run_in_parallel
from ...core.transforms import apply_affine, from_matvec, rigid_matrix
from ...core.volume import Volume
from ..alterations import add_noise
from .anatomy import paint_head
from .canvas import Canvas
from .person import TUMOUR_CENTRE, VAULT_CENTRE, Person
from .tissues import CONTRAST_T1, PLAIN_T1, Tissue

NOISE = 0.025  # of white matter
MAX_TUMOUR_RADIUS_MM = 22.0  # a larger one would reach the skull
SPACING_RANGE_MM = (0.5, 6.0)
# Balls (x, y, z, radius) that the field of view must hold: vault, face, nose and neck.
EXTENT = np.array(
    [(0, 0, 6, 93), (0, 33, 6, 93), (0, -35, -95, 52), (0, -94, -61, 22), (0, 40, -85, 60)]
)


@dataclass(frozen=True, eq=False)
class Phantom:
    """A generated scan and the truth about it, in LPS mm.

    Attributes:
        landmarks: the five landmarks and the tip of the ``dens``.
        tumour: a boolean mask on the scan's grid.
        centre: the middle of the cranium, around which to measure an error.
        render: paints this head on this grid without noise, from a value for every ``Tissue``.
            Hounsfield units give a CT.
    """

    volume: Volume
    landmarks: LandmarkSet
    tumour: Volume
    centre: np.ndarray
    render: Callable[[Mapping[Tissue, float]], Volume] = field(repr=False)

    def fraction(self, *tissues: Tissue) -> Volume:
        """How much of each voxel these tissues fill, from 0 to 1."""
        return self.render({tissue: float(tissue in tissues) for tissue in Tissue})


def generate_head(
    *,
    spacing: float = 1.5,
    motion: np.ndarray | None = None,
    tumour_radius_mm: float = 11.0,
    contrast: bool = True,
    person: int = 0,
    seed: int = 0,
) -> Phantom:
    """An adult head on an axial grid of cubic voxels that holds all of it.

    Args:
        motion: 4x4, from the upright head's points to the scan's. The grid does not turn with it.
        tumour_radius_mm: of a tumour in the right hemisphere; 0 for none.
        contrast: whether sinuses, mucosa and tumour enhance.
        person: chooses the shape of the head and the folding of the brain.
        seed: chooses the noise.
    """
    if not 0 <= tumour_radius_mm <= MAX_TUMOUR_RADIUS_MM:
        raise InputError(f"The tumour's radius must be 0 to {MAX_TUMOUR_RADIUS_MM:g} mm.")
    if not SPACING_RANGE_MM[0] <= spacing <= SPACING_RANGE_MM[1]:
        raise InputError("The spacing must be {:g} to {:g} mm.".format(*SPACING_RANGE_MM))
    who = Person(person)
    to_scan = (np.eye(4) if motion is None else motion) @ from_matvec(np.diag(who.scale), 0)
    grid = _field_of_view(to_scan, who, spacing)
    render = partial(_render, grid, to_scan, who, tumour_radius_mm)
    values = CONTRAST_T1 if contrast else PLAIN_T1
    return Phantom(
        volume=add_noise(render(values), NOISE * values[Tissue.WHITE_MATTER], seed),
        landmarks=LandmarkSet(
            Landmark(label, tuple(apply_affine(to_scan, at)))
            for label, at in who.landmarks().items()
        ),
        tumour=_ball(grid, apply_affine(to_scan, TUMOUR_CENTRE), tumour_radius_mm),
        centre=apply_affine(to_scan, VAULT_CENTRE),
        render=render,
    )


def demo_pair(spacing: float = 1.5) -> tuple[Phantom, Phantom, np.ndarray]:
    """A baseline, a follow-up with the head moved and the tumour grown, and the true matrix."""
    matrix = rigid_matrix(np.radians([7, -4, 9]), (5, -7, 4), VAULT_CENTRE)
    baseline, followup = run_in_parallel(
        lambda: generate_head(spacing=spacing),
        lambda: generate_head(spacing=spacing, motion=matrix, tumour_radius_mm=16, seed=1),
    )
    return baseline, followup, matrix


def _field_of_view(to_scan: np.ndarray, person: Person, spacing: float) -> Volume:
    centres, radii = apply_affine(to_scan, EXTENT[:, :3]), EXTENT[:, 3:] * person.scale.max()
    # Whole voxels from the scanner's origin, so that the grid does not follow a small motion.
    low = np.floor((centres - radii).min(axis=0) / spacing)
    high = np.ceil((centres + radii).max(axis=0) / spacing)
    shape = (high - low + 1).astype(int)[::-1]
    return Volume(np.zeros(shape, bool), from_matvec(spacing * np.eye(3)[::-1], spacing * low))


def _render(
    grid: Volume,
    to_scan: np.ndarray,
    person: Person,
    tumour_radius_mm: float,
    values: Mapping[Tissue, float],
) -> Volume:
    canvas = Canvas.blank(grid.shape, np.linalg.inv(to_scan) @ grid.affine, values)
    paint_head(canvas, person, tumour_radius_mm)
    return grid.with_array(canvas.volume.array)


def _ball(grid: Volume, centre: np.ndarray, radius_mm: float) -> Volume:
    i, j, k = np.indices(grid.shape, np.float32, sparse=True)
    a, b, c = grid.to_index(centre).tolist()
    reach = radius_mm / grid.spacing[0]
    return grid.with_array((i - a) ** 2 + (j - b) ** 2 + (k - c) ** 2 < reach**2)
