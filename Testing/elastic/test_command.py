"""``landmarkreg warp`` and its files, read by SimpleITK and by Slicer."""

import json

import numpy as np
import pytest
import SimpleITK as sitk
import slicer
from scipy import ndimage
from scipy.interpolate import RBFInterpolator

from LandmarkRegistrationLib import Landmark, LandmarkSet, write_landmarks
from LandmarkRegistrationLib.cli.app import main
from LandmarkRegistrationLib.core.geometry import evenly_scattered
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.images.writing import write_volume
from Testing.elastic.deformations import rms

PLACE = rigid_matrix([0.3, -0.4, 0.2], [20, -50, 10])
MOTION = rigid_matrix([0.2, 0.5, -0.3], [150, 40, -80])
FIXED = apply_affine(PLACE, 4 + 32 * evenly_scattered(20))
MOVING = apply_affine(MOTION, FIXED + 1.5 * np.sin(FIXED[:, ::-1] / 9))
LABELS = ["<script>", *(f"p{n}" for n in range(1, 20))]
TO_RAS = np.array([-1, -1, 1])


def run(folder, *options, count=20):
    """Warp a textured cube too small to be a head; returns the exit status."""
    texture = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(40, 40, 40)), 2)
    arguments = ["warp", "-o", folder / "out", *options]
    for role, place, points in (("fixed", PLACE, FIXED), ("moving", MOTION @ PLACE, MOVING)):
        scan, marks = folder / f"Doe_{role}.nii", folder / f"{role}.mrk.json"
        write_volume(Volume(np.float32(1000 + 2000 * texture), place), scan)
        write_landmarks(LandmarkSet(map(Landmark, LABELS[:count], points)), marks)
        arguments += [scan, f"--{role}-landmarks", marks]
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warp")
    assert run(folder, "--smoothing", "0", "--label", "Case 7") == 0
    return folder


def test_simpleitk_and_slicer_read_the_spline(folder):
    points = apply_affine(PLACE, 39 * evenly_scattered(500))
    expected = RBFInterpolator(FIXED, MOVING, kernel="linear", degree=1)(points)
    in_itk = sitk.ReadTransform(str(folder / "out/transform.h5"))
    assert rms([in_itk.TransformPoint(p) for p in points.tolist()] - expected) < 0.05
    node, storage = slicer.vtkMRMLTransformNode(), slicer.vtkMRMLTransformStorageNode()
    storage.SetFileName(str(folder / "out/transform.h5"))
    assert storage.ReadData(node)
    in_slicer = [node.GetTransformFromParent().TransformPoint(p) for p in points * TO_RAS]
    assert rms(in_slicer * TO_RAS - expected) < 0.05

    # Slicer's own mapping, applied to the moving scan, gives the saved one too.
    moving, saved = (
        Volume.from_sitk(sitk.ReadImage(folder / name))
        for name in ("Doe_moving.nii", "out/registered.nii.gz")
    )
    voxels = np.rint(8 + 23 * evenly_scattered(300)).astype(int)
    there = [
        node.GetTransformFromParent().TransformPoint(p) for p in saved.to_world(voxels) * TO_RAS
    ]
    difference = moving.sample(there * TO_RAS) - saved.array[tuple(voxels.T)]
    assert np.std(difference) < 0.02 * np.std(moving.array)


def test_the_saved_transform_reproduces_the_registered_scan(folder):
    fixed, moving, saved = (
        sitk.ReadImage(folder / name)
        for name in ("Doe_fixed.nii", "Doe_moving.nii", "out/registered.nii.gz")
    )
    again = sitk.Resample(moving, fixed, sitk.ReadTransform(str(folder / "out/transform.h5")))
    np.testing.assert_allclose(*map(sitk.GetArrayFromImage, (again, saved)), atol=0.02)


def test_the_result_lists_every_error_and_the_report_keeps_text_as_text(folder):
    text, report = ((folder / "out" / n).read_text("utf-8") for n in ("result.json", "report.html"))
    result = json.loads(text)
    assert list(result["leave_one_out"]) == LABELS
    assert "<bdi>Case 7</bdi>" in report
    assert (result["verdict"], result["smoothing"]) == ("review", 0)
    assert "No head was found" in result["reasons"][0]
    assert "matrix" not in result
    assert "&lt;script&gt;" in report
    assert "hide tumour growth" in report
    assert "<script>" not in report
    assert "Doe_" not in text + report


def test_a_refusal_names_the_points_and_keeps_the_earlier_result(tmp_path, capsys):
    assert run(tmp_path, "--transform-only") == 0
    assert "Normalised mutual information" in capsys.readouterr().out
    earlier = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert set(earlier) == {"transform.h5", "result.json", "baseline.mrk.json", "followup.mrk.json"}
    assert run(tmp_path, count=3) == 2
    assert "'p1', 'p2'" in capsys.readouterr().err
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == earlier
