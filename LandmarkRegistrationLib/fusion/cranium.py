"""The part of a CT or an MR that moves with the skull.

Couch, head holder, padding, neck and shoulders lie outside it, and so take no part in the fit.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..anatomy.detection import Anatomy, find_anatomy
from ..anatomy.head import MAX_BLANK_AIR
from ..anatomy.pose import Pose
from ..core.errors import InputError
from ..core.scan import Scan
from ..core.volume import Volume
from ..imaging.ct import AIR_HU, BONE_HU, SKIN_HU, water_value
from ..imaging.filtering import cropped, nearest_lps, smoothed
from ..imaging.morphology import dilate, enclosed, erode

FINEST_MM = 1.0
MASK_MM = 4.0
DENSEST_HU = 1500.0  # cortical bone: teeth and metal then weigh no more than it
SOFTEST_HU = -120.0  # that of fat
LOWEST_HU = -1024.0  # that a scanner measures
FLESH_HU = (-200.0, 100.0)
BRIGHTEST = 2.0  # times an MR's typical tissue: likewise for fat and contrast agent
MIN_CAVITY_MM = 10.0  # radius of the largest ball of soft tissue that bone encloses
HOLDER_STEPS = 2  # an opening by this many mask voxels removes whatever is under 16 mm thick
CORE_DEPTH = 0.8  # of the depth at the centre; the neck is thinner than that
CORE_REACH_MM = 45.0
BEYOND_CORE_MM = 45.0  # past the balls that fit the vault: takes in the face, which fixes a nod


@dataclass(frozen=True, eq=False)
class Cranium:
    """One scan, ready to be correlated.

    Attributes:
        image: the part around the skull at 1 mm or coarser, with air at 0 and tissue near 1.
        inside: on a 4 mm grid, the head.
        region: on a 4 mm grid, where the image counts.
        centre: the middle of the cranium as far as the scan covers it, LPS mm.
        pose: the head's own frame; None if too little of the head shows to tell.
        has_eyes: whether both eyes confirm that pose.
    """

    scan: Scan
    is_ct: bool
    image: Volume
    inside: Volume
    region: Volume
    centre: np.ndarray
    pose: Pose | None
    has_eyes: bool

    @property
    def blur(self) -> np.ndarray:
        """3x3 covariance in mm² of what the voxels' size and linear interpolation smear."""
        axes = self.image.affine[:3, :3]
        return axes @ axes.T / 4

    def without_skin(self) -> "Cranium":
        """A CT with its air raised to fat, which leaves the edges of bone; an MR as it is.

        Skin yields to a mask or a pillow, and MR shows the fat beneath it rather than its
        surface. Its edge also opposes the skull's in every signed feature (Maintz 4.5.1).
        """
        if not self.is_ct:
            return self
        raised = np.maximum(self.image.array, np.float32(1 - SOFTEST_HU / AIR_HU))
        return replace(self, image=self.image.with_array(raised))

    def counts(self, points: np.ndarray, margin_mm: float) -> np.ndarray:
        """Whether points (..., 3) lie in the region, and clear of the field of view's edge."""
        volume = self.scan.volume
        inside = volume.contains(points, margin_mm + volume.spacing / 2)
        return inside & (self.region.sample(points, 0, 0) > 0)


def find_cranium(scan: Scan) -> Cranium:
    """Raises ``InputError`` if the scan shows no head."""
    water = water_value(scan.volume)
    anatomy: Anatomy | None = None
    if water is None:
        anatomy = find_anatomy(scan)
        head = anatomy.head
        low, unit = head.window.air, head.window.tissue - head.window.air
        high, centre = low + BRIGHTEST * unit, head.centre
        inside = head.depth.with_array(head.depth.array > 0)
        cuts = head.cuts
    else:
        low, unit, high = water + AIR_HU, -AIR_HU, water + DENSEST_HU
        inside, centre = _head_in_ct(scan, water)
        cuts = _padding_in_ct(scan.volume, inside, water)
    region = _around_skull(inside, centre)
    if cuts is not None:  # the edge that defacing or padding leaves is no anatomy
        points = region.to_world(np.moveaxis(np.indices(region.shape), 0, -1))
        blank = (cuts.sample(points, 0) > 0) & (inside.sample(points, 0) == 0)
        region.array[dilate(blank, 2)] = False
    if not region.array.any():
        raise InputError.about(scan.name, ": no head found; check that this is a head scan.")
    part = cropped(scan.volume, region.to_world(np.argwhere(region.array)), 2 * MASK_MM)
    values = np.clip(part.array, np.float32(low), np.float32(high), dtype=np.float32)
    values -= np.float32(low)
    values /= np.float32(unit)
    image = part.with_array(values)
    if part.spacing.min() < 0.8 * FINEST_MM:
        spacing = np.maximum(part.spacing, FINEST_MM)
        image = smoothed(image, np.sqrt((spacing**2 - part.spacing**2) / 12), spacing)
    if water is not None:
        with suppress(InputError):  # a CT too thin to have a pose can still be searched for
            anatomy = find_anatomy(replace(scan, volume=part))
    pose = anatomy.pose if anatomy and anatomy.has_plain_pose else None
    has_eyes = anatomy is not None and pose is not None and len(anatomy.eyes) == 2
    image = nearest_lps(image)
    return Cranium(scan, water is not None, image, inside, region, centre, pose, has_eyes)


def _head_in_ct(scan: Scan, water: float) -> tuple[Volume, np.ndarray]:
    """The body without what touches it, and the middle of the cavity that the skull encloses."""
    small = nearest_lps(smoothed(scan.volume, 1.0, MASK_MM, floor=water + AIR_HU))
    units = small.array - water
    solid, bone = units > SKIN_HU, units > BONE_HU / 2
    # Shoulders are thicker than the head, so the head is known by its bone.
    cavity = np.pad(enclosed(bone) & ~bone & (units > -30), 1)
    room = ndimage.distance_transform_edt(cavity)[1:-1, 1:-1, 1:-1] * MASK_MM
    if room.max() < MIN_CAVITY_MM:
        raise InputError.about(
            scan.name, ": no skull found in this CT; check that it is of the head."
        )
    deepest = np.unravel_index(np.argmax(room), room.shape)
    parts = ndimage.label(room > 0.7 * room.max())[0]
    centre = small.to_world(ndimage.center_of_mass(parts == parts[deepest]))
    parts = ndimage.label(erode(solid, HOLDER_STEPS))[0]
    body = dilate(parts == parts[deepest], HOLDER_STEPS + 1) & solid
    # A thicker board outlasts the opening, but no flesh surrounds it.
    values = scan.volume.array
    flesh = (values > water + FLESH_HU[0]) & (values < water + FLESH_HU[1])
    share = nearest_lps(smoothed(scan.volume.with_array(flesh), 1.0, MASK_MM)).array
    body &= dilate(enclosed(body & (share > 0.55)))
    return small.with_array(enclosed(body)), centre


def _padding_in_ct(volume: Volume, inside: Volume, water: float) -> Volume | None:
    """Where nothing was measured; None if the air is blank too, so that blankness tells nothing."""
    values = volume.array
    fill = np.median(values[np.ix_((0, -1), (0, -1), (0, -1))])
    flat = (values <= water + LOWEST_HU) | ((values == fill) & (fill < water + SKIN_HU))
    blank = nearest_lps(smoothed(volume.with_array(flat), 1.0, MASK_MM)).array > 0.8
    air = dilate(inside.array, 3) & ~dilate(inside.array)
    return inside.with_array(blank) if air.any() and blank[air].mean() < MAX_BLANK_AIR else None


def _around_skull(inside: Volume, centre: np.ndarray) -> Volume:
    """The head and the air just outside it, as far as it lies around the vault's deep core."""
    inside = cropped(inside, centre, 160.0)
    depth = ndimage.distance_transform_edt(inside.array) * MASK_MM
    offsets = np.indices(inside.shape).T - inside.to_index(centre)
    depth[np.linalg.norm(offsets, axis=-1).T * MASK_MM > CORE_REACH_MM] = 0
    level = CORE_DEPTH * depth.max()
    from_core = ndimage.distance_transform_edt(depth < level) * MASK_MM
    return inside.with_array(dilate(inside.array) & (from_core < level + BEYOND_CORE_MM))
