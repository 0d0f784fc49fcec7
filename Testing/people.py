"""Which real scans show one person, and how alignments without a known truth are judged."""

from functools import cache
from itertools import combinations

import numpy as np

from LandmarkRegistrationLib import Landmark, LandmarkSet
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, rms_difference
from LandmarkRegistrationLib.rigid import register_anatomies
from Testing.heads import real_anatomy

VOLUNTEER_T1 = (
    *("volunteer/t1_2010", "volunteer/t1_2mm", "heads/rorden_t1"),
    *("poses/supine", "poses/on_left_side"),
)
MENINGIOMA = ("contrast/meningioma_5mm_baseline", "contrast/meningioma_5mm_followup")
REMIND = ("dicom/remind_study/a", "dicom/remind_study/b")  # its T1 and its T2
CT_AND_MR = ("ct-mr/visible_male_ct", "ct-mr/visible_male_t1")


def visits(patient):
    return tuple(f"visits/{patient}_visit{n}_{s}" for n in "12" for s in ("t1", "t2", "flair"))


PEOPLE = {
    "volunteer": (*VOLUNTEER_T1, "volunteer/t2", "heads/rorden_pd"),
    "ms01": visits("ms01"),
    "ms12": visits("ms12"),
    "remind": REMIND,
    "cadaver": CT_AND_MR,
    "meningioma": MENINGIOMA,
}
SCANNED_ONCE = (
    *("rescan/first", "rescan/second", "heads/weasis_t1", "heads/bisweb_t1"),
    *("contrast/schwannoma_3d", "contrast/tumour_thick_slices"),
    *("population/ixi132", "population/ixi383"),
)
T1_PAIRS = (
    *combinations(VOLUNTEER_T1, 2),
    *(visits(patient)[::3] for patient in ("ms01", "ms12")),
    MENINGIOMA,
)


def strangers():
    """Every pair of scans of two different people."""
    people = [*PEOPLE.values(), *((name,) for name in SCANNED_ONCE)]
    return [(a, b) for one, other in combinations(people, 2) for a in one for b in other]


@cache
def registered(first, second):
    return register_anatomies(real_anatomy(first), real_anatomy(second))


def stage_distance(result, name):
    """The mm from an early stage's own answer to the final fit; NaN if it could not run."""
    stage = result.stages[name]
    could_run = stage.kept or "dropped" in stage.note
    return rms_difference(stage.matrix, result.matrix, result.centre) if could_run else np.nan


def displaced(first, second, size_mm, axis):
    """A pair put off its fit about (0 to 2) or along (3 to 5) an axis, by given landmarks."""
    fit, motion = registered(first, second), np.eye(6)[axis] / 100
    unit = rms_difference(rigid_matrix(*np.split(motion, 2)), np.eye(4), np.zeros(3))
    wrong = fit.matrix @ rigid_matrix(*np.split(motion * size_mm / unit, 2), fit.centre)
    points = fit.centre + 40 * np.eye(4, 3)
    own, other = (
        LandmarkSet(Landmark(str(n), tuple(point)) for n, point in enumerate(each))
        for each in (points, apply_affine(wrong, points))
    )
    return register_anatomies(
        real_anatomy(first),
        real_anatomy(second),
        until="landmarks",
        baseline_landmarks=own,
        followup_landmarks=other,
    )


def loop_errors(scans, matrices, centres):
    """For each three ``scans``, the mm between A to B to C and A to C."""
    return [
        rms_difference(matrices[b, c] @ matrices[a, b], matrices[a, c], centres[a])
        for a, b, c in combinations(scans, 3)
    ]
