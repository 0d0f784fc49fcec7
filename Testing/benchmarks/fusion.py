"""The figures of docs/fusion.md. Distances are RMS over an 80 mm ball in the head.

speed: beside elastix, from files to matrix in a warm process, and the distance between the two.
starts: the real CT from 20 starts. truth: known motion. partial: scans cut short.
verdicts: right and wrong pairs. Only speed runs by default; the others take a few minutes each.
"""

import argparse
from collections import Counter
from functools import cache
from statistics import median

import numpy as np

from LandmarkRegistrationLib import fuse
from LandmarkRegistrationLib.core.transforms import (
    apply_affine,
    rigid_matrix,
    rms_difference,
    unit_vectors,
)
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.fusion.cranium import find_cranium
from LandmarkRegistrationLib.fusion.pipeline import fuse_crania
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.validation.alterations import (
    crop,
    grid_around,
    move,
    thick_slices,
    turn_skull,
)
from LandmarkRegistrationLib.validation.phantom.head import generate_head
from LandmarkRegistrationLib.validation.rough_head import rough_head
from LandmarkRegistrationLib.validation.synthetic_ct import synthesise_ct
from Testing.real_scans import DATA
from Testing.surroundings import add_surroundings

from . import methods
from .pairs import scan_path
from .worker import Worker

CT, MR = "ct-mr/visible_male_ct", "ct-mr/visible_male_t1"
T1, PD = "heads/rorden_t1", "heads/rorden_pd"
SAME_AS_PD = (T1, "poses/supine", "poses/on_left_side")
MIRROR = np.diag([-1.0, 1.0, 1.0, 1.0])


def ours(fixed, moving):
    result = fuse(fixed, moving)
    return result.matrix, result.verdict


@cache
def scan(name):
    return read_scan(scan_path(name)).volume


@cache
def head(name):
    return prepared(scan(name))


def prepared(volume):
    return find_cranium(read_scan(volume))


def placed(volume, matrix):
    """The same voxels somewhere else."""
    return Volume(volume.array, matrix @ volume.affine)


def resampled(volume, matrix):
    """The head moved within a grid that does not turn with it."""
    return move(volume, matrix, grid_around(apply_affine(matrix, volume.corners), volume, 0))


def slab(name, height_mm, length_mm):
    return prepared(crop(scan(name), np.add(head(name).centre, (0, 0, height_mm)), length_mm))


def motion(seed, degrees, distance_mm, centre):
    axis, direction = unit_vectors(np.random.default_rng(seed).normal(size=(2, 3)))
    return rigid_matrix(np.radians(degrees) * axis, distance_mm * direction, centre)


def show(name, result, truth=None):
    """Prints one line, and returns the distance from ``truth``."""
    error = np.nan if truth is None else rms_difference(result.matrix, truth, result.centre)
    evidence = "  ".join(f"{key} {value:.3g}" for key, value in result.evidence.items())
    distance = "" if truth is None else f"{error:.3f} mm"
    print(f"{name:<50}{distance:>11}  {result.verdict:<7}{evidence}", flush=True)
    return error


def speed(repeats=3):
    print(f"{methods.THREADS} cores; median of {repeats} runs, after one to warm up")
    with (
        Worker("Testing.benchmarks.fusion:ours") as us,
        Worker(f"{methods.__name__}:elastix") as peer,
    ):
        for worker in (us, peer):
            worker.run(scan_path(PD), scan_path(T1))
        for fixed, moving in ((MR, CT), (CT, MR), (T1, PD)):
            paths = scan_path(fixed), scan_path(moving)
            turns = [(us.run(*paths), peer.run(*paths)) for _ in range(repeats)]
            sides = list(zip(*turns, strict=True))
            seconds = [median(run.seconds for run in runs) for runs in sides]
            peaks = [max(run.peak_mb for run in runs) for runs in sides]
            apart = rms_difference(*(run.matrix for run in turns[0]), head(fixed).centre)
            print(
                f"{fixed} fixed: {seconds[0]:.2f} s, {peaks[0]:.0f} MB, {turns[0][0].verdict}; "
                f"elastix {seconds[1]:.2f} s, {peaks[1]:.0f} MB; "
                f"ratio {seconds[0] / seconds[1]:.2f}; {apart:.2f} mm apart",
                flush=True,
            )


def starts():
    reference, errors = fuse_crania(head(MR), head(CT)).matrix, []
    for number in range(20):
        degrees, distance = 30 - number % 4 * 5, 100 * number
        is_resampled = number % 5 == 0
        start = motion(number, degrees, distance, head(CT).centre)
        ct = (resampled if is_resampled else placed)(scan(CT), start)
        name = f"{degrees}°, {distance} mm, {'resampled' if is_resampled else 'by the header'}"
        errors.append(show(name, fuse_crania(head(MR), prepared(ct)), start @ reference))
    print(f"median {median(errors):.3f} mm, worst {max(errors):.3f} mm")


def truth():
    for person in range(3):
        mr = generate_head(spacing=1.0, person=person, contrast=person != 1)
        moved = motion(person, 10 + 10 * person, 30, mr.centre)
        other = generate_head(spacing=1.0, person=person, motion=moved)
        ct, fixed = synthesise_ct(other), prepared(mr.volume)
        for name, first, second in (
            ("", fixed, ct),
            (", couch and shoulders", fixed, add_surroundings(ct, other.centre)),
            (", 3 mm slices", prepared(thick_slices(mr.volume, 3)), thick_slices(ct, 3)),
        ):
            show(f"generated head {person}{name}", fuse_crania(first, prepared(second)), moved)
    nod = rigid_matrix(np.radians([8, 0, 5]), centre=np.add(mr.centre, (0, 0, -80)))
    bent = prepared(turn_skull(mr.volume, rough_head(mr.volume), nod))
    show("the same, neck bent by 9°", fuse_crania(bent, prepared(ct)), moved @ np.linalg.inv(nod))
    reference = fuse_crania(head(T1), head(PD)).matrix
    for number, degrees in enumerate((5, 15, 30)):
        moved = motion(number, degrees, 20, head(PD).centre)
        result = fuse_crania(head(T1), prepared(resampled(scan(PD), moved)))
        show(f"PD resampled, turned {degrees}°", result, moved @ reference)
        result = fuse_crania(prepared(resampled(scan(T1), moved)), head(PD))
        show(f"T1 resampled, turned {degrees}°", result, reference @ np.linalg.inv(moved))


def partial():
    reference = fuse_crania(head(MR), head(CT)).matrix
    side = crop(scan(CT), np.add(head(CT).centre, (60, 0, 0)), 120, axis=2)
    for name, mr, ct in (
        ("upper half of the CT", head(MR), slab(CT, 40, 80)),
        ("lower half of the CT", head(MR), slab(CT, -60, 120)),
        ("left half of the CT", head(MR), prepared(side)),
        ("60 mm of the CT", head(MR), slab(CT, -25, 60)),
        ("60 mm of the MR", slab(MR, -25, 60), head(CT)),
        ("40 mm of the MR", slab(MR, 10, 40), head(CT)),
    ):
        show(name, fuse_crania(mr, ct), reference)
    for degrees in (60, 90, 135, 180):
        moved = motion(degrees, degrees, 100, head(CT).centre)
        result = fuse_crania(head(MR), prepared(placed(scan(CT), moved)))
        show(f"CT turned {degrees}°", result, moved @ reference)


def _wrong_pairs():
    names = sorted(f"{p.parent.name}/{p.name[:-7]}" for p in DATA.glob("*/*.nii.gz"))
    others = [name for name in names if name not in (CT, MR, "atlas/labels")]
    vault = slab(CT, 40, 80)
    for number, name in enumerate(others):
        other = prepared(read_scan(scan_path(name)).volume)
        yield "CT and a stranger", name, other, head(CT)
        if name not in (PD, *SAME_AS_PD):
            yield "PD and a stranger", name, other, head(PD)
        if number % 4 == 0:
            yield "vault and a stranger", name, other, vault
    yield "no overlap", "MR above", slab(MR, 45, 60), slab(CT, -50, 100)
    yield "no overlap", "CT above", slab(MR, -45, 60), slab(CT, 45, 70)
    yield "no overlap", "PD above", slab(PD, 45, 50), slab(T1, -40, 70)
    yield "mirrored", CT, head(MR), prepared(placed(scan(CT), MIRROR))
    yield "mirrored", PD, head(T1), prepared(placed(scan(PD), MIRROR))


def verdicts():
    right = [("right", name, head(name), head(PD)) for name in SAME_AS_PD]
    groups = {}
    for pairs in ([("right", CT, head(MR), head(CT)), *right], _wrong_pairs()):
        for kind, name, fixed, moving in pairs:
            result = fuse_crania(fixed, moving)
            show(f"{kind}: {name}", result)
            groups.setdefault(kind, []).append((result.verdict, result.evidence["identity"]))
    for kind, group in groups.items():
        words, identities = zip(*group, strict=True)
        span = f"identity {min(identities):.3f} to {max(identities):.3f}"
        print(f"{kind:<22}{span}  {dict(Counter(words))}")


def main():
    parts = {part.__name__: part for part in (speed, starts, truth, partial, verdicts)}
    parser = argparse.ArgumentParser("Testing/benchmarks/run fusion", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=["speed"])
    for name in parser.parse_args().parts:
        print(f"== {name}")
        parts[name]()


if __name__ == "__main__":
    main()
