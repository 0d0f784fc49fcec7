"""The atlas fit: chamfer distances, error at raters' landmarks, and cost beside ANTs."""

import argparse
import os
import tempfile
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter

import numpy as np

from LandmarkRegistrationLib import fit_atlas, read_landmarks
from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.anatomy.detection import find_anatomy
from LandmarkRegistrationLib.atlas.fit import fit_steps
from LandmarkRegistrationLib.atlas.model import load_atlas
from LandmarkRegistrationLib.atlas.report import render_atlas_report
from LandmarkRegistrationLib.core.progress import Progress
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, unit_vectors
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.io.staging import write_text
from Testing.real_scans import real

from .command import WATCHED, timed

TURN = rigid_matrix(np.radians(25) * unit_vectors([1, 1, 1]), [20, -15, 30])
COLIN = "heads/colin27_t1"


def rater_landmarks():
    """The 32 AFIDs points in Colin27 and in the atlas, each (32, 3) LPS mm."""
    sets = [read_landmarks(real(name)) for name in ("heads/colin27_afids.fcsv", "atlas/afids.fcsv")]
    return [np.array([each[label].point for label in sets[0]]) for each in sets]


def print_errors(title, mapped):
    errors = np.linalg.norm(mapped - rater_landmarks()[1], axis=1)
    print(f"{title:<36} mean {errors.mean():5.2f} mm, median {np.median(errors):5.2f}", flush=True)


def heads(options):
    atlas, rows = load_atlas(real("atlas")), []
    print("head: chamfer mm at start, first degree, second degree, local; ventricles; agreement")
    for path in [*sorted(real("population").glob("*.nii.gz")), real("contrast/remind_3d_defaced")]:
        result, name = fit_atlas(path, atlas), path.name.removesuffix(".nii.gz")
        distances = [step.chamfer_mm for step in result.steps.values()]
        rows.append([*distances, result.steps["local"].ventricles_mm, result.evidence["agreement"]])
        falls = "falls" if np.all(np.diff(distances) < 0) else "DOES NOT FALL"
        print(f"{name:<20}", *(f"{v:6.2f}" for v in rows[-1]), falls, result.verdict, flush=True)
        if options.reports:
            write_text(options.reports / f"{name}.html", render_atlas_report(result))
    for summary in (np.min, np.median, np.max):
        values = summary(rows[:-1], axis=0)
        print(f"{'population ' + summary.__name__:<20}", *(f"{v:6.2f}" for v in values))


def landmarks(_):
    atlas, colin = load_atlas(real("atlas")), read_scan(real(COLIN))
    points = rater_landmarks()[0]
    print_errors("no transform", points)
    for title, turn in (("as it lies", np.eye(4)), ("turned 25°", TURN)):
        result = fit_atlas(Volume(colin.volume.array, turn @ colin.volume.affine), atlas)
        for name, step in result.steps.items():
            print_errors(f"{title}, {name}", step.transform.map(apply_affine(turn, points)))
    anatomy = find_anatomy(colin)
    fit = fit_steps(anatomy, find_brain(anatomy), atlas, None, Progress(), surfaces_only=True)
    print_errors("as it lies, local on surfaces alone", fit.transform.map(points))
    print(f"its chamfer distance: {fit.steps['local'].chamfer_mm:.2f} mm")


def cost(options):
    seconds = {}
    for name in (COLIN, "contrast/remind_3d_defaced"):
        before = sum(os.times()[2:4])
        with tempfile.TemporaryDirectory() as folder:
            command = ["atlas", real(name), "--atlas", real("atlas"), "-o", folder]
            seconds[name], printed = timed(["-c", WATCHED, *command], options.repeats)
        cpu, peak = (sum(os.times()[2:4]) - before) / options.repeats, float(printed.split()[-1])
        print(f"{name:<36}{seconds[name]:6.1f} s{cpu:6.1f} s of CPU{peak:6.0f} MB", flush=True)
    if find_spec("ants") is None:
        print("ANTs is not installed, so there is no ratio: install the extra [benchmark].")
        return
    for kind in options.ants:
        taken = ants_on_colin(kind)
        print(f"ANTs {kind}: {taken:.1f} s; our time over it: {seconds[COLIN] / taken:.2f}")


def ants_on_colin(kind):
    import ants
    import pandas as pd

    points = pd.DataFrame(rater_landmarks()[0], columns=list("xyz"))
    with tempfile.TemporaryDirectory() as folder:
        began = perf_counter()
        images = [ants.image_read(str(real(name))) for name in (COLIN, "atlas/t1")]
        found = ants.registration(*images, kind, outprefix=f"{folder}/")
        taken = perf_counter() - began
        mapped = ants.apply_transforms_to_points(3, points, found["fwdtransforms"])
    print_errors(f"ANTs {kind}", mapped[list("xyz")].to_numpy())
    return taken


def main():
    parts = {part.__name__: part for part in (heads, landmarks, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--ants", nargs="*", choices=("Affine", "SyN"), default=("Affine", "SyN"))
    parser.add_argument("--repeats", type=int, default=1, metavar="N")
    parser.add_argument("--reports", type=Path, metavar="DIR", help="keep each head's report here")
    options = parser.parse_args()
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
