"""result.json."""

import json

import numpy as np
import pytest

from LandmarkRegistrationLib.core.landmarks import Landmark, LandmarkSet
from LandmarkRegistrationLib.core.result import Stage
from LandmarkRegistrationLib.core.version import __version__
from LandmarkRegistrationLib.io.results import (
    read_result_json,
    write_result_json,
)
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.rigid.result import RegistrationResult

from .dicom_samples import save, series
from .samples import OBLIQUE, block, refusal


def test_format_1_is_strict_json_with_these_fields_and_no_identity(tmp_path):
    save(series(block()), tmp_path / "Doe")
    scan = read_scan(tmp_path / "Doe")
    result = RegistrationResult(
        matrix=OBLIQUE,
        verdict="review",
        reasons=("Why.",),
        warnings=("Note.",),
        stages={"fine": Stage(np.eye(4), np.float32(0.5), np.False_, "Worse.")},
        baseline_landmarks=LandmarkSet([Landmark("<script>", (1, 2, 3), "estimated", 4.0)]),
        followup_landmarks=LandmarkSet([Landmark.missing("nose", "Defaced.")]),
        residuals={"<script>": np.float64(12)},
        outliers=("<script>",),
        evidence={"overlap": np.nan},
        settings={"until": "fine"},
        centre=np.zeros(3),
        baseline=scan,
        followup=scan,
    )
    write_result_json(result.to_json(), tmp_path / "result.json")
    text = (tmp_path / "result.json").read_text()
    assert not any(secret in text for secret in ("Doe", "4711", "19570203", scan.patient_key))
    document = json.loads(text, parse_constant=pytest.fail)
    assert read_result_json(tmp_path / "result.json") == document
    assert document.pop("versions")["landmarkreg"] == __version__
    estimated = {"status": "estimated", "position": [1, 2, 3], "uncertainty_mm": 4, "note": ""}
    missing = {"status": "missing", "position": None, "uncertainty_mm": None, "note": "Defaced."}
    fine = {"matrix": np.eye(4).tolist(), "seconds": 0.5, "kept": False, "note": "Worse."}
    unknown = {"kind": "unknown sequence", "number": None}
    assert document == {
        "format": 1,
        "verdict": "review",
        "reasons": ["Why."],
        "warnings": ["Note."],
        "matrix": OBLIQUE.tolist(),
        "centre": [0, 0, 0],
        "sequences": ["T1", "T1"],
        "series": {"baseline": unknown, "followup": unknown},
        "distortion": None,
        "stages": {"fine": fine},
        "landmarks": {"baseline": {"<script>": estimated}, "followup": {"nose": missing}},
        "residuals": {"<script>": 12},
        "outliers": ["<script>"],
        "evidence": {"overlap": None},
        "settings": {"until": "fine"},
    }


def test_a_path_cannot_be_written_by_mistake(tmp_path):
    with pytest.raises(TypeError):
        write_result_json({"settings": {"exclude": tmp_path}}, tmp_path / "result.json")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [('{"format": 2}', "later release"), ("[1]", "no format"), ('{"format": 1', "not valid JSON")],
)
def test_a_file_of_another_format_is_refused(tmp_path, text, cause):
    (tmp_path / "result.json").write_text(text)
    assert cause in refusal(tmp_path / "result.json", read_result_json)
