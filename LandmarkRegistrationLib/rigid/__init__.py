"""Rigid registration: landmark fit, scalp fit, fine fit and the verdict."""

from .comparison import (
    Comparison,
    compare_files,
    compare_readings,
    compare_transforms,
    write_comparison,
)
from .distortion import Alignment
from .evidence import RigidEvidence
from .landmark_fit import LandmarkFit, fit_landmarks, rigid_least_squares
from .other_series import align_companions
from .outputs import (
    dicom_names,
    file_names,
    registered_volume,
    save_other_series,
    save_result,
    write_dicom,
    write_other_dicom,
)
from .pairing import Pairing
from .pipeline import (
    STRAY_MM,
    LandmarkSource,
    align_other_series,
    find_both,
    register,
    register_anatomies,
)
from .result import RegistrationResult
from .stages import Stages
