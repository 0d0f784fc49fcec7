"""From two scans to an elastic warp and a verdict."""

import os
from dataclasses import asdict, replace
from time import perf_counter
from typing import Literal, get_args

import numpy as np

from ..anatomy.detection import Anatomy
from ..core.errors import InputError, named
from ..core.landmarks import LandmarkSet, paired_labels, unpaired_warnings
from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..core.result import measured
from ..core.scan import Scan
from ..core.verdict import Verdict, patient_ids_differ
from ..io.landmarks.files import read_landmarks
from ..io.scans import ScanSource, pair_warnings, read_pair
from ..rigid import STRAY_MM, LandmarkSource, find_both, register_anatomies
from .automatic import NO_SURFACES, choose_smoothing, find_pairs, surface_stage
from .evidence import ImageEvidence, agreement, examine, normalised_mutual_information
from .folding import measure_folding
from .heads import Heads
from .pairs import Pairs, faithful_field, fit_landmark_spline, is_matched, rigid_field
from .result import CAUTION, WarpResult, WarpStage
from .spline import Spline, check_smoothing
from .surface_stage import SMOOTHING
from .verdict import judge_warp

LastStage = Literal["surfaces", "interior"]
FIELD_ERROR_MM = 0.05


def warp(
    fixed: ScanSource,
    moving: ScanSource,
    *,
    fixed_landmarks: LandmarkSource | None = None,
    moving_landmarks: LandmarkSource | None = None,
    smoothing: float | None = None,
    until: LastStage = "interior",
    anatomies: tuple[Anatomy, Anatomy] | None = None,
    progress: Progress | None = None,
) -> WarpResult:
    """Align two scans elastically. Writes nothing; ``progress`` and errors are as in ``register``.

    A warp can hide tumour growth: judge growth on ``register``, which is rigid.

    Args:
        fixed, moving: paths (an image file, or DICOM), SimpleITK images or scans.
        fixed_landmarks, moving_landmarks: files or sets, paired by label. Without them the pairs
            are found automatically.
        smoothing: 0 passes through every pair and infinity is affine. By default it comes from
            cross-validation.
        until: ``surfaces`` takes the pairs from the surfaces of scalp and brain and from landmarks,
            detected or given. It compares no intensities, so the scans may differ in sequence.
        anatomies: what was found in these two scans earlier, to save finding it again.

    Returns:
        The result, whose ``spline`` and ``field`` map fixed points to moving points in LPS mm.
        A warp that cannot be trusted is returned too, with the ``verdict`` saying so.
    """
    check_smoothing(smoothing)
    if until not in get_args(LastStage):
        raise InputError(f"Unknown stage {until!r}; choose from {', '.join(get_args(LastStage))}.")
    if (fixed_landmarks is None) != (moving_landmarks is None):
        raise InputError("Give landmarks for both scans, or for neither to have them found.")
    progress = progress or Progress()
    progress.report(0.0, "Reading the scans")
    given = [
        read_landmarks(each) if isinstance(each, str | os.PathLike) else each
        for each in (fixed_landmarks, moving_landmarks)
        if each is not None
    ]
    scans = read_pair((fixed, moving), roles=("fixed scan", "moving scan"))
    landmarks = (given[0], given[1]) if given else None
    if landmarks and until != "surfaces":
        result = _from_landmarks(scans, landmarks, smoothing, anatomies, progress)
    else:
        result = _automatically(scans, landmarks, smoothing, until, anatomies, progress)
    settings = {"smoothing": smoothing, "landmarks_given": bool(given), "until": until}
    return replace(result, settings=settings)


def _automatically(
    scans: tuple[Scan, Scan],
    given: tuple[LandmarkSet, LandmarkSet] | None,
    smoothing: float | None,
    until: LastStage,
    anatomies: tuple[Anatomy, Anatomy] | None,
    progress: Progress,
) -> WarpResult:
    began = perf_counter()
    if given:
        _check_given(scans, given)
    found = anatomies or find_both(*scans, progress.part(0.05, 0.25))
    rigid, heads = run_in_parallel(
        lambda: register_anatomies(
            *found,
            until="surface" if until == "surfaces" else "fine",
            baseline_landmarks=_starting_landmarks(found[0], given, 0),
            followup_landmarks=_starting_landmarks(found[1], given, 1),
            progress=progress.part(0.25, 0.4),
        ),
        lambda: Heads(*found),
    )
    seconds = perf_counter() - began
    if until == "surfaces":
        pairs, stages = surface_stage(heads, rigid.matrix, given, progress.part(0.4, 0.8))
    else:
        pairs, stages = find_pairs(heads, rigid.matrix, progress.part(0.4, 0.8))
    if pairs is None:
        raise InputError(f"{NO_SURFACES} Give landmarks for both, and do not stop at the surfaces.")
    stages["rigid"] = replace(stages["rigid"], seconds=seconds)
    progress.report(0.8, "Fitting the warp")
    began = perf_counter()
    if smoothing is None:
        smoothing = SMOOTHING if until == "surfaces" else choose_smoothing(pairs, heads.block_mm)
    spline = pairs.fit(smoothing)
    stages["spline"] = WarpStage(perf_counter() - began, spline=spline)
    first, second = pairs.as_detected()
    if given:
        own = paired_labels(*given)
        first = first.replacing(*(given[0][label] for label in own))
        second = second.replacing(*(given[1][label] for label in own))
    result = _judged(scans, (first, second), stages, spline, heads, progress, rigid.verdict)
    lone = unpaired_warnings(*given) if given else []
    return replace(result, warnings=(*result.warnings, *lone))


def _starting_landmarks(
    anatomy: Anatomy, given: tuple[LandmarkSet, LandmarkSet] | None, side: int
) -> LandmarkSet | None:
    """The user's pairs join the detected ones in the rigid start."""
    if given is None:
        return None
    return anatomy.landmarks.replacing(*(given[side][label] for label in paired_labels(*given)))


def _check_given(scans: tuple[Scan, Scan], landmarks: tuple[LandmarkSet, LandmarkSet]) -> None:
    pairs = Pairs.of(*landmarks)
    for role, scan, points in zip(
        ("baseline", "follow-up"), scans, (pairs.fixed, pairs.moving), strict=True
    ):
        stray = list(pairs.labels[~scan.volume.contains(points, -STRAY_MM)])
        if len(stray) > len(pairs) / 2:
            raise InputError(
                f"The {role} landmarks {named(stray)} lie outside the {role} scan; check that "
                "they belong to it and that their frame (RAS or LPS) is right."
            )


def _from_landmarks(
    scans: tuple[Scan, Scan],
    landmarks: tuple[LandmarkSet, LandmarkSet],
    smoothing: float | None,
    anatomies: tuple[Anatomy, Anatomy] | None,
    progress: Progress,
) -> WarpResult:
    progress.report(0.05, "Fitting the warp")
    began = perf_counter()
    spline = fit_landmark_spline(*landmarks, smoothing)
    stages = {"spline": WarpStage(perf_counter() - began, spline=spline)}
    _check_given(scans, landmarks)
    try:
        heads = Heads(*(anatomies or find_both(*scans, progress.part(0.1, 0.7))))
    except InputError:  # no head: the landmarks still define the warp, and the verdict says so
        heads = None
    return _judged(scans, landmarks, stages, spline, heads, progress)


def _judged(
    scans: tuple[Scan, Scan],
    landmarks: tuple[LandmarkSet, LandmarkSet],
    stages: dict[str, WarpStage],
    spline: Spline,
    heads: Heads | None,
    progress: Progress,
    rigid_verdict: Verdict | None = None,
) -> WarpResult:
    progress.report(0.9, "Checking the warp")
    fixed, moving = (scan.volume for scan in scans)
    is_automatic = "rigid" in stages
    field, field_error = faithful_field(spline, fixed)
    head = heads.anatomies[0].head if heads else None
    mask = head.mask if head else None

    def in_images() -> tuple[ImageEvidence | None, float]:
        if heads is None:
            return None, np.nan
        warped = heads.under(field)
        found = examine(warped, heads.held_out, heads.midline, any_sign=heads.sequences_differ)
        return found, agreement(warped, heads.held_out)

    matrix = stages["rigid"].matrix if is_automatic else None
    rigid = rigid_field(field.linear if matrix is None else matrix)
    (images, score), (folding, before, after) = run_in_parallel(
        in_images,
        lambda: (
            measure_folding(field, fixed, mask, heads.brain if heads else None),
            normalised_mutual_information(fixed, moving, rigid, mask),
            normalised_mutual_information(fixed, moving, field, mask),
        ),
    )
    pairs = Pairs.of(*landmarks)
    left_out = dict(zip(pairs.labels, spline.leave_one_out.tolist(), strict=True))
    gaps = np.linalg.norm(spline.map(pairs.fixed) - pairs.moving, axis=1)
    residuals = dict(zip(pairs.labels, gaps.tolist(), strict=True))
    ids_differ = patient_ids_differ(*scans)
    verdict, reasons = judge_warp(
        folding,
        left_out,
        residuals,
        images,
        rigid_verdict=rigid_verdict,
        ids_differ=ids_differ,
        hidden={label for label in left_out if all(is_matched(side[label]) for side in landmarks)},
        across_sequences=bool(heads and heads.sequences_differ and "interior" not in stages),
    )
    warnings = [CAUTION, *scans[0].warnings, *scans[1].warnings, *pair_warnings(*scans)]
    warnings += unpaired_warnings(*landmarks)
    if field_error > FIELD_ERROR_MM:
        warnings.append(
            f"The spline bends so sharply that the saved field is {field_error:.2f} mm RMS from it."
        )
    if is_automatic and score <= stages["rigid"].agreement:
        warnings.append("The warp fits no better than the rigid alignment; prefer that.")
    evidence = {"nmi_rigid": before, "nmi_warped": after, "field_error_mm": field_error}
    evidence |= asdict(images) | {"identity": images.identity} if images else {}
    progress.report(1.0, "Warped")
    return WarpResult(
        spline=spline,
        field=field,
        verdict=verdict,
        reasons=reasons,
        warnings=tuple(warnings),
        stages=stages | {"spline": replace(stages["spline"], agreement=score)},
        fixed_landmarks=landmarks[0],
        moving_landmarks=landmarks[1],
        leave_one_out=left_out,
        residuals=residuals,
        folding=folding,
        evidence=measured(evidence),
        settings={},
        centre=head.centre if head else pairs.fixed.mean(0),
        fixed=scans[0],
        moving=scans[1],
    )
