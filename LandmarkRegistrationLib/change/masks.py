"""Small masks within the working grid, and their shapes. A voxel is 1 mm wide."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import SimpleITK as sitk
from scipy import ndimage
from scipy.spatial import ConvexHull
from scipy.spatial.distance import pdist

from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..imaging.filtering import cropped
from ..imaging.morphology import bounding_box, dilate_ball, enclosed, fill_holes
from ..imaging.resampling import resample

Box = tuple[slice, ...]
# Longest diameter over thickness. Lobulated tumours reach about 3, and vessels start near 5.
MAX_ELONGATION = 4.0
MIN_FULLNESS = 0.11  # of the ball around it; a rod four times as long as wide fills 0.09
NETWORK_FULLNESS = 0.06  # vessels that meet, however thick their junction
EDGE_MM = 0.3  # by which the farthest voxel centres fall short of a smooth outline
HULL_POINTS = 300  # fewer are sooner compared in pairs
THICKEST_VESSEL_MM = 14.0  # the confluence of sinuses


@dataclass(frozen=True, eq=False)
class Patch:
    """``mask`` is not empty, and fills ``box`` of the grid."""

    box: Box
    mask: np.ndarray

    @classmethod
    def of(cls, mask: np.ndarray, box: Box | None = None) -> Patch | None:
        """The tight patch around a mask that fills ``box``, or the grid; None if it is empty."""
        if not mask.any():
            return None
        tight = bounding_box(mask)
        starts = [side.start for side in box] if box else [0, 0, 0]
        moved = (slice(s.start + at, s.stop + at) for s, at in zip(tight, starts, strict=True))
        return cls(tuple(moved), mask[tight].copy())

    @classmethod
    def at(cls, index: np.ndarray) -> Patch:
        """A single voxel."""
        return cls.through(np.array([index], int))

    @classmethod
    def through(cls, indices: np.ndarray) -> Patch:
        """The voxels (n, 3)."""
        low, high = indices.min(axis=0), indices.max(axis=0) + 1
        mask = np.zeros(high - low, bool)
        mask[tuple((indices - low).T)] = True
        return cls(tuple(map(slice, low.tolist(), high.tolist())), mask)

    @classmethod
    def on_grid(cls, mask: Volume | None, grid: Volume) -> Patch | None:
        """The voxels of ``grid`` that a mask on any other grid fills by more than half."""
        if mask is None or not mask.array.any():
            return None
        near = cropped(grid, mask.corners, float(mask.spacing.max()))
        corner = np.rint(grid.to_index(near.affine[:3, 3])).astype(int)
        box = tuple(slice(at, at + size) for at, size in zip(corner, near.shape, strict=True))
        filled = mask.with_array((mask.array != 0).view(np.uint8))
        return cls.of(resample(filled, near).array > 0.5, box)

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.mask))

    @property
    def indices(self) -> np.ndarray:
        return np.argwhere(self.mask) + np.array([side.start for side in self.box])

    @property
    def centre(self) -> np.ndarray:
        return self.indices.mean(axis=0)

    @property
    def ball_mm(self) -> float:
        """The diameter of a ball of the same volume."""
        return float(np.cbrt(6 * self.size / np.pi))

    def share_in(self, mask: np.ndarray) -> float:
        """The share of the patch that lies in a mask of the whole grid."""
        return float(mask[self.box][self.mask].mean())

    def on(self, grid: Volume) -> Volume:
        """The mask placed in the world, with a border of one empty voxel."""
        corner = [side.start - 1 for side in self.box]
        return Volume(np.pad(self.mask, 1), grid.affine @ from_matvec(np.eye(3), corner))

    def overlap(self, other: Patch) -> int:
        return int(np.count_nonzero(self.mask & other.within(self.box)))

    def around(self, margin: int, shape: tuple[int, ...]) -> Box:
        sides = zip(self.box, shape, strict=True)
        return tuple(slice(max(s.start - margin, 0), min(s.stop + margin, n)) for s, n in sides)

    def grown(self, radius: int, shape: tuple[int, ...]) -> Patch:
        box = self.around(radius, shape)
        return Patch(box, dilate_ball(self.within(box), radius))

    def within(self, box: Box) -> np.ndarray:
        """The mask as it fills another box."""
        placed = np.zeros([side.stop - side.start for side in box], bool)
        into, source = [], []
        for own, side in zip(self.box, box, strict=True):
            start = max(own.start, side.start)
            stop = max(min(own.stop, side.stop), start)
            into.append(slice(start - side.start, stop - side.start))
            source.append(slice(start - own.start, stop - own.start))
        placed[tuple(into)] = self.mask[tuple(source)]
        return placed


def whole_box(shape: tuple[int, ...]) -> Box:
    return tuple(slice(0, size) for size in shape)


def parts(mask: np.ndarray, least: int = 1) -> Iterator[Patch]:
    """The connected parts of at least ``least`` voxels, the largest first."""
    labels, count = ndimage.label(mask)
    sizes = np.bincount(labels[mask], minlength=count + 1)
    boxes = ndimage.find_objects(labels)
    for label in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= least)]:
        yield Patch(boxes[label - 1], labels[boxes[label - 1]] == label)


def union(patches: Iterable[Patch | None]) -> Patch | None:
    present = [patch for patch in patches if patch]
    if not present:
        return None
    sides = zip(*(patch.box for patch in present), strict=True)
    box = tuple(slice(min(s.start for s in side), max(s.stop for s in side)) for side in sides)
    return Patch(box, np.logical_or.reduce([patch.within(box) for patch in present]))


def divided(patch: Patch, seeds: Sequence[Patch | None]) -> list[Patch | None]:
    """Each seed's share of the patch, cut at the necks between them: a watershed of its depth."""
    mask = np.pad(patch.mask, 1)
    labels = np.zeros(mask.shape, np.uint16)
    for label, seed in enumerate(seeds, 1):
        if seed:
            labels[np.pad(seed.within(patch.box), 1) & mask & (labels == 0)] = label
    if not labels.any():
        return [None] * len(seeds)
    depth = ndimage.distance_transform_edt(mask)
    shares = flooded(-depth, labels)[1:-1, 1:-1, 1:-1] * patch.mask
    return [Patch.of(shares == label, patch.box) for label in range(1, len(seeds) + 1)]


def flooded(relief: np.ndarray, markers: np.ndarray) -> np.ndarray:
    """Each voxel's marker, by a watershed of ``relief``."""
    images = map(sitk.GetImageFromArray, (relief.astype(np.float32), markers.astype(np.uint16)))
    basins = sitk.MorphologicalWatershedFromMarkers(*images, markWatershedLine=False)
    return sitk.GetArrayFromImage(basins)


def most_overlapping(mask: np.ndarray, seed: np.ndarray) -> np.ndarray | None:
    """The connected part of ``mask`` that holds most of ``seed``."""
    labels, _ = ndimage.label(mask)
    hits = labels[seed & mask]
    return labels == np.argmax(np.bincount(hits)) if len(hits) else None


def with_core(mask: np.ndarray) -> np.ndarray:
    """The mask with what it encloses, also as a ring that is open on one side."""
    return fill_holes(mask | enclosed(mask))


def thickness_mm(mask: np.ndarray) -> float:
    """The diameter of the largest ball that fits, roughly."""
    step = 2 if mask.size > 60_000 else 1  # a large mask need not be measured so finely
    depth = ndimage.distance_transform_edt(np.pad(mask[::step, ::step, ::step], 1), step)
    return 2 * float(depth.max())


def longest_mm(patch: Patch) -> float:
    """The longest diameter in any direction."""
    return float(pdist(extremes(patch.mask)).max(initial=0)) + EDGE_MM


def extremes(mask: np.ndarray) -> np.ndarray:
    """Indices among which the two farthest voxels of a 2D or 3D mask lie."""
    rows = mask.any(axis=-1)
    firsts, lasts = mask.argmax(axis=-1), mask.shape[-1] - 1 - mask[..., ::-1].argmax(axis=-1)
    ends = np.vstack([np.column_stack([np.argwhere(rows), each[rows]]) for each in (firsts, lasts)])
    # Joggled, so that a flat mask has a hull too.
    return ends if len(ends) < HULL_POINTS else ends[ConvexHull(ends, qhull_options="QJ").vertices]


def is_slender(patch: Patch) -> bool:
    """Whether it has the shape of a vessel, or of a sliver along an edge that moved."""
    solid, longest = with_core(patch.mask), longest_mm(patch)
    thickness, fullness = thickness_mm(solid), np.count_nonzero(solid) / (np.pi / 6 * longest**3)
    is_long = longest > MAX_ELONGATION * thickness or fullness < MIN_FULLNESS
    return bool((thickness < THICKEST_VESSEL_MM and is_long) or fullness < NETWORK_FULLNESS)


def is_thin(patch: Patch) -> bool:
    return thickness_mm(patch.mask) < THICKEST_VESSEL_MM
