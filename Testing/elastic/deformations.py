"""Smooth known deformations of a real head, none of which is a thin-plate spline."""

import numpy as np
from scipy import ndimage

from LandmarkRegistrationLib.core.landmarks import Landmark, LandmarkSet
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, unit_vectors
from LandmarkRegistrationLib.elastic.pairs import fit_landmark_spline
from LandmarkRegistrationLib.elastic.sites import interior_sites
from LandmarkRegistrationLib.elastic.snapping import spaced_out
from LandmarkRegistrationLib.validation.alterations import add_bias, add_noise, deform
from LandmarkRegistrationLib.validation.rough_head import rough_head
from LandmarkRegistrationLib.validation.simulate import NOISE

PEAK_MM = 8.0


def brain_points(brain, count=4000):
    """Points anywhere in a brain mask, chosen without regard to any fit."""
    random = np.random.default_rng(1)
    voxels = random.choice(np.argwhere(brain.array), count)
    return brain.to_world(voxels + random.uniform(-0.5, 0.5, voxels.shape))


def shift_function(kind, brain, seed=0, peak_mm=PEAK_MM):
    """Displacements that reach ``peak_mm`` in the brain.

    ``waves``: sines 110 to 180 mm long, like distortion. ``bumps``: six Gaussians with a sigma of
    20 to 30 mm, like brain shift. ``lattice``: a cubic B-spline with random nodes 45 mm apart.
    Beyond 8 mm these lengths grow with the root of the peak, since the map would otherwise fold.
    """
    random = np.random.default_rng(seed)
    points = brain_points(brain)
    pushes = unit_vectors(random.normal(size=(6, 3)))
    waves = unit_vectors(random.normal(size=(6, 3))) * 2 * np.pi / random.uniform(110, 180, (6, 1))
    phases = random.uniform(0, 2 * np.pi, 6)
    centres, widths = random.choice(points, 6), random.uniform(20, 30, 6)
    nodes, middle = random.normal(size=(3, 9, 9, 9)), points.mean(0)
    widening = np.sqrt(max(peak_mm / PEAK_MM, 1))
    waves, widths = waves / widening, widths * widening

    def shape(at):
        if kind == "lattice":
            index = 4 + (at - middle).T / (45 * widening)
            return np.transpose([ndimage.map_coordinates(n, index, prefilter=False) for n in nodes])
        if kind == "waves":
            return np.sin(at @ waves.T + phases) @ pushes
        squares = np.sum(at**2, 1)[:, None] - 2 * at @ centres.T + np.sum(centres**2, 1)
        return np.exp(-squares / (2 * widths**2)) @ pushes

    scale = peak_mm / np.linalg.norm(shape(points), axis=1).max()
    return lambda at: scale * shape(at)


def deformed(volume, brain, kind, seed=0, peak_mm=PEAK_MM):
    """A moved, deformed, shaded and noisy copy, and the true map from the original's points."""
    head, shift = rough_head(volume), shift_function(kind, brain, seed, peak_mm)
    matrix = rigid_matrix(np.radians([4, -3, 5]), (3, -4, 2), head.centre)
    inverse = np.linalg.inv(matrix)

    def source(points):
        back = apply_affine(inverse, points)
        return back + shift(back)

    def truth(points):
        found = points
        for _ in range(60):
            found = points - shift(found)
        return apply_affine(matrix, found)

    moved = add_bias(deform(volume, volume, source), head, 0.15, seed)
    return add_noise(moved, NOISE * head.tissue, seed), truth


def rohr_experiment(head, brain, seed):
    """Brain errors in mm RMS of interpolation and approximation, one of 20 points 15 mm off.

    The points are well-defined ones of a real head, clicked to 1 mm under a known distortion.
    """
    random = np.random.default_rng(seed)
    shift, probes = shift_function("waves", brain, seed), brain_points(brain)
    sites = interior_sites(head, brain)[0]
    fixed = sites[spaced_out(sites, 35.0)][:20]
    moving = fixed + shift(fixed) + random.normal(0, 1 / np.sqrt(3), (20, 3))
    moving[seed % 20] += 15 * unit_vectors(random.normal(size=3))
    splines = (fit_landmark_spline(*map(as_landmarks, (fixed, moving)), s) for s in (0, None))
    return [rms(spline.map(probes) - probes - shift(probes)) for spline in splines]


def rms(vectors):
    return float(np.sqrt(np.mean(np.sum(vectors**2, axis=-1))))


def as_landmarks(points):
    return LandmarkSet(Landmark(f"p{n}", tuple(point)) for n, point in enumerate(points))
