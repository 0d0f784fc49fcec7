"""The verdict on a comparison, which is that on its worst visit."""

from collections.abc import Sequence

from ..core.verdict import Judgement, worst
from .lesions import visit_name
from .result import Visit


def judge(visits: Sequence[Visit]) -> Judgement:
    judged = [_judge_visit(visit) for visit in visits]
    verdict = worst(own for own, _ in judged)
    return verdict, by_visit([reasons if own == verdict else () for own, reasons in judged])


def _judge_visit(visit: Visit) -> Judgement:
    """A sound alignment does not pass if its scans could not be compared as like with like."""
    verdict, reasons = visit.alignment.verdict, visit.alignment.reasons
    doubts = (*filter(None, [visit.note]), *visit.cautions)
    if verdict == "fail" or not doubts:
        return verdict, reasons
    return "review", (*doubts, *(reasons if verdict == "review" else ()))


def by_visit(sentences: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """Each follow-up's sentences, under its name if there are several."""
    return tuple(
        f"{visit_name(number)}: {sentence}" if len(sentences) > 1 else sentence
        for number, own in enumerate(sentences, 1)
        for sentence in own
    )
