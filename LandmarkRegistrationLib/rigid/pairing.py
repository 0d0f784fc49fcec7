"""Two heads made ready for comparison, at three scales."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Literal

import numpy as np

from ..anatomy.detail import detail_spacing
from ..anatomy.detection import Anatomy
from ..anatomy.head import Head
from ..core.errors import InputError
from ..core.parallel import in_background, run_in_parallel
from ..core.transforms import apply_affine, from_matvec, rms_difference, unit_vectors
from ..core.volume import Volume
from ..imaging.filtering import smoothed
from ..imaging.patches import Patches, cut_patches, nearest_voxels, patch_stride
from .distortion import Alignment
from .sites import choose_sites

Scale = Literal["coarse", "middle", "full"]
SITE_COUNTS: dict[Scale, int | None] = {"coarse": 350, "middle": 500, "full": None}  # or all
HELD_OUT_COUNT = 1000
# With voxels this large, patches in neighbouring cells hold the same ones, so this many tell all.
LARGE_VOXEL_ML, LARGE_VOXEL_COUNT = 0.027, 1600
USUAL_TRIES = 6  # sites for each patch wanted, which is enough unless the scans share little
LEAST_VARIANCE = 0.1  # mm², of a blur that is worth adding
FULL_STEP_MM = 1.8
EXCLUSION_MARGIN_MM = 4.0
SAME_VIEW_MM = 0.5  # a move this small changes little of what is in view
MAX_EXCLUDED = 0.9
# The head is cut into alternating slabs, for the patches that fit and for those that check.
FITTED_SLAB_MM, HELD_OUT_SLAB_MM = 20.0, 10.0


@dataclass(frozen=True, eq=False)
class Counterparts:
    """What the other scan shows at n patches.

    Attributes:
        values: (n, 27), normalised, and inverted where the two sequences' contrasts are.
        correlation: (n,), of those with the patches.
        inverted: (n,).
        centres: (n, 3) LPS mm in the other scan.
    """

    values: np.ndarray
    correlation: np.ndarray
    inverted: np.ndarray
    centres: np.ndarray


@dataclass(frozen=True, eq=False)
class View:
    """Patches of one scan and the image of the other in which to find them."""

    patches: Patches
    in_brain: np.ndarray
    may_invert: np.ndarray
    other: Volume
    forward: bool  # whether the patches are the baseline's
    _seen: dict[Alignment, Counterparts] = field(default_factory=dict, repr=False)

    def seen(self, alignment: Alignment) -> Counterparts:
        """The checks often ask twice for the last."""
        if alignment not in self._seen:
            self._seen.clear()
            self._seen[alignment] = self.compared(alignment, self.patches.centres)
        return self._seen[alignment]

    def compared(
        self, alignment: Alignment, centres: np.ndarray, linear: np.ndarray | None = None
    ) -> Counterparts:
        """The patches against the other scan, as if they lay at ``centres`` in their own."""
        there = alignment.forward(centres) if self.forward else alignment.backward(centres)
        rotation = alignment.matrix[:3, :3] if self.forward else alignment.matrix[:3, :3].T
        values = self.patches.seen_in(
            self.other, there, rotation if linear is None else rotation @ linear
        )
        correlation = np.einsum("ij,ij->i", values, self.patches.values)
        # An edge between two tissues lies in one place, whichever a sequence makes the brighter.
        inverted = self.may_invert & (correlation < 0)
        sign = np.where(inverted, np.float32(-1), np.float32(1))
        values *= sign[:, None]
        return Counterparts(values, correlation * sign, inverted, there)

    def baseline_centres(self, alignment: Alignment) -> np.ndarray:
        return self.patches.centres if self.forward else self.seen(alignment).centres


class Pairing:
    """Hands out patches of both heads. ``exclude`` is a mask in the baseline's space."""

    def __init__(self, baseline: Anatomy, followup: Anatomy, exclude: Volume | None = None) -> None:
        self.anatomies = (baseline, followup)
        self.heads = (baseline.head, followup.head)
        self.centre = baseline.pose.brain_centre
        self.by_pose = followup.pose.matrix @ np.linalg.inv(baseline.pose.matrix)
        self.optimum: Alignment | None = None  # where a fit of all patches has settled
        self._exclude = exclude
        self.by_skull = baseline.head.is_ct or followup.head.is_ct
        run_in_parallel(baseline.head.detail, followup.head.detail)
        self._sites = [choose_sites(each, self.by_skull) for each in self.anatomies]
        self._full: list[Callable[[], Volume]] = []
        self._views: dict[tuple[Scale, bool], tuple[np.ndarray, list[View]]] = {}
        if exclude is not None:
            self._check_exclusion(exclude)

    def afresh(self) -> "Pairing":
        """A copy for a start of another rotation, which needs its own matching of sharpness."""
        other = copy(self)
        other._full, other._views, other.optimum = [], {}, None
        return other

    def prepare(self, matrix: np.ndarray) -> None:
        """Begin to match the scans' sharpness, for which a rough ``matrix`` will do."""
        rotation = matrix[:3, :3]
        first, second = (head.scan.volume.affine[:3, :3] for head in self.heads)
        jobs = zip(self.heads, (rotation.T @ second, rotation @ first), strict=True)
        self._full = self._full or [_matched(*job) for job in jobs]

    def midway(self, matrix: np.ndarray) -> np.ndarray:
        """4x4: the mean of the two heads' frames in the baseline, with its origin mid-brain."""
        first, second = (anatomy.pose for anatomy in self.anatomies)
        back = np.linalg.inv(matrix)
        own, other = first.matrix[:3, :3], back[:3, :3] @ second.matrix[:3, :3]
        # The pose of a slab or half a head may face the wrong way.
        axes = unit_vectors((own + other * np.copysign(1, np.sum(own * other, 0))).T).T
        return from_matvec(axes, (first.brain_centre + apply_affine(back, second.brain_centre)) / 2)

    def views(self, scale: Scale, alignment: Alignment, *, held_out: bool = False) -> list[View]:
        """Each scan's patches that lie in the other's head and field of view.

        ``held_out`` gives patches that overlap none, in either scan, of the final fit.
        """
        known, matrix = self._views.get((scale, held_out)), alignment.matrix
        if (
            known is None
            or rms_difference(known[0], matrix, self.midway(matrix)[:3, 3]) > SAME_VIEW_MM
        ):
            slabs = self._slabs(matrix, held_out)
            count = HELD_OUT_COUNT if held_out else SITE_COUNTS[scale]
            if not count and max(head.volume.voxel_ml for head in self.heads) > LARGE_VOXEL_ML:
                count = LARGE_VOXEL_COUNT
            if scale == "full":
                self.prepare(matrix)
            first, second = (
                partial(self._view, own, scale, count, alignment, slabs) for own in (0, 1)
            )
            views = [first(), second()] if count else list(run_in_parallel(first, second))
            known = self._views[scale, held_out] = matrix, views
        return known[1]

    def _slabs(self, matrix: np.ndarray, held_out: bool) -> Callable[[np.ndarray], np.ndarray]:
        """Whether baseline points lie in the slabs, which run across the thinnest patches."""
        frame, reaches = self.midway(matrix), []
        for head, rotation in zip(self.heads, (np.eye(3), matrix[:3, :3]), strict=True):
            voxel, spacing = head.scan.volume.affine[:3, :3], head.scan.volume.spacing
            full = detail_spacing(spacing)
            half = full * np.maximum(np.rint(FULL_STEP_MM / full), 1)
            reaches.append(np.abs((rotation @ frame[:3, :3]).T @ (voxel * half / spacing)).sum(1))
        gaps = 2 * np.max(reaches, axis=0) + 2 * SAME_VIEW_MM
        normal, gap = frame[:3, gaps.argmin()], gaps.min()
        period = FITTED_SLAB_MM + HELD_OUT_SLAB_MM + 2 * gap
        middle, width = (period / 2, HELD_OUT_SLAB_MM) if held_out else (0.0, FITTED_SLAB_MM)
        start = frame[:3, 3] @ normal + middle - width / 2
        return lambda points: (points @ normal - start) % period < width

    def _view(
        self,
        own: int,
        scale: Scale,
        count: int | None,
        alignment: Alignment,
        slabs: Callable[[np.ndarray], np.ndarray],
    ) -> View:
        images, step_mm = self._images(scale)
        image, other, sites = images[own], images[1 - own], self._sites[own]
        stride = patch_stride(image, step_mm)
        reach = np.maximum(image.spacing.max(), step_mm) + other.spacing / 2
        points = sites.clearest if count else sites.points
        leading = points[: USUAL_TRIES * count] if count else points
        for tried in (leading, points):
            voxels, usable = nearest_voxels(image, tried, stride)
            here = image.to_world(voxels)
            there = alignment.backward(here) if own else alignment.forward(here)
            in_baseline, in_followup = (there, here) if own else (here, there)
            # Half of the distortion is each scan's, or swapping them would choose other patches.
            between = (in_baseline + Alignment(alignment.matrix).backward(in_followup)) / 2
            chosen = np.flatnonzero(usable & slabs(between))
            here, there = here[chosen], there[chosen]
            usable = other.contains(there, reach) & ~self.excluded(there if own else here)
            chosen = chosen[usable & (self.heads[1 - own].mask.sample(there, 0, 0) > 0)][:count]
            if len(chosen) == count or len(tried) == len(points):
                break
        chosen = chosen[np.argsort(voxels[chosen] @ image.jumps)]  # neighbours share the cache
        in_brain = sites.in_brain[chosen]
        # Bone and air are dark in every sequence, which draws in a distant start.
        may_invert = (in_brain & (not self.by_skull)) | (scale != "coarse")
        patches = cut_patches(image, voxels[chosen], stride)
        return View(patches, in_brain, may_invert, other, own == 0)

    def overlap(self, matrix: np.ndarray) -> float:
        """The share of one scan's sites that lie in the other's head, for the better covered."""
        shares = [
            np.mean(other.mask.sample(apply_affine(onto, sites.clearest), 0, 0))
            for sites, other, onto in zip(
                self._sites, self.heads[::-1], (matrix, np.linalg.inv(matrix)), strict=True
            )
            if sites.clear
        ]
        return float(max(shares, default=0.0))

    def excluded(self, points: np.ndarray) -> np.ndarray:
        """Whether baseline points (n, 3) lie in or beside the excluded region."""
        if self._exclude is None:
            return np.zeros(len(points), bool)
        return self._widened_exclusion.sample(points, 1, 0) > 0.02

    def _check_exclusion(self, exclude: Volume) -> None:
        marked = np.flatnonzero(exclude.array)
        voxels = np.unravel_index(marked[:: 1 + len(marked) // 20_000], exclude.shape)
        points = exclude.to_world(np.column_stack(voxels))
        if len(points) and not self.heads[0].shows(points).any():
            raise InputError(
                "The exclusion mask lies outside the baseline's head; draw it on the baseline."
            )
        if np.mean(self.excluded(self._sites[0].clearest)) > MAX_EXCLUDED:
            raise InputError(
                "The exclusion mask covers nearly the whole brain; it must be non-zero on the "
                "lesion and zero elsewhere."
            )

    @cached_property
    def _widened_exclusion(self) -> Volume:
        assert self._exclude is not None
        # Padded, as a mask may be cropped to the lesion.
        pad = int(np.ceil(2 * EXCLUSION_MARGIN_MM / self._exclude.spacing.min()))
        affine = self._exclude.affine.copy()
        affine[:3, 3] = self._exclude.to_world([-pad] * 3)
        padded = Volume(np.pad(self._exclude.array, pad), affine)
        return smoothed(padded, EXCLUSION_MARGIN_MM / 2, 2.0)

    def _images(self, scale: Scale) -> tuple[tuple[Volume, Volume], float]:
        first, second = self.heads
        if scale == "coarse":
            return (first.coarse, second.coarse), 4.0
        if scale == "middle":
            return (first.image, second.image), 2.0
        return (self._full[0](), self._full[1]()), FULL_STEP_MM


def _matched(head: Head, other_voxel: np.ndarray) -> Callable[[], Volume]:
    """Gives the head's sharp copy, blurred to match a scan whose voxel has the edges given."""
    own, detail = head.volume.spacing, head.detail().volume
    other = np.linalg.norm((head.volume.affine[:3, :3] / own).T @ other_voxel, axis=1)
    # A voxel averages over its width, with variance width² / 12; `smoothed` adds width² / 6.
    variance = np.maximum(other**2 - own**2, 0) / 12
    if variance.max() < LEAST_VARIANCE:
        return lambda: detail
    sigma = np.sqrt(np.maximum(variance - detail.spacing**2 / 6, 0))
    return in_background(partial(smoothed, detail, sigma))
