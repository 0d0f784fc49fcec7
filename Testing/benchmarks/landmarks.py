"""How well each landmark repeats on real pairs, beside the uncertainty that it states.

The error is the distance between the two scans' points under the full fit. The stated value is the
RMS of their two uncertainties. A pair is estimated if either point is.
"""

import argparse
from collections import defaultdict
from itertools import combinations

import numpy as np

from LandmarkRegistrationLib.rigid.pipeline import register_anatomies
from Testing.heads import distances, real_anatomy
from Testing.people import PEOPLE


def fits_to_first(anatomies):
    """The matrices from one person's first scan to each; loops close far within these errors."""
    first, *others = anatomies
    return [np.eye(4), *(register_anatomies(first, other).matrix for other in others)]


def repeatability(people):
    """Rows of (error, stated) in mm, by (sequences, landmark, status), for lists of anatomies."""
    groups = defaultdict(list)
    for anatomies in people:
        fitted = zip(anatomies, fits_to_first(anatomies), strict=True)
        for (one, to_one), (other, to_other) in combinations(fitted, 2):
            kinds = {one.sequence, other.sequence}
            mix = "T1" if kinds == {"T1"} else "mixed" if len(kinds) > 1 else "other, alike"
            errors = distances(one.landmarks, other.landmarks, to_other @ np.linalg.inv(to_one))
            for label, error in errors.items():
                pair = one.landmarks[label], other.landmarks[label]
                status = "estimated" if any(p.status == "estimated" for p in pair) else "detected"
                stated = rms([point.uncertainty_mm for point in pair])
                groups[mix, "eye" if "eye" in label else label, status].append((error, stated))
    return {group: np.array(rows) for group, rows in sorted(groups.items())}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def main():
    argparse.ArgumentParser("Testing/benchmarks/run landmarks", description=__doc__).parse_args()
    people = (list(map(real_anatomy, scans)) for scans in PEOPLE.values())
    for group, rows in repeatability(people).items():
        errors, ratios = rows[:, 0], rows[:, 0] / rows[:, 1]
        print(
            f"{', '.join(group):<44}n {len(rows):>2}  median error {np.median(errors):.1f} mm  "
            f"error over stated: RMS {rms(ratios):.2f}, worst {ratios.max():.1f}"
        )


if __name__ == "__main__":
    main()
