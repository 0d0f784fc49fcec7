"""Putting sheared volumes and uneven stacks of slices on an orthogonal grid."""

import numpy as np
import scipy

from ..core.scan import Gap
from ..core.transforms import from_matvec, unit_vectors
from ..core.volume import Volume
from ..imaging.resampling import resample
from .refusals import Unusable, check_size

MAX_SHEAR = 0.005  # cosine between two axes; rounding in a header stays below it
POSITION_TOLERANCE_MM = 0.1  # scanners round slice positions to as little as one decimal
MAX_BRIDGED_GAP_MM = 20.0  # about an eyeball: interpolating further would invent anatomy
NEIGHBOURS = 5  # slices on either side of a gap, which show the spacing to expect there


def shear(affine: np.ndarray) -> float:
    """The largest cosine between two axes of a grid."""
    axes = unit_vectors(affine[:3, :3].T)
    return float(np.abs(axes @ axes.T - np.eye(3)).max())


def nearest_orthogonal(affine: np.ndarray) -> np.ndarray:
    """The orthonormal 3x3 matrix nearest to the directions of a grid's axes."""
    left, _, right = np.linalg.svd(unit_vectors(affine[:3, :3].T).T)
    return left @ right


def unshear(volume: Volume) -> Volume:
    """The same anatomy on an orthogonal grid that holds all of it and keeps the slice planes."""
    # Gram-Schmidt from the fastest axis: rows stay rows, and slices stay in their planes.
    directions, triangle = np.linalg.qr(volume.affine[:3, 2::-1])
    axes = (directions * np.diag(triangle))[:, ::-1]
    corners = np.linalg.solve(axes, (volume.corners - volume.affine[:3, 3]).T).round(6)
    low, high = np.floor(corners.min(axis=1)), np.ceil(corners.max(axis=1))
    shape = [int(length) for length in high - low + 1]
    check_size(shape)
    affine = from_matvec(axes, volume.affine[:3, 3] + axes @ low)
    grid = Volume(np.broadcast_to(0, shape), affine)
    values = resample(volume, grid, np.eye(4), outside=float(volume.array.min())).array
    return grid.with_array(_as_type(values, volume.array.dtype))


def from_slices(
    slices: np.ndarray, origins: np.ndarray, steps: np.ndarray
) -> tuple[Volume, list[str]]:
    """A volume from parallel slices (n, rows, columns), and warnings if it had to be resampled.

    ``origins`` (n, 3) are the first pixels, in order along the normal. ``steps`` (2, 3) lead to
    the next row and to the next column. All are LPS mm.
    """
    normal = unit_vectors(np.cross(steps[1], steps[0]))
    depths = (origins - origins[0]) @ normal
    drift = origins - origins[0] - np.outer(depths, normal)
    origin, step, warnings = origins[0], depths[-1] / (len(depths) - 1), []
    lean = drift[-1] / depths[-1]
    shifts = np.linalg.norm(drift, axis=1).max() > POSITION_TOLERANCE_MM
    straight = np.linalg.norm(drift - np.outer(depths, lean), axis=1).max() <= POSITION_TOLERANCE_MM
    if shifts and straight and np.linalg.norm(lean) < MAX_SHEAR:
        normal = normal + lean  # rounded cosines miss the line that the positions draw
    elif shifts:
        slices, corner = _line_up(slices, drift @ np.linalg.pinv(steps))
        origin = origin + corner @ steps
        tilt = f" (gantry tilt of {np.degrees(np.arctan(np.linalg.norm(lean))):.1f}°)"
        warnings.append(
            f"has slices that shift sideways{tilt if straight else ''}; "
            "it was resampled to follow their positions"
        )
    if np.abs(depths - step * np.arange(len(depths))).max() > POSITION_TOLERANCE_MM:
        gaps = np.diff(depths)
        slices, step = _space_evenly(slices, depths)
        cause = f"has uneven gaps between slices ({gaps.min():.3g} to {gaps.max():.3g} mm)"
        if missing := int(_missing_slices(gaps).sum()):
            cause += f": {missing} {'slice is' if missing == 1 else 'slices are'} missing"
        warnings.append(f"{cause}; it was resampled to follow their positions")
    return Volume(slices, from_matvec(np.column_stack([normal * step, *steps]), origin)), warnings


def find_gaps(origins: np.ndarray, steps: np.ndarray) -> tuple[Gap, ...]:
    """Where slices are missing from a stack, which is given as for ``from_slices``."""
    normal = unit_vectors(np.cross(steps[1], steps[0]))
    depths = (origins @ normal).tolist()
    return tuple(
        Gap(int(count), tuple(normal.tolist()), (depths[index], depths[index + 1]))
        for index, count in enumerate(_missing_slices(np.diff(depths)))
        if count
    )


def slice_step(
    depths: np.ndarray, normal: np.ndarray, stated: float, scan: Volume | None, thickness: float
) -> float:
    """The spacing of an outline's slices, of which only those at ``depths`` hold anything."""
    gaps = np.diff(np.sort(depths))
    gaps = gaps[gaps > POSITION_TOLERANCE_MM]
    steps = [stated]
    if scan is not None:
        along = np.abs(normal @ scan.affine[:3, :3])
        steps += along[along > (1 - MAX_SHEAR) * scan.spacing].tolist()
    # Slices are seldom further apart than twice their thickness: beyond that, some were left out.
    if not len(gaps) or gaps.min() > 2 * thickness + POSITION_TOLERANCE_MM:
        steps.append(thickness)
    for step in filter(None, steps):
        if np.abs(gaps - np.rint(gaps / step) * step).max(initial=0) <= POSITION_TOLERANCE_MM:
            return float(gaps.sum() / np.rint(gaps / step).sum()) if len(gaps) else step
    if not len(gaps):
        raise Unusable("outlines one slice and does not state its thickness; export it as NIfTI")
    return float(gaps.sum() / np.rint(gaps / gaps.min()).sum())


def _missing_slices(gaps: np.ndarray) -> np.ndarray:
    """How many slices each gap lacks. A series that goes on in thicker slices lacks none."""
    padded = np.pad(gaps, NEIGHBOURS, constant_values=np.median(gaps))
    usual = np.median(np.lib.stride_tricks.sliding_window_view(padded, NEIGHBOURS), axis=1)
    expected = np.maximum(usual[: len(gaps)], usual[NEIGHBOURS + 1 :])
    return np.maximum(np.rint(gaps / expected).astype(int) - 1, 0)


def _line_up(slices: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shift each slice by (rows, columns) into one larger frame, whose corner is returned."""
    corner = np.floor(shifts.min(axis=0).round(3))
    growth = np.ceil(shifts.max(axis=0).round(3)) - corner
    shape = (len(slices), *(int(length) for length in slices.shape[1:] + growth))
    check_size(shape)
    lined_up, background = np.empty(shape, slices.dtype), float(slices.min())
    for source, target, shift in zip(slices, lined_up, shifts, strict=True):
        scipy.ndimage.affine_transform(
            source, np.eye(2), corner - shift, shape[1:], target, 1, "grid-constant", background
        )
    return lined_up, corner


def _space_evenly(slices: np.ndarray, depths: np.ndarray) -> tuple[np.ndarray, float]:
    gaps = np.diff(depths)
    if gaps.max() > MAX_BRIDGED_GAP_MM:
        raise Unusable(f"lacks slices over {gaps.max():.0f} mm; export the whole series again")
    # The finest gap loses no detail, but one stray slice must not multiply the size.
    count = round(depths[-1] / max(gaps.min(), np.median(gaps) / 4)) + 1
    check_size((count, *slices.shape[1:]))
    even = np.empty((count, *slices.shape[1:]), slices.dtype)
    places = np.interp(np.linspace(0, depths[-1], count), depths, np.arange(len(depths)))
    for target, place in zip(even, places, strict=True):
        below = min(int(place), len(depths) - 2)
        weight = place - below
        target[:] = _as_type((1 - weight) * slices[below] + weight * slices[below + 1], even.dtype)
    return even, depths[-1] / (count - 1)


def _as_type(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    return (np.rint(values) if dtype.kind in "iu" else values).astype(dtype, copy=False)
