"""NIfTI headers in their many forms, against nibabel and SimpleITK."""

import gzip
import struct
import tracemalloc

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk
from hypothesis import given
from hypothesis import strategies as st

from LandmarkRegistrationLib.core.errors import InputError, OutputError
from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.io.images.deflate import BLOCK_BYTES
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.scans import read_scan
from Testing.real_scans import real

from .samples import (
    AXIS_ORDERS,
    FLIP,
    OBLIQUE,
    assert_same_in_world,
    block,
    motions,
    nifti,
    refusal,
    reordered,
    saved,
    seeded,
)

pytestmark = pytest.mark.usefixtures("silent")


def by_nibabel(path, form="get_best_affine"):
    image = nib.load(path)
    return Volume(np.asarray(image.dataobj), FLIP @ getattr(image.header, form)())


def by_itk(path):
    return Volume.from_sitk(sitk.ReadImage(path))


def patched(path, offset, layout, *values):
    content = bytearray(path.read_bytes())
    struct.pack_into(layout, content, offset, *values)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("name", ["heads/colin27_t1", "heads/rorden_pd", "population/ixi260"])
def test_real_scans_read_as_in_simpleitk(name):
    scan, expected = read_scan(real(name)), by_itk(real(name))
    assert np.array_equal(scan.volume.array, expected.array)
    np.testing.assert_allclose(scan.volume.affine, expected.affine, atol=1e-4)
    assert scan.warnings == ()


def test_a_qform_alone_places_all_48_axis_orders(tmp_path):
    for order in AXIS_ORDERS:
        image = nifti(reordered(block(), *order))
        image.set_qform(image.affine, 1)
        image.set_sform(None, 0)
        assert_same_in_world(read_scan(saved(image, tmp_path / "head.nii")).volume, block())


@pytest.mark.parametrize("kind", [nib.Nifti1Image, nib.Nifti2Image, nib.Nifti1Pair])
@pytest.mark.parametrize("order", "<>")
def test_each_version_and_byte_order_loads_past_an_extension(tmp_path, kind, order):
    image = nifti(block(), kind, header=kind.header_class(endianness=order))
    image.header.extensions.append(nib.nifti1.Nifti1Extension("comment", b"some text"))
    scan = read_scan(saved(image, tmp_path / f"head{kind.valid_exts[0]}.gz"))
    assert_same_in_world(scan.volume, block())
    assert scan.volume.array.dtype == np.int16


@pytest.mark.parametrize(
    ("stored", "expected", "dtype"),
    [
        ((2.5, -7), (2.5, -7), "f4"),
        ((1, -1024), (1, -1024), "i2"),
        ((1, 32768), (1, 32768), "i4"),
        ((0, 5), (1, 0), "u2"),
        ((np.nan, np.nan), (1, 0), "u2"),
    ],
)
def test_slope_and_intercept_are_applied(tmp_path, stored, expected, dtype):
    path = patched(saved(nifti(block("u2")), tmp_path / "head.nii"), 112, "<2f", *stored)
    volume = read_scan(path).volume
    assert_same_in_world(volume, Volume(block(float).array * expected[0] + expected[1], OBLIQUE))
    assert volume.array.dtype == dtype


def test_metres_become_millimetres(tmp_path):
    image = nifti(block(affine=np.diag([1e-3, 1e-3, 1e-3, 1]) @ OBLIQUE))
    image.header.set_xyzt_units("meter")
    assert_same_in_world(read_scan(saved(image, tmp_path / "head.nii")).volume, block())


def test_an_sform_slightly_off_orthonormal_loads_in_place_and_can_be_written(tmp_path):
    skewed = block(affine=OBLIQUE @ (np.eye(4) + np.diag([1e-3, -1e-3, 0], 1)))
    scan = read_scan(saved(nifti(skewed), tmp_path / "head.nii"))
    assert_same_in_world(scan.volume, skewed, 1e-4)
    assert scan.warnings == ()
    write_volume(scan.volume, tmp_path / "out.nii")
    assert_same_in_world(by_nibabel(tmp_path / "out.nii"), skewed, 1e-4)
    assert_same_in_world(read_scan(tmp_path / "out.nii").volume, skewed, 1e-4)
    assert_same_in_world(by_itk(tmp_path / "out.nii"), skewed, 0.02)


@pytest.mark.parametrize(("code", "used"), [(1, "sform"), (2, "qform"), (4, "qform")])
def test_forms_that_disagree_are_settled_as_in_itk_and_outputs_overlay(tmp_path, code, used):
    image = nifti(block())
    image.set_qform(image.affine, 1)
    image.set_sform(rigid_matrix([0, 0, 0], [10, 0, 0]) @ image.affine, code)
    path, out = saved(image, tmp_path / "Doe.nii.gz"), tmp_path / "out.nii.gz"
    scan = read_scan(path, role="baseline")
    assert scan.warnings == (
        "The baseline has a qform and an sform that disagree by up to 10.0 mm; "
        f"the {used} was used.",
    )
    assert_same_in_world(scan.volume, by_nibabel(path, f"get_{used}"))
    assert_same_in_world(scan.volume, by_itk(path))
    write_volume(scan.volume, out, like=scan)
    for reader in (by_itk, by_nibabel):
        assert_same_in_world(reader(out), reader(path))


def test_a_qform_without_voxel_sizes_gives_way_to_the_sform(tmp_path):
    path = patched(saved(nifti(block()), tmp_path / "head.nii"), 252, "<2h", 1, 2)
    assert_same_in_world(read_scan(patched(path, 80, "<3f", 0, 0, 0)).volume, block())


def test_a_file_without_orientation_loads_as_in_itk_with_a_warning(tmp_path):
    path = patched(saved(nifti(block()), tmp_path / "head.nii"), 252, "<2h", 0, 0)
    scan = read_scan(path)
    assert_same_in_world(scan.volume, by_itk(path))
    assert "left and right may be swapped" in scan.warnings[0]


def test_analyze_and_complex_files_are_refused(tmp_path):
    assert "left from right" in refusal(saved(nifti(block(), nib.AnalyzeImage), tmp_path / "a.img"))
    assert "magnitude" in refusal(saved(nifti(block(np.complex64)), tmp_path / "a.nii"))


def test_gzip_of_many_members_loads_and_gzip_of_a_cut_file_does_not(tmp_path):
    content, path = nifti(block()).to_bytes(), tmp_path / "head.nii.gz"
    path.write_bytes(b"".join(map(gzip.compress, (content[:100], content[100:700], content[700:]))))
    assert_same_in_world(read_scan(path).volume, block())
    path.write_bytes(gzip.compress(content[:-2]))
    assert "truncated" in refusal(path)


def test_a_header_beyond_the_limit_is_refused_before_any_allocation(tmp_path):
    path = patched(saved(nifti(block()), tmp_path / "head.nii"), 42, "<3h", 1001, 1000, 1000)
    path.write_bytes(gzip.compress(path.read_bytes()))
    tracemalloc.start()
    try:
        assert "more than the limit of 1,000,000,000" in refusal(path)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


@seeded
@given(st.randoms(use_true_random=True))
def test_a_damaged_header_gives_a_sound_scan_or_an_input_error(scratch, random):
    image = nifti(block())
    image.set_qform(image.affine, 1)
    for _ in range(10):
        content = bytearray(image.to_bytes())
        for place in random.sample([*range(40, 124), *range(252, 328)], 4):
            content[place : place + 2] = random.choice([b"\0\0", b"\xff\x7f", random.randbytes(2)])
        (scratch / "head.nii").write_bytes(content)
        try:
            volume = read_scan(scratch / "head.nii").volume
        except InputError:
            continue
        assert np.isfinite(volume.array).all()
        assert np.isfinite(np.linalg.inv(volume.affine)).all()


@seeded
@given(motions, st.sampled_from(AXIS_ORDERS), st.sampled_from(["u2", ">i2", "f4", "?"]))
def test_a_written_volume_is_the_same_in_every_reader(scratch, motion, order, dtype):
    volume, path = block(dtype, motion @ OBLIQUE), scratch / "out.nii.gz"
    write_volume(reordered(volume, *order), path)
    assert_same_in_world(by_itk(path), volume)
    assert_same_in_world(by_nibabel(path), volume)
    assert_same_in_world(by_nibabel(path, "get_qform"), volume, 0.05)
    assert read_scan(path).warnings == ()


def test_a_volume_of_many_blocks_is_written_the_same_on_any_number_of_cores(tmp_path, monkeypatch):
    array = np.random.default_rng(0).integers(0, 9, (5, 1024, BLOCK_BYTES // 4096), np.int16)
    for cores in (1, 3):
        monkeypatch.setattr("os.cpu_count", lambda cores=cores: cores)
        write_volume(Volume(array, np.eye(4)), tmp_path / f"{cores}.nii.gz")
    content = (tmp_path / "1.nii.gz").read_bytes()
    assert content == (tmp_path / "3.nii.gz").read_bytes()
    assert gzip.decompress(content)[352:] == array.tobytes()
    assert np.array_equal(read_scan(tmp_path / "1.nii.gz").volume.array, array)


def test_no_header_text_reaches_a_written_volume(tmp_path):
    image = nifti(block())
    image.set_qform(np.eye(4), 1)  # so that the header is consulted again
    image.set_sform(FLIP @ OBLIQUE, 1)
    for field in ("descrip", "aux_file", "db_name", "intent_name"):
        image.header[field] = b"Doe^Jane"
    scan = read_scan(saved(image, tmp_path / "Doe.nii"))
    write_volume(scan.volume, tmp_path / "out.nii", like=scan)
    assert b"Doe" not in (tmp_path / "out.nii").read_bytes()


def test_a_name_that_is_not_nifti_is_refused(tmp_path):
    with pytest.raises(OutputError, match=r"must end in \.nii"):
        write_volume(block(), tmp_path / "out.png")
