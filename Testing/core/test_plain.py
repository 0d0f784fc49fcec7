"""Our values as plain JSON, and back."""

import json
from pathlib import Path

import numpy as np
import pytest

from LandmarkRegistrationLib.core.landmarks import Landmark, LandmarkSet
from LandmarkRegistrationLib.core.plain import from_plain, to_plain
from LandmarkRegistrationLib.core.result import Stage
from LandmarkRegistrationLib.core.scan import Scan
from LandmarkRegistrationLib.rigid.result import RegistrationResult

SCAN = Scan(None, "Doe_Jane.nii")
LANDMARKS = LandmarkSet([Landmark("a", (1, 2, 3), "estimated", 4), Landmark.missing("b", "Cut.")])
RESULT = RegistrationResult(
    matrix=np.arange(16.0).reshape(4, 4),
    verdict="review",
    reasons=("Why.",),
    stages={"fine": Stage(np.eye(4), np.float32(0.5), np.False_, "Worse.")},
    baseline_landmarks=LANDMARKS,
    evidence={"offset_mm": np.inf},
    settings={"until": "fine", "exclude": False},
    centre=np.zeros(3),
    baseline=SCAN,
    followup=SCAN,
)


def test_a_result_comes_back_from_text_with_its_types():
    text = json.dumps(to_plain(RESULT, without=("baseline", "followup")))
    back = from_plain(RegistrationResult, json.loads(text), baseline=SCAN, followup=SCAN)
    assert back.to_json() == RESULT.to_json()
    assert (back.reasons, back.baseline_landmarks) == (("Why.",), LANDMARKS)
    assert back.evidence == {"offset_mm": np.inf}
    assert back.stages["fine"].matrix.shape == (4, 4)


def test_the_form_for_files_is_strict_json():
    document = json.loads(json.dumps(RESULT.to_json(), allow_nan=False))
    assert document["evidence"] == {"offset_mm": None}
    assert from_plain(LandmarkSet, document["landmarks"]["baseline"]) == LANDMARKS


def test_the_listed_forms_of_a_released_scene_are_read():
    stage = from_plain(Stage, [np.eye(4).tolist(), 0.5])
    assert (stage.seconds, stage.kept) == (0.5, True)
    placed = {"label": "a", "position": [1, 2, 3], "status": "estimated", "uncertainty_mm": 4}
    assert from_plain(LandmarkSet, [placed, {"label": "b", "note": "Cut."}]) == LANDMARKS


@pytest.mark.parametrize("value", [RESULT, [SCAN], {"mask": Path("Doe.nii")}])
def test_what_may_name_the_patient_has_no_plain_form(value):
    with pytest.raises(TypeError):
        to_plain(value)


@pytest.mark.parametrize(
    ("kind", "plain"), [(Stage, {}), (Stage, 3), (tuple[int, int], [1]), (LandmarkSet, [3])]
)
def test_the_wrong_shape_is_refused(kind, plain):
    with pytest.raises((KeyError, TypeError, ValueError)):
        from_plain(kind, plain)
