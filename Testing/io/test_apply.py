"""``apply`` on results of known geometry, on real scans, and on what the release stored."""

import json
import shutil

import numpy as np
import pytest
import SimpleITK as sitk

from LandmarkRegistrationLib import (
    InputError,
    Landmark,
    LandmarkSet,
    OutputError,
    apply,
    read_landmarks,
    write_landmarks,
)
from LandmarkRegistrationLib.core.transforms import apply_affine, from_matvec, rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.imaging.fields import DisplacementField
from LandmarkRegistrationLib.imaging.labels import is_label_map
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.output_folder import output_folder
from LandmarkRegistrationLib.io.saved_alignment import grid_fields
from LandmarkRegistrationLib.io.scans import read_image
from LandmarkRegistrationLib.io.transform_files import write_displacement_field, write_transform
from Testing.heads import voxel_points
from Testing.real_scans import real
from Testing.release.uses import landmarkreg

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MOTION = rigid_matrix(np.radians([9, -6, 14]), (3, -2, 4))
POINTS = np.array([[0.0, 0, 0], [9, -7, 4], [-8, 6, -9]])
LABELS = (3, 70, 40000)


def centred(shape, spacing, degrees):
    axes = rigid_matrix(np.radians(degrees))[:3, :3] * spacing
    return Volume(np.zeros(shape), from_matvec(axes, -axes @ (np.array(shape) - 1) / 2))


FIXED = centred((30, 44, 40), (2, 1.2, 1.5), (20, 0, 30))
MOVING = centred((48, 40, 52), (1.3, 1.6, 1.1), (0, 80, -10))


def bent(points):
    return apply_affine(MOTION, points + 2.5 * np.sin(points[..., [1, 2, 0]] / 15))


def moved(points):
    return apply_affine(MOTION, points)


def stored(folder, mapping, verdict="pass", grids=True):
    fields = {"verdict": verdict, "reasons": ["Because."], "stages": {}}
    fields |= {"matrix": MOTION} if mapping is moved else {}
    with output_folder(folder, fields | (grid_fields(FIXED, MOVING) if grids else {})) as staged:
        if mapping is moved:
            write_transform(MOTION, staged / "transform.tfm")
        else:
            field = DisplacementField.covering(FIXED, 3.0, mapping, MOTION)
            write_displacement_field(field, staged / "transform.h5")
    return folder


def balls(grid, centres):
    labels = np.zeros(grid.shape, np.uint16)
    for label, centre in zip(LABELS, centres, strict=True):
        labels[np.linalg.norm(voxel_points(grid) - centre, axis=-1) < 5] = label
    return grid.with_array(labels)


def centres_of(volume):
    return np.array([volume.to_world(np.argwhere(volume.array == n).mean(0)) for n in LABELS])


def ends(mapping, inverse):
    """The grid and the points at the start, and at the destination."""
    sides = (MOVING, mapping(POINTS)), (FIXED, POINTS)
    return sides[::-1] if inverse else sides


either_way = pytest.mark.parametrize("inverse", [False, True])
either_kind = pytest.mark.parametrize("mapping", [moved, bent])


@either_way
@either_kind
def test_labels_arrive_in_place_on_the_other_grid_and_stay_labels(tmp_path, mapping, inverse):
    (start, before), (end, after) = ends(mapping, inverse)
    image = apply(stored(tmp_path, mapping), balls(start, before).to_sitk(), inverse=inverse)
    found = Volume.from_sitk(image)
    assert found.corners == pytest.approx(end.corners)
    assert (found.array.dtype, set(np.unique(found.array))) == (np.uint16, {0, *LABELS})
    assert centres_of(found) == pytest.approx(after, abs=0.35)


@either_way
@either_kind
def test_a_scan_is_interpolated_at_the_right_places(tmp_path, mapping, inverse):
    (start, before), (_, after) = ends(mapping, inverse)
    ramp = start.with_array(voxel_points(start) @ (1, 2, -1) + 500)
    found = Volume.from_sitk(apply(stored(tmp_path, mapping), ramp.to_sitk(), inverse=inverse))
    assert found.sample(after) == pytest.approx(before @ (1, 2, -1) + 500, abs=0.1)


@either_way
@either_kind
def test_landmarks_travel_with_the_anatomy_and_keep_their_record(tmp_path, mapping, inverse):
    (_, before), (_, after) = ends(mapping, inverse)
    marks = [Landmark.at(f"={n}", point, "estimated", 4, "dim") for n, point in enumerate(before)]
    write_landmarks(LandmarkSet([Landmark.missing("nose"), *marks]), tmp_path / "in.csv")
    files = (stored(tmp_path / "out", mapping), tmp_path / "in.csv", "-o", tmp_path / "to.mrk.json")
    assert landmarkreg("apply", *files, *["--inverse"] * inverse)[0] == 0
    nose, *found = read_landmarks(tmp_path / "to.mrk.json").values()
    assert nose.status == "missing"
    assert np.array([each.point for each in found]) == pytest.approx(after, abs=0.03)
    records = [(each.label, each.status, each.uncertainty_mm, each.note) for each in found]
    assert records == [(f"={n}", "estimated", 4, "dim") for n in range(3)]


@either_way
@either_kind
def test_without_a_recorded_grid_the_output_is_still_in_place(tmp_path, mapping, inverse):
    (start, before), (end, after) = ends(mapping, inverse)
    folder, labels = stored(tmp_path, mapping, grids=False), balls(start, before)
    with pytest.warns(UserWarning, match="give the scan as --reference"):
        found = Volume.from_sitk(apply(folder, labels.to_sitk(), inverse=inverse))
    assert centres_of(found) == pytest.approx(after, abs=0.35)
    assert mapping is bent or np.array_equal(found.array, labels.array)
    image = apply(folder, labels.to_sitk(), inverse=inverse, reference=end.to_sitk())
    assert Volume.from_sitk(image).corners == pytest.approx(end.corners)


@pytest.mark.parametrize("suffix", ["nii.gz", "nii", "nrrd", "mha"])
def test_the_command_writes_the_format_that_is_named(tmp_path, suffix):
    write_volume(balls(MOVING, moved(POINTS)), tmp_path / "in.nii")
    files = (stored(tmp_path / "out", moved), tmp_path / "in.nii", "-o", tmp_path / f"to.{suffix}")
    assert "Label map, values kept" in landmarkreg("apply", *files)[1]
    assert centres_of(read_image(files[-1]).volume) == pytest.approx(POINTS, abs=0.35)
    assert "Scan, interpolated" in landmarkreg("apply", *files, "--scan")[1]
    assert len(np.unique(read_image(files[-1]).volume.array)) > 50


def test_a_segmentation_of_several_layers_arrives_as_their_union(tmp_path):
    labels = balls(MOVING, moved(POINTS))
    layers = [labels.with_array(labels.array == n).to_sitk() for n in LABELS]
    sitk.WriteImage(sitk.Compose(layers), tmp_path / "in.seg.nrrd")
    with pytest.warns(UserWarning, match="merged into one label"):
        found = apply(stored(tmp_path / "out", moved), tmp_path / "in.seg.nrrd")
    expected = apply(tmp_path / "out", labels.to_sitk())
    assert np.array_equal(sitk.GetArrayFromImage(found), sitk.GetArrayFromImage(expected) > 0)


def test_what_may_mislead_is_said(tmp_path):
    folder, labels = stored(tmp_path / "out", moved), balls(MOVING, moved(POINTS))
    with pytest.warns(UserWarning, match="already lies on the grid"):
        apply(folder, labels.to_sitk(), inverse=True)
    labels.array[0, 0, 0] = 9
    with pytest.warns(UserWarning, match="outside the new grid or between its voxels: 9.$"):
        apply(folder, labels.to_sitk())
    write_transform(np.eye(4), folder / "transform.tfm")
    nose = LandmarkSet([Landmark("nose", (1, 2, 3))])
    with pytest.warns(UserWarning, match="was changed after the run"):
        assert apply(folder, nose) == nose
    with pytest.warns(UserWarning, match="verdict is fail. Because"):
        apply(stored(tmp_path / "failed", moved, "fail"), nose, tmp_path / "nose.csv")
    files = (tmp_path / "failed", tmp_path / "nose.csv", "-o", tmp_path / "again.csv")
    assert landmarkreg("apply", *files)[0] == 3


def test_a_folded_warp_is_inverted_as_far_as_it_can_be(tmp_path):
    folder = stored(tmp_path, lambda points: moved(points + 9 * np.sin(points / 3)), "pass")
    ramp = FIXED.with_array(voxel_points(FIXED)[..., 0] + 500)
    with pytest.warns(UserWarning, match="folds"):
        image = apply(folder, ramp.to_sitk(), inverse=True)
    assert np.isfinite(sitk.GetArrayFromImage(image)).all()


def test_neither_the_result_nor_the_source_is_overwritten(tmp_path):
    folder, path = stored(tmp_path / "out", moved), tmp_path / "in.mrk.json"
    write_landmarks(LandmarkSet([Landmark("nose", (1, 2, 3))]), path)
    for target in (path, folder / "result.json"):
        with pytest.raises(OutputError, match="is an input"):
            apply(folder, path, target)
    with pytest.raises(OutputError, match=r"must end in \.nii"):
        apply(folder, balls(MOVING, POINTS).to_sitk(), tmp_path / "to.png")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"matrix": [[1, 2]]}, "damaged result.json"),
        ({"matrix": np.zeros((4, 4)).tolist()}, "damaged result.json"),
        ({"grids": {"fixed": {"size": [1, 2]}}}, "damaged result.json"),
        ({"verdict": "fine"}, "damaged result.json"),
        ({"visits": [{}, {}]}, "holds 2 follow-ups"),
        ({"matrix": None}, r"transform\.h5 does not exist"),
        ({"matrix": None, "stages": None}, "holds no alignment"),
        ({"format": 2}, "later release"),
    ],
)
def test_an_unusable_result_is_refused_with_its_cause(tmp_path, change, cause):
    path = stored(tmp_path, moved) / "result.json"
    fields = json.loads(path.read_bytes()) | change
    path.write_text(json.dumps({key: each for key, each in fields.items() if each is not None}))
    with pytest.raises(InputError, match=cause):
        apply(tmp_path, LandmarkSet())


def test_other_unusable_input_is_refused_with_its_cause(tmp_path):
    folder = stored(tmp_path / "out", bent)
    far = Volume(balls(MOVING, POINTS).array, from_matvec(np.eye(3), (900, 0, 0)))
    with pytest.raises(InputError, match="leaves nothing on the other scan's grid"):
        apply(folder, far.to_sitk())
    causes = {tmp_path: "holds no result.json", tmp_path / "x": "does not exist", 7: "save the"}
    for directory, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            apply(directory, LandmarkSet())
    sitk.WriteTransform(sitk.Euler3DTransform(), tmp_path / "rigid.h5")
    shutil.copy(tmp_path / "rigid.h5", folder / "transform.h5")
    with pytest.raises(InputError, match="not a matrix with a displacement field"):
        apply(folder, LandmarkSet())


@pytest.mark.parametrize(
    "name", ["atlas/labels", "atlas/t1", "heads/rorden_pd", "ct-mr/visible_male_ct"]
)
def test_real_label_maps_are_told_from_real_scans(name):
    volume = read_image(real(name)).volume
    coarse = volume.with_array(volume.array[::3, ::3, ::3])
    assert is_label_map(coarse) == name.endswith("labels")
    doubled = coarse.array.repeat(2, axis=1).repeat(2, axis=2)
    assert is_label_map(coarse.with_array(doubled)) == name.endswith("labels")
