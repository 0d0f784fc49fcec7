import numpy as np
import pytest

from LandmarkRegistrationLib.core.landmarks import LABELS
from LandmarkRegistrationLib.core.result import Stage
from LandmarkRegistrationLib.core.scan import Scan
from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.rigid.result import RegistrationResult
from LandmarkRegistrationLib.validation.phantom.head import generate_head


@pytest.fixture(scope="package")
def result():
    """The true answer for a head that has turned 40° and lies 270 mm away."""
    matrix = rigid_matrix(np.radians([20, -18, 30]), (150, -200, 100))
    baseline = generate_head(spacing=3.0)
    followup = generate_head(spacing=2.5, motion=matrix, seed=1)
    return RegistrationResult(
        matrix=matrix,
        verdict="pass",
        reasons=("Skull and brain agree.",),
        warnings=("The slices are thick.",),
        stages={"landmarks": Stage(matrix, 1.0), "fine": Stage(np.eye(4), 0.5, False, "Worse.")},
        baseline_landmarks=baseline.landmarks,
        followup_landmarks=followup.landmarks,
        residuals=dict.fromkeys(LABELS, 0.4),
        evidence={"patch_agreement": 0.93},
        centre=baseline.centre,
        baseline=Scan(baseline.volume, "Doe_Jane_1.nii", patient_key="ID4711"),
        followup=Scan(followup.volume, "Doe_Jane_2.nii", patient_key="ID4711"),
    )
