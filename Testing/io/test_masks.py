"""Masks on their scans: DICOM SEG, RTSTRUCT, and headers that disagree."""

import numpy as np
import pytest
from pydicom import uid
from pydicom.dataset import FileMetaDataset
from scipy import ndimage

from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.masks import read_mask_on
from LandmarkRegistrationLib.io.scans import read_mask, read_scan
from Testing.real_scans import real

from . import dicom_programs as programs
from .dicom_samples import decimals, enhanced, item, save, series
from .samples import FLIP, OBLIQUE, assert_same_in_world, block, nifti, refusal, reordered, saved

pytestmark = pytest.mark.usefixtures("silent")
GRID = Volume(np.random.default_rng(0).integers(1, 99, (30, 21, 19), np.int16), OBLIQUE)


def box(k, j=slice(4, 9), i=slice(3, 10)):
    mask = np.zeros(GRID.shape, bool)
    mask[k, j, i] = True
    return mask


def on_grid(mask):
    points = GRID.to_world(np.moveaxis(np.indices(GRID.shape), 0, -1))
    return mask.sample(points, order=0, outside=0) > 0


def segmentation(*masks, bits=1, measures=(("SpacingBetweenSlices", 2.5),), **tags):
    """Empty frames are left out, and the others stored from the top down."""
    frames = [
        frame
        for mask in masks
        for frame, used in zip(series(GRID.with_array(mask.astype("u1"))), mask, strict=True)
        if used.any()
    ]
    whole = enhanced(frames[::-1])
    whole.SharedFunctionalGroupsSequence[0].PixelMeasuresSequence[0].update(item(**dict(measures)))
    if bits == 1:
        packed = np.packbits(np.frombuffer(whole.PixelData, "u1"), bitorder="little")
        whole.PixelData, whole.BitsAllocated, whole.BitsStored, whole.HighBit = (
            bytes(packed),
            1,
            1,
            0,
        )
    whole.update(item(SOPClassUID=uid.SegmentationStorage, Modality="SEG", SliceThickness=None))
    whole.update(item(SeriesNumber=300, SeriesInstanceUID="2.25.300", **tags))
    return whole


SEGMENTS = {
    "near": [box(slice(2, 5)) | box(slice(8, 10))],
    "far": [box(slice(1, 3)) | box(slice(26, 29))],
    "single slices": [box(3) | box(9)],
    "one slice": [box(7)],
    "nested": [box(slice(2, 9)), box(slice(4, 6), slice(5, 7))],
    "side by side": [box(slice(2, 9)), box(slice(5, 12), slice(12, 18))],
}


@pytest.mark.parametrize("spacing", ["SpacingBetweenSlices", "SliceThickness"])
@pytest.mark.parametrize("name", SEGMENTS)
def test_a_seg_is_the_union_of_its_segments_and_empty_elsewhere(tmp_path, name, spacing):
    (path,) = save([segmentation(*SEGMENTS[name], measures={spacing: 2.5})], tmp_path)
    mask, truth = read_mask(path), np.any(SEGMENTS[name], axis=0)
    np.testing.assert_array_equal(on_grid(mask), truth)
    assert mask.array.sum() * mask.voxel_ml == pytest.approx(truth.sum() * GRID.voxel_ml, 1e-4)


@pytest.mark.parametrize("name", ["single slices", "one slice"])
def test_a_seg_that_states_no_spacing_takes_its_scans(tmp_path, name):
    (path,) = save([segmentation(*SEGMENTS[name], measures={})], tmp_path)
    mask, warnings = read_mask_on(path, read_scan(GRID))
    np.testing.assert_array_equal(on_grid(mask), SEGMENTS[name][0])
    assert warnings == ()


def test_a_fractional_seg_counts_from_a_half_and_a_label_map_wholly(tmp_path):
    sure, unsure = box(slice(2, 5)), box(slice(5, 7))
    values = 200 * sure + 60 * unsure
    (path,) = save([segmentation(values, bits=8, MaximumFractionalValue=255)], tmp_path)
    np.testing.assert_array_equal(on_grid(read_mask(path)), sure)
    save([segmentation(values, bits=8)], tmp_path)
    np.testing.assert_array_equal(on_grid(read_mask(path)), sure | unsure)


def test_a_seg_in_its_study_is_the_mask_and_never_the_scan(tmp_path):
    save(series(GRID), tmp_path / "scan")
    (path,) = save([segmentation(box(slice(2, 9)))], tmp_path)
    assert_same_in_world(read_scan(tmp_path).volume, GRID)
    np.testing.assert_array_equal(on_grid(read_mask(tmp_path)), box(slice(2, 9)))
    assert "an outline" in refusal(path)
    save([segmentation(box(3))], tmp_path, "other")
    assert "2 outlines" in refusal(tmp_path, read_mask)
    path.write_bytes(path.read_bytes()[:-60])
    assert "truncated" in refusal(path, read_mask)


def test_the_real_seg_covers_its_glioma():
    study = real("dicom/remind_study")
    scan = read_scan(study / "a")
    mask, warnings = read_mask_on(study / "outline.dcm", scan)
    assert (round(mask.array.sum() * mask.voxel_ml, 2), warnings) == (0.76, ())
    marked = mask.to_world(np.argwhere(mask.array))
    indices = scan.volume.to_index(marked)
    assert np.abs(indices - np.rint(indices)).max() < 0.02
    # The tumour enhances, and the outline fits it better than any copy 3 mm aside.
    aside = [
        scan.volume.sample(marked + shift).mean() for shift in (*3 * np.eye(3), *-3 * np.eye(3))
    ]
    assert scan.volume.sample(marked).mean() > max(aside)
    _, (warning,) = read_mask_on(study / "outline.dcm", read_scan(study / "b"))
    assert "another frame of reference" in warning


def rectangle(k, j=(3.5, 8.5), i=(2.5, 9.5)):
    return GRID.to_world([(k, j[0], i[0]), (k, j[0], i[1]), (k, j[1], i[1]), (k, j[1], i[0])])


def structure_set(folder, *structures):
    """Each structure is its name, its type and its contours."""
    whole = item(
        SOPClassUID=uid.RTStructureSetStorage, SOPInstanceUID="2.25.7", Modality="RTSTRUCT"
    )
    whole.StructureSetROISequence, whole.ROIContourSequence = [], []
    whole.RTROIObservationsSequence = []
    for number, (name, kind, loops) in enumerate(structures, 1):
        contours = [
            item(ContourGeometricType="CLOSED_PLANAR", ContourData=decimals(loop.ravel().round(2)))
            for loop in loops
        ]
        whole.StructureSetROISequence.append(item(ROINumber=number, ROIName=name))
        whole.ROIContourSequence.append(item(ReferencedROINumber=number, ContourSequence=contours))
        seen = item(ReferencedROINumber=number, RTROIInterpretedType=kind)
        whole.RTROIObservationsSequence.append(seen)
    whole.file_meta = FileMetaDataset()
    whole.file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
    return save([whole], folder)[0]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0), None])
def test_contours_are_filled_but_for_their_holes_and_the_slices_between(tmp_path, order):
    hole = rectangle(3, (4.5, 6.5), (4.5, 7.5))
    path = structure_set(tmp_path, ("Lesion", "", [*map(rectangle, (2, 3, 4, 20)), hole]))
    truth = box([2, 3, 4, 20]) & ~box(3, slice(5, 7), slice(5, 8))
    scan = order and read_scan(reordered(GRID, order, (1, -1, 1)))
    mask = read_mask_on(path, scan)[0] if scan else read_mask(path)
    np.testing.assert_array_equal(on_grid(mask), truth)
    assert mask.array.sum() * mask.voxel_ml == pytest.approx(truth.sum() * GRID.voxel_ml, 0.03)


def test_a_ball_that_was_outlined_across_the_scans_slices_keeps_its_volume_and_place(tmp_path):
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    loops = [
        np.column_stack([r * np.cos(angles), r * np.sin(angles), 0 * angles + z]) + GRID.centre
        for z in np.arange(-7.5, 8)
        for r in [np.sqrt(8**2 - z**2)]
    ]
    mask, _ = read_mask_on(structure_set(tmp_path, ("GTV", "", loops)), read_scan(GRID))
    assert mask.array.sum() * mask.voxel_ml == pytest.approx(4 / 3 * np.pi * 0.8**3, 0.01)
    centre = mask.to_world(ndimage.center_of_mass(mask.array))
    np.testing.assert_allclose(centre, GRID.centre, atol=0.05)


@pytest.mark.parametrize(
    ("structures", "counted"),
    [
        ([("Doe", "EXTERNAL"), ("PTV_60", "PTV"), ("Doe 1", "GTV"), ("gtv2", "")], [2, 3]),
        ([("BODY", ""), ("Brainstem", "ORGAN"), ("PTV", "")], [2]),
        ([("BODY", ""), ("Brainstem", "ORGAN"), ("Tumour", "")], [2]),
        ([("Skin", "ORGAN"), ("Segment 1", "ORGAN"), ("Segment 2", "ORGAN")], [1, 2]),
    ],
)
def test_of_a_plans_structures_the_target_counts(tmp_path, structures, counted):
    path = structure_set(tmp_path, *((*each, [rectangle(k)]) for k, each in enumerate(structures)))
    mask, (warning,) = read_mask_on(path, read_scan(GRID))
    np.testing.assert_array_equal(on_grid(mask), box(counted))
    assert f"{len(structures)} structures, of which {len(counted)} counted" in warning
    assert "Doe" not in warning


def test_a_real_outline_that_plastimatch_made_contours_of_comes_back_voxel_for_voxel(tmp_path):
    names = ("contrast/tumour_thick_slices", "contrast/tumour_thick_slices_outline")
    image, outline = map(real, names)
    files = ("--input", image, "--input-ss-img", outline, "--output-dicom", tmp_path)
    programs.call("plastimatch", "convert", *files)
    mask, warnings = read_mask_on(tmp_path, read_scan(tmp_path))
    drawn = read_mask(outline)
    assert (mask.array.sum(), warnings) == (drawn.array.sum(), ())
    assert mask.sample(drawn.to_world(np.argwhere(drawn.array)), order=0, outside=0).all()


def test_a_structure_set_without_a_target_is_refused(tmp_path):
    path = structure_set(tmp_path, ("Head", "EXTERNAL", [rectangle(2)]), ("GTV", "GTV", []))
    assert "without closed contours" in refusal(path, read_mask)


SHIFT = rigid_matrix([0, 0, 0.1], [0, 25, 0])


def with_both_forms(volume, path, code):
    image = nifti(volume)
    image.set_qform(FLIP @ volume.affine, 1)
    image.set_sform(FLIP @ SHIFT @ volume.affine, code)
    return saved(image, path)


@pytest.mark.parametrize("code", [1, 2])
@pytest.mark.parametrize("form", ["qform", "sform"])
def test_a_mask_on_either_form_of_its_scan_marks_the_same_voxels(tmp_path, code, form):
    scan = read_scan(with_both_forms(block(), tmp_path / "head.nii", code))
    affine = SHIFT @ OBLIQUE if form == "sform" else OBLIQUE
    drawn = reordered(Volume((block().array < 50).astype("u1"), affine), (1, 0, 2), (-1, 1, 1))
    mask, warnings = read_mask_on(saved(nifti(drawn), tmp_path / "mask.nii"), scan)
    marked = scan.volume.sample(mask.to_world(np.argwhere(mask.array)), order=0, outside=-1)
    assert sorted(marked) == list(range(50))
    assert len(warnings) == ((form == "sform") == (code == 2))


def test_doubts_about_a_mask_become_warnings_that_name_it(tmp_path):
    scan, drawn = read_scan(block()), block().with_array((block().array < 50).astype("u1"))
    conflicted = read_scan(with_both_forms(block(), tmp_path / "head.nii", 1))
    save(series(GRID), tmp_path / "scan")
    (strangers,) = save([segmentation(box(3), PatientID="ID-0815")], tmp_path)
    for source, own, doubt in (
        (
            with_both_forms(drawn, tmp_path / "mask.nii", 2),
            scan,
            "qform and an sform that disagree",
        ),
        (drawn.with_array(0 * drawn.array), scan, "is empty"),
        (Volume(drawn.array, SHIFT @ OBLIQUE), scan, "has its scan's size but lies"),
        (drawn.with_array(drawn.array[:3]), conflicted, "either its scan's qform or its sform"),
        (strangers, read_scan(tmp_path / "scan"), "another patient ID"),
    ):
        (warning,) = read_mask_on(source, own)[1]
        assert warning.startswith("The mask ")
        assert doubt in warning
    assert read_mask_on(drawn.with_array(drawn.array[:3]), scan)[1] == ()
