"""The main job: from two scans to a rigid transform and a verdict."""

import os
from dataclasses import replace
from time import perf_counter
from typing import get_args

import numpy as np

from ..anatomy.detection import Anatomy, find_anatomy, with_optional
from ..core.errors import InputError
from ..core.landmarks import LandmarkSet, paired_labels, title_of
from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..core.result import LandmarkMethod, StageName, measured
from ..core.scan import Scan
from ..core.verdict import Verdict, patient_ids_differ
from ..core.volume import Volume
from ..imaging.ct import is_ct
from ..io.landmarks.files import read_landmarks
from ..io.scans import ScanSource, pair_warnings, read_mask, read_scan
from .evidence import RigidEvidence, gather_evidence
from .landmark_fit import MIN_PAIRS, LandmarkFit, fit_landmarks
from .pairing import Pairing
from .result import RegistrationResult
from .search import exhaustive_start, is_only_plausible, quick_start
from .stages import Stages
from .verdict import has_no_optimum, is_same_head, judge

LandmarkSource = str | os.PathLike[str] | LandmarkSet
STRAY_MM = 30.0  # a given point this far outside its scan was not placed on it


def register(
    baseline: ScanSource,
    followup: ScanSource,
    *,
    until: StageName = "fine",
    exclude: ScanSource | None = None,
    baseline_landmarks: LandmarkSource | None = None,
    followup_landmarks: LandmarkSource | None = None,
    landmark_fit: LandmarkMethod = "rigid",
    optional_landmarks: bool = False,
    progress: Progress | None = None,
) -> RegistrationResult:
    """Align a follow-up head scan to its baseline, rigidly. Writes nothing.

    Args:
        baseline, followup: paths (an image file, or DICOM) or SimpleITK images.
        until: the last stage to run: ``landmarks``, ``surface`` or ``fine``.
        exclude: a mask in the baseline's space; where it is not zero, nothing is fitted.
        baseline_landmarks, followup_landmarks: files or sets to use in place of detected ones.
        landmark_fit: ``rigid``, or ``affine-polar`` for the solution of Demir 3.2.1.
        optional_landmarks: also detect the dens and the brain stem, and fit them.
        progress: receives progress, and can cancel.

    Returns:
        The result, whose ``matrix`` (4x4, LPS mm) maps baseline points to follow-up points.
        An alignment that cannot be trusted is returned too, with the ``verdict`` saying so.

    Raises:
        InputError: an input cannot be used.
        Cancelled: ``progress`` was cancelled.
    """
    _check_choices(until, landmark_fit)
    progress = progress or Progress()
    progress.report(0.0, "Reading the scans")
    first, second = (
        read_landmarks(given) if isinstance(given, str | os.PathLike) else given
        for given in (baseline_landmarks, followup_landmarks)
    )
    mask = None if exclude is None else read_mask(exclude)
    began = perf_counter()
    anatomies = find_both(baseline, followup, progress.part(0.1, 0.6))
    if optional_landmarks:
        anatomies = with_optional(anatomies[0]), with_optional(anatomies[1])
    seconds = perf_counter() - began
    result = register_anatomies(
        *anatomies,
        until=until,
        exclude=mask,
        baseline_landmarks=first,
        followup_landmarks=second,
        landmark_fit=landmark_fit,
        progress=progress.part(0.6, 1.0),
    )
    opening = result.stages["landmarks"]
    opening = replace(opening, seconds=opening.seconds + seconds)
    settings = {**result.settings, "optional_landmarks": optional_landmarks}
    return replace(result, stages={**result.stages, "landmarks": opening}, settings=settings)


def find_both(
    baseline: ScanSource, followup: ScanSource, progress: Progress
) -> tuple[Anatomy, Anatomy]:
    """Read and analyse the two scans, each on its own thread."""
    return run_in_parallel(
        lambda: find_anatomy(read_scan(baseline, role="baseline"), progress),
        lambda: find_anatomy(read_scan(followup, role="follow-up"), progress.silent()),
    )


def register_anatomies(
    baseline: Anatomy,
    followup: Anatomy,
    *,
    until: StageName = "fine",
    exclude: Volume | None = None,
    baseline_landmarks: LandmarkSet | None = None,
    followup_landmarks: LandmarkSet | None = None,
    landmark_fit: LandmarkMethod = "rigid",
    progress: Progress | None = None,
) -> RegistrationResult:
    """``register`` for scans already analysed: after a correction, nothing is detected again."""
    _check_choices(until, landmark_fit)
    progress = progress or Progress()
    scans = (baseline.head.scan, followup.head.scan)
    given = baseline_landmarks is not None or followup_landmarks is not None
    landmarks = (
        _landmarks_for(baseline, baseline_landmarks, "baseline"),
        _landmarks_for(followup, followup_landmarks, "follow-up"),
    )
    progress.report(0.0, "Fitting the landmarks")
    stages = Stages(Pairing(baseline, followup, exclude))
    fit = _start(stages, landmarks, landmark_fit, must_fit=given and _insists(landmarks, until))
    evidence = _refine_and_check(stages, landmarks, until, progress.part(0.1, 0.7))

    # Sound landmarks are the answer when the run stops at them; only a full run looks elsewhere.
    may_search = (until == "fine" or fit is None) and not is_same_head(evidence)
    if may_search and not is_only_plausible(stages.pairing, stages.matrix):
        progress.report(0.7, "Searching for a better start")
        second = Stages(stages.pairing.afresh())
        note = "The first start led nowhere, so the alignment comes from a coarse search."
        second.start("search", lambda: exhaustive_start(second.pairing, progress), note)
        other = _refine_and_check(second, landmarks, until, progress.silent())
        if is_same_head(other):
            second.done = {"landmarks": replace(stages.done["landmarks"], kept=False)} | second.done
            stages, evidence = second, other
    if until == "fine" and stages.done["fine"].kept and has_no_optimum(evidence):
        stages.drop_fine()
        evidence = replace(evidence, offset_mm=np.inf)

    verdict, reasons = judge(evidence, ids_differ=patient_ids_differ(*scans))
    warnings = [*scans[0].warnings, *scans[1].warnings, *pair_warnings(*scans)]
    warnings += _scan_warnings(*scans, verdict) + _landmark_warnings(fit)
    warnings += stages.warnings
    progress.report(1.0, "Aligned")
    return RegistrationResult(
        matrix=stages.matrix,
        verdict=verdict,
        reasons=reasons,
        warnings=tuple(warnings),
        stages=stages.done,
        baseline_landmarks=landmarks[0],
        followup_landmarks=landmarks[1],
        residuals=fit.residuals if fit else {},
        outliers=fit.outliers if fit else (),
        evidence=measured(evidence),
        settings={
            "until": until,
            "landmark_fit": landmark_fit,
            "exclude": exclude is not None,
            "baseline_landmarks_given": baseline_landmarks is not None,
            "followup_landmarks_given": followup_landmarks is not None,
        },
        centre=stages.pairing.centre,
        baseline=scans[0],
        followup=scans[1],
    )


def _check_choices(until: str, landmark_fit: str) -> None:
    for value, kind, name in ((until, StageName, "stage"), (landmark_fit, LandmarkMethod, "fit")):
        if value not in get_args(kind):
            raise InputError(f"Unknown {name} {value!r}; choose from {', '.join(get_args(kind))}.")


def _landmarks_for(anatomy: Anatomy, given: LandmarkSet | None, role: str) -> LandmarkSet:
    if given is None:
        return anatomy.landmarks
    points = np.reshape([landmark.position for landmark in given.placed.values()], (-1, 3))
    if len(points) and not anatomy.head.scan.volume.contains(points, -STRAY_MM).any():
        raise InputError(
            f"The {role} landmarks all lie outside the {role} scan; check that they belong to "
            "it and that their frame (RAS or LPS) is right."
        )
    return given


def _insists(landmarks: tuple[LandmarkSet, LandmarkSet], until: StageName) -> bool:
    """Whether too few given pairs are a mistake, rather than all that the scans show."""
    shared = set(landmarks[0]) & set(landmarks[1])
    return (
        until == "landmarks"
        or len(shared) < MIN_PAIRS
        or len(paired_labels(*landmarks)) >= MIN_PAIRS
    )


def _start(
    stages: Stages,
    landmarks: tuple[LandmarkSet, LandmarkSet],
    method: LandmarkMethod,
    must_fit: bool,
) -> LandmarkFit | None:
    try:
        fit = fit_landmarks(*landmarks, method)
    except InputError as error:
        if must_fit:
            raise
        stages.skip("landmarks", f"{error} The start comes from a coarse search instead.")
        stages.start("search", lambda: quick_start(stages.pairing))
        return None
    stages.start("landmarks", lambda: fit.matrix)
    return fit


def _refine_and_check(
    stages: Stages, landmarks: tuple[LandmarkSet, LandmarkSet], until: StageName, progress: Progress
) -> RigidEvidence:
    if until != "landmarks":
        progress.report(0.0, "Fitting the scalp")
        stages.surface(landmarks)
    if until == "fine":
        progress.report(0.2, "Fitting skull and brain")
        stages.fine(progress)
    progress.report(0.8, "Checking the alignment")
    is_fine = until == "fine" and stages.done["fine"].kept
    return gather_evidence(stages.pairing, stages.matrix, is_fine=is_fine)


def _scan_warnings(baseline: Scan, followup: Scan, verdict: Verdict) -> list[str]:
    first, second = baseline.volume.array, followup.volume.array
    if first.shape == second.shape and all(map(np.array_equal, first, second)):
        return ["The two scans have the same voxels: one scan may have been given twice."]
    return [
        f"The {role} is a CT. This alignment is for T1 MRI; use CT to MR (landmarkreg fuse)."
        for role, scan in (("baseline", baseline), ("follow-up", followup))
        if verdict != "pass" and is_ct(scan.volume)
    ]


def _landmark_warnings(fit: LandmarkFit | None) -> list[str]:
    if fit is None:
        return []
    return [
        f"{title_of(label)}: the two points are {fit.residuals[label]:.1f} mm apart when the "
        "others agree, so the landmark fit left this pair out."
        for label in fit.outliers
    ]
