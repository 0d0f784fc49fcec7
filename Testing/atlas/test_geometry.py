"""Each step alone, on shapes whose answer is known."""

import numpy as np
import pytest
from scipy import ndimage

from LandmarkRegistrationLib.atlas.chamfer import Match, chamfer_distance
from LandmarkRegistrationLib.atlas.detail import DETAIL_MM, Detail
from LandmarkRegistrationLib.atlas.global_fit import Polynomial, fit_polynomial
from LandmarkRegistrationLib.atlas.measures import find_contacts
from LandmarkRegistrationLib.atlas.morph import morph, unfolded
from LandmarkRegistrationLib.atlas.result import Structure
from LandmarkRegistrationLib.atlas.sulci import find_sulci, sulcus_name
from LandmarkRegistrationLib.atlas.surfaces import Surface, distance_map, surface_of
from LandmarkRegistrationLib.core.geometry import evenly_scattered, lattice
from LandmarkRegistrationLib.core.progress import Progress
from LandmarkRegistrationLib.core.transforms import apply_affine, from_matvec, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.imaging.fields import DisplacementField

AFFINE = rigid_matrix([0.3, 0.2, -0.4]) @ from_matvec(2.5 * np.eye(3), [-80] * 3)
POINTS = apply_affine(AFFINE, lattice(*[range(64)] * 3))


def balls(*parts):
    depth = np.max([r - np.linalg.norm(POINTS - centre, axis=-1) for centre, r in parts], axis=0)
    return Volume(np.clip(0.5 + depth / 10, 0, 1).astype(np.float32), AFFINE)


@pytest.fixture(scope="module")
def shapes():
    outer = balls(((0, -25, 0), 40), ((20, 25, 5), 36), ((-25, 20, -10), 32), ((0, 0, 35), 28))
    inner = balls(((8, 0, 0), 11), ((-8, 10, 6), 9))
    return [(surface_of(each), distance_map(each, 14)) for each in (outer, inner)]


def moved(shapes, atlas_to_scan):
    return [Match(Surface(atlas_to_scan(s.points), s.normals, s.area), to) for s, to in shapes]


def test_distances_to_a_sphere_are_euclidean_and_signed():
    sphere = balls(((0, 0, 0), 72))  # its margin reaches beyond the grid
    surface, distance = surface_of(sphere), distance_map(sphere, 14)
    assert len(surface) * surface.area == pytest.approx(4 * np.pi * 72**2, rel=0.02)
    points = 100 * evenly_scattered(3000) - 50
    truth = np.linalg.norm(points, axis=1) - 72
    np.testing.assert_allclose(distance(points), truth, atol=1.5)
    near = np.abs(truth) < 2
    np.testing.assert_allclose(distance(points[near]), truth[near], atol=0.1)
    grown = chamfer_distance([Match(surface, distance)], lambda points: points * 74 / 72)
    assert grown == pytest.approx(2, abs=0.1)


def test_the_first_degree_finds_a_known_matrix(shapes):
    truth = rigid_matrix([0.1, -0.15, 0.12], [5, -4, 3]) @ np.diag([1.08, 0.94, 1.03, 1])
    matches = moved(shapes[:1], lambda points: apply_affine(np.linalg.inv(truth), points))
    found = fit_polynomial(matches, Polynomial.of(np.eye(4), np.array([3.0, 0, 0])), 1)
    assert found.coefficients.size == 12
    np.testing.assert_allclose(
        apply_affine(found.matrix, matches[0].surface.points), shapes[0][0].points, atol=0.6
    )


def test_the_second_degree_finds_a_bend_that_the_first_cannot(shapes):
    matches = moved(shapes, lambda points: points + points[:, [1, 2, 0]] ** 2 / 700)
    first = fit_polynomial(matches, Polynomial.of(np.eye(4), np.zeros(3)), 1)
    second = fit_polynomial(matches, first, 2)
    assert second.coefficients.size == 30
    assert chamfer_distance(matches, second) < 0.3 * chamfer_distance(matches, first)


def test_the_morph_follows_local_bumps_without_folding(shapes):
    matches = moved(shapes, lambda points: points + 3 * np.sin(points[:, [1, 2, 0]] / 12))
    still = DisplacementField(np.zeros((64, 64, 64, 3)), from_matvec(3 * np.eye(3), [-95] * 3))
    field = morph(matches, None, still, Progress())
    assert chamfer_distance(matches, field.map) < 0.2 * chamfer_distance(matches, still.map)
    assert field.jacobian_determinant().array.min() > 0
    assert not field.displacements[[0, -1]].any()


def test_a_fold_is_smoothed_away_and_the_rest_is_left_alone():
    shifts = np.zeros((30, 30, 30, 3))
    shifts[8:11, 8:11, 8:11, 0], shifts[24, 24, 24, 1] = 9, 0.5
    folded = DisplacementField(shifts, np.diag([3.0, 3, 3, 1]))
    assert folded.jacobian_determinant().array.min() < 0
    mended = unfolded(folded)
    assert mended.jacobian_determinant().array.min() > 0
    assert mended.displacements[24, 24, 24, 1] == 0.5


def test_every_point_of_a_field_that_is_squeezed_but_not_folded_is_inverted():
    noise = np.random.default_rng(1).normal(size=(20, 20, 20, 3))
    shifts = 40 * ndimage.gaussian_filter(noise, (1.5, 1.5, 1.5, 0)) + np.array([9, 0, 0])
    field = unfolded(DisplacementField(shifts, np.diag([3.0, 3, 3, 1])))
    points = 6 + 45 * evenly_scattered(5000)
    assert 0 < field.jacobian_determinant().array.min() < 0.11
    np.testing.assert_allclose(field.unmap(field.map(points)), points, atol=0.02)


def test_a_groove_is_named_after_its_two_banks():
    brain = np.pad(np.ones((50, 30, 24), bool), 5)
    image, labels = (
        brain.astype(np.float32),
        np.where(np.arange(60) < 30, 1, 2)[:, None, None] * brain,
    )
    image[29:31, :, 14:] = image[14:16, :, 18:] = 0.3
    grid = Volume(image, np.diag([*[DETAIL_MM] * 3, 1]))
    drawn, sulci = find_sulci(Detail(grid, brain), grid.with_array(labels), {1: "A", 2: "B"})
    assert [each.name for each in sulci] == ["Sulcus between A and B", "Sulcus within A"]
    assert sulci[0].volume_ml == pytest.approx(2 * 30 * 15 * DETAIL_MM**3 / 1000, rel=0.15)
    assert (drawn.array[29, 20, 20], drawn.array[14, 20, 24], drawn.array[45].max()) == (1, 2, 0)


@pytest.mark.parametrize(
    ("banks", "start"),
    [
        (["Postcentral (left)", "Precentral (left)"], "Central sulcus, between"),
        (["Precentral (left)", "Postcentral (right)"], "Midline fissure, between"),
        (["Cuneus (left)", "Precuneus (left)"], "Parieto-occipital sulcus, between"),
        (["Lingual (left)", "Cerebellum Gray Matter (left)"], "Fissure between"),
    ],
)
def test_well_known_sulci_get_their_usual_names(banks, start):
    assert sulcus_name(banks) == f"{start} {banks[0]} and {banks[1]}"


def test_a_lesion_on_another_grid_is_shared_out_by_volume():
    labels = Volume(np.zeros((40, 20, 20), np.uint8), np.eye(4))
    labels.array[:10], labels.array[10:12], labels.array[18:20], labels.array[30:] = 1, 2, 3, 4
    # It spans 5.5 to 15.5 mm along the first axis, and holds 1 mL.
    mask = Volume(np.pad(np.ones((20, 20, 20), bool), 1), from_matvec(np.eye(3) / 2, [5.25] * 3))
    structures = tuple(Structure(n, str(n), ml, 1) for n, ml in enumerate([4, 0.8, 0.8, 4], 1))
    contacts = {each.label: each for each in find_contacts(mask, labels, structures)}
    overlaps = {label: each.overlap_ml for label, each in contacts.items()}
    assert overlaps == pytest.approx({1: 0.4, 0: 0.4, 2: 0.2, 3: 0})
    assert contacts[2].share_of_structure == pytest.approx(0.25)
    assert contacts[3].distance_mm == pytest.approx(2.75, abs=0.1)
