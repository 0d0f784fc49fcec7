"""Whether the fitted labels can be trusted."""

from dataclasses import dataclass

import numpy as np

from ..core.verdict import Finding, Judgement, fold
from ..core.volume import Volume
from .fit import Fit
from .model import Atlas

# Limits as (review, fail). docs/atlas.md gives the values that real heads reach.
AGREEMENT = (0.25, 0.15)
CHAMFER_MM = (1.2, 3.0)
IN_SCAN = (0.9, 0.5)
STRETCH = (1.3, 1.6)
VENTRICLE_OVERLAP = 0.5
MIN_VENTRICLES_ML = 1.0
THICK_MM = 3.0
LARGE_LESION = 0.05  # of the brain
INVERSE_MM = 0.05
INVERSE_POINTS = 8000


@dataclass(frozen=True)
class AtlasEvidence:
    """The measurements behind a verdict.

    Attributes:
        agreement: correlation of the scan's and the atlas's textures after the second step.
            Up to there only surfaces were fitted, so the fit has not raised it.
        chamfer_mm: the distance left between the surfaces.
        ventricles_ml: the ventricles that the scan shows.
        ventricle_overlap: their Dice overlap with the fitted labels.
        in_scan: the share of the atlas's labels within the field of view.
        stretch: the longest scale of the first step over its shortest.
        least_jacobian: the least atlas volume per scan volume; zero or less is a fold.
        inverse_error_mm: the most that a point misses itself by, sent to the atlas and back.
        voxel_mm: the scan's coarsest spacing.
        lesion_share: the lesion's volume over the brain's.
    """

    agreement: float
    chamfer_mm: float
    ventricles_ml: float
    ventricle_overlap: float
    in_scan: float
    stretch: float
    least_jacobian: float
    inverse_error_mm: float
    voxel_mm: float
    lesion_share: float


def gather_evidence(
    fit: Fit, atlas: Atlas, in_scan: float, voxel_mm: float, brain: Volume, lesion: Volume | None
) -> AtlasEvidence:
    transform, found = fit.transform, fit.ventricles.array > 0.5
    fitted = transform.resample(atlas.ventricles.volume, fit.ventricles, outside=1.0).array < 0
    fitted &= fit.detail.shown(fit.ventricles)
    scales = np.linalg.svd(transform.linear[:3, :3], compute_uv=False)
    points = np.concatenate(
        [fit.edges.points[:INVERSE_POINTS], transform.nodes[::4, ::4, ::4].reshape(-1, 3)]
    )
    misses = np.linalg.norm(transform.unmap(transform.map(points)) - points, axis=1)
    lesion_ml = 0.0 if lesion is None else lesion.array.sum() * lesion.voxel_ml
    return AtlasEvidence(
        agreement=fit.edges.agreement(fit.steps["second_degree"].transform.map),
        chamfer_mm=fit.steps["local"].chamfer_mm,
        ventricles_ml=float(found.sum() * fit.ventricles.voxel_ml),
        ventricle_overlap=float(2 * np.sum(found & fitted) / max(found.sum() + fitted.sum(), 1)),
        in_scan=in_scan,
        stretch=float(scales[0] / scales[-1]),
        least_jacobian=float(transform.jacobian_determinant().array.min()),
        inverse_error_mm=float(np.nan_to_num(misses, nan=np.inf).max()),
        voxel_mm=voxel_mm,
        lesion_share=float(lesion_ml / (brain.array.sum() * brain.voxel_ml)),
    )


def judge(evidence: AtlasEvidence) -> Judgement:
    e = evidence
    unseen = e.ventricles_ml < MIN_VENTRICLES_ML
    return fold(
        Finding(
            "The atlas had to be folded over itself to fit.",
            fail=not (e.least_jacobian > 0 and e.inverse_error_mm < INVERSE_MM),
        ),
        Finding(
            "Grey and white matter do not lie where the atlas has them. The scan may not be "
            "T1-weighted, or the brain may be displaced or wrongly outlined.",
            review=e.agreement < AGREEMENT[0],
            fail=not e.agreement >= AGREEMENT[1],
        ),
        Finding(
            "No dark ventricles were found, so the deep structures are placed less surely.",
            review=unseen,
        ),
        Finding(
            "The ventricle labels cover the ventricles poorly; check the structures beside them.",
            review=not unseen and e.ventricle_overlap < VENTRICLE_OVERLAP,
        ),
        Finding(
            f"Only {e.in_scan:.0%} of the brain is in the scan.",
            review=e.in_scan < IN_SCAN[0],
            fail=e.in_scan < IN_SCAN[1],
        ),
        Finding(
            f"The brain's surfaces remain {e.chamfer_mm:.1f} mm from the atlas's.",
            review=e.chamfer_mm > CHAMFER_MM[0],
            fail=e.chamfer_mm > CHAMFER_MM[1],
        ),
        Finding(
            f"The atlas was stretched {e.stretch - 1:.0%} more one way than another; check the "
            "brain's outline and the scan's voxel size.",
            review=e.stretch > STRETCH[0],
            fail=e.stretch > STRETCH[1],
        ),
        Finding(
            f"The lesion takes up {e.lesion_share:.0%} of the brain, and may have pushed "
            "structures aside that are listed as overlapped.",
            review=e.lesion_share > LARGE_LESION,
        ),
        Finding(
            f"The slices are {e.voxel_mm:.1f} mm thick, too thick for small structures and sulci.",
            review=e.voxel_mm > THICK_MM,
        ),
        passed=[
            f"The brain's surface and ventricles lie {e.chamfer_mm:.1f} mm from the atlas's, and "
            "grey and white matter lie where it has them."
        ],
    )
