"""A point's uncertainty, from a table's column to the spline."""

import numpy as np
import pytest

from LandmarkRegistrationLib import InputError, read_landmarks, write_landmarks
from LandmarkRegistrationLib.core.geometry import evenly_scattered
from LandmarkRegistrationLib.elastic.pairs import fit_landmark_spline
from Testing.elastic.deformations import as_landmarks


def table(folder, text):
    (folder / "points.csv").write_text(text, "utf-8")
    return read_landmarks(folder / "points.csv")


@pytest.mark.parametrize("heading", ["uncertainty_mm", "Uncertainty (mm)", "uncertainty"])
def test_the_column_is_read_where_it_is_filled_and_survives_saving(tmp_path, heading):
    recorded = "[detected +/-3.0 mm at LPS 1.00 2.00 3.00]"
    rows = f"a;1;2;3;2,5;{recorded}\nb;1;2;3;;{recorded}\nc;4;5;6;n/a;\nd;;;;9;\n"
    found = table(tmp_path, f"label;l;p;s;{heading};description\n{rows}")
    assert [each.uncertainty_mm for each in found.values()] == [2.5, 3, 1, np.inf]
    write_landmarks(found, tmp_path / "again.mrk.json")
    assert read_landmarks(tmp_path / "again.mrk.json") == found


@pytest.mark.parametrize("cell", ["0", "-1", "low"])
def test_a_bad_uncertainty_is_refused_with_its_line(tmp_path, cell):
    with pytest.raises(InputError, match=r"line 3.*(uncertainty above zero|plain number)"):
        table(tmp_path, f"label,l,p,s,uncertainty\na,1,2,3,1\nb,4,5,6,{cell}\n")


def test_an_uncertain_point_pulls_the_spline_less(tmp_path):
    points, pulls = 100 * evenly_scattered(12), []
    moved = points + np.outer(np.arange(12) == 0, (6, 0, 0))
    for sigma in (1, 10):
        rows = [f"p{n},{x},{y},{z},{1 if n else sigma}" for n, (x, y, z) in enumerate(moved)]
        moving = table(tmp_path, "\n".join(["label,l,p,s,uncertainty", *rows]))
        spline = fit_landmark_spline(as_landmarks(points), moving, 10)
        pulls.append(np.linalg.norm(spline.map(points[0]) - points[0]))
    assert pulls[0] > 4 > 1 > pulls[1]
