"""The head in a scan: a small bias-corrected copy, its mask and its centre (Demir 3.1.1)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from ..core.errors import InputError
from ..core.scan import Scan
from ..core.volume import Volume
from ..imaging.bits import Bits
from ..imaging.ct import like_t1, water_value
from ..imaging.filtering import nearest_lps, normalised_convolution, smoothed
from ..imaging.morphology import bounding_box, distance_transform, enclosed, largest_component
from ..imaging.peaks import picked
from ..imaging.resampling import upsampling
from ..imaging.separable import filtered, gaussian
from .background import without_bright_noise
from .detail import Detail, sharp_copy, strongest_edges
from .levels import IntensityLevels, find_levels, padding_floor

WORKING_MM = 2.0
WORKING_BLUR_MM = 1.0
COARSE_MM = 4.0
SKIN_LEVEL, FAINTEST_SKIN = 0.2, 0.08  # of the tissue nearby: the outline of a usual, a faint scalp
SKIN_SHARE = 0.3  # of a faint scalp's own level
BIAS_SIGMA_MM, BIAS_MM = 25.0, 8.0  # the bias field's blur, and its voxels
DARKEST, BRIGHTEST = 0.4, 1.6  # of the tissue nearby: darker is bone or air, and brighter fat
DEEPEST_MM = 120.0  # no place in a head lies deeper
MAX_EXTENT_MM = 1200.0
MIN_EXTENT_MM = 15.0
MAX_BLANK_AIR = 0.25  # share of the air beside the head
MIN_HEAD_ML = 100.0
MIN_STRUCTURE = 0.25  # see _structure


@dataclass(frozen=True, eq=False)
class Head:
    """What every later step needs to know of one scan.

    Attributes:
        scan: the scan as given.
        volume: its voxels, those of a CT turned into the greys of a T1.
        floor: the value to which its padding is raised.
        window: its values for air and tissue.
        image: a 2 mm copy with air at 0 and, bias removed, soft tissue near 1.
        coarse: the same at 4 mm.
        mask: the head with its cavities, on the grid of ``image``.
        cuts: voxels blanked by defacing or padding, on that grid. None where the air was
            blanked too, so that blankness tells nothing.
        depth: mm beneath the head's surface, on the grid of ``coarse``.
        centre: the middle of the cranium, as far as the scan covers it, LPS mm.
        detail: gives what the fit of patches needs, which is made at the first call.
        skin_level: the value of ``image`` at the mask's outline; lower where fat is suppressed.
    """

    scan: Scan
    volume: Volume
    floor: float
    window: IntensityLevels
    image: Volume
    coarse: Volume
    mask: Volume
    cuts: Volume | None
    depth: Volume
    centre: np.ndarray
    detail: Callable[[], Detail]
    skin_level: float = SKIN_LEVEL

    @property
    def is_ct(self) -> bool:
        return self.volume is not self.scan.volume

    @property
    def voxel_mm(self) -> float:
        """The scan's coarsest spacing, which limits how well anything can be placed."""
        return float(self.scan.volume.spacing.max())

    def shows(self, points: np.ndarray) -> np.ndarray:
        """Whether LPS points (..., 3) lie in the head and in the part of it that was scanned."""
        return (self.mask.sample(points, 0, 0) > 0) & self.scan.volume.contains(points)

    def closeup(self, region: Volume, blur_mm: float) -> Volume:
        """Part of the scan itself at about 1 mm, with air at 0 and the scan's tissue near 1."""
        fine = blurred_to(region, blur_mm, np.maximum(region.spacing, 1.0), self.floor)
        return fine.with_array(
            (fine.array - self.window.air) / (self.window.tissue - self.window.air)
        )


def blurred_to(volume: Volume, blur_mm: float, spacing: np.ndarray | float, floor: float) -> Volume:
    """Add just the blur that the voxels' own size does not supply already."""
    sigma = np.sqrt(np.maximum(blur_mm**2 - volume.spacing**2 / 6, 0))
    return smoothed(volume, sigma, spacing, floor)


def find_head(scan: Scan) -> Head:
    """Raises ``InputError`` if the scan shows nothing of a head's size and structure."""
    _check_extent(scan)
    water = water_value(scan.volume)
    volume = scan.volume if water is None else like_t1(scan.volume, water)
    floor = padding_floor(volume)
    small = nearest_lps(blurred_to(volume, WORKING_BLUR_MM, WORKING_MM, floor))
    lowest = small.array.min()
    small = without_bright_noise(small, volume, floor)
    window = find_levels(small.array[::3, ::3, ::3].ravel())
    if window.tissue <= window.air or _structure(small) < MIN_STRUCTURE:
        raise InputError.about(
            scan.name, ": no head found; the image is blank or holds only noise."
        )
    blank = small.array <= lowest + 1e-4 * (window.tissue - window.air)
    image = _bias_corrected(small, window)
    signal = small.array > window.air + 4 * window.noise
    skin_level = _skin_level(image.array, signal)
    mask = _head_mask((image.array > skin_level) & signal)
    if np.count_nonzero(mask) * WORKING_MM**3 < MIN_HEAD_ML * 1000:
        raise InputError.about(
            scan.name,
            f": no head found; what it shows is under {MIN_HEAD_ML:.0f} mL. "
            "Check that this is a head scan and that its voxel size is right.",
        )
    inside = smoothed(image.with_array(mask), 1.0, COARSE_MM)
    # Many cells are exactly half full, and rounding must not decide them.
    depth, centre = _depth_and_centre(inside.with_array(inside.array > 0.499))
    coarse = smoothed(image, 1.7, COARSE_MM)
    cuts = image.with_array(blank) if _air_is_measured(mask, blank) else None
    whole = image.with_array(mask)

    @cache
    def detail() -> Detail:
        sharp = sharp_copy(volume, depth, centre, floor, 1 / (window.tissue - window.air))
        return Detail(sharp, *strongest_edges(image, mask))

    return Head(
        scan, volume, floor, window, image, coarse, whole, cuts, depth, centre, detail, skin_level
    )


def _check_extent(scan: Scan) -> None:
    extent = scan.volume.spacing * scan.volume.shape
    if extent.max() > MAX_EXTENT_MM or extent.min() < MIN_EXTENT_MM:
        size = " x ".join(f"{length:.3g}" for length in extent[::-1])
        raise InputError.about(
            scan.name,
            f": its field of view is {size} mm, but a head scan spans "
            f"{MIN_EXTENT_MM:.0f} to {MAX_EXTENT_MM:.0f} mm each way; check the voxel size.",
        )


def _structure(small: Volume) -> float:
    """Correlation between voxels 12 mm apart in the best direction: near 0 for noise."""
    values = small.array[::6, ::6, ::6].astype(float)
    values -= values.mean()
    products = [np.moveaxis(values, axis, 0) for axis in range(3) if values.shape[axis] > 1]
    best = max((float(np.mean(rows[1:] * rows[:-1])) for rows in products), default=0.0)
    return best / max(float(np.mean(values**2)), 1e-60)


def _bias_corrected(small: Volume, window: IntensityLevels) -> Volume:
    """With air at 0, and divided by the slowly varying level of the tissue nearby."""
    scale, coarse = window.tissue - window.air, smoothed(small, 1.5, BIAS_MM)
    rough, level = (coarse.array - window.air) / scale, np.ones(coarse.shape, np.float32)
    blur = partial(gaussian, sigmas=[BIAS_SIGMA_MM / BIAS_MM] * 3, mode="constant")
    for _ in range(3):
        mean = normalised_convolution(blur, rough > DARKEST * level, prior=1.0, prior_weight=1e-3)
        level = mean(np.minimum(rough, BRIGHTEST * level))
    corrected = filtered(1 / (scale * np.maximum(level, 0.3)), upsampling(coarse, small))
    corrected *= small.array - window.air if window.air else small.array
    return small.with_array(corrected)


def _skin_level(image: np.ndarray, signal: np.ndarray) -> float:
    """From the brightest of the first 10 mm that lines through the head meet, on either side."""
    layers = []
    for axis in (0, 1, 2):
        lines, measured = (np.moveaxis(each, axis, -1)[::10, ::10] for each in (image, signal))
        through = lines.max(-1) > 2 * DARKEST
        lines = (lines * measured)[through]
        lines = np.vstack([lines, lines[:, ::-1]])
        entry = np.argmax(lines > FAINTEST_SKIN, axis=1)
        from_air = (entry > 0) & (entry < lines.shape[1] - 5)
        layers.append(picked(lines[from_air], entry[from_air], *range(5)).max(0))
    scalp = np.concatenate(layers)
    level = SKIN_SHARE * np.median(scalp) if len(scalp) else SKIN_LEVEL
    return float(np.clip(level, FAINTEST_SKIN, SKIN_LEVEL))


def _head_mask(solid: np.ndarray) -> np.ndarray:
    mask = np.zeros_like(solid)
    if solid.any():  # half of a field of view is air
        box = bounding_box(solid, margin=2, step=2)
        mask[box] = _closed_head(solid[box])
    return mask


def _closed_head(solid: np.ndarray) -> np.ndarray:
    # Thin scalp over a dark skull would not survive an opening, so cavities are closed first.
    closed = Bits.of(Bits.of(np.pad(solid, 2)).dilated(2).eroded(2).mask()[2:-2, 2:-2, 2:-2])
    core = closed.eroded(2)
    main = largest_component(core.mask()[::2, ::2, ::2])
    core &= Bits.of(main.repeat(2, 2).repeat(2, 1).repeat(2, 0)[tuple(map(slice, solid.shape))])
    return enclosed((closed & core.dilated(6)).mask())


def _air_is_measured(mask: np.ndarray, blank: np.ndarray) -> bool:
    near = Bits.of(mask[::2, ::2, ::2]).dilated()
    air = (near.dilated(2) & ~near).mask()
    return bool(air.any() and blank[::2, ::2, ::2][air].mean() < MAX_BLANK_AIR)


def _depth_and_centre(inside: Volume) -> tuple[Volume, np.ndarray]:
    depth, box = np.zeros(inside.shape, np.float32), bounding_box(inside.array, 1)
    depth[box] = distance_transform(inside.array[box], round(DEEPEST_MM / COARSE_MM))
    bounded = depth
    for steps, size in zip(np.indices(inside.shape, sparse=True), inside.shape, strict=True):
        bounded = np.minimum(bounded, np.minimum(steps + 1, size - steps), dtype=np.float32)
    level = 0.8 * bounded.max()
    deep = np.flatnonzero(bounded > level)
    middle = np.average(np.unravel_index(deep, depth.shape), 1, bounded.take(deep) - level)
    return inside.with_array((depth - 0.5) * COARSE_MM), inside.to_world(middle)
