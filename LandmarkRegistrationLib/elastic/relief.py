"""The brain's surface in relief: where tissue meets fluid, in sulci, fissures and ventricles.

Each scan is read by itself and leaves only points and normals, which are alike in any sequence.
"""

import numpy as np

from ..anatomy.detection import Anatomy
from ..anatomy.scalp import Surface
from ..core.transforms import unit_vectors
from ..core.volume import Volume
from ..imaging.filtering import cropped, gradient, smoothed
from ..imaging.morphology import dilate, dilate_ball, erode_ball
from ..imaging.resampling import resample

# The surface parts off a share of the brain's volume, since no grey level means the same in two
# sequences. With voxels that mix fluid and cortex, a quarter reaches into the narrow sulci.
FLUID_PERCENT = 25.0
RAMP_PERCENTILES = (3.0, 50.0)  # all fluid and all tissue, so that vessels and lesions draw no edge
MARGIN_MM = 12.0
EDGE_MM = 3.0  # from the end of the scan, where a cut would pass for a surface
CUT_VOXELS = 3


def has_bright_fluid(anatomy: Anatomy) -> bool:
    return anatomy.sequence in ("T2", "PD")


def find_relief(anatomy: Anatomy, brain: Volume, blurs_mm: list[float]) -> list[Surface]:
    """The surface under each blur; a wide one leaves only the fissures and the ventricles."""
    head = anatomy.head
    inside = brain.to_world(np.argwhere(erode_ball(brain.array, 2)[::2, ::2, ::2]) * 2)
    if not len(inside):
        return [Surface(np.empty((0, 3)), np.empty((0, 3))) for _ in blurs_mm]
    image, mask = (cropped(each, inside, MARGIN_MM) for each in (head.image, brain))
    image = image.with_array(-image.array) if has_bright_fluid(anatomy) else image
    fluid, solid = np.percentile(image.sample(inside, 0), RAMP_PERCENTILES)
    share = np.clip((image.array - fluid) / max(solid - fluid, 1e-6), 0, 1)
    tissue = image.with_array((share * dilate(mask.array)).astype(np.float32))
    cut = np.zeros(image.shape, bool)
    if head.cuts is not None:
        cut = dilate_ball(erode_ball(resample(head.cuts, image, order=0).array > 0, 1), CUT_VOXELS)
    surfaces = []
    for blur in blurs_mm:
        soft = smoothed(tissue, blur, np.maximum(tissue.spacing, blur)) if blur else tissue
        found = isosurface(soft, float(np.percentile(soft.sample(inside), FLUID_PERCENT)))
        real = head.scan.volume.contains(found.points, EDGE_MM + 2 * blur)
        surfaces.append(found.where(real & (image.with_array(cut).sample(found.points, 0) == 0)))
    return surfaces


def isosurface(volume: Volume, level: float) -> Surface:
    """Where the lines between neighbouring voxels cross ``level``; outward is downhill."""
    crossings = []
    for axis in range(3):
        before, after = (np.delete(volume.array - level, end, axis) for end in (-1, 0))
        crossed = (before > 0) != (after > 0)
        indices = np.argwhere(crossed).astype(float)
        indices[:, axis] += before[crossed] / (before[crossed] - after[crossed])
        crossings.append(indices)
    points = volume.to_world(np.vstack(crossings))
    slopes = np.column_stack([volume.with_array(s).sample(points) for s in gradient(volume)])
    return Surface(points, -unit_vectors(slopes @ (volume.affine[:3, :3] / volume.spacing).T))
