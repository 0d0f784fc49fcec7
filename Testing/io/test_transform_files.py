"""Transform files against SimpleITK."""

import numpy as np
import pytest
import SimpleITK as sitk
from hypothesis import given

from LandmarkRegistrationLib.core.errors import OutputError
from LandmarkRegistrationLib.core.transforms import apply_affine
from LandmarkRegistrationLib.io.transform_files import read_transform, write_transform

from .samples import OBLIQUE, motions, refusal, seeded, triples

pytestmark = pytest.mark.usefixtures("silent")


@seeded
@given(motions, triples(300))
def test_a_transform_and_its_inverse_move_points_as_in_simpleitk(scratch, matrix, point):
    write_transform(matrix, scratch / "t.tfm")
    np.testing.assert_allclose(read_transform(scratch / "t.tfm"), matrix, atol=1e-12)
    transform = sitk.ReadTransform(scratch / "t.tfm")
    np.testing.assert_allclose(
        transform.TransformPoint(point), apply_affine(matrix, point), atol=1e-9
    )
    sitk.WriteTransform(transform.GetInverse(), scratch / "back.tfm")
    np.testing.assert_allclose(read_transform(scratch / "back.tfm") @ matrix, np.eye(4), atol=1e-9)


@pytest.mark.parametrize("suffix", [".tfm", ".h5"])
def test_a_chain_with_a_centre_becomes_one_matrix(tmp_path, suffix):
    turn = sitk.Euler3DTransform((10, 20, 30), 0.1, 0.2, 0.3, (4, 5, 6))
    chain = sitk.CompositeTransform([turn, sitk.TranslationTransform(3, (7, 8, 9))])
    sitk.WriteTransform(chain, tmp_path / f"t{suffix}")
    moved = apply_affine(read_transform(tmp_path / f"t{suffix}"), (50, -60, 70))
    np.testing.assert_allclose(moved, chain.TransformPoint((50, -60, 70)))


@pytest.mark.parametrize("transform", [sitk.BSplineTransform(3), sitk.Euler2DTransform()])
def test_other_kinds_of_transform_are_refused(tmp_path, transform):
    sitk.WriteTransform(transform, tmp_path / "t.tfm")
    assert "not a linear 3D transform" in refusal(tmp_path / "t.tfm", read_transform)


def test_a_file_cut_anywhere_is_refused(tmp_path):
    write_transform(OBLIQUE, path := tmp_path / "t.tfm")
    content = path.read_bytes()
    for length in range(1, len(content) - 2):
        path.write_bytes(content[:length])
        assert "damaged" in refusal(path, read_transform), length


def test_a_matrix_with_nan_is_not_written(tmp_path):
    with pytest.raises(OutputError, match="not a finite 4x4 matrix"):
        write_transform(np.full((4, 4), np.nan), tmp_path / "t.tfm")
    assert list(tmp_path.iterdir()) == []
