"""Archives, MGZ, formats that are only named, and headers that mislead."""

import gzip
import zipfile

import nibabel as nib
import numpy as np
import pytest
import SimpleITK as sitk
from pydicom import uid

from LandmarkRegistrationLib.io.dicom import files
from LandmarkRegistrationLib.io.scans import read_scan

from .dicom_samples import compressed, save, series
from .samples import (
    AXIS_ORDERS,
    FLIP,
    assert_same_in_world,
    block,
    nifti,
    refusal,
    reordered,
    saved,
)

pytestmark = pytest.mark.usefixtures("silent")


def zipped(folder, datasets=None, name="DICOM/{}", method=zipfile.ZIP_DEFLATED):
    (folder / "download").mkdir(exist_ok=True)
    with zipfile.ZipFile(path := folder / "download" / "study.zip", "w", method) as archive:
        archive.writestr("README.txt", "Open the viewer.")
        archive.writestr("__MACOSX/._IM0001", b"\0\5\x16\7")
        for file in save(datasets or series(block()), folder / "loose"):
            archive.writestr(name.format(file.name), file.read_bytes())
    return path


@pytest.mark.parametrize("syntax", [None, uid.JPEGLosslessSV1])
def test_a_zip_loads_by_itself_without_its_extension_and_from_its_folder(tmp_path, syntax):
    datasets = [compressed(each, syntax) if syntax else each for each in series(block("u2"))]
    path = zipped(tmp_path, datasets)
    bare = tmp_path / "export"
    bare.write_bytes(path.read_bytes())
    for source, file in ((path, path), (path.parent, path), (bare, bare)):
        scan = read_scan(source)
        assert_same_in_world(scan.volume, block())
        assert (scan.files, scan.warnings) == ((file,), ())


@pytest.mark.parametrize("name", ["../{}", "..\\{}", "{root}/escaped/{{}}"])
def test_reading_a_zip_writes_nothing_whatever_its_names(tmp_path, monkeypatch, name):
    path = zipped(tmp_path, name=name.format(root=tmp_path) if "root" in name else name)
    monkeypatch.chdir(path.parent)
    monkeypatch.setattr("tempfile.tempdir", str(path.parent))
    before = sorted(tmp_path.rglob("*"))
    assert_same_in_world(read_scan(path).volume, block())
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [
        ("MAX_FOLDER_FILES", 5, "more than 5 files"),
        ("MAX_ARCHIVE_BYTES", 3000, "unpacks to more than the limit"),
        ("MAX_MEMBER_BYTES", 500, "unpacks to more than the limit"),
    ],
)
def test_a_zip_beyond_a_limit_is_refused_unopened(tmp_path, monkeypatch, limit, value, cause):
    path = zipped(tmp_path)
    monkeypatch.setattr(files, limit, value)
    monkeypatch.setattr(files.Member, "open", lambda *_: pytest.fail("a file was unpacked"))
    assert cause in refusal(path)


def test_a_zip_that_cannot_be_read_is_refused_with_its_cause(tmp_path):
    assert "unusual method" in refusal(zipped(tmp_path, method=zipfile.ZIP_BZIP2))
    content = bytearray((path := zipped(tmp_path)).read_bytes())
    path.write_bytes(content[:-40])
    assert "truncated or damaged" in refusal(path)
    content[content.rindex(b"PK\1\2") + 8] |= 1
    path.write_bytes(content)
    assert "password" in refusal(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(saved(nifti(block()), tmp_path / "head.nii"), "head.nii")
    assert "unpack it and give the scan's own file" in refusal(path)


def test_a_flipped_bit_in_a_zip_is_noticed(tmp_path):
    content = bytearray((path := zipped(tmp_path, method=zipfile.ZIP_STORED)).read_bytes())
    content[content.index(block().array[2].tobytes()) + 9] ^= 4
    path.write_bytes(content)
    try:
        message = " ".join(read_scan(path).warnings)
    except ValueError as error:
        message = str(error)
    assert "damaged" in message


@pytest.mark.parametrize(("suffix", "dtype"), [(".mgz", "i2"), (".MGZ", "f4"), (".mgh", "i4")])
def test_freesurfer_files_put_each_voxel_in_its_place(tmp_path, suffix, dtype):
    for order in AXIS_ORDERS[::7]:
        volume = reordered(block(dtype), *order)
        image = nib.MGHImage(volume.array, FLIP @ volume.affine)
        path = saved(image, tmp_path / f"x{suffix.lower()}").replace(tmp_path / f"head{suffix}")
        scan = read_scan(path)
        assert_same_in_world(scan.volume, block())
        assert scan.warnings == ()


def test_a_freesurfer_file_may_be_cut_unoriented_or_a_time_series(tmp_path):
    path = saved(nib.MGHImage(block().array, FLIP @ block().affine), tmp_path / "head.mgh")
    content = path.read_bytes()
    for length in (100, 600):
        path.write_bytes(content[:length])
        assert "truncated" in refusal(path)
    path.write_bytes(content[:28] + b"\0\0" + content[30:])
    assert "states no orientation" in read_scan(path).warnings[0]
    saved(nib.MGHImage(np.stack([block().array] * 2, -1), np.eye(4)), path)
    assert "time series of 2" in refusal(path)


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("head.PAR", b"# === DATA DESCRIPTION FILE", "dcm2niix"),
        ("head.rec", b"\x08\0\0\0" * 99, "dcm2niix"),
        ("head.mnc", b"\x89HDF\r\n", "mnc2nii"),
        ("head", b"CDF\1....", "mnc2nii"),
        ("head+orig.BRIK.gz", gzip.compress(bytes(999)), "3dAFNItoNIFTI"),
        ("head.mif", b"mrtrix image\n", "mrconvert"),
        ("head.vtk", b"# vtk DataFile Version 3.0", "3D Slicer"),
        ("scene.mrb", b"PK\3\4....", "Slicer scene"),
        ("head.npy", b"\x93NUMPY", "where its voxels lie"),
        ("study.tar.gz", gzip.compress(bytes(999)), "unpack it"),
        ("study.7z", b"7z\xbc\xaf\x27\x1c", "unpack it"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named_with_a_way_to_convert_it(tmp_path, name, content, advice):
    (tmp_path / name).write_bytes(content)
    assert advice in refusal(tmp_path / name)
    if "." in name:
        assert advice in refusal(tmp_path)


def nrrd(path, space="space: LPS", sizes="10 8 6", encoding="raw", data=None):
    voxels = block().array.tobytes() if data is None else data
    path.write_bytes(
        f"NRRD0004\ntype: short\ndimension: 3\n{space}\nsizes: {sizes}\nendian: little\n"
        f"space directions: (1,0,0) (0,1,0) (0,0,1)\nencoding: {encoding}\n\n".encode()
        + (gzip.compress(voxels) if encoding == "gzip" else voxels)
    )
    return path


@pytest.mark.parametrize(
    ("space", "left"),
    [
        *(("space: LPS", 1), ("space: right-anterior-superior", -1), ("space: LAS", 1)),
        *(("space dimension: 3", None), ("space: scanner-xyz", None)),
        ("space: 3D-right-handed", None),
    ],
)
def test_a_nrrd_whose_space_is_not_the_patients_gives_a_warning(tmp_path, space, left):
    scan = read_scan(nrrd(tmp_path / "head.nrrd", space))
    assert ["states no orientation" in each for each in scan.warnings] == [True] * (left is None)
    assert scan.volume.affine[0, 2] == (left or 1)


@pytest.mark.parametrize("encoding", ["raw", "gzip", "ascii", "mha", "compressed mha"])
def test_a_file_too_short_for_its_header_is_refused_by_its_length(tmp_path, monkeypatch, encoding):
    if "mha" in encoding:
        sitk.WriteImage(block().to_sitk(), path := tmp_path / "head.mha", "compressed" in encoding)
        path.write_bytes(path.read_bytes().replace(b"= 10 8 6", b"= 999 999 999"))
    else:
        path = nrrd(tmp_path / "head.nrrd", sizes="999 999 999", encoding=encoding)
    monkeypatch.setattr(sitk.ImageFileReader, "Execute", lambda _: pytest.fail("memory was taken"))
    assert "truncated" in refusal(path)


@pytest.mark.parametrize("encoding", ["gzip", "ascii"])
def test_a_nrrd_that_is_small_for_a_good_reason_loads(tmp_path, encoding):
    voxels = np.zeros(40**3, np.int16)
    voxels[5] = 7
    data = voxels.tobytes() if encoding == "gzip" else " ".join(map(str, voxels)).encode() + b"\n"
    path = nrrd(tmp_path / "head.nrrd", sizes="40 40 40", encoding=encoding, data=data)
    assert read_scan(path).volume.array.ravel().tolist() == voxels.tolist()


def test_a_pixdim_that_contradicts_the_sform_gives_a_warning(tmp_path):
    content = bytearray((path := saved(nifti(block()), tmp_path / "head.nii")).read_bytes())
    content[80:92] = np.ones(3, "<f4").tobytes()
    path.write_bytes(content)
    scan = read_scan(path)
    assert_same_in_world(scan.volume, block())
    (warning,) = scan.warnings
    assert "2.5 x 1.25 x 1 in its sform and 1 x 1 x 1 in pixdim; the sform's was used" in warning
