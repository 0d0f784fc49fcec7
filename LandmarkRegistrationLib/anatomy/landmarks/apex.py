"""The apex of the superior sagittal sinus (Demir 3.1.5)."""

from functools import partial

import numpy as np

from ...core.landmarks import Landmark
from ...imaging.peaks import soft_peak
from ...imaging.robust import biweight, weighted_fit
from ..head import Head
from ..pose import Pose
from ..scalp import Scalp
from ..sequence import Sequence
from ..uncertainty import APEX_MM, APEX_WITHOUT_PLANE_MM, UNENHANCED_APEX_MM, uncertainty_mm
from .sinus_map import NO_CONTRAST, SagittalCourse
from .vault import ROWS, SIDES_MM, Vault

LABEL = "sinus_apex"
SPAN_MM = 22.0  # the top is flat, so its place comes from the shape of a stretch this long
CROWN_SIDE_MM, CROWN_LOWEST_MM, CROWN_SPAN_MM = 40.0, 55.0, 28.0
CROWN_BACK_MM = 85.0  # its usual distance behind the eyes
MIDLINE_MM, BESIDE_SINUS_MM = 15, 12  # half-widths of the strips of scalp and skull over the sinus
MIN_CROWN_POINTS = 60
CLEAR_MM = 3.0
MAX_HOLE_MM = 52.0  # radius of the hole that a cut down to the sinus leaves in the scalp
USUAL_COVER_MM, MAX_COVER_MM = 14.0, 32.0  # of scalp and skull over the sinus
MIN_HEIGHT_MM = 72.0  # for a brain of the schematic one's size, whose top is at 104


def find_apex(
    head: Head,
    vault: Vault,
    course: SagittalCourse,
    level: Pose,
    scalp: Scalp | None,
    plane_is_found: bool,
    sequence: Sequence,
) -> Landmark:
    """The point of the sinus farthest from the eyes-confluence plane, the base of ``level``."""
    line = level.to_head(vault.point(ROWS, course.columns, course.depths_mm))
    upper = line[:, 2] > 0.6 * line[:, 2].max()
    line, back = line[upper], _highest(line[upper])
    near = np.abs(line[:, 1] - back) < SPAN_MM
    is_visible = near.any() and course.enhances[upper][near].mean() > 0.6
    is_in_scan = True
    if not is_visible and scalp is not None:
        # An unenhanced sinus has no edge of its own, but runs parallel to the scalp.
        crown = _crown(level.to_head(scalp.points), level.scale)
        if crown is not None:
            back, near = crown[1], np.abs(line[:, 1] - crown[1]) < SPAN_MM
        is_in_scan = crown is not None and _lies_under(head, level, crown, line[near])
    skull_seen = vault.seen[upper][near][:, np.abs(SIDES_MM) <= BESIDE_SINUS_MM]
    clear_mm = max(CLEAR_MM, 1.3 * head.voxel_mm)  # the outermost slice mixes scalp and sinus
    # Where the top is cut off, the cut or the last of the skull before it is the highest.
    if not (
        is_in_scan
        and near.sum() > 8
        and line[near, 2].max() > MIN_HEIGHT_MM * level.scale
        and head.scan.volume.contains(level.to_world(line[near] + [0, 0, clear_mm])).mean() > 0.9
        and (is_visible or skull_seen.mean() > 0.25)
    ):
        return Landmark.missing(LABEL, "The top of the head is not in the scan.")

    apex = _parabola(line, back, SPAN_MM / 2)[2]
    point, uncertainty = level.to_world(apex), partial(uncertainty_mm, head, sequence)
    if not plane_is_found:
        note = "Without the eyes and the confluence, the plane it is measured from is estimated."
        return Landmark.at(LABEL, point, "estimated", uncertainty(APEX_WITHOUT_PLANE_MM), note)
    if not is_visible:
        return Landmark.at(LABEL, point, "estimated", uncertainty(UNENHANCED_APEX_MM), NO_CONTRAST)
    return Landmark.at(LABEL, point, "detected", uncertainty(APEX_MM))


def _lies_under(head: Head, level: Pose, crown: np.ndarray, stretch: np.ndarray) -> bool:
    """Whether the scan reaches the place under the crown, and this stretch of sinus lies there."""
    expected = level.to_world(crown - [0, 0, USUAL_COVER_MM])
    return bool(head.shows(expected) and np.any(crown[2] - stretch[:, 2] < MAX_COVER_MM))


def _parabola(line: np.ndarray, back: float, span_mm: float) -> np.ndarray:
    """(3, 3): the coefficients, highest power first, of each coordinate around ``back``."""
    along = line[:, 1] - back
    return np.polyfit(along, line, 2, w=np.exp(-0.25 * (along / span_mm) ** 2) + 1e-6)


def _highest(line: np.ndarray) -> float:
    """How far back a head-frame curve (n, 3) is highest."""
    back = soft_peak(line[:, 1], line[:, 2], 2.0)
    for _ in range(4):
        bend, slope, _ = _parabola(line, back, SPAN_MM)[:, 2]
        back += np.clip(-slope / (2 * min(bend, -1e-3)), -10, 10)
    return back


def _crown(points: np.ndarray, scale: float) -> np.ndarray | None:
    """The top of the scalp in the head's frame, bridging a hole where the scan cuts it off."""
    side, _, up = points.T
    points = points[(np.abs(side) < CROWN_SIDE_MM) & (up > CROWN_LOWEST_MM * scale)]
    if len(points) < MIN_CROWN_POINTS:
        return None
    side, along, up = points.T
    back, trust = CROWN_BACK_MM * scale, np.ones(len(points))
    for limit in (12, 8, 5, 5, 5):
        y = along - back
        design = np.column_stack([np.ones(len(y)), y, y**2, side, side**2])
        terms = weighted_fit(design, up, np.exp(-0.5 * (y / CROWN_SPAN_MM) ** 2) * trust)
        trust = biweight(up - design @ terms, limit) + 1e-6
        back += np.clip(-terms[1] / (2 * min(terms[2], -1e-3)), -15, 15)
    beside = (along - back)[(np.abs(side) < MIDLINE_MM) & (np.abs(along - back) < MAX_HOLE_MM)]
    is_enclosed = len(beside) and beside.min() < -10 and beside.max() > 10
    return np.array([0.0, back, terms[0]]) if is_enclosed else None
