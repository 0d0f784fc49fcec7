"""The enhancing lesions of one scan, without a seed and without another scan to compare with."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..anatomy.pose import schematic_radius
from ..core.geometry import sphere_directions
from ..core.progress import Progress
from ..core.transforms import apply_affine
from ..core.volume import Volume
from ..imaging.morphology import dilate_ball, distance_transform, erode_ball
from .body import open_cores
from .masks import THICKEST_VESSEL_MM, Patch, longest_mm, thickness_mm
from .outline import BLUR_MM, ENHANCING, FAINTEST, Outline, blur
from .outliner import BONE, Outliner
from .views import View

# Brightness is given as a multiple of white matter's.
BRIGHT, LOWEST_PEAK, MIN_CONTRAST = 1.15, 1.03, 0.25
HALVED = (slice(None, None, 2),) * 3
MASS_RADIUS_MM, DEEPEST_MM = 4, 24  # a thinner mass is looked for as a nodule
TRUNK_MM = 30  # what is that thin for so long a way is a sinus
NODULE_RAYS, NODULE_REACH_MM, NODULE_ELONGATION = 48, 12, 2.5
SMALLEST_MM, SMALLEST_SLICES, SMALLEST_VOXELS = 4.0, 1.5, 12  # less may be a vessel's section
UNMISTAKABLE_MM = 18.0  # thicker than any normal structure that enhances
SURE_THICKNESS_MM = 7.0
SCHEMATIC_PLEXUS = (((24, 86, 28), (18, 30, 22)),)  # the atrium and temporal horn, in head mm
THICKEST_PLEXUS_MM, FLUID_SHARE = 10, 0.03  # and the least share of fluid around it
SCHEMATIC_SELLA = (((0, 54, 3), (16, 12, 12)),)  # the pituitary and the cavernous sinuses
PLEXUS_SLACK_MM = 4  # by which the two sides differ
MIDLINE_MM, DEEP_MM = 20, 4  # the reach of the deep veins, and of what lies on the brain's surface
PAIRED_SHARE, SINUS_SHARE = 0.4, 0.5


@dataclass(frozen=True)
class Setting:
    """A mass's shape, and what lies around it. Shares are of a shell 2 to 4 mm outside it.

    Attributes:
        elongation: its longest diameter over its thickness.
        attached: the share that enhances too, as where a vessel or the dura runs on.
        embedded: the share that is brain.
        intracranial: the share of the mass itself that lies within the brain mask.
        is_paired: whether its mirror image enhances, as that of normal anatomy does.
    """

    thickness_mm: float
    elongation: float
    attached: float
    embedded: float
    intracranial: float
    is_paired: bool
    in_sinus: bool

    @property
    def is_sure(self) -> bool:
        if self.thickness_mm >= UNMISTAKABLE_MM:
            return True
        if self.in_sinus or self.intracranial < 0.6:
            return False
        if self.thickness_mm >= THICKEST_VESSEL_MM:
            return self.attached < 0.25 and (self.embedded > 0.7 or not self.is_paired)
        if self.is_paired or self.attached > 0.06:
            return False
        if self.thickness_mm >= SURE_THICKNESS_MM:
            return self.embedded > 0.55 and self.elongation < 3.2
        return self.embedded > 0.8 and self.elongation < 2.2

    @property
    def is_possible(self) -> bool:
        """A round mass against the dura, at the surface or in the midline."""
        if self.in_sinus or self.intracranial < 0.6 or self.elongation > 2.0:
            return False
        if self.is_paired:
            return self.attached < 0.01 and self.embedded > 0.9
        return self.attached < (0.15 if self.thickness_mm >= SURE_THICKNESS_MM else 0.02)


def detect_lesions(outliner: Outliner, progress: Progress) -> list[tuple[Outline, bool]]:
    """Each lesion's outline, and whether it is sure. No two overlap."""
    view = outliner.view
    values = blur(np.maximum(view.image.array, BONE), BLUR_MM)
    diameter = max(SMALLEST_MM, SMALLEST_SLICES * view.voxel_mm)
    smallest = max(np.pi / 6 * diameter**3, SMALLEST_VOXELS * view.voxel_mm3)
    tried = np.zeros(values.shape, bool)
    found: list[tuple[Outline, bool]] = []
    seeds = (*_masses(outliner, values), *_nodules(view, values, smallest))
    for centre, radius in seeds:
        if tried[tuple(centre)]:
            continue
        progress.check()
        seed = Patch.at(centre).grown(radius, values.shape)
        free = outliner.beside([each.patch for each, _ in found])
        outline = free.bright(seed, FAINTEST if radius < MASS_RADIUS_MM else ENHANCING)
        around = (outline.patch if outline else seed).grown(2, values.shape)
        tried[around.box] |= around.mask
        if outline and outline.patch.size >= smallest and outline.contrast > MIN_CONTRAST:
            setting = setting_of(view, outline)
            if setting.is_sure or setting.is_possible:
                found.append((free.whole(outline), setting.is_sure))
    return found


def setting_of(view: View, outline: Outline) -> Setting:
    patch = outline.patch
    box = patch.around(4, view.brain.shape)
    mask, thickness = patch.within(box), thickness_mm(patch.mask)
    shell = dilate_ball(mask, 4) & ~dilate_ball(mask, 2)
    values = view.image.array[box][shell]
    enhances = values > max(outline.half, ENHANCING)
    return Setting(
        thickness_mm=thickness,
        elongation=longest_mm(patch) / thickness,
        attached=float(enhances.mean()),
        embedded=float(np.mean(view.brain[box][shell] & ~enhances & (values > 0.5))),
        intracranial=patch.share_in(view.brain),
        is_paired=_is_paired(view, patch, max(outline.foot, ENHANCING)),
        in_sinus=_in_sinus(view, patch),
    )


def is_normal_site(view: View, patch: Patch) -> bool:
    """Whether healthy anatomy would enhance there."""
    return _in_sinus(view, patch) or _is_paired(view, patch, BRIGHT)


def _masses(outliner: Outliner, values: np.ndarray) -> Iterator[tuple[np.ndarray, int]]:
    """The centres and radii of the balls that fit in what enhances, the largest first."""
    view = outliner.view
    bright = (values > BRIGHT) & outliner.allowed
    # The dura is left out of the rings, or the whole brain would be the core of one.
    solid = bright | dilate_ball(open_cores(bright & erode_ball(view.brain, 2)), 1)
    depth = 2 * distance_transform(solid[HALVED], DEEPEST_MM // 2)
    peaks = np.argwhere((depth >= MASS_RADIUS_MM) & (depth == ndimage.maximum_filter(depth, 5)))
    trunks, _ = ndimage.label(depth >= MASS_RADIUS_MM, np.ones((3, 3, 3)))
    boxes = ndimage.find_objects(trunks)
    for peak in peaks[np.argsort(-depth[tuple(peaks.T)], kind="stable")]:
        radius = int(depth[tuple(peak)])
        length = 2 * np.linalg.norm(trunks[boxes[trunks[tuple(peak)] - 1]].shape)
        if radius == MASS_RADIUS_MM and length > TRUNK_MM:
            continue
        ball = Patch.at(2 * peak).grown(radius, values.shape)
        # Outlining takes time, so what is plainly a sinus or marrow is passed over.
        if 2 * radius >= THICKEST_VESSEL_MM or not (
            ball.share_in(view.brain) < 0.6 or is_normal_site(view, ball)
        ):
            yield 2 * peak, radius


def _nodules(view: View, values: np.ndarray, smallest: float) -> list[tuple[np.ndarray, int]]:
    """Peaks from which every ray soon falls to half height, as those along a vessel do not."""
    smooth = blur(values, 1.0)[HALVED]
    is_peak = (smooth > LOWEST_PEAK) & (smooth == ndimage.maximum_filter(smooth, 3))
    centres, top = (
        2 * np.argwhere(is_peak & view.brain[HALVED]),
        smooth[is_peak & view.brain[HALVED]],
    )
    if not len(centres):
        return []
    upward = sphere_directions(2 * NODULE_RAYS)[:NODULE_RAYS]
    rays = np.vstack([upward, -upward])[:, None] * np.arange(1.0, NODULE_REACH_MM + 1)[:, None]
    profiles = Volume(values, np.eye(4)).sample_pattern(centres, np.eye(3), rays.reshape(-1, 3), 0)
    profiles = profiles.reshape(len(centres), *rays.shape[:2])
    brain = np.median(profiles[..., NODULE_REACH_MM // 2 :], axis=(1, 2))
    runs = np.cumprod(profiles > ((top + brain) / 2)[:, None, None], axis=-1).sum(axis=-1)
    chords = runs[:, :NODULE_RAYS] + runs[:, NODULE_RAYS:] + 1
    short, usual, longest = np.percentile(chords, [25, 50, 100], axis=1)
    is_round = (longest <= NODULE_ELONGATION * short) & (runs.max(axis=1) < NODULE_REACH_MM)
    is_large = np.pi / 6 * usual**3 > smallest / 3
    return [(centre, 2) for centre in centres[is_round & is_large & (top - brain > MIN_CONTRAST)]]


def _in_sinus(view: View, patch: Patch) -> bool:
    box = patch.around(2, view.sinuses.shape)
    return bool(dilate_ball(view.sinuses[box], 2)[patch.within(box)].mean() > SINUS_SHARE)


def _is_paired(view: View, patch: Patch, bright: float) -> bool:
    """Normal anatomy has a twin across the midline or, like the pituitary, is its own."""
    pose, grid = view.anatomy.pose, view.image
    centre = apply_affine(view.matrix, grid.to_world(patch.centre))
    in_head = pose.to_head(centre) / pose.scale
    if schematic_radius(in_head[None], SCHEMATIC_SELLA)[0] < 1:
        return True
    near_plexus = schematic_radius(in_head[None], SCHEMATIC_PLEXUS)[0] < 1
    is_deep = patch.grown(DEEP_MM, grid.shape).share_in(view.brain) == 1
    if is_deep and abs(in_head[0]) > MIDLINE_MM and not near_plexus:
        return False  # nothing normal enhances there, and metastases can lie on both sides
    if near_plexus and thickness_mm(patch.mask) < THICKEST_PLEXUS_MM:
        box = patch.around(3, grid.shape)
        beside = dilate_ball(patch.within(box), 3) & ~patch.within(box)
        if np.mean(grid.array[box][beside] < BONE) > FLUID_SHARE:
            return True  # in the ventricle, however unlike the two sides are
    searched = patch.grown(PLEXUS_SLACK_MM, grid.shape) if near_plexus else patch
    mirror = np.linalg.inv(view.matrix) @ pose.mirror @ view.matrix
    twin = grid.sample(apply_affine(mirror, grid.to_world(searched.indices)), 0)
    return int(np.count_nonzero(twin > bright)) > PAIRED_SHARE * patch.size
