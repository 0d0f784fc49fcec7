"""DICOM studies in the panel: their other series, and DICOM out."""

import sys
from types import SimpleNamespace

import numpy as np
import pydicom
import pytest
import slicer

from LandmarkRegistrationLib.core.transforms import rigid_matrix, rms_difference
from LandmarkRegistrationLib.gui.panel import dialogs
from LandmarkRegistrationLib.gui.scene.frames import flip_transform, from_vtk
from LandmarkRegistrationLib.gui.scene.volumes import add_volume
from LandmarkRegistrationLib.io.scans import read_scan
from Testing.heads import placed_by
from Testing.studies import TIMING, write_series

NOD = rigid_matrix([0.05, 0, 0.03], [2, -3, 1])


@pytest.fixture(scope="module")
def studies(heads, tmp_path_factory):
    """The patient nods before the follow-up's series 4."""
    folder = tmp_path_factory.mktemp("studies")
    for order in (0, 1):
        tags = TIMING["t1"] | {"ContrastBolusAgent": "Gadobutrol"}
        write_series(folder / str(order), order, 3, heads[order].volume, **tags)
    write_series(folder / "1", 1, 4, placed_by(heads[1].volume, NOD), **TIMING["t1"])
    return [folder / "0", folder / "1"]


def load_as_slicer_does(user, studies, monkeypatch):
    """Each series as a volume under its study, with its instances in the DICOM database."""
    tree, files, nodes = user.scene.GetSubjectHierarchyNode(), {}, []
    for order, number in ((0, "3"), (1, "3"), (1, "4")):
        scan = read_scan(studies[order], series=number)
        files |= {pydicom.dcmread(path).SOPInstanceUID: str(path) for path in scan.files}
        nodes.append(node := add_volume(user.scene, scan.volume, "scan"))
        node.SetAttribute("DICOM.instanceUIDs", " ".join(uid for uid, _ in scan.dicom.images))
        study = tree.CreateStudyItem(tree.GetSceneItemID(), "study")
        tree.SetItemAttribute(study, "DICOM.StudyInstanceUID", f"1.2.{order}")
        tree.SetItemAttribute(tree.CreateItem(study, node), "DICOM.SeriesNumber", number)
    database = SimpleNamespace(fileForInstance=files.get)
    monkeypatch.setattr(slicer, "dicomDatabase", database, raising=False)


@pytest.mark.parametrize("reader", ["ours", "Slicer"])
def test_other_series_are_flipped_through_and_dicom_is_offered(
    empty, heads, studies, tmp_path, monkeypatch, reader
):
    user, imported = empty, []
    if reader == "ours":
        user.window.add_scans(list(map(read_scan, studies)))
    else:
        load_as_slicer_does(user, studies, monkeypatch)
    user.press("register")
    user.until(lambda: user.logic.series.pairs)
    plane = user.plane("Red")
    user.key("T")
    assert user.reads("verdict").endswith("follow-up only: aligned")
    assert "Series 4" in user.caption("Yellow")
    assert np.array_equal(user.plane("Yellow"), plane)
    assert not user.sees("findings")
    moved = user.volume_in("Yellow").GetParentTransformNode().GetTransformFromParent().GetMatrix()
    assert rms_difference(flip_transform(from_vtk(moved)), NOD @ heads[2], heads[0].centre) < 0.3
    user.key("T")
    assert user.volume_in("Yellow") is user.node("followup_aligned")

    def fill_in(_parent, _title, fields):
        fields["Case label"].setText("<b>A17")
        fields["DICOM"].setChecked(True)
        return True

    utilities = SimpleNamespace(importDicom=lambda folder, **_: imported.append(folder) or True)
    monkeypatch.setitem(sys.modules, "DICOMLib", SimpleNamespace(DICOMUtils=utilities))
    monkeypatch.setattr(dialogs, "form", fill_in)
    monkeypatch.setattr(dialogs, "choice", lambda *_: "Add them")
    if reader == "ours":  # the alignment alone, which is another way through the export
        user.logic.edit.include("nose", False)
    result = user.export(tmp_path)
    assert result["label"] == "<b>A17"
    assert [other["verdict"] for other in result["other_series"]] == ["pass"]
    assert imported == [str(tmp_path / "dicom")]
    written = pydicom.dcmread(next((tmp_path / "dicom").glob("*registered/0001.dcm")))
    baseline = pydicom.dcmread(next(path for path in studies[0].rglob("*") if path.is_file()))
    assert written.FrameOfReferenceUID == baseline.FrameOfReferenceUID


def test_dicom_is_not_offered_for_other_files(user, monkeypatch):
    asked = []
    monkeypatch.setattr(dialogs, "form", lambda _, __, fields: asked.extend(fields))
    user.press("export")
    assert asked == ["Case label"]
    assert not user.sees("series")
