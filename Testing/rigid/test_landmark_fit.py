import numpy as np
import pytest

from LandmarkRegistrationLib import InputError, Landmark, LandmarkSet
from LandmarkRegistrationLib.core.geometry import sphere_directions
from LandmarkRegistrationLib.core.landmarks import LABELS
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, rms_difference
from LandmarkRegistrationLib.rigid.landmark_fit import fit_landmarks

POINTS = np.array([(0, -30, -12), (32, 0, 0), (-32, 0, 0), (3, 140, 0), (0, 80, 100)], float)
TRUTH = rigid_matrix((0.4, -1.1, 2.0), (30, -70, 12))
MOVED = apply_affine(TRUTH, POINTS)


def marked(points, uncertainties=(1,) * 5):
    return LandmarkSet(
        Landmark.at(label, point, "manual", uncertainty)
        for label, point, uncertainty in zip(LABELS, points, uncertainties, strict=False)
    )


def error(fit):
    return rms_difference(fit.matrix, TRUTH, POINTS.mean(0))


@pytest.mark.parametrize("method", ["rigid", "affine-polar"])
def test_exact_points_give_the_exact_transform_in_any_order(method):
    shuffled = LandmarkSet(reversed(list(marked(MOVED).values())))
    fit = fit_landmarks(marked(POINTS), shuffled, method)
    assert error(fit) < 1e-9
    assert max(fit.residuals.values()) < 1e-9


@pytest.mark.parametrize("bad", range(5))
def test_one_pair_12_mm_off_is_singled_out_whichever_way_it_lies(bad):
    for direction in sphere_directions(20):
        points = MOVED.copy()
        points[bad] += 12 * direction
        fit = fit_landmarks(marked(POINTS), marked(points))
        assert fit.outliers == (LABELS[bad],)
        assert fit.residuals[LABELS[bad]] == pytest.approx(12)
        assert error(fit) < 1e-9


def test_ordinary_placement_error_is_seldom_blamed_on_one_pair():
    noise = np.random.default_rng(0).normal(0, 0.8, (100, 5, 3))
    assert sum(bool(fit_landmarks(marked(POINTS), marked(MOVED + n)).outliers) for n in noise) < 10


def test_an_uncertain_point_pulls_less():
    points = MOVED.copy()
    points[4] += (2, 0, 1)
    sure, unsure = (fit_landmarks(marked(POINTS), marked(points, (1, 1, 1, 1, u))) for u in (1, 20))
    assert error(unsure) < 0.2 * error(sure)


@pytest.mark.parametrize("method", ["rigid", "affine-polar"])
def test_mirrored_points_never_give_a_reflection(method):
    def unnamed(points):
        return LandmarkSet(Landmark(f"p{n}", tuple(point)) for n, point in enumerate(points))

    fit = fit_landmarks(unnamed(POINTS), unnamed(POINTS * (1, 1, -1)), method)
    assert np.linalg.det(fit.matrix) == pytest.approx(1)


def test_the_papers_variant_is_the_polar_factor_of_the_affine_fit():
    stretch = np.diag([1.05, 0.97, 1.0, 1.0])
    fit = fit_landmarks(marked(apply_affine(stretch, POINTS)), marked(MOVED), "affine-polar")
    assert np.allclose(fit.matrix[:3, :3], TRUTH[:3, :3])


@pytest.mark.parametrize(
    ("points", "method", "cause"),
    [
        (MOVED[:2], "rigid", "Fewer than three.*Confluence"),
        (np.outer(range(5), (10, 20, 5)), "rigid", "collinear"),
        (MOVED[[0, 2, 1, 3, 4]], "rigid", "left and right eye appear swapped"),
        (MOVED[:3], "affine-polar", "not in one plane"),
        (MOVED, "best", "Unknown"),
    ],
)
def test_unusable_points_are_refused_with_the_cause(points, method, cause):
    with pytest.raises(InputError, match=cause):
        fit_landmarks(marked(POINTS), marked(points), method)
