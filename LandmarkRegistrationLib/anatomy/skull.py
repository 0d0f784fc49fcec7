"""Telling a head, however faint its scalp, from a skull-stripped brain."""

import numpy as np

from ..core.geometry import lattice
from ..core.transforms import unit_vectors
from .head import Head

DEPTHS_MM = np.arange(2.0, 37.0, 2.0)
SKULL = (DEPTHS_MM >= 8) & (DEPTHS_MM <= 24)  # deeper than the margin that stripping leaves
COVER, BRAIN = DEPTHS_MM <= 24, DEPTHS_MM >= 28
PATCHES = 80
PATCH_MM = lattice([-4, 4], [-4, 4], DEPTHS_MM)  # four rays, too far apart to share a sulcus
DIP_WEIGHT = 0.4
MIN_SKULL_CONTRAST = 0.48  # stripped brains reached 0.43, and no head fell under 0.52


def has_skull(head: Head, points: np.ndarray, normals: np.ndarray) -> bool:
    """Whether a surface, as LPS points (n, 3) and their outward normals, has skull under it."""
    return skull_contrast(head, points, normals) >= MIN_SKULL_CONTRAST


def skull_contrast(head: Head, points: np.ndarray, normals: np.ndarray) -> float:
    """How plainly a layer as dark as bone runs under the surface, as a share of the brain's level.

    Bone is darker than brain in every sequence. It is darker than the scalp too unless fat is
    suppressed, which counts for less, since cortex also lies darker than fluid in a stripped T2.
    """
    step = 1 + len(points) // PATCHES
    points, normals = points[::step], normals[::step]
    across = unit_vectors(np.cross(normals, np.eye(3)[np.abs(normals).argmin(1)]))
    axes = np.stack([across, np.cross(normals, across), -normals], axis=1)
    profiles = head.image.sample_pattern(points, axes, PATCH_MM.reshape(-1, 3))
    profiles = profiles.reshape(len(points), -1, len(DEPTHS_MM)).mean(1)
    brain = max(float(np.median(profiles[:, BRAIN])), 1e-3)
    darkest = np.median(profiles[:, SKULL].min(1))
    dip = np.median((np.maximum.accumulate(profiles, axis=1) - profiles)[:, COVER].max(1))
    return float(1 - (darkest - DIP_WEIGHT * dip) / brain)
