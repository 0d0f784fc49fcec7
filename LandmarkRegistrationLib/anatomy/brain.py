"""The brain in a whole-head scan, by watershed and morphology (Cuisenaire 2.1)."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import ndimage

from ..core.geometry import lattice
from ..core.volume import Volume
from ..imaging.filtering import cropped
from ..imaging.morphology import (
    close_ball,
    dilate_ball,
    erode_ball,
    fill_cavities,
    largest_component,
    watershed,
)
from ..imaging.resampling import resample, upsampled
from ..imaging.robust import robust_fit
from .detection import Anatomy
from .pose import Pose, schematic_radius

# Head-frame mm that hold any brain, from the foramen magnum to the vertex.
BOX_MM = ((-84, 84), (-32, 180), (-56, 122))
FACE_RADIUS = 1.7  # in the schematic orbit
SCHEMATIC_ORBIT = (((28, 10, 2), (24, 32, 24)),)
VAULT_MM = 36.0  # above the temporal lobes
VAULT_CENTRE_MM, VAULT_AXES_MM = (0, 74, 30), (66, 84, 72)
VAULT_DEGREE, VAULT_LIMITS_MM = 5, (16.0, 12.0, 8.0, 6.0, 5.0)  # of the robust fit to its shape
MIN_VAULT_POINTS, MIN_VAULT_HEIGHT_MM = 500, 35.0  # less is a slab, which has no vault
PIT_MM, BUMP_MM = 2.0, 6.0
# Radii in the schematic brain, whose surface is 1.
INNER_RADIUS, OUTER_RADIUS = 0.8, 1.45
SKIN_MM = 6.0  # no brain lies nearer to the air
SCALP_VOXELS = 4  # what is as bright as fat this far beneath that skin is scalp or marrow
MUSCLE_MM = 26.0  # the temporal muscle, as thick and bright as brain, lies no deeper
CUT_VOXELS = 7  # from within a blanked region to past the depth of skin
FAT_LEVEL = 1.35  # of white matter
# Shares of the brightness of grey matter.
FLUID_LEVEL = 0.66  # halfway from fluid to cortex
FLOOD_LEVELS = (1.12, 1.0, 0.88, 0.77, FLUID_LEVEL)
FLOOD_STEPS = 5
# The level and the erosion, in voxels, that are tried in turn to part the brain from the face.
CORE_TRIALS = ((0.8, 3), (0.9, 3), (1.0, 3), (1.08, 3))
# Where white matter is darker than cortex, a higher level would lose it, so the erosion grows.
T2_CORE_TRIALS = ((0.8, 3), (0.8, 4), (0.85, 5), (0.85, 6))
CLOSING_VOXELS = 4


def find_brain(anatomy: Anatomy) -> Volume:
    """Cerebrum, cerebellum and stem, with sulci, ventricles and any tumour filled in.

    Boolean, on the 2 mm grid of ``anatomy.head.image``; empty if the scan shows no brain.
    """
    pose, whole = anatomy.pose, anatomy.head.image
    image = cropped(whole, pose.to_world(lattice(*BOX_MM) * pose.scale), 0.0)
    radius = _head_map(schematic_radius, pose, image)
    inner = radius < INNER_RADIUS
    if not inner.any():
        return whole.with_array(np.zeros(whole.shape, bool))
    grey, white = _tissue_levels(image.array[inner])
    values = image.array / grey
    blank = np.zeros(image.shape, bool)
    if anatomy.head.cuts is not None:
        blank = erode_ball(resample(anatomy.head.cuts, image, order=0).array > 0, 1)
    if anatomy.scalp is None:
        tissue = values > FLUID_LEVEL
    else:
        depth = resample(anatomy.head.depth, image, outside=np.inf).array
        fat = (image.array > FAT_LEVEL * white) & ~inner
        orbit = _head_map(lambda points: schematic_radius(points, SCHEMATIC_ORBIT), pose, image)
        # Beneath a cut lies brain and not skin, except where the face was taken away.
        skin = (depth < SKIN_MM) & ~(dilate_ball(blank, CUT_VOXELS) & (orbit > FACE_RADIUS))
        # Dark bone parts a bright tumour from the scalp, however near the two lie.
        scalp = watershed([values > 1], skin, np.zeros_like(skin), SCALP_VOXELS)
        outside = (radius > OUTER_RADIUS) | skin | (fat & scalp)
        outside |= fat & (orbit < 1)
        trials = CORE_TRIALS if anatomy.sequence in ("T1", "CT") else T2_CORE_TRIALS
        markers = _markers(values * ~fat, inner & (depth > MUSCLE_MM), outside, trials)
        tissue = watershed((values > level for level in FLOOD_LEVELS), *markers, FLOOD_STEPS)
    tissue = dilate_ball(largest_component(erode_ball(close_ball(tissue, 1), 2)), 3) & tissue
    brain = fill_cavities(close_ball(tissue, CLOSING_VOXELS))
    brain = _with_smooth_vault(image.with_array(brain), pose, dilate_ball(blank, 4))
    brain = fill_cavities(brain) & ~blank
    brain = ndimage.uniform_filter(brain.astype(np.float32), 3) > 0.5
    placed = resample(image.with_array(brain), whole, order=0)
    return whole.with_array(placed.array > 0)


def _head_map(function: Callable[[np.ndarray], np.ndarray], pose: Pose, grid: Volume) -> np.ndarray:
    """A smooth function of head-frame points on ``grid``, computed at every third voxel."""
    rough = Volume(grid.array, grid.affine @ np.diag([3.0, 3.0, 3.0, 1.0]))
    points = rough.to_world(lattice(*(np.arange(size // 3 + 2) for size in grid.shape)))
    values = function(pose.to_head(points) / pose.scale)
    return upsampled(rough.with_array(values), grid)


def _with_smooth_vault(brain: Volume, pose: Pose, cut: np.ndarray) -> np.ndarray:
    """Under the vault a brain is smooth: a pit is a cavity or a tumour, and a bump is scalp."""
    skin = brain.to_world(np.argwhere(brain.array & ~erode_ball(brain.array, 1) & ~cut))
    skin = pose.to_head(skin[::3]) / pose.scale
    skin = skin[skin[:, 2] > VAULT_MM - 10]
    if len(skin) < MIN_VAULT_POINTS or np.ptp(skin[:, 2]) < MIN_VAULT_HEIGHT_MM:
        return brain.array

    def polar(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rays = (points - VAULT_CENTRE_MM) / VAULT_AXES_MM
        length = np.maximum(np.linalg.norm(rays, axis=-1), 1e-6)
        x, y = (rays[..., axis] / (length + np.abs(rays[..., 2])) for axis in range(2))
        terms = np.polynomial.chebyshev.chebvander2d(x, y, [VAULT_DEGREE] * 2)
        order = np.add.outer(*[np.arange(VAULT_DEGREE + 1)] * 2).ravel()
        return terms[..., order <= VAULT_DEGREE], length * np.mean(VAULT_AXES_MM)

    terms, length = polar(skin)
    shape = robust_fit(((terms, limit) for limit in VAULT_LIMITS_MM), length, power=2)

    def beyond(points: np.ndarray) -> np.ndarray:
        terms, length = polar(points)
        return length - terms @ shape

    height = _head_map(beyond, pose, brain)
    vault = (_head_map(lambda points: points[..., 2], pose, brain) > VAULT_MM) & ~cut
    return np.where(vault, (brain.array | (height < -PIT_MM)) & (height < BUMP_MM), brain.array)


def _tissue_levels(inner: np.ndarray) -> tuple[float, float]:
    """Grey and white matter. Their ratio runs from a half to nearly one with the sequence."""
    white = max(float(np.percentile(inner, 75)), 1e-3)
    tissue = inner[inner > 0.35 * white]
    return (float(np.percentile(tissue, 22)) if len(tissue) else white), white


def _markers(
    values: np.ndarray, inner: np.ndarray, outside: np.ndarray, trials: Iterable[tuple[float, int]]
) -> tuple[np.ndarray, np.ndarray]:
    """What is surely brain, and what surely is not."""
    near = dilate_ball(outside, 2)
    for level, steps in trials:
        thick = erode_ball(values > level, steps)
        labels, count = ndimage.label(thick)
        sizes = np.bincount(labels[thick], minlength=count + 1)
        within = np.bincount(labels[thick & inner], minlength=count + 1)
        own = (within > 0.15 * sizes)[labels]
        if np.count_nonzero(own & near) < 0.002 * np.count_nonzero(own):
            break
    # Thick tissue that reaches the outside is muscle; the rest may be a gyrus or a tumour.
    foreign = (np.bincount(labels[thick & near], minlength=count + 1) > 0)[labels]
    return own & ~near, outside | (foreign & ~own)
