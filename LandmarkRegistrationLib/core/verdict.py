"""The one way from findings to ``pass``, ``review`` or ``fail``. See docs/verdict.md."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Literal, get_args

from .scan import Scan

Verdict = Literal["pass", "review", "fail"]
Judgement = tuple[Verdict, tuple[str, ...]]  # with its reasons, the weightiest first


@dataclass(frozen=True)
class Finding:
    """A sentence, and the conditions under which it is said. If none holds, it is not.

    A ``note`` informs the reader and leaves the verdict as it is.
    """

    reason: str
    _: KW_ONLY
    fail: bool = False
    review: bool = False
    note: bool = False


def fold(*findings: Finding, passed: Iterable[str] = (), ids_differ: bool = False) -> Judgement:
    """The gravest finding decides. ``passed`` are the reasons if there is no fault or doubt.

    >>> fold(Finding("Blurred.", review=True), Finding("Mirrored.", fail=False))
    ('review', ('Blurred.',))
    >>> fold(Finding("Thick slices.", note=True), passed=["They match."])
    ('pass', ('They match.', 'Thick slices.'))
    """
    findings += (Finding("The two scans carry different patient IDs.", review=ids_differ),)
    faults = [each.reason for each in findings if each.fail]
    doubts = [each.reason for each in findings if each.review and not each.fail]
    notes = [each.reason for each in findings if each.note and not (each.review or each.fail)]
    verdict: Verdict = "fail" if faults else "review" if doubts else "pass"
    return verdict, (*(faults + doubts or passed), *notes)


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=get_args(Verdict).index)


def patient_ids_differ(*scans: Scan) -> bool:
    """A scan without an ID, as in any format but DICOM, contradicts no other."""
    return len({scan.patient_key for scan in scans} - {None}) > 1
