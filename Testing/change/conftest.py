import numpy as np
import pytest

from LandmarkRegistrationLib import measure_change
from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.validation.phantom.head import generate_head


@pytest.fixture(scope="package")
def heads():
    """A tumour that grows, and last a scan of someone else."""
    motion = rigid_matrix(np.radians([5, -4, 7]), (3, -2, 4))
    return (
        generate_head(spacing=2.0, tumour_radius_mm=11),
        generate_head(spacing=2.0, tumour_radius_mm=15, motion=motion, seed=1),
        generate_head(spacing=3.0, person=1, seed=2),
    )


@pytest.fixture(scope="package")
def study(heads):
    return measure_change(*(head.volume for head in heads), days=(90, 200))
