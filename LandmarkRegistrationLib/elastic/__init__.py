"""Elastic registration by thin-plate splines (Rohr et al. 1996, Shah and Lapeer 2011)."""

from .operators import Operator
from .outputs import file_names, save_warp
from .pairs import Pairs, faithful_field, fit_landmark_spline, spline_field
from .pipeline import warp
from .result import CAUTION, WarpResult
from .snapping import (
    Candidate,
    list_candidates,
    propose_points,
    snap_landmark,
    snap_landmarks,
    spaced_out,
)
from .spline import check_smoothing
