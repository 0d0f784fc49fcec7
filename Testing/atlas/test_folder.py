"""Reading an atlas, and refusing one that cannot be used."""

import numpy as np
import pytest

from LandmarkRegistrationLib.atlas.folder import read_atlas_files
from LandmarkRegistrationLib.atlas.model import load_atlas
from LandmarkRegistrationLib.atlas.names import is_lateral_ventricle, is_ventricle, read_names
from LandmarkRegistrationLib.core.errors import InputError
from LandmarkRegistrationLib.core.transforms import rigid_matrix
from LandmarkRegistrationLib.core.volume import Volume
from LandmarkRegistrationLib.imaging.filtering import nearest_lps
from LandmarkRegistrationLib.io.images.writing import write_volume
from Testing.real_scans import real

GRID = np.diag([-8.0, 8.0, 8.0, 1.0])
LABELS = np.zeros((20, 22, 24), np.float32)
LABELS[8:10, 8:12, 8:12], LABELS[12:14, 8:12, 8:12] = 4, 300
TABLE = "label\tname\themi\n4\tLateral Ventricle\tL\n300\tThalamus\tR\n"
NAMES = {4: "Lateral Ventricle (left)", 300: "Thalamus (right)"}


@pytest.fixture
def folder(tmp_path):
    write_volume(Volume(LABELS + 7, GRID), tmp_path / "t1.nii.gz")
    write_volume(Volume(LABELS, GRID), tmp_path / "labels.nii.gz")
    (tmp_path / "labels.tsv").write_text(TABLE)
    return tmp_path


def test_files_are_told_apart_by_their_names_and_axis_order_is_no_matter(folder):
    (folder / "t1.nii.gz").rename(folder / "tpl-X_res-1_T1w.nii.gz")
    (folder / "labels.tsv").rename(folder / "tpl-X_atlas-Y_dseg.tsv")
    (folder / "labels.nii.gz").rename(folder / "._labels.nii.gz")
    write_volume(nearest_lps(Volume(LABELS, GRID)), folder / "tpl-X_atlas-Z_dseg.nii")
    files = read_atlas_files(folder)
    assert (files.names, files.warnings, files.labels.array.dtype) == (NAMES, (), np.int16)
    assert files.labels.sample(Volume(LABELS, GRID).to_world([12, 9, 9]), 0) == 300


@pytest.mark.parametrize(
    ("name", "cause"),
    [("t1.nii.gz", "T1 template"), ("labels.nii.gz", "label volume"), ("labels.tsv", "table")],
)
def test_a_missing_file_is_named(folder, name, cause):
    (folder / name).unlink()
    with pytest.raises(InputError, match=f"has no {cause}.*{name}"):
        load_atlas(folder)


def test_a_wrong_path_or_two_candidates_are_named(folder):
    with pytest.raises(InputError, match="nowhere does not exist"):
        load_atlas(folder / "nowhere")
    with pytest.raises(InputError, match="is a file; give the folder"):
        load_atlas(folder / "t1.nii.gz")
    (folder / "t1.nii.gz").rename(folder / "a_T1w.nii.gz")
    (folder / "template.nrrd").touch()
    with pytest.raises(InputError, match=r"more than one T1 template \(a_T1w.nii.gz, template"):
        load_atlas(folder)


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (Volume(LABELS[1:], GRID), "not on the grid of t1.nii.gz .* voxels against"),
        (
            Volume(LABELS, rigid_matrix([0, 0, 0], [3, 0, 0]) @ GRID),
            "not on the grid .* 3.0 mm apart",
        ),
        (Volume(LABELS * (LABELS > 4), GRID), r"no voxel of the lateral ventricles \(labels 4 "),
        (Volume(LABELS / 7, GRID), "not whole numbers"),
    ],
)
def test_unusable_labels_are_refused_with_the_cause(folder, labels, cause):
    write_volume(labels, folder / "labels.nii.gz")
    with pytest.raises(InputError, match=f"labels.nii.gz .*{cause}"):
        load_atlas(folder)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (TABLE.replace("Lateral", "Third"), "names no lateral ventricle"),
        (TABLE + "4\tPons\tL\n", "label 4 a second name on line 4"),
        (TABLE + "1,000\tPons\tL\n", "'1,000' on line 4"),
        (TABLE + "9\t\tL\n", "label 9 no name"),
        ("a\tb\n1\t2\n", "no header row with the columns label and name"),
    ],
)
def test_an_unusable_table_is_refused_with_the_cause(folder, table, cause):
    (folder / "labels.tsv").write_text(table)
    with pytest.raises(InputError, match=f"labels.tsv .*{cause}"):
        load_atlas(folder)


def test_a_label_without_a_name_is_kept_with_a_warning(folder):
    (folder / "labels.tsv").write_text(TABLE.replace("300", "301"))
    files = read_atlas_files(folder)
    assert files.names[300] == "Label 300"
    assert "300" in files.warnings[0]


def test_a_table_from_another_atlas_is_refused(tmp_path):
    for name in ("t1.nii.gz", "labels.nii.gz"):
        (tmp_path / name).write_bytes(real(f"atlas/{name}").read_bytes())
    (tmp_path / "labels.tsv").write_text("label\tname\n91\tLateral ventricle\n")  # the thalamus
    with pytest.raises(InputError, match="not dark under the atlas's ventricle labels"):
        load_atlas(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "Atlas\r\n\r\nIndex;Name;Side\r\n0;Air;\r\n300,0;Thalamus;right\r\n4;Lateral  Ventricle;l",
        "id,label\n4,\x1b[32mLateral Ventricle (left)\n300,Thalamus (right)\n",
        "index,label,name,hemi\n0,4,Lateral Ventricle (left),L\n1,300,Thalamus,rh\n",
    ],
)
def test_tables_as_people_save_them_give_the_same_names(tmp_path, text):
    (tmp_path / "names.csv").write_text(text, "utf-16")
    assert read_names(tmp_path / "names.csv") == NAMES


def test_ventricles_are_known_by_their_usual_names():
    lateral = ["Left-Lateral-Ventricle", "LateralVentricle_L", "Right-Inf-Lat-Vent", "ventricles"]
    midline = ["3rd-Ventricle", "Fourth Ventricle (left)"]
    names = [*lateral, *midline, "Ventral Diencephalon", "Periventricular white matter"]
    assert list(filter(is_ventricle, names)) == lateral + midline
    assert list(filter(is_lateral_ventricle, names)) == lateral
