"""Lesions of stated diameters, so that sums and sentences can be checked without an image."""

import numpy as np

from LandmarkRegistrationLib.change import Findings, Lesion, Size
from LandmarkRegistrationLib.core.transforms import from_matvec
from LandmarkRegistrationLib.core.volume import Volume


def lesion(*visits, at=(30, 0, 0), **fields):
    """Each visit is (long, short) in mm, () where nothing is seen, or None if not measured."""
    sizes, outlines = [], []
    for visit in visits:
        if visit:
            ml = np.pi / 6000 * visit[0] * visit[1] ** 2
            sizes.append(Size(ml, *visit, at, None, None, 0.03 * ml, 0.5))
        else:
            sizes.append(None if visit is None else Size())
        box = np.ones((round(visit[1]),) * 3, bool) if visit else None
        corner = visit and np.subtract(at, visit[1] / 2)
        outlines.append(Volume(box, from_matvec(np.eye(3), corner)) if visit else None)
    return Lesion("found", tuple(sizes), tuple(outlines), **fields)


def findings(*lesions, **fields):
    followups = len(lesions[0].sizes) - 1 if lesions else 1
    days = [90 * n for n in range(1, followups + 1)]
    defaults = {"days": days, "regions": [()] * followups, "searched": True}
    return Findings(lesions, head_frame=np.eye(4), **defaults | fields)
