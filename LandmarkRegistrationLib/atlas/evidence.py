"""The measurements behind a verdict."""

from dataclasses import dataclass

import numpy as np

from ..core.volume import Volume
from .fit import Fit
from .model import Atlas

INVERSE_POINTS = 8000
RETURNED_MM = 0.5  # a point that comes back further away than this was not inverted


@dataclass(frozen=True)
class AtlasEvidence:
    """The measurements behind a verdict.

    Attributes:
        agreement: correlation of the scan's and the atlas's textures after the second step.
            Up to there only surfaces were fitted, so the fit has not raised it.
        held_out_agreement: the same under the delivered transform, in patches of the brain that
            it was not fitted to.
        held_out_gain: how much the morph raised that.
        regional_loss: the most that the morph lowered it in any one region.
        chamfer_mm: the distance left between the surfaces.
        ventricles_ml: the ventricles that the scan shows.
        ventricle_overlap: their Dice overlap with the fitted labels.
        in_scan: the share of the atlas's labels within the field of view.
        stretch: the longest scale of the first step over its shortest.
        least_jacobian: the least atlas volume per scan volume; zero or less is a fold.
        inverse_error_mm: the most that a point misses itself by, sent to the atlas and back.
        not_inverted: the share of such points that did not come back, which that leaves out.
        voxel_mm: the scan's coarsest spacing.
        lesion_share: the volume of the lesion and of any unmarked mass, over the brain's.
        mass_ml: enhancing masses that no mask marks.
    """

    agreement: float
    held_out_agreement: float
    held_out_gain: float
    regional_loss: float
    chamfer_mm: float
    ventricles_ml: float
    ventricle_overlap: float
    in_scan: float
    stretch: float
    least_jacobian: float
    inverse_error_mm: float
    not_inverted: float
    voxel_mm: float
    lesion_share: float
    mass_ml: float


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
    returned = misses < RETURNED_MM
    before, after = (fit.held_out.edges.agreement(t.map) for t in (fit.before_morph, transform))
    return AtlasEvidence(
        agreement=fit.edges.agreement(fit.before_morph.map),
        held_out_agreement=after,
        held_out_gain=after - before,
        regional_loss=fit.held_out.greatest_loss(fit.before_morph.map, transform.map)[0],
        chamfer_mm=fit.steps["local"].chamfer_mm,
        ventricles_ml=float(found.sum() * fit.ventricles.voxel_ml),
        ventricle_overlap=float(2 * np.sum(found & fitted) / max(found.sum() + fitted.sum(), 1)),
        in_scan=in_scan,
        stretch=float(scales[0] / scales[-1]),
        least_jacobian=float(transform.jacobian_determinant().array.min()),
        inverse_error_mm=float(misses[returned].max(initial=0)),
        not_inverted=float(1 - returned.mean()),
        voxel_mm=voxel_mm,
        lesion_share=(_volume_ml(lesion) + _volume_ml(fit.masses)) / _volume_ml(brain),
        mass_ml=_volume_ml(fit.masses),
    )


def weakest_structure(fit: Fit, atlas: Atlas) -> str:
    """The name of the commonest label in the region of ``regional_loss``; empty if none."""
    points = fit.held_out.greatest_loss(fit.before_morph.map, fit.transform.map)[1]
    found = atlas.labels.sample(fit.transform.map(points), 0, 0).astype(int)
    labels, counts = np.unique(found[found > 0], return_counts=True)
    return atlas.names.get(int(labels[counts.argmax()]), "") if len(labels) else ""


def _volume_ml(mask: Volume | None) -> float:
    return 0.0 if mask is None else float(mask.array.sum() * mask.voxel_ml)
