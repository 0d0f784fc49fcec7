import shutil

import numpy as np
import pytest

from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.validation.phantom.head import generate_head

MOTION = rigid_matrix(np.radians([4, -3, 6]), (3, -2, 4))


@pytest.fixture(scope="package")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scans")
    write_volume(generate_head(spacing=3.0).volume, folder / "Doe_1.nii")
    write_volume(generate_head(spacing=3.0, motion=MOTION, seed=1).volume, folder / "Doe_2.nii")
    write_volume(generate_head(spacing=3.0, person=1, seed=2).volume, folder / "Roe_1.nii")
    return folder


@pytest.fixture
def cohort(generated, tmp_path):
    """A folder with two visits of one person and one of another."""
    return shutil.copytree(generated, tmp_path / "Prüfung 頭")
