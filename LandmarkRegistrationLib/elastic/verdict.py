"""From the evidence on a warp to ``pass``, ``review`` or ``fail``. See docs/elastic.md."""

from collections.abc import Collection, Mapping
from functools import partial

import numpy as np

from ..core.errors import named
from ..core.verdict import Finding, Judgement, Verdict, fold
from .evidence import ImageEvidence
from .folding import Folding
from .robust import OUTLIER_MM

PASS_IDENTITY, FAIL_IDENTITY = 0.7, 0.55
# Unless blocks were fitted, strangers score near 0. One head in T1 and FLAIR scores only 0.4.
FAIL_IDENTITY_ACROSS = 0.25
MIN_POINTS, PASS_POINTS = 30, 100
PASS_OVERLAP = 0.35
PASS_ERROR_MM, PASS_WORST_MM = 1.0, 2.0
# Leave-one-out errors: their median, and what singles out one pair.
PASS_LEFT_OUT_MM, FAIL_LEFT_OUT_MM = 3.0, 15.0
STRAY_RATIO = 3.0
PASS_VOLUME_RATIO = 2.0


def judge_warp(
    folding: Folding,
    leave_one_out: Mapping[str, float],
    residuals: Mapping[str, float],
    images: ImageEvidence | None,
    *,
    rigid_verdict: Verdict | None = None,
    ids_differ: bool = False,
    hidden: Collection[str] = (),
    across_sequences: bool = False,
) -> Judgement:
    """``images`` is None without two heads, and ``rigid_verdict`` for a user's own landmarks.

    No reason names a ``hidden`` label: a point that the user can neither see nor correct.
    ``across_sequences`` is for a warp between two sequences that compared no intensities.
    """
    findings = _of_images(images, rigid_verdict, across_sequences)
    findings += _of_folding(folding) + _of_landmarks(leave_one_out, hidden)
    if stray := [label for label in stray_labels(leave_one_out, residuals) if label not in hidden]:
        reason = (
            f"The other pairs contradict {named(stray)}, by up to "
            f"{leave_one_out[stray[0]]:.1f} mm. Check where these points lie."
        )
        findings.append(Finding(reason, review=True))
    passed = images and (
        "Sulci and gyri match between the two scans, typically within "
        f"{max(images.error_mm, 0.1):.1f} mm, at places not used for the warp.",
        "The warp does not fold space anywhere in the scan.",
    )
    return fold(*findings, passed=passed or (), ids_differ=ids_differ)


def stray_labels(leave_one_out: Mapping[str, float], residuals: Mapping[str, float]) -> list[str]:
    """The pairs that the others contradict, the worst first."""
    known = {label: error for label, error in leave_one_out.items() if np.isfinite(error)}
    limit = max(OUTLIER_MM, STRAY_RATIO * float(np.median([*known.values()] or 0)))
    stray = (label for label in known if known[label] > limit or residuals[label] > OUTLIER_MM)
    return sorted(stray, key=lambda label: -known[label])


def _of_images(
    images: ImageEvidence | None, rigid_verdict: Verdict | None, across_sequences: bool
) -> list[Finding]:
    # A user may join two people or two sequences on purpose, and the rigid fit may have
    # recognised the brain already: a poor match then calls for a look, but is no failure.
    grave = partial(Finding, review=True, fail=rigid_verdict == "fail")
    if images is None:
        reason = "No head was found, so the images could not confirm the warp."
        return [Finding(reason, review=True)]
    if images.points < MIN_POINTS:
        return [grave("The two scans share too little brain to check the warp.")]
    if across_sequences and FAIL_IDENTITY_ACROSS <= images.identity < PASS_IDENTITY:
        reason = (
            "The scans are of different sequences, so their sulci and gyri can confirm the warp "
            "only roughly. Check the overlay."
        )
        return [Finding(reason, review=True)]
    if images.identity < FAIL_IDENTITY and rigid_verdict != "pass":
        reason = (
            "Sulci and gyri do not match under this warp. The scans may be of two "
            "different people or of different sequences, or the landmarks are wrong or too few."
        )
        return [grave(reason)]
    return [
        Finding(
            "Under this warp, sulci and gyri match only weakly. Check that this is one patient.",
            review=images.identity < PASS_IDENTITY,
        ),
        Finding(
            f"The brain typically matches best {images.error_mm:.1f} mm from this warp.",
            review=images.error_mm > PASS_ERROR_MM,
        ),
        Finding(
            f"One part of the brain matches best {images.worst_error_mm:.1f} mm or more from this "
            "warp: look for surgery, a lesion or an artefact.",
            review=images.error_mm <= PASS_ERROR_MM and images.worst_error_mm > PASS_WORST_MM,
        ),
        Finding(
            "Only a small part of the brain is in both scans, so the rest could not be checked.",
            review=images.points < PASS_POINTS or images.overlap < PASS_OVERLAP,
        ),
    ]


def _of_folding(folding: Folding) -> list[Finding]:
    place = "LPS ({:.0f}, {:.0f}, {:.0f})".format(*folding.place)
    where = f"at {place}. Check the pairs near there, or raise the smoothing."
    if ml := folding.folded_head_ml:
        return [Finding(f"The warp folds {ml:.2f} mL over on itself, most {where}", fail=True)]
    return [
        Finding(f"The warp folds outside the head, {where}", review=folding.folded_ml > 0),
        Finding(
            f"The warp changes local volume by factors from {folding.least:.2f} to "
            f"{folding.most:.2f}, enough to hide a lesion's growth or shrinkage.",
            review=not 1 / PASS_VOLUME_RATIO <= folding.least <= folding.most <= PASS_VOLUME_RATIO,
        ),
    ]


def _of_landmarks(leave_one_out: Mapping[str, float], hidden: Collection[str]) -> list[Finding]:
    untested = [label for label, error in leave_one_out.items() if np.isnan(error)]
    which = named([label for label in untested if label not in hidden]) or "the matched points"
    usual = float(np.median([*filter(np.isfinite, leave_one_out.values())] or 0))
    return [
        Finding(
            f"The other pairs are too few or too flat to check {which}; add more.",
            review=bool(untested),
        ),
        Finding(
            f"A pair left out of the fit is typically missed by {usual:.1f} mm.",
            review=usual > PASS_LEFT_OUT_MM,
            fail=usual > FAIL_LEFT_OUT_MM,
        ),
    ]
