"""Lesion volumes, false alarms and speed of the change map, and a long batch."""

import argparse
import hashlib
from functools import cache
from pathlib import Path
from statistics import median
from time import perf_counter, process_time

import numpy as np

from LandmarkRegistrationLib.anatomy.detection import find_anatomy
from LandmarkRegistrationLib.change.pipeline import compare_visits, measure_lesion
from LandmarkRegistrationLib.core.transforms import apply_affine
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.rigid.pipeline import register, register_anatomies
from LandmarkRegistrationLib.validation import alterations

from . import change_cases
from .change_batch import long_batch
from .change_cases import VISITS, radius_mm, simulate_visit
from .pairs import HEADS, REAL_PAIRS, add_cache_option, scan_path

STEPS = (("scan", "masses"), ("masses", "grown"), ("grown", "masses"), ("scan", "painted"))
MENINGIOMA_LPS = (3, -29, 29)


@cache
def visit(head, name, folder):
    """The path of a visit, and where its lesions lie."""
    source = scan_path(HEADS[head])
    if name == "scan":
        return source, None
    code = b"".join(Path(module.__file__).read_bytes() for module in (change_cases, alterations))
    stem = f"change-{head}-{name}-{hashlib.sha256(code).hexdigest()[:8]}"
    path, record = folder / f"{stem}.nii", folder / f"{stem}.npy"
    if not (path.exists() and record.exists()):
        seed = [list(HEADS).index(head), list(VISITS).index(name)]
        simulated = simulate_visit(read_scan(source).volume, VISITS[name], seed)
        write_volume(simulated.volume, path)
        np.save(record, simulated.centres)
    return path, np.load(record)


def compared(first, second):
    baseline, followup = (find_anatomy(read_scan(each)) for each in (first, second))
    aligned = [(followup, register_anatomies(baseline, followup))]
    return compare_visits(baseline, aligned, lesions=None)


def lesions(options):
    """Errors in the change of volume: that of the listed regions, and that from one click."""
    print(f"{'head':<9}{'lesion':<8}{'from':>6}{'to mL':>7}{'regions':>9}{'click':>8}")
    errors = []
    for head in options.heads:
        for before, after in STEPS:
            (first, _), (second, centres) = (visit(head, n, options.cache) for n in (before, after))
            result = compared(first, second)
            alignment, regions = result.visits[0].alignment, result.visits[0].change.regions
            centres = apply_affine(np.linalg.inv(alignment.matrix), centres)
            for place, ((kind, ml), centre) in enumerate(zip(VISITS[after], centres, strict=True)):
                was = VISITS[before][place][1] if before in VISITS else 0
                way = "decrease" if kind == "dark" or ml < was else "increase"
                listed = _listed_ml(regions, way, centre, radius_mm(max(ml, was)))
                clicked = np.nan
                if kind != "dark":
                    sizes = measure_lesion(result, centre).sizes
                    clicked = sizes[1].volume_ml - sizes[0].volume_ml if all(sizes) else 0.0
                errors.append(
                    (100 * listed / abs(ml - was) - 100, 100 * clicked / (ml - was) - 100)
                )
                figures = "{:+8.1f}%{:+7.1f}%".format(*errors[-1])
                print(f"{head:<9}{kind:<8}{was:6g}{ml:7g}{figures}", flush=True)
    for name, column in zip(("regions", "click"), np.abs(errors).T, strict=True):
        sizes = column[np.isfinite(column)]
        print(
            f"{name}: {np.sum(sizes <= 10)} of {len(sizes)} within 10%, "
            f"median {np.median(sizes):.1f}%, worst {sizes.max():.1f}%"
        )


def _listed_ml(regions, direction, centre, radius):
    """A growing mass's core changes shape too: a region of its own, and no change of volume."""
    here = [
        region
        for region in regions
        if region.sure
        and region.direction == direction
        and np.linalg.norm(region.centre - centre) < radius
    ]
    return sum(region.volume_ml for region in [each for each in here if each.enhancing] or here)


def alarms(options):
    for head in options.heads:
        scan, unchanged = (visit(head, name, options.cache)[0] for name in ("scan", "none"))
        print_regions(f"{head}, simulated", compared(scan, unchanged))
        thick = alterations.thick_slices(read_scan(unchanged).volume)
        print_regions(f"{head}, simulated, 5 mm slices", compared(scan, thick))


def meningioma(_):
    result = compared(*map(scan_path, REAL_PAIRS["meningioma"]))
    print_regions("meningioma", result)
    for size in measure_lesion(result, MENINGIOMA_LPS).sizes:
        print(f"  {size.volume_ml:.1f} mL, {size.long_mm:.0f} x {size.short_mm:.0f} mm")


def print_regions(name, result):
    change = result.visits[0].change
    sure = [region.sure for region in change.regions] if change else []
    found = f"{sum(sure)} sure + {sure.count(False)} doubtful" if change else "nothing is reported"
    print(f"{name:<34}{result.verdict:<8}{found}", flush=True)


def speed(options):
    """The map of a 1 mm pair with four growing masses, beside the registration of that pair."""
    scans = [read_scan(visit(options.heads[0], n, options.cache)[0]) for n in ("masses", "grown")]
    baseline, followup = map(find_anatomy, scans)
    aligned = [(followup, register_anatomies(baseline, followup))]
    work = {
        "registration": lambda: register(*scans),
        "change map": lambda: compare_visits(baseline, aligned, lesions=None),
        "map and lesions": lambda: compare_visits(baseline, aligned),
    }
    walls = []
    for name, run in work.items():
        wall, cpu = map(median, zip(*(_timed(run) for _ in range(3)), strict=True))
        walls.append(wall)
        print(f"{name:<18}{wall:6.2f} s{cpu:6.2f} s of CPU{wall / walls[0]:6.1f} x registration")


def _timed(run):
    wall, cpu = perf_counter(), process_time()
    run()
    return perf_counter() - wall, process_time() - cpu


def main():
    parts = {each.__name__: each for each in (lesions, alarms, meningioma, speed)}
    parts["batch"] = lambda options: long_batch(options.pairs, options.jobs)
    parser = argparse.ArgumentParser("python -m Testing.benchmarks.change", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--heads", nargs="+", choices=HEADS, default=list(HEADS))
    parser.add_argument("--pairs", type=int, default=200, help="in the batch")
    parser.add_argument("--jobs", type=int, default=1, help="of the batch")
    add_cache_option(parser)
    options = parser.parse_args()
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
