"""The verdict on a comparison, which is that on its worst alignment."""

from collections.abc import Sequence

from ..core.verdict import Judgement, worst
from .lesions import visit_name
from .result import Visit


def judge(visits: Sequence[Visit]) -> Judgement:
    alignments = [visit.alignment for visit in visits]
    verdict = worst(each.verdict for each in alignments)
    reasons = [each.reasons if each.verdict == verdict else () for each in alignments]
    return verdict, by_visit(reasons)


def by_visit(sentences: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """Each follow-up's sentences, under its name if there are several."""
    return tuple(
        f"{visit_name(number)}: {sentence}" if len(sentences) > 1 else sentence
        for number, own in enumerate(sentences, 1)
        for sentence in own
    )
