"""From evidence to ``pass``, ``review`` or ``fail``, with reasons. See docs/verdict.md."""

from ..core.verdict import Finding, Judgement, fold
from .evidence import RigidEvidence
from .fine_fit import MIN_PATCHES

PASS_SCORE, FAIL_SCORE = 0.3, 0.2
MIRROR_MARGIN = 0.15
PASS_ERROR_MM, FAIL_ERROR_MM = 0.85, 3.0  # under 1 mm, as the estimate has an error of its own
PASS_PATCHES = 150
PASS_OVERLAP = 0.35
PASS_WEAKEST = 0.4  # of the match as a whole


def judge(evidence: RigidEvidence, *, ids_differ: bool = False) -> Judgement:
    if fault := _mismatch(evidence):
        return fold(Finding(fault, fail=True))
    passed = (
        "Sulci and gyri match between the two scans, at places not used to align them.",
        "A second alignment, made from those other places, puts the error at about "
        f"{max(evidence.error_mm, 0.1):.1f} mm or less.",
    )
    return fold(*_findings(evidence), passed=passed, ids_differ=ids_differ)


def is_same_head(evidence: RigidEvidence) -> bool:
    """Whether the brains match well enough that searching elsewhere is pointless."""
    return _mismatch(evidence) is None and evidence.same_subject_score >= PASS_SCORE


def has_no_optimum(evidence: RigidEvidence) -> bool:
    """Whether the patches have no optimum, so that where a fit of them ends is chance."""
    return evidence.same_subject_score < FAIL_SCORE


def _mismatch(evidence: RigidEvidence) -> str | None:
    if evidence.patches < MIN_PATCHES:
        return "The two scans share too little brain to be aligned or checked."
    if evidence.chance_match > evidence.match + MIRROR_MARGIN:
        return (
            "The follow-up matches the baseline's mirror image better than the baseline: "
            "left and right appear swapped in one of the scans."
        )
    if evidence.same_subject_score < FAIL_SCORE:
        return (
            "Sulci and gyri do not match. The scans may be of two different people or "
            "of different sequences, or no correct alignment was found."
        )
    return None


def _findings(evidence: RigidEvidence) -> list[Finding]:
    inexact = evidence.error_mm > PASS_ERROR_MM
    displaced = inexact and evidence.offset_mm > evidence.precision_mm
    return [
        Finding(
            f"The brain matches best about {evidence.offset_mm:.1f} mm from this alignment.",
            review=displaced,
            fail=displaced and evidence.offset_mm > FAIL_ERROR_MM,
        ),
        Finding(
            f"These scans fix the alignment only to within about {evidence.error_mm:.1f} mm.",
            review=inexact and not displaced,
        ),
        Finding(
            "Sulci and gyri match only weakly. Check that this is one patient, and look "
            "for motion or noise.",
            review=evidence.same_subject_score < PASS_SCORE,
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
