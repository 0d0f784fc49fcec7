"""The main job: from two scans to a rigid transform and a verdict."""

import os
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import get_args

import numpy as np

from ..anatomy.detection import Anatomy, find_anatomy, with_optional
from ..anatomy.studies import analyse_others, analyse_studies, series_of
from ..core.errors import InputError
from ..core.landmarks import LandmarkSet, paired_labels, title_of, unpaired_warnings
from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..core.result import LandmarkMethod, OtherSeries, StageName, measured
from ..core.scan import Scan
from ..core.verdict import patient_ids_differ
from ..core.volume import Volume
from ..io.landmarks.files import read_landmarks
from ..io.masks import read_mask_on
from ..io.scans import ScanSource, pair_warnings, read_scan
from .distortion import Alignment
from .evidence import RigidEvidence, gather_evidence
from .landmark_fit import MIN_PAIRS, OUTLIER_MIN_MM, LandmarkFit, fit_landmarks
from .other_series import align_companions
from .pairing import Pairing
from .result import RegistrationResult
from .search import exhaustive_start, geometric_start, is_only_plausible, quick_start
from .stages import Stages
from .verdict import has_no_optimum, is_same_head, judge

LandmarkSource = str | os.PathLike[str] | LandmarkSet
EARLY_STAGES = ("landmarks", "surface")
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
    baseline_series: str | None = None,
    followup_series: str | None = None,
    all_series: bool = False,
    progress: Progress | None = None,
) -> RegistrationResult:
    """Align a follow-up head scan to its baseline, rigidly. Writes nothing.

    Each may be an MRI of any anatomical sequence, or a CT.

    Args:
        baseline, followup: paths (an image file, or DICOM) or SimpleITK images. Of whole DICOM
            studies, the series that match best are taken.
        until: the last stage to run: ``landmarks``, ``surface`` or ``fine``.
        exclude: a mask in the baseline's space; where it is not zero, nothing is fitted.
        baseline_landmarks, followup_landmarks: files or sets to use in place of detected ones.
        landmark_fit: ``rigid``, or ``affine-polar`` for the solution of Demir 3.2.1.
        optional_landmarks: also detect the dens and the brain stem, and fit them.
        baseline_series, followup_series: the number, description or UID of the series to take.
        all_series: also align both studies' other anatomical series to the baseline's chosen one.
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
    began = perf_counter()
    share = 0.4 if all_series else 1.0
    anatomies, passed_over = analyse_studies(
        (baseline, followup), (baseline_series, followup_series), progress.part(0.1, 0.6 * share)
    )
    if optional_landmarks:
        anatomies = list(map(with_optional, anatomies))
    seconds = perf_counter() - began
    mask, doubts = (None, ()) if exclude is None else read_mask_on(exclude, anatomies[0].head.scan)
    result = register_anatomies(
        anatomies[0],
        anatomies[1],
        until=until,
        exclude=mask,
        baseline_landmarks=first,
        followup_landmarks=second,
        landmark_fit=landmark_fit,
        progress=progress.part(0.6 * share, share),
    )
    opening = result.stages["landmarks"]
    opening = replace(opening, seconds=opening.seconds + seconds)
    settings = {**result.settings, "optional_landmarks": optional_landmarks}
    stages = {**result.stages, "landmarks": opening}
    warnings = (*passed_over, *doubts, *result.warnings)
    result = replace(result, stages=stages, settings=settings, warnings=warnings)
    if not all_series:
        return result
    rest = progress.part(share, 1.0)
    others = align_other_series(anatomies[0], result.followup, rest, until=until, exclude=mask)
    return result.with_other_series(others)


def align_other_series(
    baseline: Anatomy,
    followup: Scan,
    progress: Progress,
    *,
    until: StageName = "fine",
    exclude: Volume | None = None,
) -> list[OtherSeries]:
    """Each other anatomical series of the two scans' studies, registered to ``baseline``."""
    companions = analyse_others(baseline.head.scan, "Baseline", progress.part(0.0, 0.2))
    companions += analyse_others(followup, "Follow-up", progress.part(0.2, 0.4))
    align = partial(register_anatomies, baseline, until=until, exclude=exclude)
    return align_companions(companions, align, progress.part(0.4, 1.0))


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
    stages.pairing.prepare(stages.matrix)
    outliers = fit.outliers if fit else ()
    if until != "landmarks":
        progress.report(0.1, "Fitting the scalp")
        stages.surface(landmarks, outliers)
    if until == "fine":
        stages, evidence = _finish(stages, progress.part(0.2, 0.9))
    else:
        progress.report(0.5, "Checking the alignment")
        evidence = gather_evidence(stages.pairing, stages.alignment, is_fine=False)
    if evidence.chance_match > evidence.match:
        progress.report(0.9, "Checking left and right")
        evidence = replace(evidence, mirrored_score=_mirrored_score(stages))
    if until == "fine" and stages.done["fine"].kept and has_no_optimum(evidence):
        stages.drop_fine()
        evidence = replace(evidence, offset_mm=np.inf, error_mm=np.inf)

    verdict, reasons = judge(
        evidence,
        ids_differ=patient_ids_differ(*scans),
        has_doubtful_landmarks=_any_doubtful(fit, landmarks),
    )
    warnings = [*scans[0].warnings, *scans[1].warnings, *pair_warnings(*scans)]
    warnings += _scan_warnings(baseline, followup) + _landmark_warnings(fit)
    warnings += unpaired_warnings(*landmarks, unplaced=False) + stages.warnings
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
        outliers=outliers,
        sequences=(baseline.sequence, followup.sequence),
        series=(series_of(baseline), series_of(followup)),
        distortion=stages.alignment.distortion,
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
        stages.skip("landmarks", f"{error} The start comes from the position of each head.")
        stages.start("search", lambda: geometric_start(stages.pairing))
        return None
    stages.start("landmarks", lambda: fit.matrix)
    return fit


def _finish(stages: Stages, progress: Progress) -> tuple[Stages, RigidEvidence]:
    """The fine stage and its check; from other starts too, if the heads do not match."""
    evidence = _fit_and_check(stages, progress.part(0, 0.5))
    if is_same_head(evidence) or is_only_plausible(stages.pairing, stages.matrix):
        return stages, evidence
    progress.report(0.5, "Searching for a better start")
    note = "The first start led nowhere, so the alignment comes from a coarse search."
    for search in (quick_start, partial(exhaustive_start, progress=progress)):
        other = Stages(stages.pairing.afresh())
        other.done = {name: replace(stages.done[name], kept=False) for name in EARLY_STAGES}
        other.start("search", partial(search, other.pairing), note)
        if is_same_head(found := _fit_and_check(other, progress.silent())):
            return other, found
    return stages, evidence


def _fit_and_check(stages: Stages, progress: Progress) -> RigidEvidence:
    progress.report(0.0, "Fitting skull and brain")
    stages.fine(progress)
    progress.report(0.7, "Checking the alignment")
    return gather_evidence(stages.pairing, stages.alignment, is_fine=stages.done["fine"].kept)


def _mirrored_score(stages: Stages) -> float:
    """How well the heads match when they are aligned anew with the baseline mirrored."""
    mirrored = Alignment(stages.matrix @ stages.pairing.anatomies[0].pose.mirror)
    return gather_evidence(stages.pairing.afresh(), mirrored, is_fine=False).same_subject_score


def _any_doubtful(fit: LandmarkFit | None, landmarks: tuple[LandmarkSet, LandmarkSet]) -> bool:
    """Whether a landmark is missing, or lies far from its partner."""
    if fit is None or any(len(each.placed) < len(each) for each in landmarks):
        return True
    return bool(fit.outliers) or max(fit.residuals.values()) > OUTLIER_MIN_MM


def _scan_warnings(baseline: Anatomy, followup: Anatomy) -> list[str]:
    if baseline.sequence != followup.sequence:
        return [
            f"The baseline looks like a {baseline.sequence} and the follow-up like a "
            f"{followup.sequence}: they can be aligned, but their brightness cannot be compared."
        ]
    first, second = baseline.head.scan.volume.array, followup.head.scan.volume.array
    if first.shape == second.shape and all(map(np.array_equal, first, second)):
        return ["The two scans have the same voxels: one scan may have been given twice."]
    return []


def _landmark_warnings(fit: LandmarkFit | None) -> list[str]:
    if fit is None:
        return []
    return [
        f"{title_of(label)}: the two points are {fit.residuals[label]:.1f} mm apart when the "
        "others agree, so the landmark fit left this pair out."
        for label in fit.outliers
    ]
