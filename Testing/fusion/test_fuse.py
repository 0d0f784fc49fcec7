"""``fuse`` on the generated head, whose motion is known, and as a user runs it."""

import base64
import io
import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import SimpleITK as sitk
from PIL import Image

from LandmarkRegistrationLib import Cancelled, InputError, Progress, fuse
from LandmarkRegistrationLib.cli.app import main
from LandmarkRegistrationLib.cli.fuse import FeatureName
from LandmarkRegistrationLib.core.transforms import apply_affine, rigid_matrix, rms_difference
from LandmarkRegistrationLib.fusion.cranium import find_cranium
from LandmarkRegistrationLib.fusion.evidence import FusionEvidence, gather_evidence
from LandmarkRegistrationLib.fusion.features import FEATURES
from LandmarkRegistrationLib.fusion.verdict import judge
from LandmarkRegistrationLib.imaging.ct import bone_threshold, is_ct
from LandmarkRegistrationLib.imaging.morphology import enclosed
from LandmarkRegistrationLib.io.images.writing import write_volume
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.validation.alterations import crop
from LandmarkRegistrationLib.validation.experiments import operators
from LandmarkRegistrationLib.validation.phantom.head import generate_head
from LandmarkRegistrationLib.validation.subject import Subject
from LandmarkRegistrationLib.validation.synthetic_ct import synthesise_ct
from Testing.heads import voxel_points
from Testing.surroundings import add_surroundings

TRUTH = rigid_matrix(np.radians([14, -9, 17]), (40, -25, 300))
NAME = "Erika_Mustermann"


@cache
def pair():
    """The MR's phantom, and the CT with couch, holder, shoulders and padding."""
    moved = generate_head(motion=TRUTH)
    return generate_head(), add_surroundings(synthesise_ct(moved), moved.centre)


@cache
def result():
    return fuse(pair()[0].volume, pair()[1])


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["fuse", *map(str, arguments)])
    return stop.value.code


def test_a_synthesised_ct_returns_to_its_known_place():
    assert rms_difference(result().matrix, TRUTH, pair()[0].centre) < 0.3
    assert (result().verdict, result().modalities) == ("pass", ("MR", "CT"))


def test_the_search_alone_comes_within_a_voxel_of_its_pyramid():
    assert rms_difference(result().stages["search"].matrix, TRUTH, pair()[0].centre) < 2.5


def test_couch_shoulders_and_padding_lie_outside_what_is_fitted():
    mr, ct = pair()
    cranium, centre = find_cranium(read_scan(ct)), apply_affine(TRUTH, mr.centre)
    assert np.linalg.norm(cranium.centre - centre) < 15
    points, values = voxel_points(ct)[::2, ::2, ::2], ct.array[::2, ::2, ::2]
    counts = cranium.counts(points, 0)
    shoulders = (points[..., 2] < centre[2] - 140) & (values > -500)
    for part in (shoulders, values == -3024):
        assert part.any()
        assert not counts[part].any()
    assert counts[values == 900].mean() < 0.01
    assert counts[(values > 1000) & (points[..., 2] > centre[2])].mean() > 0.99


def test_a_ct_is_known_with_or_without_its_intercept():
    ct = pair()[1]
    stored = ct.with_array((np.maximum(ct.array, -1024) + 1024).astype(np.uint16))
    assert is_ct(ct)
    assert is_ct(stored)
    assert is_ct(ct.with_array(np.select([ct.array > 300, ct.array > -500], [1000, 40], -1000)))
    assert (bone_threshold(ct), bone_threshold(stored)) == (300, 1324)


def test_a_ct_is_known_though_its_couch_outweighs_the_skull():
    ct = synthesise_ct(pair()[0])
    rows = round(20 / ct.spacing[1])
    values = np.pad(ct.array, ((40, 40), (0, rows), (40, 40)), constant_values=-1000)
    values[:, -rows:] = 900
    assert is_ct(ct.with_array(values))


@pytest.mark.parametrize("gain", [0.2, 1, 2.5])
@pytest.mark.parametrize("padding", [0, -1024])
def test_an_mr_is_no_ct_whatever_its_gain_and_padding(gain, padding):
    mr = pair()[0].volume
    assert not is_ct(mr.with_array(np.pad(mr.array * gain, 12, constant_values=padding)))
    assert not is_ct(mr.with_array(np.where(enclosed(mr.array > 150), mr.array * gain, padding)))


@pytest.mark.parametrize(("shift", "verdicts"), [(0, {"pass"}), (2, {"review", "fail"})])
def test_the_evidence_measures_a_misalignment(shift, verdicts):
    crania = [find_cranium(scan) for scan in (result().fixed, result().moving)]
    evidence = gather_evidence(*crania, TRUTH @ rigid_matrix((0, 0, 0), (0, shift, 0)))
    assert evidence.offset_mm == pytest.approx(shift, abs=0.5)
    assert judge(evidence)[0] in verdicts


@pytest.mark.parametrize(
    ("change", "verdict", "words"),
    [
        ({}, "pass", "matches"),
        ({"identity": 0.13}, "review", "weakly"),
        ({"identity": 0.05}, "fail", "different people"),
        ({"offset_mm": 1.5}, "review", "1.5 mm"),
        ({"offset_mm": 4.0}, "fail", "4.0 mm"),
        ({"shared_ml": 1800}, "review", "only part"),
        ({"shared_ml": 100}, "fail", "too little"),
        ({"mirror_identity": 0.4}, "fail", "left and right"),
    ],
)
def test_each_doubt_alone_prevents_a_pass(change, verdict, words):
    found, reasons = judge(replace(FusionEvidence(3000, 0.3, 0.3), **change))
    assert found == verdict
    assert words in reasons[0]


def test_the_vault_alone_is_no_pass():
    vault = crop(pair()[1], apply_affine(TRUTH, pair()[0].centre) + np.array([0, 0, 55]), 110)
    assert fuse(result().fixed, vault).verdict != "pass"


def test_different_patient_ids_prevent_a_pass():
    assert judge(FusionEvidence(3000, 0.3, 0.3), ids_differ=True)[0] == "review"


def test_a_cancelled_run_stops():
    progress = Progress(lambda _, message: "Searching" in message and progress.cancel())
    with pytest.raises(Cancelled):
        fuse(result().fixed, result().moving, progress=progress)


def test_unusable_input_is_named():
    mr, ct = pair()
    with pytest.raises(InputError, match="Unknown feature 'corner'"):
        fuse(mr.volume, ct, feature="corner")
    noise = np.random.default_rng(0).normal(size=(60, 60, 60))
    with pytest.raises(InputError, match="moving scan: no head found"):
        fuse(mr.volume, mr.volume.with_array(noise))


@pytest.mark.parametrize("scale", [0, 0.5, 7.5, -1, np.nan, np.inf, "2", True])
def test_an_unusable_scale_is_refused_before_any_scan_is_read(scale):
    with pytest.raises(InputError, match="scale must be a number from 1 to 7 mm"):
        fuse("absent.nii", "absent.nii", scale=scale)


def test_the_command_offers_every_feature():
    assert [name.value for name in FeatureName] == list(FEATURES)


def test_the_command_with_the_ct_fixed_saves_the_inverse_and_draws_bone(tmp_path):
    ct, mr, out = tmp_path / f"{NAME}_ct.nii", tmp_path / f"{NAME}_mr.nii", tmp_path / "out"
    write_volume(pair()[1], ct)
    write_volume(pair()[0].volume, mr)
    assert run(ct, mr, "-o", out, "--scale", 9) == 2
    assert not out.exists()
    assert run(ct, mr, "-o", out, "--scale", 1, "--label", "Case 7") == 0
    saved = json.loads((out / "result.json").read_text())
    assert (saved["verdict"], saved["modalities"]) == ("pass", {"fixed": "CT", "moving": "MR"})
    assert saved["settings"] == {"feature": "gradient", "scale_mm": 1.0}
    assert rms_difference(np.linalg.inv(saved["matrix"]), result().matrix, pair()[0].centre) < 0.01
    transform = sitk.ReadTransform(out / "transform.tfm")
    expected = sitk.Resample(sitk.ReadImage(mr), sitk.ReadImage(ct), transform)
    difference = sitk.GetArrayFromImage(expected - sitk.ReadImage(out / "registered.nii.gz"))
    assert np.percentile(np.abs(difference), 99.9) < 0.5
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "<bdi>Case 7</bdi>" in page
    assert NAME not in page + json.dumps(saved)
    pictures = re.findall('base64,([^"]+)', page)
    assert len(pictures) == 9
    for picture in pictures:
        pixels = np.array(Image.open(io.BytesIO(base64.b64decode(picture))), int)
        assert 0.002 < np.mean(pixels[..., 0] - pixels[..., 2] > 128) < 0.08


def test_a_missing_file_ends_the_command_with_one_line(tmp_path, capsys):
    assert run(tmp_path / "ct.nii", tmp_path / "mr.nii", "-o", tmp_path / "out") == 2
    assert re.fullmatch(r"Error: .*ct\.nii.*\n", capsys.readouterr().err)
    assert not (tmp_path / "out").exists()


def test_the_operator_comparison_measures_each_condition_on_a_given_ct(monkeypatch):
    monkeypatch.setattr(operators, "OPERATORS", ("ridge",))  # one of four, to save time
    monkeypatch.delitem(operators.HALVES_MM, "upper")  # the real CT's has a test of its own
    rows = list(operators.measure(Subject(1, pair()[0].volume, followup=pair()[1]), Progress()))
    assert [row.condition for row in rows] == ["full, lower", "3 mm, whole", "3 mm, lower"]
    assert all(0 < row.error_mm < 1.5 for row in rows)
    assert "no known truth" in "".join(operators.present(rows))
    assert not list(operators.measure(Subject(2, pair()[0].volume), Progress()))
