"""Aligning a study's other series, each by itself, since patients move between them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..anatomy.studies import Companion
from ..core.errors import InputError
from ..core.progress import Progress
from ..core.result import OtherSeries
from ..io.scans import DATED_BEFORE
from .result import RegistrationResult


def align_companions(
    companions: Sequence[Companion], align: Callable[..., RegistrationResult], progress: Progress
) -> list[OtherSeries]:
    """``align`` is ``register_anatomies`` with its baseline given. No series stops another."""
    others = []
    for done, each in enumerate(companions):
        progress.report(done / len(companions), "Aligning the other series")
        result, note = None, each.note
        if each.anatomy:
            try:
                result = align(each.anatomy, progress=progress.silent())
            except InputError as error:
                note = error.cause()
        if result and each.visit == "Baseline":  # within one visit, either may come first
            kept = tuple(warning for warning in result.warnings if warning != DATED_BEFORE)
            result = replace(result, warnings=kept)
        name = f"{re.sub('[ -]', '', each.visit.lower())}_{each.series.number}"
        others.append(OtherSeries(name, {each.visit: each.series}, result, note))
    return others
