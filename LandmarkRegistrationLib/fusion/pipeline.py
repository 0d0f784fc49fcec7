"""From a CT and an MR, or two MR contrasts, to a rigid transform and a verdict."""

from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np

from ..core.errors import InputError
from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..core.result import measured
from ..core.verdict import patient_ids_differ
from ..io.scans import ScanSource, read_scan
from .alignment import Aligner, Alignment
from .cranium import Cranium, find_cranium
from .evidence import FusionEvidence, gather_evidence
from .features import FEATURES, SCALES_MM
from .result import FusionResult
from .search import NEAR_DEGREES
from .verdict import is_same_head, judge


def fuse(
    fixed: ScanSource,
    moving: ScanSource,
    *,
    feature: str = "gradient",
    scale: float | None = None,
    progress: Progress | None = None,
) -> FusionResult:
    """Align a head CT and an MR, or two MR contrasts, rigidly. Writes nothing.

    Args:
        fixed, moving: paths (an image file, or DICOM) or SimpleITK images. Either may be the CT,
            and they may lie any distance apart.
        feature: ``gradient``, ``laplacian``, ``ridge``, ``ridge-sqrt`` or ``isophote``.
        scale: the sigma in mm, from 1 to 7, of the Gaussian at which the feature is fitted. By
            default that which the paper found best for it, or more where slices are thick.
        progress: receives progress, and can cancel.

    Returns:
        The result, whose ``matrix`` (4x4, LPS mm) maps fixed points to moving points. An
        alignment that cannot be trusted is returned too, with the ``verdict`` saying so.

    Raises:
        InputError: an input cannot be used.
        Cancelled: ``progress`` was cancelled.
    """
    _check_settings(feature, scale)
    progress = progress or Progress()
    progress.report(0.0, "Reading the scans")
    crania = run_in_parallel(
        lambda: find_cranium(read_scan(fixed, role="fixed scan")),
        lambda: find_cranium(read_scan(moving, role="moving scan")),
    )
    return fuse_crania(*crania, feature=feature, scale=scale, progress=progress.part(0.25, 1.0))


def fuse_crania(
    fixed: Cranium,
    moving: Cranium,
    *,
    feature: str = "gradient",
    scale: float | None = None,
    progress: Progress | None = None,
) -> FusionResult:
    """``fuse`` for scans already prepared, as when several features are tried on one pair."""
    _check_settings(feature, scale)
    progress = progress or Progress()
    # The scans' own kinds set their roles, so exchanging them gives the exact inverse.
    first, second = sorted((fixed, moving), key=_precedence)
    aligner = Aligner(first, second, FEATURES[feature], scale and float(scale))
    alignment, evidence = _align_and_check(aligner, progress)
    stages = alignment.stages
    if first is not fixed:
        stages = {name: replace(s, matrix=np.linalg.inv(s.matrix)) for name, s in stages.items()}
    verdict, reasons = judge(evidence, ids_differ=patient_ids_differ(fixed.scan, moving.scan))
    progress.report(1.0, "Aligned")
    return FusionResult(
        matrix=stages["fine"].matrix,
        verdict=verdict,
        reasons=reasons,
        warnings=(*fixed.scan.warnings, *moving.scan.warnings),
        stages=stages,
        evidence=measured(evidence),
        feature=feature,
        scale_mm=aligner.scale_mm,
        modalities=("CT" if fixed.is_ct else "MR", "CT" if moving.is_ct else "MR"),
        centre=fixed.centre,
        fixed=fixed.scan,
        moving=moving.scan,
    )


def _check_settings(feature: str, scale: float | None) -> None:
    if feature not in FEATURES:
        raise InputError(f"Unknown feature {feature!r}; choose from {', '.join(FEATURES)}.")
    least, most = SCALES_MM
    is_number = isinstance(scale, Real) and not isinstance(scale, bool)
    if scale is not None and not (is_number and least <= scale <= most):
        raise InputError(
            f"The scale must be a number from {least:g} to {most:g} mm, not {scale!r}."
        )


def _precedence(cranium: Cranium) -> tuple[float, bool, float]:
    """Thick slices come first: the other scan can then be blurred along their very normal."""
    image = cranium.image
    return -round(float(image.spacing.max()), 2), cranium.is_ct, float(image.array[::4].sum())


def _align_and_check(aligner: Aligner, progress: Progress) -> tuple[Alignment, FusionEvidence]:
    check = partial(gather_evidence, aligner.first, aligner.second)
    alignment = aligner.align(progress.part(0, 0.5))
    progress.report(0.5, "Checking the alignment")
    evidence = check(alignment.matrix)
    for limit, part in _wider_searches(aligner):
        if is_same_head(evidence):
            break
        wider = aligner.align(progress.part(*part), limit, rival=alignment)
        if wider is not alignment and is_same_head(found := check(wider.matrix)):
            alignment, evidence = wider, found
    progress.report(0.9, "Checking left and right")
    if (mirrored := aligner.mirrored(alignment, progress.silent())) is not None:
        rival = check(mirrored)
        if is_same_head(rival):
            evidence = replace(evidence, mirror_identity=rival.identity)
    return alignment, evidence


def _wider_searches(aligner: Aligner) -> list[tuple[float, tuple[float, float]]]:
    """Limits in degrees to try while the heads do not match, each with its share of progress."""
    near, anywhere = (NEAR_DEGREES, (0.55, 0.65)), (180.0, (0.65, 0.9))
    if aligner.poses is None:
        return [anywhere]
    # Heads whose eyes are in plain sight face no other way than their poses say.
    return [near] if aligner.first.has_eyes and aligner.second.has_eyes else [near, anywhere]
