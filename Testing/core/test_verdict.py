"""From findings to a verdict."""

import pytest

from LandmarkRegistrationLib.core.scan import Scan
from LandmarkRegistrationLib.core.verdict import Finding, fold, patient_ids_differ, worst

NOTE, DOUBT = Finding("Note.", note=True), Finding("Doubt.", review=True)
FAULT = Finding("Fault.", review=True, fail=True)


@pytest.mark.parametrize(
    ("findings", "expected"),
    [
        ([Finding("Unsaid.")], ("pass", ("Good.",))),
        ([NOTE], ("pass", ("Good.", "Note."))),
        ([NOTE, DOUBT], ("review", ("Doubt.", "Note."))),
        ([NOTE, DOUBT, FAULT], ("fail", ("Fault.", "Doubt.", "Note."))),
    ],
)
def test_the_gravest_finding_decides_and_comes_first(findings, expected):
    assert fold(*findings, passed=["Good."]) == expected


@pytest.mark.parametrize(
    ("keys", "verdict"),
    [("ab", "review"), ("aa", "pass"), (("a", None), "pass"), ((None, None), "pass")],
)
def test_only_two_known_and_different_patient_ids_call_for_review(keys, verdict):
    scans = (Scan(None, "scan", patient_key=key) for key in keys)
    assert fold(ids_differ=patient_ids_differ(*scans))[0] == verdict


def test_the_worst_of_several_verdicts():
    assert (worst(["pass", "review"]), worst(["review", "fail", "pass"])) == ("review", "fail")
