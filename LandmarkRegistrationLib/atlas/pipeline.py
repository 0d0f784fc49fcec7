"""From a scan and an atlas to named structures and a verdict."""

import os
from dataclasses import asdict

import numpy as np

from ..anatomy.brain import find_brain
from ..anatomy.detection import Anatomy, find_anatomy
from ..core.parallel import run_in_parallel
from ..core.progress import Progress
from ..core.scan import Scan
from ..core.transforms import from_matvec
from ..core.volume import Volume
from ..imaging.filtering import smoothed, trimmed
from ..imaging.resampling import resample
from ..io.masks import read_mask_on
from ..io.refusals import Unusable, reading
from ..io.scans import ScanSource, read_scan
from ..io.staging import PathLike
from .detail import BRAIN_SMOOTHING_MM
from .evidence import gather_evidence, weakest_structure
from .fit import fit_steps
from .measures import find_contacts, labels_in_scan, measure_structures, within
from .model import Atlas, load_atlas
from .result import AtlasResult
from .sulci import find_sulci
from .verdict import judge

LABEL_MARGIN_MM = 10.0  # beyond the sampled labels, for those that the sample missed
STEP_TITLES = {
    "start": "Start, from the head's pose",
    "first_degree": "First degree",
    "second_degree": "Second degree",
    "local": "Local morph",
}


def fit_atlas(
    scan: ScanSource,
    atlas: Atlas | PathLike,
    *,
    lesion: ScanSource | None = None,
    progress: Progress | None = None,
) -> AtlasResult:
    """Name the structures in a T1 head scan, with or without contrast. Writes nothing.

    Args:
        scan: a path (an image file, or DICOM) or a SimpleITK image.
        atlas: a folder with a T1 template, a label volume and a table of names; or the
            ``atlas`` of an earlier result, which spares reading it again.
        lesion: a mask in the scan's space, on any grid. It is left out of the fit, and the
            result lists the structures that it overlaps. Enhancing masses are left out unasked.
        progress: receives progress, and can cancel.

    Returns:
        The result, with ``labels`` on the scan's grid. One that cannot be trusted is returned
        too, with the ``verdict`` saying so.

    Raises:
        InputError: an input cannot be used.
        Cancelled: ``progress`` was cancelled.
    """
    progress = progress or Progress()
    progress.report(0.0, "Reading the scan and the atlas")

    def analyse() -> tuple[Anatomy, Volume, Volume | None, tuple[str, ...]]:
        read = read_scan(scan)
        mask, doubts = (None, ()) if lesion is None else _read_lesion(lesion, read)
        anatomy = find_anatomy(read, progress.part(0.05, 0.25))
        return anatomy, find_brain(anatomy), mask, doubts

    found, model = run_in_parallel(
        analyse, lambda: atlas if isinstance(atlas, Atlas) else load_atlas(atlas, progress.silent())
    )
    anatomy, brain, mask, doubts = found
    fit = fit_steps(anatomy, brain, model, mask, progress.part(0.3, 0.75))
    progress.report(0.75, "Labelling the structures")
    source, transform, same = anatomy.head.scan, fit.transform, np.eye(4)
    grid, box = source.volume, fit.detail.image
    sampled, places = labels_in_scan(model, transform)
    inverted = np.isfinite(places).all(1)  # of the others it is not known where they lie
    sampled, places = sampled[inverted], places[inverted]
    seen = grid.contains(places)
    if anatomy.head.cuts is not None:
        seen[seen] = anatomy.head.cuts.sample(places[seen], order=0) == 0
    labels = within(
        grid, places, LABEL_MARGIN_MM, lambda part: transform.resample(model.labels, part, order=0)
    )
    structures = measure_structures(labels, model.names, sampled, seen)
    progress.report(0.85, "Naming the sulci")
    drawn, sulci = find_sulci(fit.detail, transform.resample(model.labels, box, 0), model.names)
    progress.report(0.95, "Checking the fit")
    evidence = gather_evidence(fit, model, float(seen.mean()), anatomy.head.voxel_mm, brain, mask)
    verdict, reasons = judge(evidence, weakest_structure(fit, model))
    dropped = tuple(
        f"The step “{STEP_TITLES[name]}” made the fit worse and was dropped."
        for name, step in fit.steps.items()
        if not step.kept
    )
    soft = smoothed(brain, BRAIN_SMOOTHING_MM / 2)
    middle = brain.to_world(np.argwhere(brain.array).mean(0))
    result = AtlasResult(
        labels=labels,
        structures=structures,
        sulcus_labels=within(grid, box.corners, 0, lambda part: resample(drawn, part, same, 0)),
        sulci=sulci,
        brain=within(grid, box.corners, 0, lambda part: _inside(soft, part)),
        lesion=mask,
        mass=fit.masses,
        contacts=() if mask is None else find_contacts(mask, labels, structures),
        transform=transform,
        verdict=verdict,
        reasons=reasons,
        warnings=source.warnings + doubts + model.warnings + dropped,
        steps=fit.steps,
        evidence=asdict(evidence),
        head_frame=from_matvec(anatomy.pose.matrix[:3, :3], middle),
        scan=source,
        atlas=model,
    )
    progress.report(1.0, "Checking the fit")
    return result


def _inside(soft: Volume, grid: Volume) -> Volume:
    return grid.with_array(resample(soft, grid, np.eye(4)).array > 0.5)


def _read_lesion(source: ScanSource, scan: Scan) -> tuple[Volume, tuple[str, ...]]:
    mask, doubts = read_mask_on(source, scan, "lesion mask")
    with reading(source if isinstance(source, str | os.PathLike) else "The lesion mask"):
        if not mask.array.any():
            raise Unusable("is empty: it marks no voxel")
        mask = trimmed(mask, 1)
        marked = np.argwhere(mask.array)
        if scan.volume.contains(mask.to_world(marked[:: 1 + len(marked) // 5000])).mean() < 0.5:
            raise Unusable("lies outside the scan; give a mask that was drawn on this scan")
    return mask, doubts
