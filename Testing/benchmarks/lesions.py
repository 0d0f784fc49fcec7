"""Real tumours: outlines beside the published ones, what is listed, and repeatability."""

import argparse
from functools import cache

import numpy as np

from LandmarkRegistrationLib import Progress, measure_change
from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.anatomy.detection import find_anatomy
from LandmarkRegistrationLib.change.masks import Patch, union
from LandmarkRegistrationLib.change.tracking import Tracker
from LandmarkRegistrationLib.change.views import brain_on, grid_around, make_view
from LandmarkRegistrationLib.io.scans import read_mask, read_scan
from LandmarkRegistrationLib.rigid import Alignment

from .change_cases import simulate_visit
from .pairs import scan_path

# A point in each enhancing focus, in LPS mm. Model-labelled, from the slices.
TUMOURS = {
    "contrast/remind_3d_defaced": ((-941, -811, 465),),
    "contrast/tumour_thick_slices": ((42, 25, 26), (46, -5, -4)),
    "contrast/schwannoma_3d": ((22, -7, -47),),
    "contrast/meningioma_5mm_baseline": ((3, -29, 29),),
    "contrast/meningioma_5mm_followup": ((12, -22, 29),),
}
PUBLISHED = {
    "contrast/remind_3d_defaced": "dicom/remind_study/outline.dcm",
    "contrast/tumour_thick_slices": "contrast/tumour_thick_slices_outline.nii.gz",
}
RESCANNED, RESCANS = (*PUBLISHED, "contrast/schwannoma_3d"), 3


@cache
def view_of(path):
    anatomy = find_anatomy(read_scan(path))
    brain = find_brain(anatomy)
    grid = grid_around(brain, anatomy)
    inside = brain_on(grid, brain, np.eye(4))
    return make_view(anatomy, Alignment(np.eye(4)), grid, inside, inside)


def tracker(*views):
    """Without maps, so that each visit's own lesions are all that is found."""
    return Tracker(views, [None] * len(views), Progress())


def dice(lesions, published, grid):
    ours = union(Patch.on_grid(lesion.outlines[0], grid) for lesion in lesions)
    theirs = Patch.on_grid(read_mask(published), grid)
    return 2 * ours.overlap(theirs) / (ours.size + theirs.size)


def holds(lesion, point, visit=0):
    outline = lesion.outlines[visit]
    return bool(outline and outline.sample([point], 0, outside=0)[0])


def outlines():
    for name, published in PUBLISHED.items():
        view = view_of(scan_path(name))
        lesions = [tracker(view).from_click(point) for point in TUMOURS[name]]
        volume_ml = sum(lesion.sizes[0].volume_ml for lesion in lesions)
        overlap = dice(lesions, scan_path(name).parents[1] / published, view.image)
        print(f"{name:<36}Dice {overlap:.2f}, {volume_ml:.2f} mL", flush=True)


def listing():
    for name, points in TUMOURS.items():
        lesions = tracker(view_of(scan_path(name))).find_all()
        found = sum(any(holds(each, point) for each in lesions) for point in points)
        false = sum(not any(holds(each, point) for point in points) for each in lesions)
        print(f"{name:<36}{found} of {len(points)} listed, {false} false", flush=True)


def repeatability():
    """Each scan against copies of itself with new motion, bias field, contrast and noise."""
    for name in RESCANNED:
        points = TUMOURS[name]
        scan = read_scan(scan_path(name))
        rescans = (simulate_visit(scan.volume, (), seed).volume for seed in range(RESCANS))
        lesions = measure_change(scan, *rescans).lesions
        real = [each for each in lesions if any(holds(each, point) for point in points)]
        for lesion in real:
            volumes = np.array([size.volume_ml if size else np.nan for size in lesion.sizes])
            changes = " ".join(f"{100 * (ml / volumes[0] - 1):+.0f}%" for ml in volumes[1:])
            stable = lesion.statuses.count("stable")
            print(f"{name:<36}{volumes[0]:.2f} mL, {changes}; {stable} of {RESCANS} stable")
        others = [each.sure for each in lesions if each not in real]
        print(
            f"{name:<36}{sum(others)} sure and {others.count(False)} doubtful besides", flush=True
        )


def main():
    parts = {each.__name__: each for each in (outlines, listing, repeatability)}
    parser = argparse.ArgumentParser("python -m Testing.benchmarks.lesions", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
