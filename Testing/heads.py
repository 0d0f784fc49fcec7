"""Heads that several test files use, each made once a process."""

from functools import cache

import numpy as np

from LandmarkRegistrationLib.anatomy.detection import find_anatomy
from LandmarkRegistrationLib.core.transforms import apply_affine, rms_difference
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.validation.phantom.head import demo_pair
from Testing.real_scans import real


def analysed(volume):
    return find_anatomy(read_scan(volume))


@cache
def real_anatomy(name):
    return analysed(real(name))


@cache
def generated_pair():
    """Baseline and follow-up phantoms at 2 mm, and the true matrix."""
    return demo_pair(spacing=2.0)


@cache
def generated_anatomies():
    return tuple(analysed(head.volume) for head in generated_pair()[:2])


def generated_error(matrix):
    baseline, _, truth = generated_pair()
    return rms_difference(matrix, truth, baseline.centre)


def placed_by(volume, matrix):
    """The same voxels under another header."""
    return Volume(volume.array, matrix @ volume.affine)


def voxel_points(volume):
    return volume.to_world(np.moveaxis(np.indices(volume.shape), 0, -1))


def in_head_frame(anatomy):
    """Each voxel's (left, back, up) in mm from between the eyes."""
    return anatomy.pose.to_head(voxel_points(anatomy.head.scan.volume))


def blanked(anatomy, where):
    volume = anatomy.head.scan.volume
    return volume.with_array(np.where(where, 0, volume.array))


def defaced(anatomy):
    _, back, up = np.moveaxis(in_head_frame(anatomy), -1, 0)
    return blanked(anatomy, back + 0.8 * up < 24)


def distances(expected, found, matrix=None):
    """By label, mm between the landmarks placed in both sets."""
    matrix = np.eye(4) if matrix is None else matrix
    return {
        label: np.linalg.norm(apply_affine(matrix, landmark.point) - found[label].point)
        for label, landmark in expected.placed.items()
        if label in found.placed
    }
