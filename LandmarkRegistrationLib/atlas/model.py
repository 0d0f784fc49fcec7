"""An atlas made ready for fitting: its surfaces' distance maps are computed once."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..anatomy.brain import find_brain
from ..anatomy.detection import find_anatomy
from ..anatomy.pose import Pose
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.volume import Volume
from ..imaging.filtering import smoothed, trimmed
from ..imaging.morphology import close_ball, dilate_ball
from ..imaging.resampling import resample
from ..io.staging import PathLike
from .detail import BRAIN_SMOOTHING_MM, DETAIL_MM, Detail, find_detail
from .folder import read_atlas_files
from .names import is_lateral_ventricle, is_ventricle
from .surfaces import DistanceMap, distance_map
from .texture import texture_of

BRAIN_MARGIN_MM = 14.0
VENTRICLE_MARGIN_MM = 14.0
VENTRICLE_SMOOTHING_MM = 0.8
LATERAL_REACH_MM, MIDLINE_REACH_MM = 20.0, 4.0
MIN_LABELS_IN_BRAIN = 0.8
MIN_VENTRICLES_ML = 1.0
MAX_FLUID_LEVEL = 0.75  # of brain tissue; fluid is darker than this on any T1


@dataclass(frozen=True, eq=False)
class Atlas:
    """A labelled template. It depends on no scan, so one serves any number of fits.

    Attributes:
        labels: the label volume, cut down to the labels.
        names: the name of each label in it.
        detail: the template's brain.
        texture: its pattern of tissues.
        brain, ventricles: distances to the two simplified surfaces.
        reach: where a scan's ventricles may lie.
        files: what was read, which no output may replace.
    """

    template: Volume
    labels: Volume
    names: dict[int, str] = field(repr=False)
    pose: Pose
    detail: Detail
    texture: Volume
    brain: DistanceMap
    ventricles: DistanceMap
    reach: Volume
    warnings: tuple[str, ...]
    files: tuple[Path, ...] = field(repr=False)

    @property
    def ventricle_labels(self) -> list[int]:
        return [label for label, name in self.names.items() if is_ventricle(name)]


def load_atlas(directory: PathLike, progress: Progress | None = None) -> Atlas:
    """Read a folder with a T1 template, a label volume and a table of names.

    Raises:
        InputError: a file is missing, or the three do not belong together.
    """
    progress = progress or Progress()
    progress.check()
    files = read_atlas_files(directory)
    labels = trimmed(files.labels, 4)
    anatomy = find_anatomy(files.template, progress.silent())
    brain = find_brain(anatomy)
    drawn = resample(labels, brain, order=0).array > 0
    if not drawn.any() or brain.array[drawn].mean() < MIN_LABELS_IN_BRAIN:
        raise InputError(
            f"{files.template.name}: the atlas's labels do not lie on the brain in this template; "
            "check that the two files belong together."
        )
    detail = find_detail(anatomy, brain)
    wanted = [label for label, name in files.names.items() if is_ventricle(name)]
    fluid = smoothed(labels.with_array(np.isin(labels.array, wanted)), VENTRICLE_SMOOTHING_MM)
    fluid = resample(fluid, detail.image)
    _check_ventricles(fluid, detail, files.template.name)
    progress.check()
    ventricles = distance_map(fluid, VENTRICLE_MARGIN_MM)
    return Atlas(
        files.template.volume,
        labels,
        files.names,
        anatomy.pose,
        detail,
        texture_of(detail),
        distance_map(simplified_brain(brain), BRAIN_MARGIN_MM),
        ventricles,
        _reach(labels, files.names, ventricles.volume),
        files.warnings,
        files.paths,
    )


def simplified_brain(brain: Volume) -> Volume:
    """The brain closed over its fissures and smoothed (Cuisenaire 2.1)."""
    return smoothed(brain.with_array(close_ball(brain.array, 6)), BRAIN_SMOOTHING_MM)


def _reach(labels: Volume, names: dict[int, str], distance: Volume) -> Volume:
    """The lateral ventricles vary widely. The others vary little, and open into cisterns."""
    wanted = [label for label, name in names.items() if is_lateral_ventricle(name)]
    lateral = np.isin(resample(labels, distance, order=0).array, wanted)
    wide = dilate_ball(lateral, round(LATERAL_REACH_MM / DETAIL_MM))
    return distance.with_array(wide | (distance.array < MIDLINE_REACH_MM))


def _check_ventricles(fluid: Volume, detail: Detail, name: str) -> None:
    values = detail.image.array[fluid.array > 0.5]
    if len(values) * fluid.voxel_ml < MIN_VENTRICLES_ML:
        raise InputError(f"{name}: the atlas's ventricle labels cover under 1 mL, too few to fit.")
    if np.median(values) > MAX_FLUID_LEVEL:
        raise InputError(
            f"{name} is not dark under the atlas's ventricle labels; check that it is "
            "T1-weighted and that the table of names belongs to these labels."
        )
