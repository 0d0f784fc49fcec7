"""What the change map finds: marked FLAIR changes, small metastases, oedema, and false alarms."""

import argparse
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage
from scipy.spatial import KDTree

from LandmarkRegistrationLib.anatomy.detection import find_anatomy
from LandmarkRegistrationLib.change.intensity import bias_field
from LandmarkRegistrationLib.change.maps import map_change
from LandmarkRegistrationLib.change.pipeline import compare_visits
from LandmarkRegistrationLib.core.progress import Progress
from LandmarkRegistrationLib.imaging.morphology import erode_ball
from LandmarkRegistrationLib.io.scans import read_mask, read_scan
from LandmarkRegistrationLib.rigid import register_anatomies

from .metastases import DIAMETERS_MM, simulate_visits
from .pairs import scan_path

PATIENTS = ("ms01", "ms12")
LEAST_MARK_ML = 0.03
HIT_MM = 2.0  # from a region to a marked voxel, or to a simulated lesion's centre
CONTRAST_HEADS = ("remind_3d_defaced", "schwannoma_3d", "tumour_thick_slices")
HEALTHY = (
    "volunteer/t1_2010",
    "volunteer/t1_2mm",
    "heads/rorden_t1",
    "poses/supine",
    "poses/on_left_side",
)
# The radius in mm at each visit, and the rise in signal.
OEDEMA = ((0, 30, 0.5), (0, 16, 0.2), (16, 22, 0.5), (26, 18, 0.4), (18, 21, 0.5), (18, 20, 0.5))
OEDEMA_CENTRE_MM = (-30.0, 60.0, 58.0)  # in the head's frame: the right centrum semiovale


@cache
def anatomy_of(name):
    return find_anatomy(read_scan(scan_path(name)))


def compared(baseline, followup):
    aligned = [(followup, register_anatomies(baseline, followup))]
    return compare_visits(baseline, aligned, lesions=None)


def matched(change, truths):
    """The first region that touches each truth's points, or None; and those that touch none."""
    trees = [KDTree(change.labels.to_world(patch.indices)) for patch in change.patches]
    hits = [
        [
            r
            for r, tree in zip(change.regions, trees, strict=True)
            if tree.query(p)[0].min() < HIT_MM
        ]
        for p in truths
    ]
    others = [region for region in change.regions if not any(region in own for own in hits)]
    return [own[0] if own else None for own in hits], others


def marked_changes(mask):
    """The LPS points and the mL of each of the raters' marks, the largest first."""
    labels, count = ndimage.label(mask.array, np.ones((3, 3, 3)))
    indices, own = np.argwhere(labels), labels[labels > 0]
    points = [mask.to_world(indices[own == label]) for label in range(1, count + 1)]
    return [(each, len(each) * mask.voxel_ml) for each in sorted(points, key=len, reverse=True)]


def with_oedema(view, tissue, centre, radius_mm, rise):
    """A FLAIR's view with lobed, uneven oedema in ``tissue`` around a voxel, and the mL of that."""
    grid = view.image
    box = tuple(slice(max(at - 45, 0), at + 45) for at in centre)
    x, y, z = np.ix_(
        *(np.arange(n)[s] - at for n, s, at in zip(grid.shape, box, centre, strict=True))
    )
    far = np.sqrt(x * x + y * y + z * z) + 1e-3
    far /= 1 + 0.2 * np.sin(5 * x / far + 1) * np.cos(4 * y / far) + 0.15 * np.sin(6 * z / far)
    share = np.clip(0.5 + (radius_mm - far) / 3, 0, 1) * tissue[box] * bool(radius_mm)
    values = grid.array.copy()
    values[box] += share * rise * (1 + 0.2 * np.sin(x / 5) * np.sin(y / 6))
    values /= bias_field(values, view.brain & view.seen)
    return replace(view, image=grid.with_array(values)), share.sum() / 1000


def oedema_change(views, before_mm, after_mm, rise):
    """The true change in mL, and the largest region that the map lists."""
    tissue = erode_ball(views[0].brain, 3) & (np.abs(views[0].image.array - 0.85) < 0.2)
    tissue = ndimage.uniform_filter(tissue.astype(np.float32), 3)
    pose = views[0].anatomy.pose
    centre = views[0].image.to_index(pose.to_world(np.multiply(OEDEMA_CENTRE_MM, pose.scale)))
    (first, was), (second, now) = (
        with_oedema(view, tissue, centre.astype(int), radius, rise)
        for view, radius in zip(views, (before_mm, after_mm), strict=True)
    )
    return now - was, map_change(first, second, Progress()).regions[0]


def marks(options):
    for patient in PATIENTS:
        result = compared(*(anatomy_of(f"visits/{patient}_visit{n}_flair") for n in (1, 2)))
        marked = marked_changes(read_mask(scan_path(f"visits/{patient}_change")))
        hits, others = matched(result.visits[0].change, [points for points, _ in marked])
        large = sum(ml >= LEAST_MARK_ML for _, ml in marked)
        print(
            f"{patient}: {_counts(hits[:large])} of {large} marks of {LEAST_MARK_ML} mL or more; "
            f"{_counts(hits)} of all {len(marked)}; unmarked findings: {_counts(others)}"
        )
        if options.pictures:
            shown = [
                (points, f"{ml:.2f} mL, {_grade(hit)}")
                for (points, ml), hit in zip(marked[:large], hits, strict=False)
            ]
            shown += [(np.array([each.centre]), f"unmarked, {_grade(each)}") for each in others]
            _sheet(result, shown).save(options.pictures / f"{patient}.png")


def metastases(options):
    for head in CONTRAST_HEADS:
        by_size, false, errors = {size: [] for size in DIAMETERS_MM}, [], []
        for seed in range(options.first_seed, options.first_seed + options.pairs):
            *scans, lesions = simulate_visits(anatomy_of(f"contrast/{head}"), (0, 16), seed)
            result = compared(*(find_anatomy(read_scan(each)) for each in scans))
            centres = result.views[1].alignment.backward(np.array([m.centre for m in lesions]))
            hits, others = matched(result.visits[0].change, centres[:, None])
            false.append(len(others))
            for lesion, hit in zip(lesions, hits, strict=True):
                by_size[lesion.diameter_mm].append(hit)
                errors += [abs(hit.diameter_mm - lesion.diameter_mm)] if hit else []
        sizes = ", ".join(f"{mm} mm {_counts(own)}" for mm, own in by_size.items())
        print(
            f"{head}: of {4 * options.pairs} each, {sizes}; false findings by pair {false}; "
            f"median error of the diameter {np.median(errors):.1f} mm",
            flush=True,
        )


def oedema(_):
    views = compared(*(anatomy_of(f"visits/ms01_visit{n}_flair") for n in (1, 2))).views
    for case in OEDEMA:
        true_ml, region = oedema_change(views, *case)
        title = "radius {} to {} mm, signal {:+.0%}".format(*case)
        print(f"{title:<34}{true_ml:+7.1f} mL: {region.kind}, {region.volume_ml:.1f} mL")


def healthy(_):
    for names in combinations(HEALTHY, 2):
        result = compared(*map(anatomy_of, names))
        regions = result.visits[0].change.regions
        print(f"{', '.join(names):<42}{result.verdict:<8}{_counts(regions)}", flush=True)


def _grade(region):
    return "missed" if region is None else "sure" if region.sure else "doubtful"


def _counts(regions):
    counts = Counter(map(_grade, regions))
    return f"{counts['sure']} sure + {counts['doubtful']} doubtful"


def _sheet(result, shown, half=20, zoom=3, columns=4):
    """Baseline, follow-up and subtraction through the middle of each set of points."""
    side, views = 2 * half * zoom, result.views
    sheet = Image.new("L", (columns * (3 * side + 8), -(-len(shown) // columns) * (side + 16)))
    arrays = [(view.image.array - 0.2) / 1.3 for view in views]
    arrays.append(0.5 + result.visits[0].change.subtraction.array / 70)
    for number, (points, title) in enumerate(shown):
        middle = points[np.argmin(np.linalg.norm(points - points.mean(axis=0), axis=1))]
        x, y, z = np.rint(views[0].image.to_index(middle)).astype(int)
        left, top = number % columns * (3 * side + 8), number // columns * (side + 16)
        for place, array in enumerate(arrays):
            cut = np.pad(array[:, :, z], half)[x : x + 2 * half, y : y + 2 * half].T
            tile = Image.fromarray(np.uint8(255 * cut.clip(0, 1))).resize((side, side))
            sheet.paste(tile, (left + place * side, top + 14))
        ImageDraw.Draw(sheet).text((left, top + 1), title, fill=255)
    return sheet


def main():
    parts = {each.__name__: each for each in (marks, metastases, oedema, healthy)}
    parser = argparse.ArgumentParser("Testing/benchmarks/run change_maps", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--pairs", type=int, default=3, help="simulated from each contrast head")
    parser.add_argument("--first-seed", type=int, default=1, help="of the simulated pairs")
    parser.add_argument("--pictures", type=Path, help="existing folder for pictures of the marks")
    options = parser.parse_args()
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
