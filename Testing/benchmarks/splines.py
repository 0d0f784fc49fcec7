"""The elastic warp: its field beside SciPy and VTK, its accuracy, and the whole command."""

import argparse
import os
import tempfile
from pathlib import Path
from time import perf_counter, process_time
from unittest.mock import patch

import numpy as np
import SimpleITK as sitk
import slicer
from scipy.interpolate import RBFInterpolator

from LandmarkRegistrationLib import save_warp
from LandmarkRegistrationLib.anatomy.brain import find_brain
from LandmarkRegistrationLib.core.transforms import apply_affine, from_matvec
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.elastic import automatic
from LandmarkRegistrationLib.elastic.fast import displacements_on
from LandmarkRegistrationLib.elastic.pairs import (
    Pairs,
    fit_landmark_spline,
    spline_field,
)
from LandmarkRegistrationLib.elastic.spline import fit_spline
from LandmarkRegistrationLib.elastic.surfaces import surface_pairs
from LandmarkRegistrationLib.imaging.resampling import resample
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.rigid import rigid_least_squares
from Testing.elastic.cases import DEVELOPMENT, HELD_OUT, HELD_OUT_LARGE, warped
from Testing.elastic.deformations import as_landmarks, deformed, rms, rohr_experiment
from Testing.heads import real_anatomy

from .command import WATCHED, timed

SIZE = 256
PEER_POINTS = 100_000  # the peers' cost is the same for each point, so a sample is scaled up
WHOLE_HEAD = "heads/weasis_t1"
# A plain head, one with a tumour and one of thick slices, then two real pairs under a deformation.
WHOLE_WARP = tuple(HELD_OUT[number] for number in (0, 10, 11, 12, 13, 15))


def clocked(work, repeats=1):
    """The least wall and processor seconds of a call, and its answer."""
    seconds = []
    for _ in range(repeats):
        began = np.array([perf_counter(), process_time()])
        answer = work()
        seconds.append([perf_counter(), process_time()] - began)
    return np.min(seconds, axis=0), answer


def with_vtk(sources, targets, points):
    from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonTransforms import vtkThinPlateSplineTransform

    def wrapped(array):
        result = vtkPoints()
        result.SetData(numpy_to_vtk(np.array(array, float), deep=True))
        return result

    transform, given, found = vtkThinPlateSplineTransform(), wrapped(points), wrapped(points[:0])
    transform.SetBasisToR()
    transform.SetSourceLandmarks(wrapped(sources))
    transform.SetTargetLandmarks(wrapped(targets))
    transform.Update()
    return clocked(lambda: transform.TransformPoints(given, found))[0], vtk_to_numpy(
        found.GetData()
    )


def field_of(count):
    random, grid = np.random.default_rng(0), Volume(np.empty((SIZE,) * 3, bool), np.eye(4))
    sources = random.uniform(40, SIZE - 40, (count, 3))
    targets = sources + random.normal(0, 3, sources.shape)
    voxels = random.integers(0, SIZE, (PEER_POINTS, 3))
    direct = fit_spline(sources, targets, 1, 0).map(voxels)
    ours, found = clocked(lambda: displacements_on(fit_spline(sources, targets, 1, 0), grid), 5)
    error = rms(voxels + found[tuple(voxels.T)] - direct)
    print(f"{count} landmarks: {ours[0]:.2f} s ({ours[1]:.2f} s CPU), {error:.4f} mm RMS off")
    scipy = RBFInterpolator(sources, targets, kernel="linear", degree=1)
    peers = {"SciPy": clocked(lambda: scipy(voxels)), "VTK": with_vtk(sources, targets, voxels)}
    for name, (seconds, answer) in peers.items():
        cpu, apart = seconds[1] * SIZE**3 / PEER_POINTS, np.abs(answer - direct).max()
        print(f"  {name}: {cpu:.1f} s CPU, {cpu / ours[1]:.0f} x ours, at most {apart:.0e} mm off")
    sets = as_landmarks(sources), as_landmarks(targets)
    preview = clocked(lambda: spline_field(fit_landmark_spline(*sets, 1.0), grid), 3)[0]
    print(f"  preview: {1000 * preview[1]:.0f} ms CPU")
    return ours[1]


def field():
    few, many = field_of(20), field_of(475)
    print(f"475 landmarks take {many / few:.2f} x the CPU time of 20")


def rohr():
    anatomy = real_anatomy(WHOLE_HEAD)
    brain = find_brain(anatomy)
    errors = np.array([rohr_experiment(anatomy.head, brain, seed) for seed in range(20)])
    print(
        "One of 20 points 15 mm off: interpolation {:.2f} mm, approximation {:.2f} mm,".format(
            *errors.mean(0)
        ),
        f"better in {np.sum(errors[:, 1] < errors[:, 0])} of 20 trials",
    )


def surfaces(cases=HELD_OUT):
    """``--until surfaces`` beside its start, the best rigid fit, and the resampling alone."""
    for case in cases:
        anatomies, points, there = case.make()
        result = warped(anatomies, until="surfaces")
        start, best = result.stages["rigid"].matrix, rigid_least_squares(points, there)
        landmarks = Pairs.of(*(each.landmarks for each in anatomies))
        resampled = surface_pairs(anatomies, tuple(map(find_brain, anatomies)), start, landmarks)
        alone = Pairs.joined(landmarks, resampled).fit(1.0)
        print(
            f"{case}: start {rms(apply_affine(start, points) - there):.2f},",
            f"best rigid {rms(apply_affine(best, points) - there):.2f},",
            f"resampling {rms(alone.map(points) - there):.2f},",
            f"surfaces {rms(result.field.map(points) - there):.2f} mm RMS; {result.verdict}",
            flush=True,
        )


def development():
    surfaces(DEVELOPMENT)


def reach():
    """The whole warp under large deformations, and the same with a start from the surfaces."""
    for case in HELD_OUT_LARGE:
        anatomies, points, there = case.make()
        result = warped(anatomies)
        with patch.object(automatic, "MATCHED_SHARE", 2):
            other = rms(warped(anatomies).field.map(points) - there)
        print(
            f"{case}: {stage_errors(result, points, there)};",
            f"from the surfaces {other:.2f}; {result.verdict}",
            flush=True,
        )


def accuracy():
    for case in WHOLE_WARP:
        anatomies, points, there = case.make()
        result = warped(anatomies)
        print(
            f"{case}: {stage_errors(result, points, there)};",
            f"folded {result.folding.folded_ml:g} mL;",
            "NMI {nmi_rigid:.3f} to {nmi_warped:.3f};".format(**result.evidence),
            result.verdict,
            flush=True,
        )
        print_file_errors(result, points)


def stage_errors(result, points, there):
    rigid = result.stages["rigid"].matrix
    errors = np.linalg.norm(result.field.map(points) - there, axis=1)
    return (
        f"rigid {rms(apply_affine(rigid, points) - there):.2f}, "
        f"final {rms(errors[:, None]):.2f} mm RMS (95% {np.percentile(errors, 95):.2f})"
    )


def print_file_errors(result, points):
    """How far SimpleITK and Slicer find the saved field from the spline."""
    node, storage = slicer.vtkMRMLTransformNode(), slicer.vtkMRMLTransformStorageNode()
    with tempfile.TemporaryDirectory() as folder:
        save_warp(result, folder, transform_only=True)
        storage.SetFileName(f"{folder}/transform.h5")
        storage.ReadData(node)
        in_itk = sitk.ReadTransform(f"{folder}/transform.h5")
    exact, to_ras = result.spline.map(points), np.array([-1, -1, 1])
    itk = rms([in_itk.TransformPoint(point) for point in points.tolist()] - exact)
    seen = [node.GetTransformFromParent().TransformPoint(point) for point in points * to_ras]
    print(f"  saved field: SimpleITK {itk:.3f}, Slicer {rms(seen * to_ras - exact):.3f} mm RMS off")


def command():
    """On a real head brought to 256³ voxels of 1 mm."""

    anatomy = real_anatomy(WHOLE_HEAD)
    grid = Volume(
        np.empty((SIZE,) * 3, bool), from_matvec(np.eye(3), anatomy.head.centre - SIZE / 2)
    )
    fixed = resample(anatomy.head.scan.volume, grid, np.eye(4))
    moving = deformed(fixed, find_brain(anatomy), "waves")[0]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{name}.nii.gz" for name in ("fixed", "moving")]
        for volume, path in zip((fixed, moving), paths, strict=True):
            write_volume(volume.with_array(np.rint(volume.array).astype(np.int16)), path)
        before = sum(os.times()[2:4])
        seconds, printed = timed(["-c", WATCHED, "warp", *paths, "-o", Path(folder) / "out"], 1)
    cpu, peak = sum(os.times()[2:4]) - before, float(printed.split()[-1])
    print(
        f"warp, automatic: {seconds:.1f} s ({cpu:.1f} s CPU), {peak:.0f} MB,",
        printed.splitlines()[0],
    )


def main():
    every = field, rohr, surfaces, development, reach, accuracy, command
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser("python -m Testing.benchmarks.splines", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
