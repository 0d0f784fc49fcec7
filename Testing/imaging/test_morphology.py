"""Packed morphology and depth, against SciPy."""

import numpy as np
import pytest
from scipy import ndimage

from LandmarkRegistrationLib.imaging.morphology import (
    bounding_box,
    dilate,
    distance_transform,
    enclosed,
    erode,
    flooded,
    largest_component,
    watershed,
)

# Rows that end before, on and after the edge of a word.
SHAPES = [(6, 7, 1), (5, 9, 63), (1, 9, 64), (7, 4, 65), (8, 6, 200)]


def specks(shape, share):
    return np.random.default_rng(0).random(shape) < share


@pytest.mark.parametrize("shape", [*SHAPES, (30, 129)])
@pytest.mark.parametrize("steps", [1, 3])
def test_dilation_and_erosion_are_scipys(shape, steps):
    mask = specks(shape, 0.03)[..., ::-1]
    assert np.array_equal(dilate(mask, steps), ndimage.binary_dilation(mask, iterations=steps))
    expected = ndimage.binary_erosion(~mask, iterations=steps, border_value=1)
    assert np.array_equal(erode(~mask, steps), expected)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("share", [0.02, 0.3])
def test_enclosed_voxels_lie_between_others_along_two_axes(shape, share):
    mask, votes = specks(shape, share), np.zeros(shape)
    for axis in range(3):
        before = mask.cumsum(axis)
        votes += (before > 0) & (before - mask < mask.sum(axis, keepdims=True))
    assert np.array_equal(enclosed(mask), votes >= 2)


def test_two_floods_meet_halfway():
    wanted, other = np.zeros((2, 1, 1, 140), bool)
    wanted[..., 0] = other[..., -1] = True
    assert np.array_equal(
        watershed([np.ones_like(other)], wanted, other, 99)[0, 0], np.arange(140) < 70
    )


@pytest.mark.parametrize("share", [0.0005, 0.1])
def test_depth_is_the_euclidean_distance_up_to_its_limit(share):
    mask = ~specks((20, 31, 26), share)
    exact = ndimage.distance_transform_edt(mask)
    assert np.allclose(distance_transform(mask, 127), exact)
    assert np.allclose(distance_transform(mask, 5), np.minimum(exact, 5))


def test_a_mask_with_no_outside_is_as_deep_as_the_limit():
    assert (distance_transform(np.ones((3, 4, 5), bool), 30) == 30).all()


def test_the_box_keeps_its_margin_within_the_array():
    mask = np.zeros((9, 9, 9), bool)
    mask[0, 3, 4] = mask[2, 5, 8] = True
    assert mask[bounding_box(mask, 1)].shape == (4, 5, 6)
    assert mask[bounding_box(mask)].sum() == 2


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("diagonal", [False, True])
def test_a_flood_fills_the_parts_that_hold_a_seed(shape, diagonal):
    mask, seeds = specks(shape, 0.15 if diagonal else 0.35), np.zeros(shape, bool)
    seeds[..., shape[2] // 2] = True
    expected = ndimage.binary_propagation(
        seeds & mask, np.ones((3,) * 3) if diagonal else None, mask
    )
    assert np.array_equal(flooded(seeds, mask, diagonal), expected)


@pytest.mark.parametrize("share", [0, 0.001, 0.2, 0.6])  # few parts are flooded, many labelled
def test_the_largest_part_is_found_among_few_or_many(share):
    mask = specks((20, 21, 70), share)
    mask[:4, :4, :5] = mask[9:12, 9:13, 30:35] = mask[-3:, -4:, -5:] = True
    labels, _ = ndimage.label(mask)
    assert np.array_equal(largest_component(mask), labels == np.bincount(labels[mask]).argmax())
    assert not largest_component(np.zeros_like(mask)).any()
