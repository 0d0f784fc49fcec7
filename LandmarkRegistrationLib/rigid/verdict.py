"""From evidence to ``pass``, ``review`` or ``fail``, with reasons. See docs/verdict.md."""

import numpy as np

from ..core.verdict import Finding, Judgement, fold
from .evidence import RigidEvidence
from .fine_fit import MIN_PATCHES

# The same-subject score needed to pass, and not to fail. A skull has less detail of its own.
BRAIN_SCORES, SKULL_SCORES = (0.3, 0.2), (0.16, 0.12)
# A very symmetric skull has a low score however well it matches. Real strangers' reached 0.17.
LIKE_SKULLS_MATCH = 0.27
PASS_ERROR_MM, FAIL_ERROR_MM = 0.9, 3.0  # under 1 mm, as the estimate has an error of its own
PASS_DISTORTION_MM, FAIL_DISTORTION_MM = 1.3, 3.0  # real scanners differed by up to 1.0
SAID_DISTORTION_MM = 0.15
PASS_PATCHES = 150
PASS_OVERLAP = 0.35
PASS_WEAKEST = 0.4  # of the match as a whole


def judge(
    evidence: RigidEvidence, *, ids_differ: bool = False, has_doubtful_landmarks: bool = False
) -> Judgement:
    if fault := _mismatch(evidence):
        return fold(Finding(fault, fail=True), ids_differ=ids_differ)
    passed = [
        f"{_detail(evidence)} match between the two scans, at places not used to align them.",
        "A second alignment, made from those other places, puts the error at about "
        f"{np.ceil(10 * max(evidence.error_mm, 0.1)) / 10:.1f} mm or less.",
    ]
    if evidence.distortion_mm >= SAID_DISTORTION_MM:
        passed.append(
            f"Scanner distortion adds about {evidence.distortion_mm:.1f} mm, which no rigid "
            f"alignment removes; the scans differ in size by up to {_percent(evidence)}."
        )
    if has_doubtful_landmarks:
        passed.append("A doubtful or missing landmark needs no correction: this check uses none.")
    return fold(*_findings(evidence), passed=passed, ids_differ=ids_differ)


def is_same_head(evidence: RigidEvidence) -> bool:
    """Whether the heads match well enough that searching elsewhere is pointless."""
    return _mismatch(evidence) is None and evidence.same_subject_score >= _scores(evidence)[0]


def has_no_optimum(evidence: RigidEvidence) -> bool:
    """Whether the patches have no optimum, so that where a fit of them ends is chance."""
    are_alike = evidence.by_skull and evidence.match >= LIKE_SKULLS_MATCH
    return evidence.same_subject_score < _scores(evidence)[1] and not are_alike


def _scores(evidence: RigidEvidence) -> tuple[float, float]:
    return SKULL_SCORES if evidence.by_skull else BRAIN_SCORES


def _detail(evidence: RigidEvidence) -> str:
    return "Details of the skull" if evidence.by_skull else "Sulci and gyri"


def _percent(evidence: RigidEvidence) -> str:
    return f"{abs(evidence.scale_percent):.1f}%"


def _mismatch(evidence: RigidEvidence) -> str | None:
    if evidence.patches < MIN_PATCHES:
        return "The two scans share too little brain to be aligned or checked."
    if evidence.mirrored_score >= max(_scores(evidence)[0], evidence.same_subject_score):
        return (
            "The follow-up matches the baseline's mirror image better than the baseline: "
            "left and right appear swapped in one of the scans."
        )
    if has_no_optimum(evidence):
        return (
            f"{_detail(evidence)} do not match. The scans may be of two different people, or no "
            "correct alignment was found."
        )
    return None


def _findings(evidence: RigidEvidence) -> list[Finding]:
    inexact = evidence.error_mm > PASS_ERROR_MM
    displaced = inexact and evidence.offset_mm > 2 * evidence.precision_mm
    distorted = evidence.distortion_mm > PASS_DISTORTION_MM
    return [
        Finding(
            f"This is the same head, but the scans differ in size by up to {_percent(evidence)}, "
            f"and by {evidence.distortion_mm:.1f} mm in shape: scanner distortion, or a wrong "
            "voxel size in one header. No rigid alignment can remove that.",
            review=distorted,
            fail=evidence.distortion_mm > FAIL_DISTORTION_MM,
        ),
        Finding(
            f"The brain matches best about {evidence.offset_mm:.1f} mm from this alignment.",
            review=displaced,
            fail=displaced and evidence.offset_mm > FAIL_ERROR_MM,
        ),
        Finding(
            f"These scans fix the alignment only to within about {evidence.error_mm:.1f} mm.",
            review=inexact and not displaced and not distorted,
        ),
        Finding(
            f"{_detail(evidence)} match only weakly. Check that this is one patient, and look "
            "for motion or noise.",
            review=evidence.same_subject_score < _scores(evidence)[0],
        ),
        Finding(
            "One part of the head matches much worse than the rest: look for surgery, a large "
            "change, an artefact or distortion.",
            review=evidence.weakest_match < PASS_WEAKEST * evidence.match,
        ),
        Finding(
            "The scans share only a small part of the brain, so the rest could not be checked.",
            review=evidence.patches < PASS_PATCHES or evidence.overlap < PASS_OVERLAP,
        ),
    ]
