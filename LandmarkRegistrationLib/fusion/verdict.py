"""From evidence to ``pass``, ``review`` or ``fail``. docs/fusion.md has the calibration."""

from ..core.verdict import Finding, Judgement, fold
from .evidence import FusionEvidence

PASS_IDENTITY, FAIL_IDENTITY = 0.15, 0.10
PASS_OFFSET_MM, FAIL_OFFSET_MM = 1.0, 3.0
# A whole cranium with its scalp is about 3000. On the vault alone, the fit and the second
# alignment can slide together by millimetres.
PASS_SHARED_ML, FAIL_SHARED_ML = 2000.0, 300.0


def judge(evidence: FusionEvidence, *, ids_differ: bool = False) -> Judgement:
    if fault := _fault(evidence):
        return fold(Finding(fault, fail=True))
    return fold(
        Finding(_offset(evidence), review=evidence.offset_mm > PASS_OFFSET_MM),
        Finding(
            "The fine shape of the head matches only weakly. Check that this is one patient, and "
            "look for motion, surgery or distortion.",
            review=evidence.identity < PASS_IDENTITY,
        ),
        Finding(
            "The scans share only part of the head, so the rest could not be checked.",
            review=evidence.shared_ml < PASS_SHARED_ML,
        ),
        passed=(
            "The fine shape of the head matches between the two scans.",
            "A second alignment, made from the directions of edges rather than their strength, "
            f"agrees within {max(evidence.offset_mm, 0.1):.1f} mm.",
        ),
        ids_differ=ids_differ,
    )


def is_same_head(evidence: FusionEvidence) -> bool:
    """Whether the scans match well enough that searching elsewhere is pointless."""
    return evidence.identity >= PASS_IDENTITY and evidence.shared_ml >= FAIL_SHARED_ML


def _fault(evidence: FusionEvidence) -> str | None:
    if evidence.shared_ml < FAIL_SHARED_ML:
        return "The two scans share too little of the head to be aligned or checked."
    if evidence.mirror_identity > evidence.identity:
        return (
            "The scans match better with one of them mirrored: left and right appear swapped in "
            "one of them."
        )
    if evidence.identity < FAIL_IDENTITY:
        return (
            "The fine shape of the head does not match. The scans may be of two different people "
            "or of different parts of the head, or no correct alignment was found."
        )
    return _offset(evidence) if evidence.offset_mm > FAIL_OFFSET_MM else None


def _offset(evidence: FusionEvidence) -> str:
    return f"The edges of the two scans line up best about {evidence.offset_mm:.1f} mm from here."
