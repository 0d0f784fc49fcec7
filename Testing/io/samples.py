"""Small scans with known geometry, and checks that the tests of every format share."""

from itertools import permutations, product

import nibabel as nib
import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st

from LandmarkRegistrationLib.core.errors import InputError
from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.scans import read_scan

FLIP = np.diag([-1.0, -1, 1, 1])
AXIS_ORDERS = list(product(permutations(range(3)), product((1, -1), repeat=3)))
OBLIQUE = rigid_matrix([0.3, -0.2, 0.5], [-40, 25, 110]) @ np.diag([2.5, 1.25, 1.0, 1])

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=25)


def triples(limit):
    return st.tuples(*[st.floats(-limit, limit, allow_subnormal=False)] * 3)


motions = st.builds(rigid_matrix, triples(3.2), triples(500))


def block(dtype=np.int16, affine=OBLIQUE):
    """Every voxel has its own value, so that a value tells where it belongs."""
    values = np.random.default_rng(0).permutation(6 * 8 * 10).reshape(6, 8, 10)
    return Volume(values.astype(dtype), affine)


def reordered(volume, order, signs):
    """The same voxels in the same places, stored along other axes."""
    array = volume.array.transpose(order)[:: signs[0], :: signs[1], :: signs[2]]
    affine = volume.affine[:, [*order, 3]].copy()
    for axis in np.flatnonzero(np.array(signs) < 0):
        affine[:, 3] += affine[:, axis] * (array.shape[axis] - 1)
        affine[:, axis] *= -1
    return Volume(array, affine)


def assert_same_in_world(actual, expected, tolerance_mm=1e-3):
    assert actual.array.size == expected.array.size
    points = expected.to_world(np.argwhere(np.ones(expected.shape)))
    indices = np.rint(actual.to_index(points)).astype(int)
    assert indices.min() >= 0
    np.testing.assert_allclose(actual.to_world(indices), points, atol=tolerance_mm, rtol=0)
    np.testing.assert_allclose(actual.array[tuple(indices.T)], expected.array.ravel(), rtol=1e-6)


def nifti(volume, kind=nib.Nifti1Image, **options):
    """An image for nibabel to write, with an sform and no qform."""
    return kind(volume.array, FLIP @ volume.affine, dtype=volume.array.dtype, **options)


def saved(image, path):
    nib.save(image, path)
    return path


def ball(points, centre, radius=24.0):
    """1000 inside and 0 outside, with an edge 6 mm wide."""
    return 1000 * np.clip((radius - np.linalg.norm(points - centre, axis=-1)) / 6 + 0.5, 0, 1)


def assert_round_ball(volume, centre, radius=24.0):
    directions = volume.affine[:3, :3] / volume.spacing
    np.testing.assert_allclose(directions.T @ directions, np.eye(3), atol=1e-5)
    points, weights = volume.to_world(np.argwhere(np.ones(volume.shape))), volume.array.ravel()
    np.testing.assert_allclose(np.average(points, 0, weights), centre, atol=0.15)
    radii = np.sqrt(5 * np.linalg.eigvalsh(np.cov(points.T, aweights=weights)))
    np.testing.assert_allclose(radii, radius + 0.6, atol=0.5)  # the soft edge adds a little


def refusal(source, reader=read_scan, **options):
    """The message for a file that cannot be used, which must be one line that names it."""
    with pytest.raises(InputError) as caught:
        reader(source, **options)
    message = str(caught.value)
    assert message.startswith(f"{source} ")
    assert len(message.splitlines()) == 1
    return message.removeprefix(str(source))
