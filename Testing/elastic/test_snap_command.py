"""``landmarkreg snap`` and the public names, on a scan of two spots."""

import numpy as np
import pytest

from LandmarkRegistrationLib import (
    InputError,
    Landmark,
    propose_points,
    read_landmarks,
    snap_landmark,
)
from LandmarkRegistrationLib.cli.app import main
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.elastic.operators import OPERATORS
from LandmarkRegistrationLib.io.images.writing import write_volume
from Testing.heads import voxel_points

STRONG, WEAK = np.array([20.0, 20, 20]), np.array([20.0, 32, 20])
POINTS = "label,l,p,s\nspot,21,22,19\nnowhere,50,50,50\nunplaced,,,\n"


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    grid, path = Volume(np.empty((64,) * 3), np.eye(4)), tmp_path_factory.mktemp("snap") / "a.nii"
    spots = [np.exp(-np.sum((voxel_points(grid) - at) ** 2, -1) / 4) for at in (STRONG, WEAK)]
    write_volume(grid.with_array(np.float32(1000 * spots[0] + 700 * spots[1])), path)
    return path


def run(scan, folder, *options, points=POINTS):
    (folder / "in.csv").write_text(points)
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, ["snap", scan, folder / "in.csv", "-o", folder / "out.csv", *options])))
    return stop.value.code


@pytest.mark.parametrize("operator", OPERATORS)
def test_each_operator_is_offered_and_a_point_with_no_feature_stays(
    scan, tmp_path, capsys, operator
):
    assert run(scan, tmp_path, "--operator", operator) == 0
    found = read_landmarks(tmp_path / "out.csv")
    assert np.linalg.norm(found["spot"].point - STRONG) < 2
    assert operator in found["spot"].note
    same = snap_landmark(scan, Landmark("spot", (21, 22, 19)), operator)
    assert found["spot"].uncertainty_mm == pytest.approx(same.uncertainty_mm)
    assert found["nowhere"].position == (50, 50, 50)
    assert not found["unplaced"].placed
    assert "within 5 mm of 'nowhere'" in "".join(capsys.readouterr())


def test_the_candidates_come_strongest_first(scan, tmp_path):
    assert run(scan, tmp_path, "--candidates", "--radius", 14, "--operator", "hessian") == 0
    found = read_landmarks(tmp_path / "out.csv")
    np.testing.assert_allclose(
        [found[f"spot #{n}"].point for n in (1, 2)], [STRONG, WEAK], atol=0.2
    )
    listed = propose_points(scan, (21, 22, 19), 14, "hessian")
    assert len(listed) == len(found)
    assert listed[1].strength == pytest.approx(0.7**3, abs=0.02)


def test_points_of_another_place_and_a_bad_centre_are_refused(scan, tmp_path, capsys):
    assert run(scan, tmp_path, points="label,r,a,s\nspot,21,22,19\n") == 2
    assert "(RAS or LPS)" in capsys.readouterr().err
    assert not (tmp_path / "out.csv").exists()
    with pytest.raises(InputError, match="three finite coordinates"):
        propose_points(scan, (1, np.nan, 2))
