"""How often each verdict was right."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple, get_args

import numpy as np

from ...core.landmarks import Landmark, LandmarkSet
from ...core.progress import Progress
from ...core.result import StageName
from ...core.transforms import HEAD_RADIUS_MM, apply_affine, from_matvec, rigid_matrix, unit_vectors
from ...core.verdict import Verdict
from ...core.volume import Volume
from ...report.page import Html, table, tag
from ...rigid import RegistrationResult, register_anatomies
from ..experiment import Experiment, figure, paced
from ..phantom.head import generate_head
from ..plots import plot
from ..simulate import CASES
from ..subject import TURN_REPEATS, TURNS_DEGREES, Subject, analyse
from ..trial import STAGES

GOOD_MM, BAD_MM = 1.0, 3.0
FORCED_MM = (0.5, 1.2, 2.0, 4.0, 10.0)
GOOD, MIDDLING, BAD = (
    f"within {GOOD_MM:g} mm",
    f"{GOOD_MM:g} to {BAD_MM:g} mm",
    f"over {BAD_MM:g} mm",
)
MISMATCH = "not the same head"
OUTCOMES = {
    "pass": {GOOD: "right", MIDDLING: "wrong", BAD: "wrong", MISMATCH: "wrong"},
    "review": {GOOD: "cautious", MIDDLING: "right", BAD: "lenient", MISMATCH: "lenient"},
    "fail": {GOOD: "wrong", MIDDLING: "cautious", BAD: "right", MISMATCH: "right"},
}
Attempt = tuple[RegistrationResult, float | None]  # with its error; None for two different heads


class Row(NamedTuple):
    scan: int
    trial: str
    error_mm: float | None
    truth: str
    verdict: str
    outcome: str
    reason: str


def classify(error_mm: float | None) -> str:
    if error_mm is None:
        return MISMATCH
    return GOOD if error_mm <= GOOD_MM else MIDDLING if error_mm <= BAD_MM else BAD


def measure(subject: Subject, progress: Progress) -> Iterator[Row]:
    for name, attempt in paced(_attempts(subject), progress):
        result, error = attempt(subject)
        truth, verdict = classify(error), result.verdict
        outcome = OUTCOMES[verdict][truth]
        yield Row(subject.number, name, error, truth, verdict, outcome, result.reasons[0])


def _attempts(subject: Subject) -> Iterator[tuple[str, Callable[[Subject], Attempt]]]:
    for case, until in product(CASES, STAGES):
        yield f"case ({case}) until {until}", partial(_simulated, case, until)
    for degrees, repeat in product(TURNS_DEGREES, range(TURN_REPEATS)):
        yield f"turned {degrees}°, axis {repeat + 1}", partial(_turned, degrees, repeat)
    for size, kind in product(FORCED_MM, ("shift", "turn")):
        yield f"forced {kind} of {size:g} mm", partial(_forced, size, kind)
    yield "mirror image", _mirrored
    yield "a generated person" if subject.stranger is None else "another person", _stranger


def _simulated(case: str, until: StageName, subject: Subject) -> Attempt:
    trial = subject.simulated(case)
    return trial.result(until), trial.error(trial.result(until).matrix)


def _turned(degrees: int, repeat: int, subject: Subject) -> Attempt:
    trial = subject.turned(degrees, repeat)
    return trial.result(), trial.error(trial.result().matrix)


def _forced(size_mm: float, kind: str, subject: Subject) -> Attempt:
    """Landmarks that agree perfectly on an alignment that is ``size_mm`` wrong."""
    trial = subject.simulated("a")
    step = size_mm * unit_vectors(
        np.random.default_rng([subject.number, round(10 * size_mm)]).normal(size=3)
    )
    # A small turn by an angle moves the points of a ball by angle * radius * sqrt(2/5), RMS.
    turn = rigid_matrix(step / (HEAD_RADIUS_MM * np.sqrt(0.4)), centre=trial.centre)
    wrong = trial.reference @ (turn if kind == "turn" else from_matvec(np.eye(3), step))
    points = trial.centre + 40 * np.eye(4, 3)
    first, second = (
        LandmarkSet(Landmark(str(n), tuple(point)) for n, point in enumerate(each))
        for each in (points, apply_affine(wrong, points))
    )
    result = register_anatomies(
        trial.baseline,
        trial.followup,
        until="landmarks",
        baseline_landmarks=first,
        followup_landmarks=second,
    )
    return result, trial.error(result.matrix)


def _mirrored(subject: Subject) -> Attempt:
    volume = subject.simulated("a").volumes[1]
    mirrored = Volume(volume.array, np.diag([-1, 1, 1, 1]) @ volume.affine)
    return register_anatomies(subject.anatomy, analyse(mirrored)), None


def _stranger(subject: Subject) -> Attempt:
    other = subject.stranger or generate_head(person=1, seed=1).volume
    return register_anatomies(subject.anatomy, analyse(other)), None


def present(rows: Sequence[Row]) -> Iterator[Html]:
    verdicts, truths = get_args(Verdict), (GOOD, MIDDLING, BAD, MISMATCH)
    counts, lines = Counter((row.verdict, row.truth) for row in rows), []
    for verdict in verdicts:
        outcomes = [row.outcome for row in rows if row.verdict == verdict]
        right = f"{outcomes.count('right')} of {len(outcomes)}"
        lines.append([verdict, *(str(counts[verdict, truth]) for truth in truths), right])
    yield table(["Verdict", *(truth.capitalize() for truth in truths), "Right"], lines)
    ordered = sorted(rows, key=lambda row: verdicts.index(row.verdict))
    title = "True error under each verdict"
    yield plot(ordered, "verdict", title, series="outcome")
    for outcome in ("wrong", "lenient", "cautious"):
        if listed := [row for row in rows if row.outcome == outcome]:
            yield table(
                ["Scan", f"{outcome.capitalize()} verdicts", "Error mm", "Verdict", "Its reason"],
                ([str(r.scan), r.trial, figure(r.error_mm), r.verdict, r.reason] for r in listed),
            )
        else:
            yield tag("p", f"No verdict was {outcome}.")


EXPERIMENT = Experiment(
    order=70,
    title="How often the verdict was right",
    method="Every simulated case stopped at every stage, the turned heads, alignments forced wrong "
    "by given landmarks, the scan's mirror image, and another person. The right verdict is pass "
    f"{GOOD}, review from {MIDDLING}, and otherwise fail. A pass that was not earned, or a fail "
    f"{GOOD}, is wrong; other misses are cautious or lenient.",
    tables={"verdicts": Row},
    measure=measure,
    present=present,
)
