"""What keeps two visits from being subtracted, or from being compared as like with like."""

from collections.abc import Sequence

import numpy as np

from ..anatomy.detection import Anatomy
from ..core.geometry import lattice
from ..core.transforms import apply_affine
from ..core.volume import Volume
from ..imaging.morphology import erode_ball
from .views import View, gaps_on

SCAN_NAMES = {
    "T1": "T1-weighted",
    "T2": "T2-weighted",
    "FLAIR": "a FLAIR",
    "PD": "proton-density-weighted",
    "CT": "a CT",
}
TISSUE_RANGE = (0.7, 1.35)  # of the brain's median: neither fluid nor a lesion
SAME_CONTRAST = 0.35  # correlation of grey and white matter, whose order is reversed in T1 alone
LEAST_SAMPLES = 500
BRIGHT_SINUS, PLAIN_SINUS = 1.25, 0.95  # of white matter
# Boxes in the head's frame, by two corners in mm: the pituitary, and each atrium's choroid plexus.
GLANDS_MM = (
    ((-10, 36, -8), (10, 66, 18)),
    ((12, 75, 8), (38, 118, 50)),
    ((-38, 75, 8), (-12, 118, 50)),
)
BRIGHT_GLAND, GLAND_RISE = 1.05, 0.3  # of white matter
LEAST_GLAND_MM3, GAINED_TO_LOST = 50, 5


def not_mri(baseline: Anatomy, followup: Anatomy) -> str:
    """Why a pair with a CT is not subtracted; empty for two MRIs."""
    if "CT" not in (baseline.sequence, followup.sequence):
        return ""
    return _declined(baseline, followup, "Change is measured between two MRIs of one sequence.")


def unlike_sequences(
    baseline: Anatomy, followup: Anatomy, brain: Volume, matrix: np.ndarray
) -> str:
    """Why two MRIs are not subtracted; empty if they are of one sequence.

    Disease can make one T1 pass for another sequence, so the pair itself has the last word there.
    """
    sequences = (baseline.sequence, followup.sequence)
    if sequences[0] == sequences[1]:
        return ""
    if "T1" in sequences and tissue_correlation(baseline, followup, brain, matrix) > SAME_CONTRAST:
        return ""
    remedy = "Their difference would show the sequences, not disease; give two scans of one kind."
    return _declined(baseline, followup, remedy)


def tissue_correlation(
    baseline: Anatomy, followup: Anatomy, brain: Volume, matrix: np.ndarray
) -> float:
    """Between the two scans, over grey and white matter within the baseline's ``brain``."""
    points = brain.to_world(np.argwhere(erode_ball(brain.array, 2))[::5])
    moved = apply_affine(matrix, points)
    shown = followup.head.shows(moved)
    if np.count_nonzero(shown) < LEAST_SAMPLES:
        return 0.0
    values = np.array(
        [baseline.head.image.sample(points[shown]), followup.head.image.sample(moved[shown])]
    )
    low, high = np.multiply.outer(TISSUE_RANGE, np.median(values, axis=1, keepdims=True))
    tissue = ((values > low) & (values < high)).all(axis=0)
    return float(np.corrcoef(values[:, tissue])[0, 1]) if tissue.sum() >= LEAST_SAMPLES else 0.0


def only_enhanced(baseline: View, followup: View) -> View | None:
    """The one visit at which healthy anatomy is seen to enhance, if the other's is plain."""
    if baseline.anatomy.sequence != "T1":
        return None
    for own, other in ((baseline, followup), (followup, baseline)):
        if not other.anatomy.enhanced and (_sinuses_gain(own, other) or _glands_gain(own, other)):
            return own
    return None


def contrast_caution(baseline: View, followup: View) -> str:
    """Empty unless the scans, or else the DICOM headers, show contrast at one visit alone."""
    views, names = (baseline, followup), ("baseline", "follow-up")
    effect = "What seems new or resolved may be the contrast agent and not the disease."
    if enhanced := only_enhanced(*views):
        name = names[views.index(enhanced)]
        return f"Only the {name} shows the enhancement of a contrast agent. {effect}"
    recorded = [view.anatomy.head.scan.contrast_agent for view in views]
    if set(recorded) == {True, False} and not views[recorded.index(False)].anatomy.enhanced:
        return f"Only the {names[recorded.index(True)]} records a contrast agent. {effect}"
    return ""


def gap_cautions(baseline: View, followup: View) -> list[str]:
    """A sentence for each scan that lacks slices through the brain."""
    cautions = []
    for name, view in (("baseline", baseline), ("follow-up", followup)):
        if not view.anatomy.head.scan.gaps:
            continue
        missing = gaps_on(view.image, view.anatomy, view.alignment) & baseline.brain
        if missing.any():
            cautions.append(
                f"The {name} lacks slices through {np.count_nonzero(missing) / 1000:.0f} mL of "
                "brain. Nothing is measured there, and a region that reaches the gap is only "
                "the part that the scans show."
            )
    return cautions


def order_caution(days: Sequence[float | None], number: int) -> str:
    """Whether follow-up ``number`` (from 1) precedes one that was given before it."""
    own = days[number - 1]
    for earlier, day in enumerate(days[: number - 1], 1):
        if own is not None and day is not None and own < day:
            return (
                f"It is dated before follow-up {earlier}. Visits are compared in the order "
                "given, so growth may read as shrinkage; give them from the first to the last."
            )
    return ""


def _sinuses_gain(own: View, other: View) -> bool:
    if not own.anatomy.enhanced or not (where := own.sinuses & own.seen & other.seen).any():
        return False
    bright, plain = (np.median(view.image.array[where]) for view in (own, other))
    return bool(bright > BRIGHT_SINUS and plain < PLAIN_SINUS)


def _glands_gain(own: View, other: View) -> bool:
    """Spin echo leaves flowing blood dark, but the pituitary and both plexuses always enhance."""
    pose = own.anatomy.pose
    for low, high in GLANDS_MM:
        points = pose.to_world(lattice(*map(np.arange, low, high)).reshape(-1, 3) * pose.scale)
        first, second = (view.image.sample(own.alignment.backward(points)) for view in (own, other))
        gained, lost = (
            int(np.sum((bright > BRIGHT_GLAND) & (bright > dark + GLAND_RISE)))
            for bright, dark in ((first, second), (second, first))
        )
        if gained < max(LEAST_GLAND_MM3, GAINED_TO_LOST * lost):
            return False
    return True


def _declined(baseline: Anatomy, followup: Anatomy, remedy: str) -> str:
    first, second = SCAN_NAMES[baseline.sequence], SCAN_NAMES[followup.sequence]
    return (
        f"No change is reported, because the baseline is {first} and the follow-up is {second}. "
        f"{remedy}"
    )
