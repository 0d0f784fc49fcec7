"""The atlas fit: healthy heads, tumours, wrong morphs, raters' landmarks, and cost beside ANTs."""

import argparse
import os
import tempfile
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter

import numpy as np

from LandmarkRegistrationLib import fit_atlas, read_landmarks, register
from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.anatomy.detection import find_anatomy
from LandmarkRegistrationLib.atlas.chamfer import chamfer_distance
from LandmarkRegistrationLib.atlas.fit import fit_steps
from LandmarkRegistrationLib.atlas.lesion_report import describe
from LandmarkRegistrationLib.atlas.model import load_atlas
from LandmarkRegistrationLib.atlas.report import render_atlas_report
from LandmarkRegistrationLib.atlas.verdict import REGIONAL_LOSS
from LandmarkRegistrationLib.core.progress import Progress
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, unit_vectors
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.io.staging import write_text
from Testing.atlas import bad_morphs
from Testing.atlas.masses import KINDS, SITES, with_mass
from Testing.atlas.tumours import TUMOURS, tumour_mask
from Testing.real_scans import real

from .command import WATCHED, timed

TURN = rigid_matrix(np.radians(25) * unit_vectors([1, 1, 1]), [20, -15, 30])
COLIN = "heads/colin27_t1"
HOSTS = ("population/ixi527", "contrast/schwannoma_3d")  # of the masses and the wrong morphs
CORRELATIONS = ("agreement", "held_out_agreement", "held_out_gain", "regional_loss")


def rater_landmarks():
    """The 32 AFIDs points in Colin27 and in the atlas, each (32, 3) LPS mm."""
    sets = [read_landmarks(real(name)) for name in ("heads/colin27_afids.fcsv", "atlas/afids.fcsv")]
    return [np.array([each[label].point for label in sets[0]]) for each in sets]


def print_errors(title, mapped):
    errors = np.linalg.norm(mapped - rater_landmarks()[1], axis=1)
    print(f"{title:<36} mean {errors.mean():5.2f} mm, median {np.median(errors):5.2f}", flush=True)


def keep_report(options, name, result):
    if options.reports:
        write_text(options.reports / f"{name.replace('/', '_')}.html", render_atlas_report(result))


def summary(result):
    e = result.evidence
    return (
        f"{result.verdict}; correlations {' '.join(f'{e[key]:.2f}' for key in CORRELATIONS)}; "
        f"Jacobian {e['least_jacobian']:.2f}; not inverted {e['not_inverted']:.4f}; "
        f"unmarked mass {e['mass_ml']:.1f} mL"
    )


def brain_points(result):
    return result.brain.to_world(np.argwhere(result.brain.array)[::7])


def spread(first, second):
    apart = np.linalg.norm(first - second, axis=1)
    return f"mean {apart.mean():.1f} mm, 95th percentile {np.percentile(apart, 95):.1f}"


def heads(options):
    atlas, rows = load_atlas(real("atlas")), []
    print(
        "head: chamfer mm at start, first degree, second degree, local; ventricles;", *CORRELATIONS
    )
    for path in sorted(real("population").glob("*.nii.gz")):
        result, name = fit_atlas(path, atlas), path.name.removesuffix(".nii.gz")
        distances = [step.chamfer_mm for step in result.steps.values()]
        row = [*distances, result.steps["local"].ventricles_mm]
        rows.append(row + [result.evidence[key] for key in CORRELATIONS])
        falls = "falls" if np.all(np.diff(distances) < 0) else "DOES NOT FALL"
        print(f"{name:<20}", *(f"{v:6.2f}" for v in row), falls, summary(result), flush=True)
        keep_report(options, name, result)
    for statistic in (np.min, np.median, np.max):
        values = statistic(rows, axis=0)
        print(f"{'population ' + statistic.__name__:<20}", *(f"{v:6.2f}" for v in values))


def tumours(options):
    atlas, fits = load_atlas(real("atlas")), []
    for name in TUMOURS:
        scan = read_scan(real(name))
        plain, masked = fit_atlas(scan, atlas), fit_atlas(scan, atlas, lesion=tumour_mask(name))
        for title, result in (("without a mask", plain), ("with a mask", masked)):
            print(f"{name} {title}: {summary(result)}; chamfer {result.evidence['chamfer_mm']:.2f}")
            keep_report(options, f"{name} {title}", result)
        inside = masked.lesion.to_world(np.argwhere(masked.lesion.array))
        apart = spread(plain.transform.map(inside), masked.transform.map(inside))
        volume_ml = len(inside) * masked.lesion.voxel_ml
        print(f"  the two fits within the mask of {volume_ml:.1f} mL: {apart}")
        print(f"  {describe('lesion', masked.contacts)}", flush=True)
        fits.append(plain)
    baseline, followup = fits[:2]
    points, matrix = brain_points(baseline), register(baseline.scan, followup.scan).matrix
    ends = baseline.transform.map(points), followup.transform.map(apply_affine(matrix, points))
    print(f"the meningioma's two visits, over the brain: {spread(*ends)}")


def masses(options):
    """Each host has each site and each kind of mass once, in different pairings."""
    atlas, kinds = load_atlas(real("atlas")), list(KINDS)
    print("error in mm against the healthy head's fit: mean and 95th percentile near, then further")
    for turn, host in enumerate(HOSTS):
        healthy = fit_atlas(real(host), atlas)
        for index, site in enumerate(SITES):
            kind = kinds[(index + turn) % len(kinds)]
            mass = with_mass(healthy.scan.volume, healthy.brain, healthy.transform, site, kind)
            pushed = np.round(mass.errors(healthy.transform, healthy.transform)[0], 1)
            volume_ml = mass.mask.array.sum() * mass.mask.voxel_ml
            print(f"{host}, {kind} mass of {volume_ml:.0f} mL, {site}; it pushes by {pushed}")
            for title, mask in (("without a mask", None), ("with a mask", mass.mask)):
                result = fit_atlas(mass.scan, atlas, lesion=mask)
                errors = np.round(mass.errors(result.transform, healthy.transform), 1).tolist()
                print(f"  {title}: {errors}; {summary(result)}", flush=True)
                keep_report(options, f"{host} {site} {title}", result)


def controls(_):
    atlas = load_atlas(real("atlas"))
    faults = (bad_morphs.rippled, bad_morphs.misled, bad_morphs.stranded)
    for host in HOSTS:
        anatomy = find_anatomy(read_scan(real(host)))
        brain = find_brain(anatomy)
        fit = fit_steps(anatomy, brain, atlas, None, Progress())
        points = fit.edges.points
        for title, field in {
            "delivered": fit.transform,
            **{f.__name__: f(fit) for f in faults},
        }.items():
            e, (verdict, reasons) = bad_morphs.judged(fit, field, atlas, brain)
            print(
                f"{host}, {title}: off by {spread(field.map(points), fit.transform.map(points))}; "
                f"chamfer {chamfer_distance(fit.matches, field.map):.2f}; correlation where fitted "
                f"{fit.edges.agreement(field.map):.2f}, held out {e.held_out_agreement:.2f}, gain "
                f"{e.held_out_gain:.2f}, regional loss {e.regional_loss:.2f}; "
                f"{verdict}: {reasons[0]}",
                flush=True,
            )
        slips = (bad_morphs.slipped(fit, centre) for centre in bad_morphs.SLIP_CENTRES)
        losses = [fit.held_out.greatest_loss(fit.before_morph.map, s.map)[0] for s in slips]
        caught = sum(loss > REGIONAL_LOSS for loss in losses)
        print(f"{host}: {caught} of {len(losses)} local slips are caught: {np.round(losses, 2)}")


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
    parts = {part.__name__: part for part in (heads, tumours, masses, controls, landmarks, cost)}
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
