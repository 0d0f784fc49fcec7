"""The verdict on a comparison, which is that on its worst visit."""

from collections.abc import Sequence

from ..core.verdict import Judgement, worst
from .lesions import by_visit
from .result import Visit


def judge(visits: Sequence[Visit]) -> Judgement:
    judged = [_judge_visit(visit) for visit in visits]
    verdict = worst(own for own, _ in judged)
    return verdict, by_visit([reasons if own == verdict else () for own, reasons in judged])


def _judge_visit(visit: Visit) -> Judgement:
    """A sound alignment does not pass if its scans could not be compared as like with like."""
    verdict, reasons = visit.alignment.verdict, visit.alignment.reasons
    if verdict == "fail" or not visit.doubts:
        return verdict, reasons
    return "review", visit.doubts
