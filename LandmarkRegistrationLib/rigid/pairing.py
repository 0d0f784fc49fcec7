"""Two heads made ready for comparison, at three scales."""

from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from ..anatomy.detection import Anatomy
from ..anatomy.head import Head
from ..core.errors import InputError
from ..core.parallel import run_in_parallel
from ..core.transforms import apply_affine, rms_difference
from ..core.volume import Volume
from ..imaging.filtering import cropped, smoothed
from ..imaging.patches import Patches, cut_patches
from .sites import Sites, choose_sites

Scale = Literal["coarse", "middle", "full"]
SITE_COUNTS: dict[Scale, int] = {"coarse": 350, "middle": 500, "full": 1600}
FULL_BLUR_MM = 0.6  # enough for trilinear interpolation to be unbiased
FULL_STEP_MM = 1.8
EXCLUSION_MARGIN_MM = 4.0
SAME_VIEW_MM = 0.5  # a move this small changes little of what is in view
MAX_EXCLUDED = 0.9


@dataclass(frozen=True, eq=False)
class View:
    """Patches of one scan and the image of the other in which to find them."""

    patches: Patches
    in_brain: np.ndarray
    other: Volume
    forward: bool  # whether the patches are the baseline's
    _seen: dict[bytes, np.ndarray] = field(default_factory=dict, repr=False)

    def seen(self, matrix: np.ndarray) -> np.ndarray:
        """The patches' counterparts under ``matrix``. The checks often ask twice for the last."""
        if (key := matrix.tobytes()) not in self._seen:
            self._seen.clear()
            self._seen[key] = self.patches.seen_in(self.other, self.onto_other(matrix))
        return self._seen[key]

    def correlation(self, matrix: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", self.seen(matrix), self.patches.values)

    def onto_other(self, matrix: np.ndarray) -> np.ndarray:
        return matrix if self.forward else np.linalg.inv(matrix)

    def baseline_centres(self, matrix: np.ndarray) -> np.ndarray:
        centres = self.patches.centres
        return centres if self.forward else apply_affine(np.linalg.inv(matrix), centres)


class Pairing:
    """Hands out patches of both heads. ``exclude`` is a mask in the baseline's space."""

    def __init__(self, baseline: Anatomy, followup: Anatomy, exclude: Volume | None = None) -> None:
        self.anatomies = (baseline, followup)
        self.heads = (baseline.head, followup.head)
        self.centre = baseline.pose.brain_centre
        self._exclude = exclude
        self._sites = run_in_parallel(
            lambda: choose_sites(baseline), lambda: choose_sites(followup)
        )
        self._full: tuple[Volume, Volume] | None = None
        self._views: dict[tuple[Scale, bool], tuple[np.ndarray, list[View]]] = {}
        if exclude is not None:
            self._check_exclusion(exclude)

    def afresh(self) -> "Pairing":
        """A copy for a start of another rotation, which needs its own matching of sharpness."""
        other = copy(self)
        other._full, other._views = None, {}
        return other

    def views(self, scale: Scale, matrix: np.ndarray, *, held_out: bool = False) -> list[View]:
        """Each scan's patches that, under ``matrix``, lie in the other's head and field of view.

        ``held_out`` gives patches that no fit is made with.
        """
        known = self._views.get((scale, held_out))
        if known is None or rms_difference(known[0], matrix, self.centre) > SAME_VIEW_MM:
            images, step_mm = self._images(scale, matrix)
            views = [
                self._view(own, held_out, images, step_mm, SITE_COUNTS[scale], onto)
                for own, onto in enumerate((matrix, np.linalg.inv(matrix)))
            ]
            known = self._views[scale, held_out] = matrix, views
        return known[1]

    def _view(
        self,
        own: int,
        held_out: bool,
        images: tuple[Volume, Volume],
        step_mm: float,
        count: int,
        onto: np.ndarray,
    ) -> View:
        sites: Sites = self._sites[own][held_out]
        there, other = apply_affine(onto, sites.points), images[1 - own]
        reach = np.maximum(images[own].spacing.max(), step_mm) + other.spacing / 2
        usable = other.contains(there, reach) & (self.heads[1 - own].mask.sample(there, 0, 0) > 0)
        usable &= ~self.excluded(there if own else sites.points)
        chosen = np.flatnonzero(usable)[:count]
        patches = cut_patches(images[own], sites.points[chosen], step_mm)
        return View(patches, sites.in_brain[chosen][patches.sites], other, own == 0)

    def overlap(self, matrix: np.ndarray) -> float:
        """The share of one scan's sites that lie in the other's head, for the better covered."""
        shares = [
            np.mean(other.mask.sample(apply_affine(onto, sites[1].points), 0, 0))
            for sites, other, onto in zip(
                self._sites, self.heads[::-1], (matrix, np.linalg.inv(matrix)), strict=True
            )
            if len(sites[1].points)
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
        if np.mean(self.excluded(self._sites[0][0].points)) > MAX_EXCLUDED:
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

    def _images(self, scale: Scale, matrix: np.ndarray) -> tuple[tuple[Volume, Volume], float]:
        first, second = self.heads
        if scale == "coarse":
            return (first.coarse, second.coarse), 4.0
        if scale == "middle":
            return (first.image, second.image), 2.0
        if self._full is None:
            rotation = matrix[:3, :3]
            self._full = run_in_parallel(
                lambda: _matched(
                    first, self._sites[0], rotation.T @ second.scan.volume.affine[:3, :3]
                ),
                lambda: _matched(
                    second, self._sites[1], rotation @ first.scan.volume.affine[:3, :3]
                ),
            )
        return self._full, FULL_STEP_MM


def _matched(head: Head, sites: tuple[Sites, Sites], other_voxel: np.ndarray) -> Volume:
    """The cranium at full detail, blurred to match a scan whose voxel has the edges given."""
    points = np.vstack([sites[0].points, sites[1].points, head.centre])
    region = cropped(head.scan.volume, points, 6 + 2 * head.voxel_mm)
    own = region.spacing
    other = np.linalg.norm((region.affine[:3, :3] / own).T @ other_voxel, axis=1)
    # A voxel averages over its width, with variance width² / 12; `smoothed` adds width² / 6.
    variance = np.maximum(other**2 - own**2, 0) / 12 + np.maximum(FULL_BLUR_MM**2 - own**2 / 6, 0)
    gain = 1 / (head.window.tissue - head.window.air)
    return smoothed(region, np.sqrt(variance), np.where(own < 0.75, 0.9, own), head.floor, gain)
