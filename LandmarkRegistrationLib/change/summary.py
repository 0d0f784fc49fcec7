"""The findings in a few sentences. Sizes are in plain ASCII, which any reporting system takes."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from ..report.frame import interval
from .criteria import MEASURE_NAMES, RANO, TargetSum
from .findings import Findings
from .lesions import Lesion, visit_name
from .maps import Region
from .phrases import capitalised, counted, diameters, listed, numbered, percent, spelt
from .places import last_seen
from .sizes import Size, percent_change
from .subtraction import SIGNS

MOST_SPOKEN = 5  # lesions that have a sentence each
MOST_SIZED = 3  # sizes in one sentence; more are given as a range
SIDES = {"Left": "left-sided ", "Right": "right-sided ", "Midline": "midline ", "": ""}
# What a reader most needs to know comes first.
TRENDS = ("new", "larger", "larger again", "stable", "smaller", "resolved", "not measured")
THIN_MM = 2.0  # thicker slices can hide a small lesion, and the sentence says so
UNSEEN_SHARE = 0.03
CAUTION = "Caution:"


def headline(findings: Findings) -> str:
    """Such as "One new lesion, two larger, one stable"."""
    if not findings.visit:
        return "The scans could not be compared"
    trends = Counter(_trend(findings, each) for each in findings.counted.values())
    parts = [f"{spelt(trends[trend])} {trend}" for trend in TRENDS if trends[trend]]
    if parts:
        first = next(trend for trend in TRENDS if trends[trend])
        noun = _noun(findings)
        words = (f"new {noun}", "") if first == "new" else (noun, f" {first}")
        parts[0] = counted(trends[first], words[0]) + words[1]
    others = findings.other_regions(findings.visit)
    noun = "other region" if parts else "region"
    for way in SIGNS:
        if count := sum(each.sure and each.direction == way for each in others):
            parts.append(f"{counted(count, noun)} of {way}d signal")
    if doubtful := len(_doubtful(findings)) + sum(not each.sure for each in others):
        parts += [] if parts else ["no sure change"]
        parts.append(counted(doubtful, "doubtful finding"))
    line = ", ".join(parts) or ("no change was found" if findings.searched else "nothing measured")
    behind = findings.visit < len(findings.days)
    return capitalised(f"at {visit_name(findings.visit).lower()}: {line}" if behind else line)


def summary_sentences(findings: Findings) -> tuple[str, ...]:
    """The last visit that could be compared, against the baseline, and then any doubts."""
    sentences = list(_intervals(findings))
    if findings.visit:
        others = findings.other_regions(findings.visit)
        sentences += _lesions(findings, others)
        sentences += _regions(findings, others)
        if findings.unseen > UNSEEN_SHARE:
            sentences.append(f"the follow-up leaves out {findings.unseen:.0%} of the brain.")
        sentences += _thresholds(findings)
    return (*map(capitalised, sentences), *(f"{CAUTION} {each}" for each in findings.doubts))


def _intervals(findings: Findings) -> Iterator[str]:
    visit, count = findings.visit, len(findings.days)
    for each in range(max(visit, 1), count + 1):
        name = visit_name(each) if count > 1 else "the follow-up"
        days = findings.days[each - 1]
        when = f"{name} was taken {interval(days)}"
        before = findings.compared[-2] if each == visit else 0
        if before and days is not None and (then := findings.days[before - 1]) is not None:
            when += f", and {interval(days - then, visit_name(before).lower())}"
        yield f"{when}." if each == visit else f"{when}, and could not be compared."


def _lesions(findings: Findings, others: Sequence[Region]) -> Iterator[str]:
    visit, noun = findings.visit, _noun(findings)
    trends = {n: trend for n, each in findings.counted.items() if (trend := _trend(findings, each))}
    unseen = [n for n in trends if not any(findings.counted[n].outlines[:visit])]
    new = [label for label in unseen if trends[label] == "new"]
    resolved = [label for label, trend in trends.items() if trend == "resolved"]
    yield from _courses(findings, {n: t for n, t in trends.items() if n not in new + resolved})
    if new:
        yield f"{counted(len(new), f'new {noun}')}, {_sized(findings, new)}."
    elif findings.searched and not any(r.sure and r.direction == "increase" for r in others):
        is_open = _doubtful(findings) or not all(each.sure for each in others)
        is_open = is_open or "not measured" in trends.values()
        which = "other " * ("new" in trends.values()) + "sure " * bool(is_open)
        slice_mm = max(findings.slice_mm, findings.followup_slice_mm)
        thick = f", on {slice_mm:.2g} mm slices" if slice_mm > THIN_MM else ""
        yield f"no {which}new {noun} was found{thick}."
    if resolved:
        yield f"{counted(len(resolved), noun)} resolved, formerly {_sized(findings, resolved)}."
    if not findings.searched:
        yield "only the lesions that were marked are measured."
    if doubtful := _doubtful(findings):
        sizes = (size for n in doubtful for size in findings.lesions[n - 1].sizes if size)
        yield _to_check("lesion", doubtful, max((size.long_mm for size in sizes), default=0))


def _courses(findings: Findings, trends: dict[int, str]) -> Iterator[str]:
    """The targets and what grew are described, and the remaining lesions only named."""
    ranked = sorted(trends, key=lambda n: (not findings.target_of(n), TRENDS.index(trends[n]), n))
    spoken: set[int] = set()
    # A lesion that another has absorbed is told under that one.
    for label in sorted(ranked[:MOST_SPOKEN], key=lambda n: (_is_absorbed(findings, n), n)):
        if label not in spoken:
            yield " ".join(_course(findings, label))
            events = findings.counted[label].events
            spoken.update(*(each.others for each in events if each.visit <= findings.visit))
    if rest := [label for label in ranked[MOST_SPOKEN:] if label not in spoken]:
        groups = ((trend, [n for n in rest if trends[n] == trend]) for trend in TRENDS)
        parts = (f"{numbered('lesion', labels)} {trend}" for trend, labels in groups if labels)
        yield f"{counted(len(rest), f'more {_noun(findings)}')}: {'; '.join(parts)}."


def _to_check(noun: str, labels: Sequence[int], largest_mm: float) -> str:
    size = f", {'up to ' * (len(labels) > 1)}{largest_mm:.0f} mm" if largest_mm else ""
    which = f" ({numbered(noun, labels)})" if len(labels) <= MOST_SPOKEN else ""
    return f"{counted(len(labels), f'doubtful {noun}')} to check{size}{which}."


def _sized(findings: Findings, labels: Sequence[int]) -> str:
    """The lesions' longest diameters where they were last seen, and which lesions they are."""
    sizes = {}
    for label in labels:
        seen = [size for size in findings.lesions[label - 1].sizes if size and size.volume_ml]
        sizes[label] = seen[-1].long_mm if seen else 0.0  # none, if a group resolved as one
    return _extents("lesion", sizes, lambda label: _name(findings, label, ", {}"))


def _extents(noun: str, sizes: dict[int, float], name: Callable[[int], str]) -> str:
    """Each diameter in mm with its owner's name; or of many, the range and their labels."""
    if len(sizes) <= MOST_SIZED:
        return listed([f"{mm:.0f} mm ({name(label)})" for label, mm in sizes.items()])
    span = dict.fromkeys(f"{end(sizes.values()):.0f}" for end in (min, max))
    return f"{' to '.join(span)} mm ({numbered(noun, list(sizes))})"


def _course(findings: Findings, label: int) -> Iterator[str]:
    """A lesion against the baseline, and with more visits against its nadir or the last one."""
    lesion, visit, name = findings.lesions[label - 1], findings.visit, _name(findings, label)
    status, sizes, own = lesion.status_at(visit), lesion.compared_sizes(visit), lesion.sizes[visit]
    earlier = {at: size for at, size in enumerate(sizes[:visit]) if size}
    now = sizes[visit]
    if own is None or now is None:
        yield f"{name} could not be measured."
        return
    if not earlier:
        size = diameters(own) if own.volume_ml else "not seen"
        yield f"{name}: {size}; it could not be measured before."
        return
    first, grouped = min(earlier), sizes is not lesion.sizes
    if grouped:
        event = [each for each in lesion.events if each.visit <= visit][-1]
        verb = "merged with" if event.kind == "merge" else "split from"
        name += f", {verb} {numbered('lesion', event.others)}"
    size = diameters(own) if own.volume_ml else "no longer apart"
    if status == "new":
        yield f"{name}, new since {_the(first)}: {size}."
    else:
        yield f"{name}, {status}: {size}{_change(earlier[first], now, first, grouped, status)}."
    since = _regrowing_since(lesion, visit) or max(earlier)
    lately = lesion.status_at(visit, since)
    if since == first or status == lately == "stable":
        return
    if earlier[since].volume_ml:
        change = _change(earlier[since], now, 0, grouped, lately)
        words = "Stable since" if lately == "stable" else f"{lately.capitalize()} than at"
        yield f"{words} {_the(since)}{change.replace(', was', ', when it was', 1)}."
    else:
        yield f"It was not seen at {_the(since)}."


def _change(was: Size, now: Size, at: int, grouped: bool, status: str) -> str:
    changes = (
        percent_change(was.long_mm * was.short_mm, now.long_mm * now.short_mm),
        percent_change(was.volume_ml, now.volume_ml),
    )
    parts = [
        f"{rule.measure} {percent(value, (rule.increase, *rule.decreases))}"
        for rule, value in zip(RANO.rules, changes, strict=True)
        if value is not None
    ]
    if status == "stable":  # the volume comes last, and a status goes by it
        parts[-1] += ", within its uncertainty"
    if grouped:
        return f" (taken together{_at(at, ' since')}, {'; '.join(parts)})"
    return f", was {diameters(was)}{_at(at)} ({'; '.join(parts)})"


def _regions(findings: Findings, regions: Sequence[Region]) -> Iterator[str]:
    """A sentence for each kind of change, and those of increase first."""
    sure = sorted((each for each in regions if each.sure), key=lambda r: r.direction != "increase")
    names = {r.label: f"{SIDES[findings.side(r.centre)]}region {r.label}" for r in sure}
    for kind in dict.fromkeys(each.kind for each in sure):
        sizes = {each.label: each.diameter_mm for each in sure if each.kind == kind}
        places = f" in {counted(len(sizes), 'place')}" if len(sizes) > 1 else ""
        yield f"{kind}{places}, {_extents('region', sizes, names.__getitem__)}."
    if doubtful := {each.label: each.diameter_mm for each in regions if not each.sure}:
        yield _to_check("region", list(doubtful), max(doubtful.values()))


def _thresholds(findings: Findings) -> Iterator[str]:
    for criteria, targets in findings.targets_by_criteria.items():
        sums = [
            s for s in findings.sums if (s.criteria, s.visit) == (criteria.name, findings.visit)
        ]
        name = f"{criteria.name}, {numbered('target lesion', targets)}" if targets else ""
        if crossings := [_crossing(each, limit) for each in sums for limit in each.crossed]:
            yield f"{name}: {'; '.join(crossings)}."
        elif sums and all(each.nadir is not None for each in sums):
            near = any(each.uncertain for each in sums)
            doubt = ", though one lies within the uncertainty" if near else ""
            apart = " New lesions are not in the sum." * bool(
                findings.burden(findings.visit)["new_lesions"]
            )
            yield f"{name}: no size threshold is crossed{doubt}.{apart}"


def _crossing(total: TargetSum, limit: int) -> str:
    value = total.nadir_percent if limit > 0 else total.baseline_percent
    since = "nadir" if limit > 0 and total.nadir else "baseline"
    measure = MEASURE_NAMES[total.measure]
    if value is None:
        return f"{measure} has risen from a {since} of zero"
    doubt = " (within the uncertainty)" if limit in total.uncertain else ""
    return f"{measure} {percent(value)} from {since} crosses the {limit:+d}% threshold{doubt}"


def _trend(findings: Findings, lesion: Lesion) -> str:
    """One of ``TRENDS``; empty for a lesion that has yet to appear."""
    status = lesion.status_at(findings.visit)
    if status in ("stable", "smaller") and _regrowing_since(lesion, findings.visit):
        return "larger again"
    return {"unmeasured": "not measured", "absent": ""}.get(status, status)


def _regrowing_since(lesion: Lesion, visit: int) -> int:
    """The follow-up at which the lesion was smallest, if it has grown since; otherwise 0."""
    earlier = {at: s.volume_ml for at, s in enumerate(lesion.compared_sizes(visit)[:visit]) if s}
    nadir = min(earlier, key=earlier.__getitem__, default=0)
    return nadir if lesion.status_at(visit, nadir) in ("new", "larger") else 0


def _is_absorbed(findings: Findings, label: int) -> bool:
    lesion = findings.lesions[label - 1]
    return bool(lesion.events) and lesion.outlines[findings.visit] is None


def _doubtful(findings: Findings) -> list[int]:
    return [
        label
        for label, each in enumerate(findings.lesions, 1)
        if not (each.sure or each.repeats) and each.status_at(findings.visit) != "absent"
    ]


def _name(findings: Findings, label: int, structure_form: str = " ({})") -> str:
    side, structure = (
        findings.side(last_seen(findings.lesions[label - 1])),
        findings.structure(label),
    )
    return f"{SIDES[side]}lesion {label}{structure and structure_form.format(structure)}"


def _noun(findings: Findings) -> str:
    return "lesion" if findings.sequence == "T1" else f"{findings.sequence} lesion"


def _the(visit: int) -> str:
    return visit_name(visit).lower() if visit else "the baseline"


def _at(visit: int, word: str = " at") -> str:
    return f"{word} {_the(visit)}" if visit else ""
