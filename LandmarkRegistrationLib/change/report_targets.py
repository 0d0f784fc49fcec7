"""The part of the change report that sets the target lesions' sums beside size thresholds."""

from collections.abc import Iterator

from ..report.page import Html, card, quiet, section, table, tag
from .cells import sum_cells
from .criteria import MEASURE_NAMES, Criteria, Rule
from .findings import Findings
from .lesions import visit_name
from .phrases import numbered
from .report_lesions import day_cell

GUIDE = (
    "Size thresholds only. A response category also needs the steroid dose, the clinical state, "
    "the dates of treatment and a reading of new and non-target lesions. The nadir is the "
    "smallest earlier sum. Outlines include a necrotic or cystic core, which the criteria do "
    "not measure."
)
HEADINGS = ("Visit", "Day", "Sum", "From baseline", "From nadir", "Size threshold")


def target_section(findings: Findings) -> str:
    if not findings.visit or not (findings.counted or findings.targets):
        return ""
    cards = (_card(findings, *each) for each in findings.targets_by_criteria.items())
    return section("Target lesions", GUIDE, *cards)


def _card(findings: Findings, criteria: Criteria, targets: tuple[int, ...]) -> Html:
    parts = [quiet(" ".join(_remarks(findings, criteria, targets)))]
    for rule in criteria.rules if targets else ():
        own = (s for s in findings.sums if (s.criteria, s.measure) == (criteria.name, rule.measure))
        rows = (
            [visit_name(s.visit), day_cell(findings.day(s.visit)), *sum_cells(s, rule)] for s in own
        )
        name = tag("b", MEASURE_NAMES[rule.measure].capitalize())
        parts += [
            tag("p", name, f". {_thresholds(rule)}"),
            tag("div", table(HEADINGS, rows), css="sums"),
        ]
    return card(
        f"{criteria.name}: {numbered('lesion', targets) if targets else 'no target'}", *parts
    )


def _thresholds(rule: Rule) -> str:
    growth = f", with one lesion {rule.growth_mm} mm longer" if rule.growth_mm else ""
    falls = " and ".join(f"{each}%" for each in rule.decreases)
    return f"Thresholds: {rule.increase:+d}% from the nadir{growth}; {falls} from the baseline."


def _remarks(findings: Findings, criteria: Criteria, targets: tuple[int, ...]) -> Iterator[str]:
    least = "{:.0f} × {:.0f} mm".format(*criteria.least_on(findings.slice_mm))

    def is_measurable(label: int, visit: int) -> bool:
        return criteria.is_measurable(findings.lesions[label - 1].sizes[visit], findings.slice_mm)

    if findings.targets is not None:
        yield "The targets were chosen by the user."
        if len(targets) > criteria.most_targets:
            yield f"The criteria allow at most {criteria.most_targets}."
        if small := [label for label in targets if not is_measurable(label, 0)]:
            yield f"Under the measurable {least} at the baseline: {numbered('lesion', small)}."
    elif targets:
        most = criteria.most_targets
        yield f"The largest lesions of {least} or more at the baseline, at most {most}."
    else:
        yield f"No lesion listed is measurable at the baseline, which takes {least}."
    summed = {n for each in findings.sums if each.criteria == criteria.name for n in each.lesions}
    if added := sorted(summed.difference(targets)):
        yield f"After a merge or split, the sums include {numbered('lesion', added)}."
    grown = (
        label
        for label, lesion in findings.counted.items()
        if lesion.status_at(findings.visit) in ("new", "larger")
        if is_measurable(label, findings.visit) and not is_measurable(label, 0)
    )
    if measurable := [label for label in grown if label not in summed]:
        names = numbered("lesion", measurable)
        yield f"Of measurable size only since the baseline, and in no sum: {names}."
    if findings.sequence == "T1" and any(
        findings.lesions[n - 1].kind != "enhancing" for n in targets
    ):
        yield "These thresholds are for enhancing lesions, and no contrast agent was recognised."
