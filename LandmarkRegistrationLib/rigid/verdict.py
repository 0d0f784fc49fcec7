"""From evidence to ``pass``, ``review`` or ``fail``, with reasons. See docs/verdict.md."""

from ..core.result import Verdict
from .evidence import RigidEvidence
from .fine_fit import MIN_PATCHES

PASS_SCORE, FAIL_SCORE = 0.3, 0.2
MIRROR_MARGIN = 0.15
PASS_ERROR_MM, FAIL_ERROR_MM = 0.85, 3.0  # under 1 mm, as the estimate has an error of its own
PASS_PATCHES = 150
PASS_OVERLAP = 0.35
PASS_WEAKEST = 0.4  # of the match as a whole

Finding = tuple[Verdict, str]


def judge(evidence: RigidEvidence, *, ids_differ: bool = False) -> tuple[Verdict, tuple[str, ...]]:
    """The verdict and its reasons, the weightiest first."""
    if fault := _mismatch(evidence):
        return "fail", (fault,)
    findings = sorted(_doubts(evidence, ids_differ), key=lambda finding: finding[0] != "fail")
    if findings:
        return findings[0][0], tuple(reason for _, reason in findings)
    return "pass", (
        "The folds of the brain match between the two scans, at places not used to align them.",
        "A second alignment, made from those other places, puts the error at about "
        f"{max(evidence.error_mm, 0.1):.1f} mm or less.",
    )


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
            "The folds of the brain do not match. The scans may be of two different people or "
            "of different sequences, or no correct alignment was found."
        )
    return None


def _doubts(evidence: RigidEvidence, ids_differ: bool) -> list[Finding]:
    findings: list[Finding] = []
    error_mm = evidence.error_mm
    if error_mm > PASS_ERROR_MM and evidence.offset_mm > evidence.precision_mm:
        findings.append(
            (
                "fail" if evidence.offset_mm > FAIL_ERROR_MM else "review",
                f"The brain matches best about {evidence.offset_mm:.1f} mm from this alignment.",
            )
        )
    elif error_mm > PASS_ERROR_MM:
        findings.append(
            ("review", f"These scans fix the alignment only to within about {error_mm:.1f} mm.")
        )
    checks = (
        (
            evidence.same_subject_score < PASS_SCORE,
            "The folds of the brain match only weakly. Check that this is one patient, and look "
            "for motion or noise.",
        ),
        (
            evidence.weakest_match < PASS_WEAKEST * evidence.match,
            "One part of the head matches much worse than the rest: look for surgery, a large "
            "change, an artefact or distortion.",
        ),
        (
            evidence.patches < PASS_PATCHES or evidence.overlap < PASS_OVERLAP,
            "The scans share only a small part of the brain, so the rest could not be checked.",
        ),
        (ids_differ, "The two scans carry different patient IDs."),
    )
    return findings + [("review", reason) for applies, reason in checks if applies]
