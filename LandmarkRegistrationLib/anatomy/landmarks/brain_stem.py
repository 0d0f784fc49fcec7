"""The brain stem (Demir 3.1.6), in 3D.

The paper takes a circle on a slice chosen by hand. A tube fixes no level along itself, and the
lower stem bends with the neck, so the landmark here is the centre of the pons.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from ...core.geometry import lattice, sphere_directions
from ...core.landmarks import Landmark
from ...core.transforms import unit_vectors
from ...core.volume import Volume
from ...imaging.peaks import soft_peak
from ..head import Head
from ..pose import Pose
from .template_fit import Template, fit_template, midline_closeup, place

# A schematic adult stem, in mm from the middle of the belly of the pons.
BELLY_MM = np.array([16.0, 10.5, 13.5])  # semi-axes
FLOOR_MM = 13.5  # back to the floor of the fourth ventricle
MEDULLA_BACK_MM, MEDULLA_RADII_MM = 7.5, np.array([8.0, 6.5, 1.0])
EXPECTED_MM = np.array([0.0, 78.0, -2.0])  # where that middle lies in the head's frame
BOX_MM = np.array([(-28, -36, -95), (28, 60, 40)])  # around that place: stem and upper cord
ACROSS_MM = 1.8  # to each side of an edge
FLUID_CONTRAST = 0.25
MIN_SCORE = 0.6  # elsewhere in a head the outline reaches about 0.5
MAX_VOXEL_MM = 7.0


@dataclass(frozen=True, eq=False)
class Stem:
    """``placement`` puts the schematic stem in the head's frame; see ``place``.

    ``tissue`` is 1 where the scan is as bright as the pons, and less for fluid and vessels.
    """

    placement: np.ndarray
    score: float
    tissue: Volume


def find_stem(head: Head, pose: Pose) -> Stem | None:
    """None if the scan does not show the outline of a pons."""
    expected = EXPECTED_MM * pose.scale
    if head.voxel_mm > MAX_VOXEL_MM or not head.shows(pose.to_world(expected)):
        return None
    image = midline_closeup(head, pose, *(expected + BOX_MM))
    core = lattice(*[np.arange(-6.0, 7.0, 2.0)] * 3) + expected + (0, 4, 0)
    level = float(np.nanmedian(image.sample(core, outside=np.nan)))
    if not level > 0.2:
        return None
    ratio = image.array / level
    tissue = image.with_array(np.maximum(np.minimum(ratio, 2.3 - ratio), 0))
    shifts = np.arange(-15.0, 16.0, 3.0)
    starts = lattice(
        [-3, 0, 3], expected[1] + shifts, expected[2] + shifts, np.radians([0, 15, 30]), [1]
    )
    placement, score = fit_template(tissue, _template(), starts.reshape(-1, 5))
    return Stem(placement, score, tissue) if score >= MIN_SCORE else None


def brain_stem_landmark(head: Head, pose: Pose, stem: Stem | None) -> Landmark:
    """The centre of the pons: in its midline, level with the middle of its belly, and halfway
    from its front surface to the floor of the fourth ventricle."""
    if stem is None:
        return Landmark.missing("brain_stem", "The outline of the pons is not seen in the scan.")
    around = place(sphere_directions(60) * BELLY_MM, stem.placement)
    if not stem.tissue.contains(around).all():
        return Landmark.missing("brain_stem", "Part of the pons lies outside the scan.")
    backs = np.arange(-18.0, 21.0, 0.25)
    points = place(lattice([-2, 0, 2], backs, [-3, -1.5, 0, 1.5, 3]).reshape(-1, 3), stem.placement)
    profile = stem.tissue.sample(points).reshape(3, len(backs), -1).mean((0, 2))
    slope = scipy.ndimage.gaussian_filter1d(profile, 3.0, order=1) / 0.25
    front, floor = (
        soft_peak(backs, np.where(np.abs(backs - usual) < 4, rise, np.nan), 0.01)
        for usual, rise in ((-BELLY_MM[1], slope), (FLOOR_MM, -slope))
    )
    centre = place(np.array([[0, (front + floor) / 2, 0]]), stem.placement)[0]
    uncertainty = np.hypot(0.4 / stem.score, 0.25 * head.voxel_mm)
    return Landmark.at("brain_stem", pose.to_world(centre), "detected", uncertainty)


@cache
def _template() -> Template:
    """Where fluid borders the stem: the belly, the ventricle's floor, the front of the medulla."""
    around = sphere_directions(260)
    around = around[(around[:, 1] < -0.05) & (np.abs(around[:, 0]) < 0.8)]
    floor = lattice([-3, 0, 3], [FLOOR_MM], np.arange(-10, 9, 2)).reshape(-1, 3)
    angle, level = (
        lattice(np.radians(np.arange(-90, 91, 30)), [-18, -21, -24, -27]).reshape(-1, 2).T
    )
    outward = np.column_stack([np.sin(angle), -np.cos(angle), 0 * angle])
    medulla = outward * MEDULLA_RADII_MM + np.outer(level, (0, 0, 1)) + (0, MEDULLA_BACK_MM, 0)
    points = np.vstack([around * BELLY_MM, floor, medulla])
    normals = np.vstack(
        [unit_vectors(around / BELLY_MM), np.tile((0, 1, 0), (len(floor), 1)), outward]
    )
    return Template(points - ACROSS_MM * normals, points + ACROSS_MM * normals, FLUID_CONTRAST)
