"""The figures of docs/benchmarks/fusion.md. Distances are RMS over an 80 mm ball in the head.

speed: beside elastix, from files to matrix in a warm process, and the distance between the two.
pairs: real pairs beside ``register``. starts: the real CT from other starts. truth: known motion.
partial: scans cut short. ridges: edges and ridges on whole and half a CT. verdicts: wrong pairs.
Only speed runs by default.
"""

import argparse
from collections import Counter
from functools import cache
from itertools import product
from statistics import median

import numpy as np

from LandmarkRegistrationLib import Progress, fuse, register
from LandmarkRegistrationLib.core.transforms import (
    apply_affine,
    rigid_matrix,
    rms_difference,
    unit_vectors,
)
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.fusion import FEATURES, Aligner, find_cranium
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
from Testing import people
from Testing.surroundings import add_surroundings

from . import methods
from .pairs import scan_path
from .worker import Worker

CT, MR = "ct-mr/visible_male_ct", "ct-mr/visible_male_t1"
T1, PD = "heads/rorden_t1", "heads/rorden_pd"
STRANGERS = 20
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


@cache
def fused(fixed, moving):
    return fuse_crania(head(fixed), head(moving))


@cache
def generated(person):
    """An MR, a CT of that head elsewhere, the middle of its cranium there, and the motion."""
    mr = generate_head(spacing=1.0, person=person, contrast=person != 1)
    moved = motion(person, 10 + 10 * person, 30, mr.centre)
    other = generate_head(spacing=1.0, person=person, motion=moved)
    return mr.volume, synthesise_ct(other), other.centre, moved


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


def pairs():
    """Each patient's T1, T2 and FLAIR meet another sequence at the other visit."""
    visits = [people.visits(patient) for patient in ("ms01", "ms12")]
    chosen = [(scans[a], scans[b]) for scans in visits for a, b in ((0, 5), (1, 3), (2, 4))]
    for pair in ((MR, CT), (T1, PD), ("volunteer/t1_2010", "volunteer/t2"), people.REMIND, *chosen):
        expected = register(*(head(name).scan for name in pair)).matrix
        show(" with ".join(name.split("/")[-1] for name in pair), fused(*pair), expected)


def starts():
    reference = fused(MR, CT).matrix
    for number, degrees in enumerate((15, 30, 90, 180)):
        start = motion(number, degrees, 600 * number, head(CT).centre)
        ct = (placed if number else resampled)(scan(CT), start)
        name = f"{degrees}°, {600 * number} mm, {'by the header' if number else 'resampled'}"
        show(name, fuse_crania(head(MR), prepared(ct)), start @ reference)
    mr = scan(MR)
    rounding = 1 + 3e-7 * np.random.default_rng(0).standard_normal(mr.shape, np.float32)
    result = fuse_crania(prepared(mr.with_array(mr.array * rounding)), head(CT))
    show("the MR's values changed by 3 in ten million", result, reference)


def truth():
    for person in range(3):
        mr, ct, centre, moved = generated(person)
        fixed, thick = prepared(mr), prepared(thick_slices(mr, 3))
        for name, first, second in (
            (", couch and shoulders", fixed, add_surroundings(ct, centre)),
            (", 3 mm slices", thick, thick_slices(ct, 3)),
        ):
            show(f"generated head {person}{name}", fuse_crania(first, prepared(second)), moved)
    nod = rigid_matrix(np.radians([8, 0, 5]), centre=np.add(fixed.centre, (0, 0, -80)))
    bent = prepared(turn_skull(mr, rough_head(mr), nod))
    show("the same, neck bent by 9°", fuse_crania(bent, prepared(ct)), moved @ np.linalg.inv(nod))
    reference, moved = fused(T1, PD).matrix, motion(0, 15, 20, head(PD).centre)
    result = fuse_crania(head(T1), prepared(resampled(scan(PD), moved)))
    show("PD resampled, turned 15°", result, moved @ reference)


def ridges():
    """On the real pair, the distance is from the default fit of the whole scans."""
    mr, ct, _, moved = generated(0)
    for name, fixed, whole, expected in (
        ("real", head(MR), head(CT), fused(MR, CT).matrix),
        ("generated", prepared(mr), prepared(ct), moved),
    ):
        upper = prepared(crop(whole.scan.volume, np.add(whole.centre, (0, 0, 35)), 110))
        for part, feature in product((whole, upper), list(FEATURES)[:4]):
            matrix = Aligner(fixed, part, FEATURES[feature]).align(Progress()).matrix
            error = rms_difference(matrix, expected, fixed.centre)
            print(
                f"{name}, {'whole' if part is whole else 'upper half'}, {feature}: {error:.2f} mm"
            )


def partial():
    reference = fused(MR, CT).matrix
    side = crop(scan(CT), np.add(head(CT).centre, (60, 0, 0)), 120, axis=2)
    for name, mr, ct in (
        ("upper 80 mm of the CT", head(MR), slab(CT, 40, 80)),
        ("lower half of the CT", head(MR), slab(CT, -60, 120)),
        ("left half of the CT", head(MR), prepared(side)),
        ("60 mm of the CT", head(MR), slab(CT, -25, 60)),
        ("40 mm of the MR", slab(MR, 10, 40), head(CT)),
    ):
        show(name, fuse_crania(mr, ct), reference)


def _wrong_pairs():
    strangers = people.strangers()
    shuffled = [strangers[n] for n in np.random.default_rng(0).permutation(len(strangers))]
    with_ct = [pair for pair in shuffled if CT in pair][: STRANGERS // 2]
    without = [pair for pair in shuffled if CT not in pair][: STRANGERS - len(with_ct)]
    for first, second in with_ct + without:
        yield "strangers", f"{first} {second}", head(first), head(second)
    yield "no overlap", "MR above", slab(MR, 45, 60), slab(CT, -50, 100)
    yield "no overlap", "PD above", slab(PD, 45, 50), slab(T1, -40, 70)
    yield "mirrored", CT, head(MR), prepared(placed(scan(CT), MIRROR))
    yield "mirrored", PD, head(T1), prepared(placed(scan(PD), MIRROR))


def verdicts():
    groups = {}
    for kind, name, fixed, moving in _wrong_pairs():
        result = fuse_crania(fixed, moving)
        show(f"{kind}: {name}", result)
        outcome = result.verdict + (", called mirrored" if "mirror" in result.reasons[0] else "")
        groups.setdefault(kind, []).append((outcome, result.evidence["identity"]))
    for kind, group in groups.items():
        words, identities = zip(*group, strict=True)
        span = f"identity {min(identities):.3f} to {max(identities):.3f}"
        print(f"{kind:<22}{span}  {dict(Counter(words))}")


def main():
    parts = {
        part.__name__: part for part in (speed, pairs, starts, truth, partial, ridges, verdicts)
    }
    parser = argparse.ArgumentParser("Testing/benchmarks/run fusion", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=["speed"])
    for name in parser.parse_args().parts:
        print(f"== {name}")
        parts[name]()


if __name__ == "__main__":
    main()
