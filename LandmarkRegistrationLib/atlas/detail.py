"""The brain at the detail that ventricles and sulci need."""

from dataclasses import dataclass

import numpy as np

from ..anatomy.detection import Anatomy
from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..imaging.filtering import cropped, local_mean, smoothed
from ..imaging.resampling import resample

DETAIL_MM = 1.25
DETAIL_BLUR_MM = 0.6
BRAIN_SMOOTHING_MM = 2.5
BIAS_SIGMA_MM, BIAS_MM = 22.0, 4 * DETAIL_MM  # the bias field's blur, and its voxels
MARGIN_MM = 4.0


@dataclass(frozen=True, eq=False)
class Detail:
    """Volumes on one grid that is aligned with the head.

    Attributes:
        image: the scan, bias-corrected, with typical brain tissue at 1.
        brain: the brain as far as the scan covers it.
    """

    image: Volume
    brain: np.ndarray

    def shown(self, grid: Volume) -> np.ndarray:
        """``brain`` on another grid."""
        return resample(self.image.with_array(self.brain), grid, order=0).array > 0


def head_grid(anatomy: Anatomy, points: np.ndarray, spacing_mm: float, margin_mm: float) -> Volume:
    """An empty grid around LPS ``points``, its axes running left, back and up in the head."""
    local = anatomy.pose.to_head(points)
    low, high = local.min(0) - margin_mm, local.max(0) + margin_mm
    shape = np.ceil((high - low) / spacing_mm).astype(int) + 1
    start = (low + high - (shape - 1) * spacing_mm) / 2
    affine = anatomy.pose.matrix @ from_matvec(spacing_mm * np.eye(3), start)
    return Volume(np.zeros(shape, bool), affine)


def find_detail(anatomy: Anatomy, brain: Volume) -> Detail:
    head = anatomy.head
    points = brain.to_world(np.argwhere(brain.array)[::7])
    grid = head_grid(anatomy, points, DETAIL_MM, MARGIN_MM)
    fine = head.closeup(cropped(head.scan.volume, grid.corners, 2.0), DETAIL_BLUR_MM)
    image = resample(fine, grid, outside=np.nan).array
    inside = resample(smoothed(brain, BRAIN_SMOOTHING_MM), grid).array > 0.5
    inside &= np.isfinite(image)
    image = np.nan_to_num(image)
    typical = max(float(np.median(image[inside])), 1e-6) if inside.any() else 1.0
    tissue = inside & (image > 0.65 * typical) & (image < 1.6 * typical)
    certainty = grid.with_array(tissue)
    mean = local_mean(certainty, BIAS_SIGMA_MM, BIAS_MM, prior=typical, prior_weight=1e-3)
    image /= resample(mean(image), grid, outside=typical).array
    return Detail(grid.with_array(image), inside)
