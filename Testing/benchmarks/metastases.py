"""Two visits simulated from one real contrast head, the second with small new metastases.

The scan's own noise is common to both, so each visit gets as much again of its own. Each also has
its own position, bias field, contrast, scanner distortion and strength of enhancement.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, unit_vectors
from LandmarkRegistrationLib.imaging.filtering import cropped
from LandmarkRegistrationLib.imaging.morphology import erode_ball
from LandmarkRegistrationLib.imaging.robust import robust_sigma
from LandmarkRegistrationLib.validation import alterations as alter
from LandmarkRegistrationLib.validation.rough_head import rough_head

DIAMETERS_MM = (3, 4, 5, 6)
LEVELS = (1.3, 2.2)  # of the white matter nearby, before partial volume
PLACES = ("white matter", "cortex", "beside a vessel", "brain surface")
LEAST_NOISE = 0.03  # of white matter
DISTORTION_MM, RIPPLE_MM = 0.4, 0.15  # RMS, smooth and with a wavelength of 30 to 60 mm
APART_MM = 14
SUBVOXELS = 5


@dataclass(frozen=True)
class Metastasis:
    """``centre`` is in the follow-up's LPS mm."""

    centre: np.ndarray
    diameter_mm: float
    level: float
    place: str


def simulate_visits(anatomy, counts, seed):
    """A scan for each of the ``counts`` of metastases, and last a list of all those metastases."""
    random, scan = np.random.default_rng(seed), anatomy.head.scan.volume
    head, brain = rough_head(scan), find_brain(anatomy)
    points = brain.to_world(np.argwhere(brain.array))
    scan = cropped(scan.with_array(scan.array.astype(np.float32)), points, 45)
    scan = scan.with_array(np.ascontiguousarray(scan.array))
    white = float(np.percentile(scan.sample(points), 70))
    steps = scan.sample(points, 0) - scan.sample(points + scan.affine[:3, 2], 0)
    noise = max(robust_sigma(steps) / np.sqrt(2), LEAST_NOISE * white)
    visits, found = [], []
    for lesions in counts:
        moved, matrix = _rescanned(scan, head, white, random)
        for number, (place, centre) in enumerate(_places(scan, brain, lesions, random)):
            diameter = DIAMETERS_MM[number // len(PLACES) % len(DIAMETERS_MM)]
            at = apply_affine(matrix, centre)
            found.append(Metastasis(at, diameter, random.uniform(*LEVELS), place))
            _paint(moved, found[-1])
        visits.append(alter.add_noise(moved, noise, random))
    return *visits, found


def _waves(random, shortest_mm, longest_mm, count=6):
    """A smooth random function from points (n, 3) to three values of unit RMS."""
    waves = unit_vectors(random.normal(size=(count, 3))) * 2 * np.pi
    waves /= random.uniform(shortest_mm, longest_mm, (count, 1))
    phases, mixture = random.uniform(0, 7, count), random.normal(size=(count, 3))
    mixture *= np.sqrt(2 / np.square(mixture).sum(0))
    return lambda points: np.sin((points @ waves.T + phases).astype(np.float32)) @ mixture


def _rescanned(scan, head, white, random):
    # Vessels and tumour are what stands above brain. Dose and timing alter them unevenly.
    above = np.maximum(scan.array - 1.1 * white, 0)
    where = np.nonzero(above)
    dose = random.uniform(-0.2, 0.2) + 0.12 * _waves(random, 40, 120)(
        scan.to_world(np.transpose(where))
    )
    above[where] *= dose[:, 0]
    volume = scan.with_array(scan.array + above)
    volume = alter.change_contrast(volume, random.uniform(0.87, 1.15), white)
    volume = alter.add_bias(volume, head, random.uniform(0.1, 0.2), random)
    axis, direction = unit_vectors(random.normal(size=(2, 3)))
    matrix = rigid_matrix(np.radians(random.uniform(2, 6)) * axis, 3 * direction, head.centre)
    inverse, smooth, ripple = (
        np.linalg.inv(matrix),
        _waves(random, 300, 600),
        _waves(random, 30, 60),
    )

    def source(points):
        shift = DISTORTION_MM * smooth(points) + RIPPLE_MM * ripple(points)
        return apply_affine(inverse, points) + shift / np.sqrt(3)

    return alter.deform(volume, volume, source), matrix


def _places(scan, brain, count, random):
    """Random points of each kind in turn, none of which enhances itself or lies in fluid."""
    if not count:
        return []
    inner, deep = (erode_ball(brain.array, voxels) for voxels in (1, 3))
    points = brain.to_world(np.argwhere(inner))
    points = random.permutation(points)[:6000] + random.uniform(-1, 1, (6000, 3))
    is_deep = brain.with_array(deep.view(np.uint8)).sample(points, 0) > 0
    rays = unit_vectors(random.normal(size=(60, 3)))
    soft = scan.with_array(ndimage.gaussian_filter(scan.array, 0.6 / scan.spacing))
    own, near, far = (soft.sample(points[:, None] + mm * rays) for mm in (1.0, 4.0, 15.0))
    white = np.percentile(far, 75, axis=1)
    level, vessel = own.mean(1) / white, near.max(1) / white
    free = (level > 0.65) & (own.max(1) < 1.1 * white) & (np.mean(1.2 * white < near.T, 0) < 0.25)
    kinds = (is_deep & (level > 0.95), is_deep & (level < 0.88), vessel > 1.35, ~is_deep)
    chosen = []
    for number in range(count):
        kind = number % len(PLACES)
        centre = points[np.flatnonzero(free & kinds[kind])[0]]
        free &= np.linalg.norm(points - centre, axis=1) > APART_MM
        chosen.append((PLACES[kind], centre))
    return chosen


def _paint(volume, lesion):
    """Each voxel takes the share of it that the ball fills, after the scanner's own blur."""
    around = cropped(volume, lesion.centre, 15).array
    white = np.percentile(around[around > 0.6 * np.median(around)], 70)
    near = cropped(volume, lesion.centre, lesion.diameter_mm / 2 + 2)
    fine = (np.indices(np.multiply(near.shape, SUBVOXELS)) + 0.5) / SUBVOXELS - 0.5
    apart = np.linalg.norm(near.to_world(np.moveaxis(fine, 0, -1)) - lesion.centre, axis=-1)
    ball = ndimage.gaussian_filter(1.0 * (apart < lesion.diameter_mm / 2), 0.35 * SUBVOXELS)
    share = ball.reshape([n for size in near.shape for n in (size, SUBVOXELS)]).mean(axis=(1, 3, 5))
    near.array[...] += share * np.maximum(lesion.level * white - near.array, 0)
